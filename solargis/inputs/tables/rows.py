"""Find the header and the rows of data among the titles, comments and footers of a file."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path

from solargis.errors import InputError, warn
from solargis.inputs.archives import is_workbook
from solargis.inputs.tables.numbers import MISSING, Stored

MAX_ROWS = 2_000_000
MAX_CELLS = 50_000_000
HEADER_SEARCH_ROWS = 300

Row = tuple[int, list[str]]  # the line in the file, and its cells
Score = Callable[[Sequence[str]], int]  # how many roles a row names

_VALUE = re.compile(r"[NSEW]?\s*[-+−]?[.,]?\d[\d\s.,:/'\"°′″+TZNSEWe-]*")
_TOTAL = re.compile(r"(?:(?:grand )?total[se]?|sum|summe|gesamt|mean|average|итого|всего)\W*", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*/\s*(?:c?m|ft|day|h$|s$).*|.+m\W?-2|langleys?|ly|[cm]m|kv|"
    r"[$€£]|eur|usd|gbp|°.?|[^\0-\x7f]{1,3}[cf]|deg\w*\.? ?[cf]?"
    r"|[km]?wh?|wp|ah|v|m|ft|[ck%h-]|h?pa|mbar|m/s|utc|[ymdhs:/. -]{4,}",
    re.IGNORECASE,
)
# A spreadsheet's errors in any language: #VALUE!, #DIV/0!, #NAME?, and the spellings of #N/A.
_ERROR = re.compile(r"#(?:[^\sa-z#!?]{3,}[!?]|\w/\w|NV)")
_PROCESSING = re.compile(r"avg|smp|tot|m(?:ax|in|ed)|std|wvc|tm[xn]|sm[mx]|etsz|rso", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A file's rows, split with one separator, and the position of the header among them."""

    rows: list[Row]
    header: int | None
    separator: str  # a space stands for any run of blanks, and "" for a spreadsheet's cells


def text_layout(path: Path, text: str, score: Score, width: int, decimal: str | None) -> Layout:
    """Split text with the separator that best shows a header, or else rows of `width` values."""
    lines = [*text.split("\n"), ""]  # an open quote then ends in an empty line
    if len(lines) > MAX_ROWS:
        raise InputError(f"{path} has {len(lines):,} lines, over the limit of {MAX_ROWS:,}. Split the file.")
    separators = "\t;|, "
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        separators, lines[0] = declared[1], ""
    trials = []
    for separator in separators:
        # Line by line, so that a stray quote in a title cannot swallow the header.
        head = [
            (number, cells)
            for number, line in enumerate(lines[:HEADER_SEARCH_ROWS], 1)
            for _, cells in _split(path, [line[:100_000]], separator)
        ]
        rank, header = find_header(head, score, separator)
        fitting = sum(len(_trim(cells)) == width and all(map(is_value, _trim(cells))) for _, cells in head)
        trials.append((rank, 0 if separator == decimal else fitting, separator, header, head))
    _, _, separator, header, head = max(trials, key=lambda trial: trial[:2])
    if header is None:
        return Layout(list(_split(path, lines, separator)), None, separator)
    start = head[header][0] - 1
    body = [(number + start, cells) for number, cells in _split(path, lines[start:], separator)]
    return Layout(head[:header] + body, header, separator)


def _split(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _runs_on(cells, separator, reader.line_num == len(lines)):
                raise csv.Error("a quotation mark is not closed")
            cells = list(map(str.strip, cells))
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}. Check the quotation marks there.") from error


def _runs_on(cells: list[str], separator: str, last: bool) -> bool:
    """Tell whether a cell of several lines has swallowed the rows below it."""
    second_lines = (cell.split("\n")[1] for cell in cells if "\n" in cell)
    return (last and cells[-1].endswith("\n\n")) or any(
        line.count(separator) >= max(len(cells) - 1, 2) for line in second_lines
    )


