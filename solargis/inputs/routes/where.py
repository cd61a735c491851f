"""Select features by an SQL condition. SQLite evaluates it, so that it means the same for every format.

To SQLite any text is greater than any number, so '132kv' >= 220 holds. Where the condition compares a
column with a number, it is therefore given the numbers that the column's text stands for.
"""

import itertools
import re
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags
from solargis.errors import InputError
from solargis.inputs.routes.layers import as_text, has_leading_zeros
from solargis.inputs.tables.numbers import MISSING, parse_numbers

WHERE_SECONDS = 20
_MAX_COMBINATIONS = 1000  # of one feature's listed values

Values = Sequence[str | float | None]  # what one cell stands for; it passes if any of them does

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"((?:[^"]|"")*)"|\[([^\]]*)\]|`([^`]*)`|(?<![\w.])([^\W\d]\w*)""")
_UNIT = r"k?v|[km]?w|[km]va|[kcm]?m|ft|feet"
_FIGURES = r"[-+]?\d[\d., ]*"
_QUANTITY = re.compile(rf"({_FIGURES})(?:({_UNIT})\b\.?)?([^\d]*)", re.I)
_ORDER = r"(?:<(?![>])=?|(?<!<)>=?|(?:not\s+)?between)"
_EQUAL = r"(?:(?<![<>])=+|!=|<>|(?:not\s+)?in|is(?:\s+not)?)"
_ARITHMETIC = r"[-+*/%]"
_NUMBER = r"[\s(]*[-+]?\.?\d"
_FALLBACK = r"(?:\s*,\s*-?[\d.]+\s*\))?"  # of coalesce(voltage, 0)
_TEXT_IN_ORDER = re.compile(
    rf"\b((?:replace|substr|[lr]?trim|lower|upper)\s*\((?:[^()]|\([^()]*\))*\))\s*{_ORDER}{_NUMBER}", re.I
)


def matching(
    attributes: pd.DataFrame, where: str, decimal: str | None, doubt: Callable[[str], None]
) -> Flags | None:
    """Return which rows meet an SQL condition, or None if it names a column that they lack.

    `doubt` is told of text that was compared as a number, or could not be.
    """
    if made := _TEXT_IN_ORDER.search(where):
        raise InputError(
            f"`where` compares the text {made[1]} with a number. "
            f"Write CAST({made[1]} AS REAL), or just the column."
        )
    names = {str(name).casefold(): name for name in attributes.columns}
    # Each way in which the condition uses a column becomes a column of SQLite's.
    uses: dict[tuple[str, str], str] = {}
    condition, done = "", 0
    for token in _TOKEN.finditer(where):
        word = token[token.lastindex or 0].replace('""', '"').casefold()
        before, after = where[: token.start()], where[token.end() :]
        is_keyword = after.lstrip().startswith("(") or re.search(r"(?i)\b(as|collate)\s+$", before)
        if token.lastindex and word in names and not is_keyword:
            alias = uses.setdefault((names[word], _use(where, before, after)), f"_use{len(uses)}")
            condition, done = condition + where[done : token.start()] + f" {alias} ", token.end()
        elif token.lastindex == 1:  # SQLite would take a misspelt "name" for a string
            return None
    columns, types = [], []
    for name, use in uses:
        cells = as_text(attributes[name])
        meanings = {} if use == "text" else _numbers(name, cells, use == "order", decimal, doubt)
        columns.append([meanings.get(cell, [cell or None]) for cell in cells])
        # Numeric affinity would turn 007 into 7.
        types.append("TEXT" if use == "text" and has_leading_zeros(cells) else "NUMERIC")
    declared = [f"{alias} {kind} COLLATE NOCASE" for alias, kind in zip(uses.values(), types, strict=True)]
    try:
        found = _evaluate(condition + where[done:], declared, len(attributes), columns)
    except (sqlite3.Error, ValueError) as error:
        if "no such column" in str(error):
            return None
        reason = re.sub(r"_use(\d+)", lambda alias: list(uses)[int(alias[1])][0], str(error))
        raise InputError(
            f'`where` "{where}" is not a valid condition ({reason}). Write it like "voltage >= 110000".'
        ) from error
    return np.isin(np.arange(len(attributes)), found)


