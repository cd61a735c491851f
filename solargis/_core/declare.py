"""How an option is declared, and the frozen, checked values that declarations make.

Keywords, flags, the keys of study files, tags and the identity of a run all come from these declarations.
Nothing here imports a library, so that ``--help`` stays quick: importing pydantic alone takes three times
as long. A field of attrs or of a dataclass has one type, whereas a descriptor shows a caller the types that
may be passed, such as a date or a text, and shows the code the parsed one.
"""

import json
import os
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, ClassVar, Literal, Self, dataclass_transform

from solargis.errors import InputError, choose, number, suggestion, without_secrets

Tidy = Callable[[str, Any], Any]  # from the option's name in messages, and a value as it was given
Twelve = tuple[float, ...]  # January first
NAMES: set[str] = set()  # of all options that are declared


@dataclass(eq=False)
class Option[Given, Parsed]:
    """One option: a caller passes a `Given`, and the code reads a `Parsed`.

    Attributes
    ----------
    tidy
        Checks a value and returns it in one plain form, whichever way it was written.
    convert
        Makes the parsed value of the plain one: a function, or its ``module:name`` if it is slow to import.
    shown
        The default or the range in words, where the value itself would not tell.
    file
        Whether the text names a file that is ``read`` or ``written``, or ``maybe`` one that is read.
    many
        Whether the flag may be repeated.
    needs
        The option without which this one would have no effect, and is therefore refused.
    repeats
        Whether a study file keeps it. False for how a run is carried out, which changes no value.
    group
        The title under which help lists it; by default that of the class that declares it.
    common
        Whether most users need it. The others are listed only by ``--help-all``.
    renamed
        For a released name, today's.
    """

    tidy: Tidy
    default: object
    metavar: str
    help: str
    _: KW_ONLY
    convert: Callable[[Any], Any] | str | None = None
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    shown: str = ""
    file: Literal["read", "written", "maybe"] | None = None
    many: bool = False
    needs: str = ""
    repeats: bool = True
    group: str = ""
    common: bool = False
    renamed: str = ""
    required: bool = False
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, options: Options, owner: type | None = None) -> Parsed:
        return self if options is None else options.__dict__[self.renamed or self.name]

    def __set__(self, options: Options, value: Given | None) -> None:
        raise AttributeError("Options are frozen.")


def required(option: Option[Any, Any], **changes: Any) -> Any:
    """Declare that an option has no default."""
    return replace(option, required=True, **changes)


