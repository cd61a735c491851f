"""Tables of months: their names and numbers, and the layouts that are not one row to a month."""

import calendar
import re

import numpy as np
import pandas as pd

from solargis.errors import InputError
from solargis.inputs.tables.dates import month_number
from solargis.inputs.tables.reader import name_key
from solargis.inputs.tables.rows import is_value
from solargis.inputs.weather.columns import PlainTable
from solargis.inputs.weather.records import TYPICAL_YEAR, Times, dates

_NAMES = (
    "january januar janvier enero gennaio январь",
    "february februar février febrero febbraio февраль",
    "march märz mrz mars marzo март",
    "april avril abril aprile апрель",
    "may mai mayo maggio май",
    "june juni juin junio giugno июнь",
    "july juli juillet julio luglio июль",
    "august août agosto август",
    "september sept septembre septiembre settembre сентябрь",
    "october oktober octobre octubre ottobre октябрь",
    "november novembre noviembre ноябрь",
    "december dezember décembre diciembre dicembre декабрь",
)
# Roles by which the table reader knows a row of months for a header.
MONTH_ROLES = {
    names[:3]: [*names.split(), *(name[:3] for name in names.split() if name[:3] != "jui")]
    for names in _NAMES
}
_SUMMARY = re.compile(r"year|ann|total|sum|mean|av|all$|jahr|an[oe]$|год|13$")


def month_of(cell: str) -> int | None:
    """Return 1 to 12 for a month's name or number, else None."""
    if re.fullmatch(r"(?:0?[1-9]|1[0-2])(?:[.,]0*)?", cell):
        return int(re.split("[.,]", cell)[0])
    return month_number(cell) if name_key(cell).isalpha() else None


def dated_months(name: str, cells: list[str]) -> Times | None:
    """Return the starts of months written like 2020-01, 01/2020 or Jan 2020; None for any other form.

    A spreadsheet's count of days, such as 44326, is not June of 4432.
    """
    years, months = [], []
    for cell in cells:
        match = re.fullmatch(
            r"(?P<y>(?:1[89]|2[0-2])\d\d)[-/ m]?(?P<m>\d\d?|\D+)", cell, re.IGNORECASE
        ) or re.fullmatch(r"(?P<m>\d\d?|\D+?)[-/. ]+(?P<y>\d{4})", cell)
        if not match or not (month := month_of(match["m"].strip())):
            return None
        years.append(int(match["y"]))
        months.append(month)
    return dates(name, years, months)


def months_in(source: PlainTable, column: str, *, totals: bool = False) -> np.ndarray:
    """Return each row's month, from 1. With `totals`, a row for the whole year may stand there, and is 0."""
    cells = source.cells.text(column)
    numbers = {cell: month_of(cell) or 0 for cell in set(cells)}
    months = np.array([numbers[cell] for cell in cells], int)
    for row in np.flatnonzero(months == 0).tolist():
        if not (totals and _SUMMARY.match(name_key(cells[row]))):
            raise InputError(
                f"{source.cells.place(column, row)}: '{cells[row][:40]}' is not a month. "
                "Write its name or a number from 1 to 12."
            )
    return months


def twelve(name: str, months: np.ndarray) -> Times:
    """Return the dates of a table that must hold each month once."""
    counts = np.bincount(months, minlength=13)[1:]
    if (counts != 1).any():
        month = int(np.argmax(counts != 1))
        raise InputError(
            f"{name} has {counts[month]} rows for {calendar.month_name[month + 1]}. Give each of the 12 "
            "months once, or add a column of years; shorter records need a column of days or times."
        )
    return dates(name, TYPICAL_YEAR, months)


def upright(source: PlainTable) -> PlainTable:
    """Return a table whose header holds months as one with a row to a month; any other as it is."""
    cells = source.cells
    names = cells.names
    across = {name: month for name in names if (month := month_of(name))}
    statements = cells.statements
    if len(names) == 2 and names[0] in across and is_value(names[1]):  # no header: January was taken for it
        frame = pd.DataFrame({"month": [names[0], *cells.text(names[0])]})
        frame["value"] = [names[1], *cells.text(names[1])]
    elif len(across) >= 10:
        values = np.array([cells.numbers(name) for name in across]).T
        others = [name for name in names if name not in across]
        first = others[0] if others and others[0] == names[0] else None
        labels = cells.text(first) if first else ["value"] * len(values)
        statements = [*statements, *others]
        if all(re.fullmatch(r"(?:19|20)\d\d", label) for label in labels):
            frame = pd.DataFrame({"year": np.repeat(labels, len(across)), "value": values.ravel()})
            frame["month"] = list(across.values()) * len(labels)
        else:
            if unit := next((name for name in others if name_key(name) in ("unit", "units")), None):
                labels = [f"{label} ({own})" for label, own in zip(labels, cells.text(unit), strict=True)]
            frame = pd.DataFrame(values.T, columns=labels)
            frame.insert(0, "month", list(across.values()), allow_duplicates=True)
    else:
        return source
    return PlainTable.of_frame(source.name, frame, source.options, statements)
