"""Dates and times as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from solargis.errors import InputError, warn

DATE_ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
_ZONE = r"z|utc|gmt|(?:utc|gmt)?\s*[+-]\d{1,2}(?::?\d\d)?"
_CLOCK = re.compile(
    rf"(\d{{1,2}})(?:[:h.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?\s*({_ZONE})?"
)
_CLOCK_START = re.compile(r"(?:^|(?<=[\st_]))\d{1,2}(?:[:h]\d\d|\.\d\d(?:\.\d\d)?$(?<=.{12})|\s*[ap]\.?m\b)")
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?Z?", re.ASCII)
_COMPACT = re.compile(rf"((?:19|20)\d{{6}})[:t_ ]?(\d\d)(\d\d)?(\d\d)?({_ZONE})?")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_UNIX = re.compile(r"(1[0-8]\d{8}|[1-9]\d{8})(?:\.0+)?|(1[0-8]\d{8})\d{3}")  # seconds or milliseconds
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
# English, German, French, Spanish, Italian, Portuguese and Russian, by their first letters.
_MONTHS = (
    "jan ene gen янв",
    "feb fev фев",
    "mar mrz maer мар",
    "apr avr abr апр",
    "may mai mag маи мая",
    "jun juin giu июн",
    "jul juil lug июл",
    "aug aou ago авг",
    "sep set сен",
    "oct okt ott out окт",
    "nov ноя",
    "dec dez dic дек",
)

RowNamer = Callable[[int], str]


def month_number(word: str) -> int | None:
    """Return 1 to 12 for a month's name or its abbreviation, else None."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", word.casefold()) if c.isalnum())
    return next((i for i, starts in enumerate(_MONTHS, 1) if plain.startswith(tuple(starts.split()))), None)


def order_in(name: str) -> str | None:
    """Return the order of day and month that a column's name states, as in 'Date (MM/DD/YYYY)'."""
    match = re.search(r"(?<![a-z])(?:(?:dd?|tt)[./-]mm?|(mm?[./-]dd?))[./-](?:yy|jj)", name.lower())
    return None if match is None else "mdy" if match[1] else "dmy"


def parse_times(
    stamps: Sequence[str], clocks: Sequence[str] | None, place: RowNamer, order: str | None
) -> tuple[NDArray[np.datetime64], bool]:
    """Return instants, and whether they carried offsets and are now in UTC.

    `clocks` is a separate column of times of day, if any. `place` names a row for messages.
    """
    if clocks is None and (iso := _iso_times(stamps)):
        return iso
    pairs = [_split(stamp.lower()) for stamp in stamps]
    days = [pair[0] for pair in pairs]
    times = [pair[1] for pair in pairs]

    def refuse(row: int) -> InputError:
        shown = stamps[row] if clocks is None else f"{stamps[row]} {clocks[row]}"
        manner = f" in the order {order}" if order else ""
        return InputError(
            f"{place(row)}: '{shown[:60]}' is not a date and time{manner}. "
            "Write it like 2025-12-21 14:30, or check `date_order`."
        )

    if clocks is not None:
        given = _as_clocks(clocks)
        for row, (own, other) in enumerate(zip(times, given, strict=True)):
            # A spreadsheet's date carries a midnight of its own; any other time must agree.
            if not other or (own.strip("0:") and _clock(own) != _clock(other)):
                raise refuse(row)
        times = given
    seconds, zoned = {}, {}
    for time in dict.fromkeys(times):
        if (parsed := _clock(time)) is None:
            raise refuse(times.index(time))
        seconds[time], zoned[time] = parsed
    if len(set(zoned.values())) > 1:
        row = next(row for row, time in enumerate(times) if not zoned[time])
        raise InputError(f"{place(row)}: '{stamps[row]}' has no UTC offset, unlike other rows. Add it.")

    readings = _readings(list(dict.fromkeys(days)), order, lambda day: refuse(days.index(day)))
    clock_s = np.array([seconds[time] for time in times], dtype="int64")
    instants = {
        name: np.array([reading[day] for day in days], dtype="int64") * 86400 + clock_s
        for name, reading in _distinct(readings).items()
    }
    first, *others = instants.values()
    if others:
        row = int(np.argmax(np.any(np.not_equal(others, first), axis=0)))
        unbroken = [name for name, values in instants.items() if _runs_through_midnight(values)]
        doubt = f"{place(row)}: '{stamps[row]}' can be read with the day or the month first."
        if len(unbroken) != 1:
            raise InputError(f"{doubt} Give {' or '.join(f'`date_order={name!r}`' for name in readings)}.")
        warn(f"{doubt} `date_order={unbroken[0]!r}` is taken, since only so do the days follow each other.")
        first = instants[unbroken[0]]
    return first.astype("datetime64[s]"), any(zoned.values())


def _iso_times(stamps: Sequence[str]) -> tuple[NDArray[np.datetime64], bool] | None:
    """Return a column of nothing but stamps like 2025-12-21 14:30 quickly; else None."""
    if not stamps or not all(map(_ISO.fullmatch, stamps)) or len({stamp[-1] == "Z" for stamp in stamps}) > 1:
        return None
    try:
        return np.array([stamp.removesuffix("Z") for stamp in stamps], "datetime64[s]"), stamps[0][-1] == "Z"
    except ValueError:  # 24:00, or a date that does not exist
        return None


