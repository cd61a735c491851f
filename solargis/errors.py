"""The errors and the warning that solargis raises.

A message names an option as a Python keyword in backticks: `reach`, `overwrite=True`, `dem_crs='EPSG:2056'`,
`column=dict(ghi='NAME')`. The command line respells these as flags, or as the keys of a study file.
"""

import contextlib
import difflib
import logging
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

_collected: ContextVar[list[Notice] | None] = ContextVar("collected", default=None)


class SolargisError(Exception):
    """A run failed for a reason that the message explains (exit status 1)."""


class InputError(SolargisError, ValueError):
    """An input or option is wrong. The message names it, the fault and the cure (exit status 2)."""


class SolargisWarning(UserWarning):
    """The run goes on, but its result rests on a guess or on incomplete input."""


class Notice(str):
    """The text of a warning. Those from one line of the code have the same `kind`."""

    kind: tuple[str, int] = ("", 0)


def warn(message: str) -> None:
    """Issue a `SolargisWarning`, unless `collecting_warnings` takes it."""
    if (collected := _collected.get()) is None:
        warnings.warn(str(message), SolargisWarning, stacklevel=2)
        return
    if not isinstance(message, Notice):
        message, caller = Notice(message), sys._getframe(1)
        message.kind = caller.f_code.co_filename, caller.f_lineno
    collected.append(message)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[Notice]]:
    """Collect this thread's warnings instead of issuing them; `catch_warnings` would take every thread's."""
    messages: list[Notice] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Add a step's new warnings to `notes`, whatever the caller's filters, and then issue them."""
    try:
        with collecting_warnings() as messages:
            yield
    finally:
        for message in messages:
            if message not in notes:
                notes.append(str(message))
                warn(message)


def tell(message: str) -> None:
    """Say how an input was understood. The command line prints it; in Python it is logged at INFO."""
    logging.getLogger("solargis").info("%s", message)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the choice nearest to a misspelt word, or else all choices."""
    names = list(choices)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."


def choose(option: str, value: str, choices: Iterable[str]) -> str:
    """Return the choice that `value` spells in any case, or raise an error that names the option."""
    names = list(choices)
    for name in names:
        if name.lower() == str(value).strip().lower():
            return name
    raise InputError(f"{option} '{value}' is not known. {suggestion(str(value), names)}")


def number(option: str, value: object, low: float, high: float) -> float:
    """Return `value` as a number from `low` to `high`, or raise an error that names the option."""
    try:
        result = float(value)  # type: ignore[arg-type]
    except TypeError, ValueError:
        result = float("nan")
    if isinstance(value, bool) or not low <= result <= high:
        raise InputError(f"{option} must be a number from {low:g} to {high:g}, not '{value}'.")
    return result


def without_secrets(text: str) -> str:
    """Return a text without the passwords and queries of the URLs in it, since a query may hold a key."""
    start = r"(?i)(://|(?:https?|ftp):[/\\](?![/\\]))"  # a Path folds the two slashes into one
    # A password may hold any sign, but a port is only digits.
    text = re.sub(start + r"(?:[^/?\s]*|[^/:\s]*:(?!\d+[/?])\S*?)@(?![^/?\s]*@)", r"\1", text)
    return re.sub(start + r"""([^\s?]*)\?\S*?(?=[.,:;)'"`]*(?:\s|$))""", r"\1\2", text)
