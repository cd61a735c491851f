"""The declaration of an output table's columns, from which files, field aliases and the reference follow."""

from typing import NamedTuple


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