@dataclass_transform(kw_only_default=True, field_specifiers=(required,))
class Options:
    """Checked values of the options that a subclass declares. None means the default.

    The declarations are also the signature of the constructor. A subclass with ``kw_only=False`` declares
    those that may be given by position, and ``group`` is the title of its own options in help.
    """

    declared: ClassVar[dict[str, Option[Any, Any]]] = {}
    positional: ClassVar[tuple[str, ...]] = ()
    within: ClassVar[str] = ""  # the KEY=VALUE option whose keys these are

    def __init_subclass__(cls, kw_only: bool = True, group: str = "") -> None:
        for option in vars(cls).values():
            if isinstance(option, Option):
                option.group = option.group or group
        # A subclass withdraws an option by giving its name a plain value.
        found = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        declared = {name: value for name, value in found.items() if isinstance(value, Option)}
        cls.declared = dict(sorted(declared.items(), key=lambda item: not item[1].repeats))
        NAMES.update(() if cls.within else cls.declared)
        inherited = max((base.positional for base in cls.__bases__ if issubclass(base, Options)), key=len)
        cls.positional = inherited + tuple(name for name in vars(cls) if name in cls.declared and not kw_only)

    def __init__(self, *arguments: object, **keywords: object) -> None:
        if len(arguments) > len(self.positional) or keywords.keys() & self.positional[: len(arguments)]:
            raise TypeError(f"Only {', '.join(self.positional)} may be given by position, each once.")
        stated: dict[str, Any] = {}
        for name, value in (dict(zip(self.positional, arguments, strict=False)) | keywords).items():
            if name not in self.declared:
                self._unknown(name, value)
            elif value is not None:
                option = self.declared[self.declared[name].renamed or name]
                if option.name in stated:
                    raise InputError(f"`{option.name}` is given twice, once by its earlier name. Keep one.")
                label = f"`{self.within}` {name}" if self.within else f"`{name}`"
                stated[option.name] = option.tidy(f"{label} ({option.unit})" if option.unit else label, value)
        self.__dict__["_stated"] = stated
        for name, option in self.declared.items():
            if option.required and not self.has(name):
                raise InputError(f"`{name}` is needed. {option.help}")
            value, convert = stated.get(name, option.default), option.convert
            if convert and value is not None:
                value = (pkgutil.resolve_name(convert) if isinstance(convert, str) else convert)(value)
            self.__dict__[name] = value
        for base in reversed(type(self).__mro__):
            vars(base).get("_check", id)(self)

    def _unknown(self, name: str, value: object) -> None:
        what = f"`{self.within}` has no key '{name}'" if self.within else f"'{name}' is not an option"
        raise InputError(f"{what} here. {suggestion(name, self.declared)}")

    def _check(self) -> None:
        """Refuse options that do not go together. That of every base class is called."""
        for name, value in self.stated.items():
            needs = self.declared[name].needs
            if needs and not self.has(needs) and value not in (self.declared[name].default, {}):
                raise InputError(f"`{name}` has no effect alone. Add `{needs}`, or leave it out.")

    @classmethod
    def of(cls, keys: Mapping[str, object]) -> Self:
        return cls(**{key.strip().lower().replace("-", "_"): value for key, value in keys.items()})

    @classmethod
    def like(cls, other: Options, **changes: object) -> Self:
        """Return those of another's options that are declared here too, with some changed."""
        return cls.of({name: value for name, value in other.stated.items() if name in cls.declared} | changes)

    @property
    def stated(self) -> Mapping[str, Any]:
        """The options that were given, in their plain form."""
        return self.__dict__["_stated"]

    def has(self, name: str) -> bool:
        """Whether an option is given, or something that supplies it."""
        return name in self.stated

    def settings(self) -> dict[str, str]:
        """Return, as text, every option that can change a value."""
        return {
            name: as_text(self.stated.get(name, option.default))
            for name, option in self.declared.items()
            if option.repeats and not option.renamed and option.file != "written"
        }

    def files(self) -> list[str]:
        """Return the local files that the options name as inputs."""
        named = [v for name, v in self.stated.items() if self.declared[name].file in ("read", "maybe")]
        named = [tuple(value.values()) if isinstance(value, dict) else value for value in named]
        items = [item for value in named for item in (value if isinstance(value, tuple) else [value])]
        return [
            path
            for item in items
            if isinstance(item, str) and os.path.isfile(path := os.path.expanduser(item))
        ]

    @property
    def in_memory(self) -> bool:
        """Whether an input is an object, such as a DataFrame, which no text can stand for."""
        return not all(_is_plain(value) for name, value in self.stated.items() if self.declared[name].repeats)

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, type(self)) or self.in_memory or other.in_memory:
            return self is other
        return self.settings() == other.settings()

    def __hash__(self) -> int:
        return hash(type(self))


def _is_plain(value: object) -> bool:
    if isinstance(value, dict | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float)


def as_text(value: object) -> str:
    """Return a plain value as the command line would give it."""
    if isinstance(value, tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, dict):
        items = {key: as_text(item) for key, item in value.items()}
        return json.dumps(items, ensure_ascii=False, sort_keys=True) if items else "none"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if value is None or _is_plain(value):
        return "none" if value is None else without_secrets(str(value))
    return f"<{type(value).__name__}>"


def as_shared_text(value: object, option: Option[Any, Any]) -> str:
    """Return a value for a table or a report. Those are passed on, so files go by their names alone."""
    text = as_text(value)
    return ",".join(map(os.path.basename, text.split(","))) if option.file else text


def parts(value: Any) -> list[Any]:
    """Return the items of a comma list, a sequence or an array; anything else is the only item."""
    value = value.values if hasattr(value, "dims") else value  # a DataArray
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str):
        return value.split(",")
    return list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]


def words(label: str, value: object) -> str:
    """Tidy a text; a list is joined by commas."""
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def whole_number(label: str, value: object, low: int, high: int) -> int:
    if (result := number(label, value, low, high)) % 1:
        raise InputError(f"{label} must be a whole number, not '{value}'.")
    return int(result)


