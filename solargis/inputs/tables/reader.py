"""The one reader of users' tables: CSV, TSV, blank-separated text and Excel workbooks."""

import gc
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solargis._core.arrays import Flags, Floats
from solargis.errors import InputError, choose
from solargis.inputs.archives import OLD_EXCEL, packing
from solargis.inputs.local import FilePath, first_bytes, local_file
from solargis.inputs.tables.dates import DATE_ORDERS, order_in, parse_times
from solargis.inputs.tables.numbers import MISSING, Stored, decimal_marks, parse_numbers
from solargis.inputs.tables.rows import (
    HEADER_SEARCH_ROWS,
    Layout,
    data_rows,
    is_value,
    sheet_layout,
    text_layout,
    unit_rows,
)
from solargis.inputs.tables.text import read_text
from solargis.inputs.tables.title import paired
from solargis.inputs.tables.usage import Usage, note_usage, warn_unused

Roles = Mapping[str, Sequence[str]]

_BRACKETS = re.compile(r"\s*[(\[（]([^(\[（]*)[)\]）]\s*$")
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


class NoHeaderError(InputError):
    """No row of a table names a column that is known."""


@dataclass(frozen=True)
class TableOptions:
    """What a table cannot say about itself. Each is needed only when a message asks for it."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role -> the user's column name
    sheet: str | None = None
    one_of_several: bool = False  # so that another table may hold a column that this one lacks

    def __post_init__(self) -> None:
        if self.decimal is not None:
            object.__setattr__(self, "decimal", _DECIMALS[choose("`decimal`", self.decimal, _DECIMALS)])
        if self.date_order is not None:
            object.__setattr__(self, "date_order", choose("`date_order`", self.date_order, DATE_ORDERS))


DEFAULT_OPTIONS = TableOptions()


def spellings(words: str) -> list[str]:
    """Return the names of a role, which are written with blanks between them."""
    return words.split()


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return a name without case, accents, blanks or punctuation."""
    return "".join(char for char in unicodedata.normalize("NFKD", name).casefold() if char.isalnum())


def _keys(name: str) -> set[str]:
    return {name_key(name), name_key(_BRACKETS.sub("", name))} - {""} if len(name) < 200 else set()


def find_column(
    source: object, names: Sequence[str], role: str, roles: Roles, chosen: Mapping[str, str]
) -> str | None:
    """Return the one name that plays `role`: the user's choice, or else an accepted spelling."""
    if (wanted := chosen.get(role)) is not None:
        found = [name for name in names if name == wanted] or [
            name for name in names if name_key(wanted) in _keys(name)
        ]
        if not found:
            raise InputError(
                f"{source} has no column '{wanted}' for `column={role}`. Its columns are: {', '.join(names)}."
            )
    else:
        accepted = {name_key(spelling) for spelling in roles.get(role, ())}
        taken = {name_key(name) for other, name in chosen.items() if other in roles}
        found = [name for name in names if _keys(name) & accepted and not _keys(name) & taken]
    if len(found) > 1:
        raise InputError(
            f"{source} has {len(found)} columns that may hold {role}: {', '.join(found)}. "
            f'Choose with `column=dict({role}="{found[0]}")`.'
        )
    return found[0] if found else None