def find_header(rows: Sequence[Row], score: Score, separator: str) -> tuple[tuple[int, ...], int | None]:
    """Return the rank and the index of the row that looks most like the header."""
    best: tuple[tuple[int, ...], int | None] = ((0,), None)
    for index, (_, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        if not (roles := score(cells)):
            continue
        cells = cells[1:] if separator == " " and cells[0] == "#" else cells
        below = [row for _, row in rows[index + 1 : index + 4]]
        fits = any(len(row) == len(cells) and any(map(is_value, row)) for row in below)
        # Any sentence splits at its blanks, so blanks must also explain the rows below.
        if separator == " " and (not fits or any(cell[-1:] in ",;|" for cell in cells)):
            continue
        rank = (roles, fits, separator != " ", not any(map(is_value, cells)), len(_trim(cells)))
        if rank > best[0]:
            best = (rank, index)
    return best


def is_value(cell: str) -> bool:
    """Tell whether a cell looks like a number, an angle or a date rather than a word."""
    return _VALUE.fullmatch(cell) is not None


def unit_rows(rows: list[Row]) -> list[list[str]]:
    """Return the first rows if they continue the header: its units, then a logger's Avg or Tot."""
    first, *rest = [cells for _, cells in rows[:4]] or [[]]
    filled = [cell for cell in first if cell]
    if not rest or any(len(cell) >= 30 or is_value(cell) for cell in filled):
        return []
    known = [cell for cell in filled if _UNIT.fullmatch(cell)]
    # Units are too many to list. A row with one of them is known by its words above numbers.
    above_numbers = any(
        cell in known and cell.lower() not in MISSING and is_value(under)
        for cell, under in zip(first, rest[-1], strict=False)
    )
    if len(known) < len(filled) and not above_numbers:
        return []
    processing = len(rest) > 1 and all(_PROCESSING.fullmatch(cell) for cell in rest[0] if cell)
    return [first, rest[0]] if processing else [first]


def data_rows(
    path: Path, rows: list[Row], names: list[str], separator: str, heads: list[list[str]]
) -> list[Row]:
    """Return the rows that hold data, each with a cell for every name.

    `heads` are the rows above the data, which come again where files were joined.
    """
    width = len(names)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells, which is the limit. Split the file.")
    starts = {cells[0] for cells in heads}
    rows = _without_comments(
        path, [row for row in rows if not (row[1][0] in starts and row[1] in heads)], width
    )
    if rows and any(map(is_value, rows[0][1])):
        while len(rows) > 1 and _is_footer(rows[-1][1], rows[0][1]):
            rows.pop()
    for number, cells in rows:
        if len(cells) != width:
            if any(cells[width:]) or separator == " ":
                raise InputError(
                    f"{path}, line {number} has {len(_trim(cells))} values where {width} are expected. Quote "
                    "values that hold the separator, such as decimal commas, or separate with semicolons."
                )
            cells[:] = (cells + [""] * width)[:width]
    return rows


def _without_comments(path: Path, rows: list[Row], width: int) -> list[Row]:
    """Return the rows less the comments. A # also begins a spreadsheet's error, and many a tower's ID."""
    mostly_marked = 2 * sum(cells[0].startswith("#") for _, cells in rows) > len(rows)
    comments, doubtful = set(), []
    for number, cells in (row for row in rows if row[1][0].startswith(("#", "//"))):
        if _ERROR.fullmatch(cells[0]):
            # Formulas that were filled down past the data leave rows of nothing but errors.
            left_out = in_doubt = all(map(_ERROR.fullmatch, filter(None, cells)))
        else:
            is_full = len(cells) == width and any(map(is_value, cells[1:]))
            left_out = not (is_full and (cells[0][1:2].isdigit() or mostly_marked))
            in_doubt = left_out and is_full and cells[0][1:2].isalpha()
        if left_out:
            comments.add(number)
        if in_doubt:
            doubtful.append((number, cells[0]))
    if doubtful:
        more = f", and so are {len(doubtful) - 1:,} more" if len(doubtful) > 1 else ""
        warn(
            f"{path}, line {doubtful[0][0]} begins with '{doubtful[0][1][:40]}' and is left out{more}. "
            "If it should hold data, correct it so that it does not begin with #."
        )
    return [row for row in rows if row[0] not in comments] if comments else rows


def _is_footer(cells: list[str], model: list[str]) -> bool:
    first = next(cell for cell in cells if cell)
    if _TOTAL.fullmatch(first) or (re.fullmatch(r"[-=_*`~]{3,}", first) and not any(cells[1:])):
        return True
    if any(map(_ERROR.fullmatch, cells)):  # a formula has failed, so this is a row of data
        return False
    if sum(map(is_value, cells)) > (len(cells) < len(model)):  # a copyright line has one: its years
        return False
    if is_value(model[0]):
        prose = re.search(r"[^\W\d]{3}", cells[0]) and not cells[0][0].isdigit()
        return bool(prose) and (" " in first or len(cells) < len(model))
    # A last row that has lost its values looks like a note, and must not vanish unless it reads as prose.
    if any(map(is_value, cells)) or re.sub(r"\d+", "0", cells[0]) == re.sub(r"\d+", "0", model[0]):
        return False
    return (
        len(first.split()) > len(model[0].split()) + 1
        or re.search(r": |:$|^[(*©]|\brows\b", first) is not None
    )


def _trim(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def sheet_layout(path: Path, score: Score, sheet: str | None) -> Layout:
    """Return the rows of the named sheet of a workbook, or of the only one that fits."""
    if not is_workbook(path):
        raise InputError(f"{path} is an archive, not a table. Unpack it, or save the table as .xlsx or CSV.")
    sheets = _read_sheets(path, sheet)
    found = {name: find_header(rows, score, "") for name, rows in sheets.items() if rows}
    if not found:
        raise InputError(f"{path} has no filled cells. Check the file and `layer`.")
    most = max(rank[0] for rank, _ in found.values())
    names = [name for name, (rank, _) in found.items() if rank[0] >= min(most, 2)]
    if len(names) > 1:
        raise InputError(f"{path} has several sheets that may fit: {', '.join(names)}. Choose with `layer`.")
    return Layout(sheets[names[0]], found[names[0]][1], "")


def _read_sheets(path: Path, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    try:
        with path.open("rb") as stream:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            for sheet in book.worksheets:
                if wanted is None or sheet.title.casefold() == wanted.casefold():
                    sheet.reset_dimensions()  # some writers state a wrong size
                    rows = sheets[sheet.title] = []
                    width = 0
                    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                        if cells := _trim([_cell_text(value) for value in values]):
                            rows.append((number, cells))
                        width = max(width, len(cells))
                        if number > MAX_ROWS or width * len(rows) > MAX_CELLS:
                            raise InputError(
                                f"{path} is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
                                "Split the file."
                            )
                    for _, cells in rows:
                        cells.extend([""] * (width - len(cells)))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} cannot be read as a workbook. Save it again, or as CSV.") from error
    if not sheets:
        raise InputError(
            f"{path} has no sheet '{wanted}'. Give `layer` one of: {', '.join(book.sheetnames)}."
        )
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return Stored(f"{value:.15g}")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):  # 24:00
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return "" if value is None else str(value).strip()