def by_month(label: str, value: Any, low: float, high: float) -> float | Twelve:
    """Tidy one number or twelve; twelve equal ones become one."""
    if hasattr(value, "sort_index") and set(value.index) == set(range(1, 13)):
        value = value.sort_index()
    values = tuple(number(label, part, low, high) for part in parts(value))
    if len(values) not in (1, 12):
        raise InputError(
            f"{label} takes one value or twelve (January first), not {len(values)}. "
            "Separate values with commas and write decimals with a point."
        )
    return values if len(set(values)) > 1 else values[0]


def twelve(value: float | Twelve) -> Twelve:
    return value if isinstance(value, tuple) else (float(value),) * 12


def _one_of(label: str, value: object, choices: Iterable[str]) -> str:
    return choose(label, str(value).replace("_", "-").replace("²", "2"), choices)


def _truth(label: str, value: object) -> bool:
    if isinstance(value, str):
        yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
        return choose(label, value, yes + no) in yes
    return bool(value)


def _path(label: str, value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _only_path(label: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{label} must be a path, not {type(value).__name__}.")
    return os.fspath(value)


def _paths(label: str, value: object) -> tuple[object, ...]:
    return tuple(_path(label, item) for item in (value if isinstance(value, list | tuple) else [value]))


def as_pairs(label: str, value: Any) -> dict[str, object]:
    """Tidy a mapping, or texts of the form KEY=VALUE."""
    if hasattr(value, "items"):
        return {str(key): item for key, item in value.items()}
    items = [str(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if bad := [item for item in items if "=" not in item]:
        raise InputError(f"{label} '{bad[0]}' must have the form KEY=VALUE.")
    return {key: item for key, _, item in (item.partition("=") for item in items)}


def _keys(label: str, value: object, kind: str) -> dict[str, object]:
    return dict(pkgutil.resolve_name(kind).of(as_pairs(label, value)).stated)


# The kinds of option. `more` sets further attributes of `Option`.


def real(default: float | None, low: float, high: float, unit: str = "", help: str = "", **more: Any) -> Any:
    """A number from `low` to `high`."""
    metavar, tidy = more.pop("metavar", unit.upper() or "NUMBER"), partial(number, low=low, high=high)
    return Option(tidy, default, metavar, help, convert=float, unit=unit, limits=(low, high), **more)


def whole(default: int | None, low: int, high: int, help: str = "", **more: Any) -> Any:
    """A whole number from `low` to `high`."""
    return Option(partial(whole_number, low=low, high=high), default, "N", help, limits=(low, high), **more)


def monthly(default: float | None, low: float, high: float, help: str = "", **more: Any) -> Any:
    """One number or twelve, parsed as twelve."""
    tidy = partial(by_month, low=low, high=high)
    return Option(tidy, default, "VALUES", help, convert=twelve, limits=(low, high), **more)


def choice(default: str | None, choices: Iterable[str], help: str = "", **more: Any) -> Any:
    """One of some words, in any case."""
    names = tuple(choices)
    return Option(partial(_one_of, choices=names), default, "NAME", help, choices=names, **more)


def switch(help: str = "", default: bool = False, **more: Any) -> Any:
    """True or false: a flag without a value."""
    return Option(_truth, default, "", help, **more)


def text(metavar: str, help: str, default: str | None = None, **more: Any) -> Any:
    """A name, or with `convert` a notation of its own."""
    return Option(words, default, metavar, help, **more)


def path(metavar: str, help: str, *, objects: bool = False, **more: Any) -> Any:
    """A file's name, or with ``many`` a tuple of them. With `objects`, its content may stand in."""
    tidy = _paths if more.get("many") else _path if objects else _only_path
    return Option(tidy, more.pop("default", None), metavar, help, **{"file": "read", **more})


def pairs(metavar: str, help: str, kind: str = "", **more: Any) -> Any:
    """KEY=VALUE, repeated. `kind` is the ``module:name`` of the `Options` that declare the keys."""
    tidy: Tidy = partial(_keys, kind=kind) if kind else as_pairs
    return Option(tidy, {}, metavar, help, convert=f"{kind}.of" if kind else None, many=True, **more)


def renamed(name: str) -> Any:
    """A released name, which still works, for the option `name`."""
    return Option(words, None, "VALUE", f"The earlier name of `{name}`.", renamed=name)
