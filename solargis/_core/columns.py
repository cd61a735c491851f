"""The declaration of an output table's columns, from which files, field aliases and the reference follow."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

_RESERVED = ("", "fid", "geom", "geometry")


class Column(NamedTuple):
    """One column of an output table.

    Attributes
    ----------
    kind
        The decimals that are kept; 0 makes it an integer, and None text.
    unit
        Empty for text, counts and ratios.
    label
        A few words without the unit, for a field's alias or a table's heading.
    meaning
        One sentence for the reference, in Markdown.
    """

    name: str
    kind: int | None
    unit: str
    label: str
    meaning: str


class Table(NamedTuple):
    """An output table: what a row is, and every column that it can have, in order."""

    meaning: str
    columns: tuple[Column, ...]

    @property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}


def renamed_apart(attributes: pd.DataFrame, ours: Iterable[str]) -> pd.DataFrame:
    """Put ``user_`` before the user's columns whose names are taken. A GeoPackage ignores their case."""
    taken, names = {*ours, *_RESERVED}, []
    for name in attributes.columns:
        while name.lower() in taken:
            name = f"user_{name}"
        taken.add(name.lower())
        names.append(name)
    return attributes.set_axis(names, axis=1)