def _distinct(readings: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
    """Return the readings less those that repeat an earlier one."""
    values = list(readings.values())
    return {name: days for i, (name, days) in enumerate(readings.items()) if days not in values[:i]}


def _runs_through_midnight(instants: NDArray[np.int64]) -> bool:
    """Tell whether a series of several days never pauses for longer than some hours."""
    steps = np.diff(np.unique(instants))
    return bool(len(steps) and steps.max() <= 6 * 3600 and np.ptp(instants) > 86400)


def _split(stamp: str) -> tuple[str, str]:
    """Return the date and the time of day in a stamp."""
    if match := _CLOCK_START.search(stamp):
        return stamp[: match.start()].removesuffix("t").rstrip(" ,_"), stamp[match.start() :]
    if match := _COMPACT.fullmatch(stamp):
        return match[1], f"{match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5] or ''}"
    if _SERIAL.fullmatch(stamp):
        step = 1 if len(stamp) > 10 else 60  # four decimals of a day do not resolve seconds
        seconds, zone = round((float(stamp.replace(",", ".")) + _EXCEL_EPOCH) * 86400 / step) * step, ""
    elif match := _UNIX.fullmatch(stamp):
        seconds, zone = int(match[1] or match[2]), "z"
    else:
        return stamp, ""
    day, time = str(np.datetime64(seconds, "s")).split("T")
    return day, time + zone


def _as_clocks(cells: Sequence[str]) -> list[str]:
    """Spell out a column of bare numbers: hours, HHMM or a spreadsheet's fractions of a day."""
    distinct = set(cells)
    if all(re.fullmatch(r"\d{4} ?(?:utc|gmt|z)", cell.lower()) for cell in distinct):
        return [f"{cell[:2]}:{cell[2:4]}z" for cell in cells]
    if not all(re.fullmatch(r"\d{1,4}(?:[.,]\d+)?", cell) for cell in distinct):
        return [_split(cell.lower())[1] or cell.lower() for cell in cells]
    values = {cell: float(cell.replace(",", ".")) for cell in distinct}
    top = max(values.values(), default=0)
    whole = all(value.is_integer() for value in values.values())
    if top > 24:
        return [f"{int(cell) // 100}:{int(cell) % 100:02}" if cell.isdigit() else "" for cell in cells]
    if not whole and all(re.fullmatch(r"\d\d?\.[0-5][05]", cell) for cell in distinct):
        dotted = {cell[-2:] for cell in distinct} != {"00", "50"} and not any(
            "25" in c[-2:] for c in distinct
        )
        if dotted:
            return list(cells)
    minutes = {
        cell: round(value * (1440 if top <= 1 and not whole else 60)) for cell, value in values.items()
    }
    return [f"{minutes[cell] // 60}:{minutes[cell] % 60:02}" for cell in cells]


def _clock(text: str) -> tuple[int, bool] | None:
    """Return seconds since midnight, less any offset, and whether there was one."""
    if not text:
        return 0, False
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = int(match[1]), int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    if match[4]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match[4] == "p")
    seconds = hour * 3600 + minute * 60 + round(second)
    if minute > 59 or second > 60 or seconds > 86400:
        return None
    if offset := re.search(r"([+-])(\d{1,2}?):?(\d\d)?$", match[5] or ""):
        hours, minutes = int(offset[2]), int(offset[3] or 0)
        if hours > 14 or minutes > 59:
            return None
        seconds -= (hours * 3600 + minutes * 60) * (1 if offset[1] == "+" else -1)
    return seconds, bool(match[5])


def _readings(
    days: list[str], order: str | None, refuse: Callable[[str], InputError]
) -> dict[str, dict[str, int]]:
    """Return, for each order under which all dates exist, their days since 1970."""
    complete: dict[str, dict[str, date]] = {}
    furthest = 0
    for candidate in [order] if order else DATE_ORDERS:
        dates = {}
        for day in days:
            if (parsed := _date(day, candidate)) is None:
                break
            dates[day] = parsed
        else:
            complete[candidate] = dates
        furthest = max(furthest, len(dates))
    if not complete:
        raise refuse(days[furthest])
    # With two-digit years, a day taken for the year scatters one month over decades.
    years = {name: len({value.year for value in dates.values()}) for name, dates in complete.items()}
    return {
        name: {day: value.toordinal() - _EPOCH for day, value in dates.items()}
        for name, dates in complete.items()
        if years[name] == min(years.values())
    }


def _date(text: str, order: str) -> date | None:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|[年月日]|\bde\b", " ", _WEEKDAY.sub("", text))
    parts = re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) != 3 or len(text) > 40:
        return None
    named = [i for i, part in enumerate(parts) if not part.isdecimal()]
    if len(parts[0]) == 4 and named != [0]:
        order = "ymd"
    elif named:
        order = "mdy" if named[0] == 0 else "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 60 else 1900
        return date(century + int(year), month_number(month) or int(month), int(day))
    except ValueError, OverflowError:
        return None