def _use(where: str, before: str, after: str) -> str:
    """Tell by the words around a column how it is used: in "order" with numbers, as "equal", or as "text"."""
    if re.search(r"\b(?!(?:coalesce|ifnull|abs|round|min|max|not|and|or|when)\b)\w+\s*\(\s*$", before, re.I):
        return "text"  # the argument of a function such as length
    if quoted := re.match(rf"\s*{_ORDER}\s*'({_FIGURES}(?:{_UNIT}))'", after, re.I):
        raise InputError(
            f"`where` \"{where}\" would sort '{quoted[1]}' by its letters. Give the number without its unit."
        )
    for use, operator, literal in (
        ("order", f"(?:{_ORDER}|{_ARITHMETIC})", rf"(?:{_NUMBER}|\s*'[\d.]+')"),
        ("equal", _EQUAL, _NUMBER),
    ):
        if re.match(rf"{_FALLBACK}[\s)]*{operator}{literal}", after, re.I) or re.search(
            rf"(?<![\w.])[\d.]+\s*{operator}[\s(]*$", before, re.I
        ):
            return use
    return "text"


def _numbers(
    name: str, cells: list[str], ordered: bool, decimal: str | None, doubt: Callable[[str], None]
) -> dict[str, Values]:
    """Return the numbers in cells such as '132 kV', '110000;20000' and '132/33'.

    For equality other text stays as it is, since tower 12a is not tower 12. In an order it counts as the
    number that it begins with, or else as empty.
    """
    meanings: dict[str, Values] = {}
    read: dict[str, list[re.Match[str]]] = {}
    for cell in dict.fromkeys(cells):
        if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", cell):
            continue
        is_date = re.fullmatch(r"(\d\d?/){1,2}(19|20)\d\d|\d\d?/\d\d?/\d\d|(19|20)\d\d(/\d\d?){1,2}", cell)
        items = [_QUANTITY.fullmatch(item.strip()) for item in re.split(r"[;/|]|, ", cell) if item.strip()]
        if items and all(item and (ordered or not item[3]) for item in items) and not is_date:
            read[cell] = [item for item in items if item]
        elif ordered:
            meanings[cell] = [None]
    figures = list(dict.fromkeys(item[1].strip() for items in read.values() for item in items))
    values = parse_numbers(figures, lambda _: f"`where`: the column '{name}'", decimal, lambda: None)
    number = dict(zip(figures, values.tolist(), strict=True))
    if unread := [cell for cell in meanings if cell.lower() not in MISSING]:
        doubt(f"'{name}' holds text such as '{unread[0][:40]}', which is no number and counts as empty.")
    meanings |= {cell: [number[item[1].strip()] for item in items] for cell, items in read.items()}
    worded = [cell for cell, items in read.items() if any(item[2] or item[3] for item in items)]
    if worded:
        _check_one_unit(name, cells, read, meanings)
        doubt(f"'{name}' holds text such as '{worded[0][:40]}', which counts as {meanings[worded[0]][0]:g}.")
    return meanings


def _check_one_unit(
    name: str, cells: list[str], read: dict[str, list[re.Match[str]]], meanings: dict[str, Values]
) -> None:
    """Refuse a column such as '132 kV' and '400 V', or '132 kV' and 220000."""

    def size(cell: str) -> float:
        return max(abs(float(value or 0)) for value in meanings.get(cell, [cell]))

    stated = {cell: item[2].lower() for cell, items in read.items() for item in items if item[2]}
    if not stated:
        return
    largest = max(stated, key=size)
    same = {"ft", "feet"} if stated[largest][0] == "f" else {stated[largest]}
    bare = (
        cell for cell in cells if cell not in stated and (cell in read or cell.replace(".", "", 1).isdigit())
    )
    others = [cell for cell, unit in stated.items() if unit not in same]
    if others := others or [cell for cell in bare if size(cell) > 20 * size(largest)]:
        raise InputError(
            f"`where` cannot compare '{name}' with a number, since it mixes units: '{largest[:40]}' and "
            f"'{others[0][:40]}'. Use one unit in the file, or list the values as text: "
            f"\"{name} IN ('A', 'B')\"."
        )


def _evaluate(condition: str, declared: list[str], count: int, columns: list[list[Values]]) -> list[int]:
    rows = (
        (position, *values)
        for position, *cells in zip(range(count), *columns, strict=True)
        for values in itertools.islice(itertools.product(*cells), _MAX_COMBINATIONS)
    )
    allowed = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
    deadline = time.monotonic() + WHERE_SECONDS
    with closing(sqlite3.connect(":memory:")) as database:
        database.set_progress_handler(lambda: time.monotonic() > deadline, 100_000)
        database.execute(f"CREATE TABLE features ({', '.join(['_position', *declared])})")
        database.executemany(f"INSERT INTO features VALUES (?{', ?' * len(columns)})", rows)
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 1_000_000)
        database.set_authorizer(lambda action, *_: 0 if action in allowed else sqlite3.SQLITE_DENY)
        return [row[0] for row in database.execute(f"SELECT _position FROM features WHERE ({condition}\n)")]
