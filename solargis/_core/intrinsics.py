"""Fixed-width float32 vectors for numba kernels.

Left alone, the compiler keeps a running maximum or sum in memory and reloads it at each step. A value of
these types stays in registers, and LLVM maps it to whatever vector unit the processor has. Nothing here
checks bounds. Kernels import the names from `simd.py`. After an edit, delete the `__pycache__` folders: numba
does not see the change.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, overload, register_model

from solargis._core.arrays import LANES

# A loop that carries four vectors would spill its registers at full width, unless it has those of AVX-512.
NARROW = LANES if "+avx512f" in get_host_cpu_features() else LANES // 2

# An intrinsic is called without its first parameter, which a type checker cannot know.
intrinsic: Callable[[Any], Any] = _intrinsic


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"float32x{width}")


def _llvm(width: int) -> ir.VectorType:
    return ir.VectorType(ir.FloatType(), width)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _llvm(vector.width))


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes))


def _widen(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    """Return a vector as it is, and a number repeated in every lane."""
    if isinstance(kind, _Vector):
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_llvm(width), None), scalar, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * width)


def _pointer(context: Any, builder: Any, signature: Any, args: Any, width: int) -> Any:
    """Point at a flat index of a contiguous float32 array, or of the array at an address."""
    if isinstance(signature.args[0], types.Array):
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
    else:
        data = builder.inttoptr(args[0], ir.FloatType().as_pointer())
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _llvm(width).as_pointer())


def _loader(width: int) -> Any:
    def typer(_: Any, source: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_pointer(context, builder, signature, args, width), align=4)

        return _Vector(width)(source, index), generate

    return intrinsic(typer)


load = _loader(LANES)
load_narrow = _loader(NARROW)
load8 = _loader(8)
load4 = _loader(4)


@intrinsic
def load_doubled(_: Any, source: Any, index: Any, like: Any) -> Any:
    """Load a, a, b, b, ... to the width of `like`: a coarse row for its children."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = builder.load(_pointer(context, builder, signature, args, like.width // 2), align=4)
        return _shuffle(builder, value, [lane // 2 for lane in range(like.width)])

    return like(source, index, like), generate


@intrinsic
def store(_: Any, target: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(context, builder, signature, args, value.width), align=4)

    return types.void(target, index, value), generate


@intrinsic
def prefetch(_: Any, target: Any, index: Any) -> Any:
    """Start to fetch the cache line at an index, which is about to be written."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        byte, whole = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, whole, whole, whole])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_pointer(context, builder, signature, args, 1), byte)
        builder.call(function, [address, whole(1), whole(3), whole(1)])

    return types.void(target, index), generate


@intrinsic
def store_whole(_: Any, target: Any, index: Any, value: Any) -> Any:
    """Store whole numbers in an array of 32-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.fptosi(args[2], ir.VectorType(ir.IntType(32), value.width))
        pointer = _pointer(context, builder, signature, args, value.width)
        builder.store(builder.bitcast(whole, _llvm(value.width)), pointer, align=4)

    return types.void(target, index, value), generate


@intrinsic
def floor(_: Any, value: Any) -> Any:
    """Round down numbers that are not negative and fit 32 bits."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.fptosi(args[0], ir.VectorType(ir.IntType(32), value.width))
        return builder.sitofp(whole, _llvm(value.width))

    return value(value), generate


@intrinsic
def root(_: Any, value: Any) -> Any:
    """Return the square root of each lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_llvm(value.width), [_llvm(value.width)])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{value.width}f32")
        return builder.call(function, args)

    return value(value), generate


@intrinsic
def folded(_: Any, value: Any) -> Any:
    """Return the first half of the lanes plus the second."""
    half = value.width // 2

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*(_shuffle(builder, args[0], list(range(at, at + half))) for at in (0, half)))

    return _Vector(half)(value), generate


@intrinsic
def largest(_: Any, value: Any) -> Any:
    """Return the largest lane, of a vector without NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rest, width = args[0], value.width
        while width > 1:
            width //= 2
            a, b = (_shuffle(builder, rest, list(range(start, start + width))) for start in (0, width))
            rest = builder.select(builder.fcmp_ordered(">", a, b), a, b)
        return builder.extract_element(rest, ir.IntType(32)(0))

    return types.float32(value), generate


@intrinsic
def if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, `then if left > right else otherwise`; NaN is above nothing."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c, d = (
            _widen(context, builder, value, kind, left.width)
            for value, kind in zip(args, signature.args, strict=True)
        )
        return builder.select(builder.fcmp_ordered(">", a, b), c, d)

    return left(left, right, then, otherwise), generate


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        result = left if isinstance(left, _Vector) else right

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            a = _widen(context, builder, args[0], left, result.width)
            b = _widen(context, builder, args[1], right, result.width)
            return getattr(builder, instruction)(a, b, flags=("contract",))

        return result(left, right), generate

    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # numba wants the lambda's very signature
        if isinstance(left, _Vector) or isinstance(right, _Vector):
            return lambda left, right: apply(left, right)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
