"""Words in messages: options respelt from keywords to flags or to keys of a study file, and plurals."""

import re
from collections.abc import Container

from solargis._core.declare import NAMES

_OPTION = re.compile(r"`([a-z][a-z_]*)(?:=([^`]+))?`")


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def respell(message: str, keys: Container[str] = ()) -> str:
    """Write each option that a message names as a flag, or as a key if it is one of `keys`."""

    def spell(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in NAMES:
            return match[0]
        pairs = re.findall(r"(\w+)=('[^']*'|[^,)]*)", value) if value and value.startswith("dict(") else []
        if name in keys:
            if pairs:
                value = f"{{ {', '.join(f'{key} = {item}' for key, item in pairs)} }}"
            value = value and re.sub(r"^\((.*)\)$", r"[\1]", "true" if value == "True" else value)
            return f"{name} = {value}" if value else f"'{name}'"
        flag = "-o" if name == "output" else flag_of(name)
        if pairs:
            return " ".join(f"{flag} {key}={_bare(item)}" for key, item in pairs)
        return flag if value in (None, "True") else f"{flag} {_bare(value)}"

    return _OPTION.sub(spell, message)


def _bare(value: str) -> str:
    """Return a Python literal as a shell takes it."""
    word = value[1:-1] if value[:1] in "'(" else value
    return word if re.fullmatch(r"[\w.,:/+-]+", word) else f'"{word}"'


def plural(count: float, noun: str, several: str = "") -> str:
    """Return a count with its noun, such as "1 tower" or "2,000 towers". `several` is an irregular plural."""
    return f"{count:,.0f} {noun if count == 1 else several or f'{noun}s'}"