class Table:
    """A table's cells as text, with columns found by role and converted on request."""

    def __init__(
        self, path: Path, layout: Layout, names: list[str], start: int, roles: Roles, options: TableOptions
    ):
        self.path = path
        self.roles = roles
        self.options = options
        self.has_header = layout.header is not None
        joint = layout.separator or ","
        above = layout.rows[: start if layout.header is None else layout.header]
        self.preamble = [joint.join(cells).rstrip(joint) for _, cells in above]
        self.statements = self.preamble + paired([cells for _, cells in above[:HEADER_SEARCH_ROWS]])
        self._separator = layout.separator
        rows = layout.rows[start:]
        below = unit_rows(rows) if self.has_header else []
        unit_cells = below[0] if below else []
        heads = [cells for _, cells in layout.rows[:start] if not is_value(cells[0])] + below
        self._rows = data_rows(path, rows[len(below) :], names, layout.separator, heads)
        if not self._rows:
            raise InputError(f"{path} has a header but no rows of data. Export it again.")
        end = self._rows[-1][0]
        self.footer = [joint.join(cells).rstrip(joint) for number, cells in rows if number > end]
        self._index: dict[str, int] = {}
        for index, name in enumerate(names):
            if not name and not any(cells[index] for _, cells in self._rows):
                continue
            name = name or f"column {index + 1}"
            if index < len(unit_cells) and (unit := unit_cells[index].strip("()[]-")):
                name = f"{name} ({unit})"
            while name in self._index:
                name = f"{name} ({index + 1})"  # still matches its role, so the clash is reported
            self._index[name] = index
        self.names = list(self._index)
        self._used: set[str] = set()

    def __len__(self) -> int:
        return len(self._rows)

    def line(self, row: int) -> int:
        """Return the line of the file, counted from 1, on which a row begins."""
        return self._rows[row][0]

    def place(self, name: str, row: int) -> str:
        """Return the words that point a user to one cell."""
        return f"{self.path}, line {self.line(row)}, column '{name}'"

    def refuse_first(
        self, name: str, bad: Flags, fault: str, cure: str = "Correct it or delete the row"
    ) -> None:
        """Refuse the first of a column's cells that is `bad`. The message quotes it before `fault`."""
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f"{self.place(name, row)}: '{self.text(name)[row][:60]}' {fault}. {cure}.")

    def find(self, role: str) -> str | None:
        """Return the name of the column that plays a role, if there is one."""
        if not self.has_header:
            return role if role in self._index else None
        return find_column(self.path, self.names, role, self.roles, self.options.columns)

    def require(self, role: str) -> str:
        """Return the name of the column that plays a role, or say how to name it."""
        if (name := self.find(role)) is None:
            examples = ", ".join(self.roles.get(role, [role])[:3])
            raise InputError(
                f"{self.path} has no column for {role} (such as {examples}). "
                f"Its columns are: {', '.join(self.names)}. Choose with `column=dict({role}='NAME')`."
            )
        return name

    def unit(self, name: str) -> str:
        """Return what stands in brackets at the end of a column's name, or in a row of units below it."""
        match = _BRACKETS.search(name)
        return match[1].strip() if match else ""

    def text(self, name: str) -> list[str]:
        """Return a column's cells without surrounding blanks."""
        index = self._index[name]
        cells = [row[index] for _, row in self._rows]
        together = "".join(cells)
        if "\xa0" in together:
            cells = [cell.replace("\xa0", " ") if "\xa0" in cell else cell for cell in cells]
        if '="' in together:  # ="007" is how exports keep a spreadsheet from dropping the zeros
            cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
        return cells

    def numbers(self, name: str, strip: str | None = None) -> Floats:
        """Return a column's numbers, NaN where missing, ignoring what the pattern `strip` matches."""
        cells = self.text(name)
        if strip:
            cells = [
                c if isinstance(c, Stored) or c.lower() in MISSING else re.sub(strip, "", c).strip()
                for c in cells
            ]
        context = partial(self._decimal_mark, cells)
        return parse_numbers(cells, partial(self.place, name), self.options.decimal, context)

    def times(self, name: str, time_name: str | None = None) -> tuple[NDArray[np.datetime64], bool]:
        """Return a column's instants, and whether they carried offsets and are now in UTC."""
        clocks = None if time_name is None else self.text(time_name)
        order = self.options.date_order or order_in(name)
        return parse_times(self.text(name), clocks, partial(self.place, name), order)

    def note(self, variable: str, name: str, values: ArrayLike | None = None, unit: str = "") -> None:
        """Record that a column is used, with its numbers in `unit`, or with None if it holds text."""
        self._used.add(name)
        if values is None:
            blank = sum(cell.lower() in MISSING for cell in self.text(name))
            note_usage(Usage(variable, f"'{name}'", "", "", np.nan, np.nan, blank, len(self)))
        else:
            note_usage(Usage.of(variable, f"'{name}'", values, unit))

    def warn_unused(self, patterns: Mapping[str, str], cure: str = "") -> None:
        """Name each filled column that was not noted, if the pattern of a role is found in its name."""
        spare = [name for name in self.names if name not in self._used and any(self.text(name))]
        for role, pattern in patterns.items():
            alike = [name for name in spare if re.search(pattern, name.lower().replace("_", " "))]
            warn_unused(self.path, alike, role, cure=cure)
            spare = [name for name in spare if name not in alike]

    def _decimal_mark(self, column: list[str]) -> str | None:
        marks = decimal_marks(cell for _, cells in self._rows[:5000] for cell in cells)
        commas = any("," in cell for cell in column)
        if not marks:
            return "." if self._separator == "," and not commas else None
        return next(iter(marks)) if len(marks) == 1 else None


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them for some takes longer than reading them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@collector_paused()
def read_table(
    path: FilePath,
    roles: Roles,
    options: TableOptions = DEFAULT_OPTIONS,
    *,
    headerless: Sequence[str] | None = None,
    text: str | None = None,
    other_roles: Callable[[str], set[str]] = lambda _: set(),
) -> Table:
    """Read a table whose header names some of `roles`.

    Parameters
    ----------
    path : path
        Delimited text or an Excel workbook, told apart by content.
    roles : mapping of str to sequence of str
        The accepted spellings of each role. Case, accents, punctuation and a trailing unit in brackets
        are ignored. The header is the row that names most roles.
    options : TableOptions
        The user's answers to earlier messages.
    headerless : sequence of str, optional
        The roles in column order, for a file that has no header. They become the column names.
    text : str, optional
        The file's content, where the caller has already unpacked and decoded it.
    other_roles : callable, optional
        Returns the roles of a name that is not among the spellings, for finding the header.
    """
    file = local_file(path)
    accepted = {
        role: {name_key(name) for name in ([options.columns[role]] if role in options.columns else names)}
        for role, names in roles.items()
    }

    def score(cells: Sequence[str]) -> int:
        words = [cell for cell in cells if 0 < len(cell) < 200 and not is_value(cell)]
        keys = {key for word in words for key in _keys(word)}
        spelt = {role for role, names in accepted.items() if not keys.isdisjoint(names)} if keys else set()
        return len(spelt.union(*map(other_roles, words)))

    head = first_bytes(file) if text is None else b""
    if head.startswith(OLD_EXCEL):
        raise InputError(f"{file} is an old or password-protected Excel file. Save it as plain .xlsx or CSV.")
    if packing(head) == "zip":
        layout = sheet_layout(file, score, options.sheet)
    else:
        text = read_text(file, options.encoding) if text is None else text
        layout = text_layout(file, text, score, len(headerless or ()), options.decimal)
    if layout.header is not None:
        names = [" ".join(name.split()) for name in layout.rows[layout.header][1]]
        if layout.separator == " " and names[0] == "#":
            del names[0]
        return Table(file, layout, names, layout.header + 1, roles, options)
    start = next((i for i, (_, cells) in enumerate(layout.rows) if is_value(cells[0])), None)
    # A row of as many words as there are columns is a header that we do not know, in an unknown order.
    if headerless and start is not None:
        above = [cell for cell in layout.rows[start - 1][1] if cell] if start else []
        if (
            len(above) != len(headerless)
            or len(above) == 1
            or layout.separator == " "
            or re.search(r"^#|\d\.\d", " ".join(above))
        ):
            return Table(file, layout, list(headerless), start, roles, options)
    first = " ".join(layout.rows[0][1])[:80] if layout.rows else ""
    raise NoHeaderError(
        f"{file} has no header row that names any of: {', '.join(roles)}. It begins '{first}'. "
        "Add a header, or name your columns with `column=dict(ROLE='NAME')`."
    )
