"""What became of an input's columns: those that were used, for `check`, and those that were left out."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.spelling import plural
from solargis.errors import warn

_collected: ContextVar[list[Usage] | None] = ContextVar("usage", default=None)
_MOST_NAMED = 8


@dataclass(frozen=True)
class Usage:
    """One variable of an input, as it was understood.

    Attributes
    ----------
    variable, column
        What it is, in words, and where the file has it.
    stated_unit, unit
        The unit in which the file was read, if that is another, and the unit of `low` and `high`.
    low, high
        The range of its values; NaN for text.
    gaps, count
        How many of its values are missing, and how many there should be.
    """

    variable: str
    column: str
    stated_unit: str
    unit: str
    low: float
    high: float
    gaps: int
    count: int

    @classmethod
    def of(cls, variable: str, column: str, values: ArrayLike, unit: str, stated_unit: str = "") -> Usage:
        """Describe numbers, among which NaN is a gap."""
        numbers = np.asarray(values).ravel()
        low, high = (float(extreme.reduce(numbers)) for extreme in (np.fmin, np.fmax))
        return cls(variable, column, stated_unit, unit, low, high, int(np.isnan(numbers).sum()), numbers.size)

    def __str__(self) -> str:
        converted = f" in {self.stated_unit}" if self.stated_unit not in ("", self.unit) else ""
        parts = [f"{self.variable} from {self.column}{converted}"]
        if not np.isnan(self.low):
            ends = (f"{end:,.0f}" if abs(end) >= 100 else f"{end + 0.0:.3g}" for end in (self.low, self.high))
            parts.append(f"{' to '.join(dict.fromkeys(ends))} {self.unit}".strip())
        parts.append(f"{self.gaps:,} of {plural(self.count, 'value')} missing" if self.gaps else "no gaps")
        return "; ".join(parts)


def note_usage(usage: Usage) -> None:
    """Pass on how a column was understood, if `collecting_usage` asks for it."""
    if (collected := _collected.get()) is not None:
        collected.append(usage)


@contextlib.contextmanager
def collecting_usage() -> Iterator[list[Usage]]:
    """Collect what this thread's readers note of their columns."""
    usages: list[Usage] = []
    token = _collected.set(usages)
    try:
        yield usages
    finally:
        _collected.reset(token)


def warn_unused(source: object, names: Sequence[str], role: str, words: str = "", cure: str = "") -> None:
    """Warn of columns that seem to hold a role, which `words` spells out, and that are not used."""
    if names:
        listed = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
        verb, choice = ("are", "one of them") if len(names) > 1 else ("is", "it")
        cure = cure or f"To use {choice}, give `column=dict({role}={names[0]!r})`."
        warn(f"{source}: {listed} may hold {words or role.replace('_', ' ')}, but {verb} not used. {cure}")
