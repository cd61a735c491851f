"""Numbers as people write them: decimal commas, grouped thousands, typographic signs."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from solargis._core.arrays import Floats
from solargis.errors import InputError

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "#nv", "n.a.", "nan", "null", "none", "missing", "no data", "nodata", "\\n"}
    | {"-", "--", "---", "–", "—"}
)

_TYPOGRAPHY = str.maketrans("−–－．，\xa0\u202f\u2009’", "---.,   '")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,2})?"
    )
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Stored(str):
    """The text of a value that a spreadsheet held as a number, so that its point is never in doubt."""


def decimal_marks(cells: Iterable[str]) -> dict[str, str]:
    """Return each decimal mark that some cell proves, with the first such cell."""
    proofs: dict[str, str] = {}
    for cell in cells:
        if ("," in cell or "." in cell) and not isinstance(cell, Stored):
            plain = _plain(cell)
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(plain)]
            if len(fits) == 1:
                proofs.setdefault(fits[0], cell)
    return proofs


def parse_numbers(
    cells: Sequence[str],
    place: Callable[[int], str],
    decimal: str | None,
    context: Callable[[], str | None],
) -> Floats:
    """Return a column's numbers, NaN where missing.

    `place` names a row for messages. Where neither `decimal` nor the column settles a value such as
    1,234, `context` is asked for the decimal mark of the rest of the file.
    """
    distinct = dict.fromkeys(cell for cell in cells if not isinstance(cell, Stored))
    mark = decimal or _column_mark(list(distinct), lambda cell: place(cells.index(cell)), context)
    if mark == "." and (plain_values := plain_numbers(cells)) is not None:
        return plain_values
    values = {}
    for cell in distinct:
        plain = _plain(cell)
        if _FORMS[mark].fullmatch(plain):
            values[cell] = float(plain.translate(_TO_PLAIN[mark]))
        elif cell.lower() in MISSING:
            values[cell] = np.nan
        else:
            other = any(form.fullmatch(plain) for form in _FORMS.values())
            cure = (
                f" with the decimal mark '{mark}'. Use one mark throughout, and name it with `decimal`."
                if other
                else ". Correct it, or leave the cell empty."
            )
            raise InputError(f"{place(cells.index(cell))}: '{cell[:60]}' is not a number{cure}")
    result = np.array([float(cell) if isinstance(cell, Stored) else values[cell] for cell in cells])
    if np.isinf(result).any():
        raise InputError(f"{place(int(np.isinf(result).argmax()))}: the number is too large. Correct it.")
    return result


def plain_numbers(cells: Sequence[str]) -> Floats | None:
    """Return a column of nothing but digits, signs and decimal points quickly; else None."""
    if not re.fullmatch(r"[0-9.+-]*", "".join(cells)):
        return None
    try:
        values = np.array(list(map(float, cells)))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _plain(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_TYPOGRAPHY)


def _column_mark(cells: list[str], place: Callable[[str], str], context: Callable[[], str | None]) -> str:
    for cell in cells:
        for mark in decimal_marks([cell]):
            return mark
    doubtful = [
        cell for cell in cells if ("," in cell or "." in cell) and _FORMS["."].fullmatch(_plain(cell))
    ]
    if not doubtful:
        return "."
    points = not any("," in cell for cell in doubtful)
    whole = any(cell.lstrip("+-").isdigit() and cell.strip("+-0") for cell in cells)
    found = context()
    # Points beside whole numbers (800, 1.200) may group thousands. Points throughout are decimals,
    # but among decimal commas they are as likely pasted from elsewhere as grouped.
    if points and not whole:
        found = None if found == "," else "."
    if found:
        return found
    raise InputError(
        f"{place(doubtful[0])}: '{doubtful[0]}' may hold a decimal mark or a thousands separator. "
        "Name the decimal mark with `decimal='comma'` or `decimal='point'`."
    )
