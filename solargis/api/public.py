"""What makes a function public: its keywords, their types and their documentation, from the declarations."""

import inspect
import textwrap
from annotationlib import Format, get_annotations
from collections.abc import Callable
from types import UnionType
from typing import cast, get_args

from solargis._core.declare import Options, as_text
from solargis.inputs.local import note_opened, recording_files


def public[**Keywords, Kind: Options, Result](
    kind: Callable[Keywords, Kind],
) -> Callable[[Callable[[Kind], Result]], Callable[Keywords, Result]]:
    """Turn a function of checked options into one that takes each of them as an argument.

    Type checkers take the signature from `kind`. `help` and notebooks get it too, and the docstring
    gains its Parameters before its Returns.
    """
    parameters, lines = _describe(cast(type[Options], kind))

    def decorate(function: Callable[[Kind], Result]) -> Callable[Keywords, Result]:
        def call(*arguments: Keywords.args, **keywords: Keywords.kwargs) -> Result:
            options = kind(*arguments, **keywords)
            if roles := options.stated.get("column"):
                from solargis.inputs.roles import check_roles

                check_roles(roles, options.has)
            with recording_files():
                note_opened(*options.files())
                return function(options)

        section = "\n".join(["Parameters", "-" * 10, *lines, "", "Returns\n-"])
        call.__doc__ = (inspect.getdoc(function) or "").replace("Returns\n-", section, 1)
        call.__name__, call.__qualname__, call.__module__ = function.__name__, function.__name__, "solargis"
        result = get_annotations(function, format=Format.FORWARDREF)["return"]
        call.__annotations__ = {each.name: each.annotation for each in parameters} | {"return": result}
        call.__signature__ = inspect.Signature(parameters, return_annotation=result)  # type: ignore[attr-defined]
        return call

    return decorate


def _describe(kind: type[Options]) -> tuple[list[inspect.Parameter], list[str]]:
    hints: dict[str, object] = {}
    for base in reversed(kind.__mro__):
        hints |= get_annotations(base, format=Format.FORWARDREF)  # parsed types may not be imported yet
    parameters, lines, Parameter = [], [], inspect.Parameter
    for name in dict.fromkeys([*kind.positional, *kind.declared]):
        option, given = kind.declared[name], get_args(hints[name])[0]
        how = Parameter.POSITIONAL_OR_KEYWORD if name in kind.positional else Parameter.KEYWORD_ONLY
        default = Parameter.empty if option.required else None if option.default == {} else option.default
        parameters.append(
            Parameter(name, how, default=default, annotation=given if option.required else given | None)
        )
        kinds = " or ".join(
            dict.fromkeys(
                _NOUNS.get(each.__name__, each.__name__)
                for each in (get_args(given) if isinstance(given, UnionType) else [given])
            )
        )
        if option.choices:
            kinds = f"{{{', '.join(map(repr, option.choices))}}}"
        usual = option.shown or default is not None and as_text(default)
        notes = "" if option.required else f", default {usual}" if usual else ", optional"
        limits = " From {:g} to {:g}.".format(*option.limits) if option.limits else ""
        text = f"{option.help}{limits}{f' [{option.unit}]' if option.unit else ''}"
        lines += [
            f"{name} : {kinds}{notes}",
            *textwrap.wrap(text, 100, initial_indent="    ", subsequent_indent="    "),
        ]
    return parameters, lines


_NOUNS = {"SupportsFloat": "float", "PathLike": "path", "Iterable": "array-like", "Mapping": "dict"}
