"""Plain tables of weather, from files or DataFrames: time series, days, dated months and twelve months."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from solargis.errors import InputError
from solargis.inputs.tables.dates import parse_times
from solargis.inputs.tables.reader import NoHeaderError, Table, TableOptions, read_table
from solargis.inputs.tables.title import legend
from solargis.inputs.weather.clock import stated_zone, written_offset_s, zone_in
from solargis.inputs.weather.columns import PlainTable
from solargis.inputs.weather.formats.dialects import as_plain_table, with_conventions, with_own_names
from solargis.inputs.weather.formats.months import (
    MONTH_ROLES,
    dated_months,
    month_of,
    months_in,
    twelve,
    upright,
)
from solargis.inputs.weather.records import TYPICAL_YEAR, Records, Times, after, dates
from solargis.inputs.weather.variables import QUANTITY_ROLES, TIME_ROLES, header_roles

_CLOCK = re.compile(r"\d{1,4}(?:[.,]\d+)?|\d\d?[:h]\d\d[^/]{0,18}|\d\d?\s*[ap]\.?m\.?", re.IGNORECASE)
_DATE = re.compile(
    r"\d{1,4}([-/.])\w{1,4}\1\d{1,4}(?![\d.])"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?:[:T _]?\d\d){0,3}$|\d\d? \w+ \d{4}"
)
_TWELVE_VALUES_BYTES = 2000


def read_file(path: Path, text: str | None, options: TableOptions) -> Records:
    """Read delimited text, or a workbook where `text` is None."""
    read = partial(read_table, path, options=options, text=text and as_plain_table(path.name, text))
    try:
        table = read(TIME_ROLES | QUANTITY_ROLES | MONTH_ROLES, other_roles=header_roles)
    except NoHeaderError as error:
        if (source := _bare_months(path, read, options) or _unknown_names(path, read, options)) is None:
            raise InputError(
                f"{path.name} is in no known weather format (such as EPW, TMY, PVGIS, SAM, NASA POWER, "
                "Open-Meteo or CAMS), and no row names its columns. Add a header such as 'time,ghi' or "
                "'month,ghi', or name yours with `column=dict(time='NAME')` and `column=dict(ghi='NAME')`."
            ) from error
    else:
        source = upright(PlainTable(path.name, table, options))
    return to_records(source, "table")


def read_open_meteo(name: str, document: dict, options: TableOptions) -> Records:
    """Read Open-Meteo's JSON as the table that its CSV would be."""
    blocks = [key for key in ("hourly", "minutely_15", "daily") if key in document]
    if not blocks:
        raise InputError(f"{name} holds no hourly or daily values. Ask Open-Meteo for shortwave_radiation.")
    block = max(blocks, key=lambda key: any("radiation" in variable for variable in document[key]))
    units = document.get(f"{block}_units", {})
    frame = pd.DataFrame(document[block]).rename(columns={key: f"{key} ({units[key]})" for key in units})
    title = [f"{key}: {value}" for key, value in document.items() if isinstance(value, str | int | float)]
    return to_records(PlainTable.of_frame(name, frame, options, title), "table")


def read_frame(frame: pd.DataFrame, options: TableOptions) -> Records:
    """Read a DataFrame whose times or months are in its index or in its columns."""
    name = "The weather DataFrame"
    if frame.empty:
        raise InputError(f"{name} is empty. Give it a time index and a ghi column.")
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    table = PlainTable.of_frame(name, frame, options)
    names = table.cells.names
    if isinstance(index, pd.DatetimeIndex):
        # pvlib's readers leave the file's own date columns beside the index, which supersedes them.
        spare = {label for role in ("time", "date", "hour") for label in table.matches(role)}
        frame = frame.set_axis(names, axis=1).drop(columns=list(spare)).assign(time=index)
    elif isinstance(index, pd.MultiIndex) or index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    elif len(index) == 12 and all(month_of(str(label)) for label in index) and "month" not in names:
        frame = frame.assign(month=index)
    return to_records(upright(PlainTable.of_frame(name, frame, options)), "DataFrame")


def _bare_months(path: Path, read: Callable[..., Table], options: TableOptions) -> PlainTable | None:
    """Return twelve numbers without a header, in a row or a column, with month numbers or without."""
    for width in (12, 2, 1) if path.stat().st_size < _TWELVE_VALUES_BYTES else ():
        try:
            table = read({}, headerless=[str(i) for i in range(width)])
            grid = np.array([table.numbers(name) for name in table.names])
        except InputError:
            continue
        grid = grid.T if width == 12 else grid
        if grid.shape == (1, 12) and not np.isnan(grid).any():
            grid = np.array([np.arange(1, 13), grid[0]])
        if grid.shape == (2, 12) and sorted(grid[0]) == list(range(1, 13)) and not np.isnan(grid[1]).all():
            frame = pd.DataFrame({"month": grid[0], "value": grid[1]})
            return PlainTable.of_frame(path.name, frame, options, table.statements)
    return None


def _unknown_names(path: Path, read: Callable[..., Table], options: TableOptions) -> PlainTable | None:
    """Return a table none of whose names is known, if a row of words stands over a column of dates."""
    try:
        source = PlainTable(path.name, read({}, other_roles=lambda _: {"any"}), options)
    except InputError:
        return None
    return source if _dated_columns(source) else None


def _dated_columns(source: PlainTable) -> list[str]:
    """Return the columns that begin with a date, whatever their names."""
    firsts = {name: source.cells.text(name)[0] for name in source.cells.names}
    return [name for name, cell in firsts.items() if _DATE.match(cell)]


def to_records(source: PlainTable, container: str) -> Records:
    """Return what a table says. `container` is the word for what holds it."""
    source = with_own_names(source)
    records = Records(
        source.name,
        f"plain {container}",
        np.array([], "datetime64[s]"),
        **source.quantities(),
        **source.places(),
    )
    return with_conventions(source, _timed(source, records))


def _timed(source: PlainTable, records: Records) -> Records:
    """Return the records with their times, in whichever columns the table has them."""
    name, cells = source.name, source.cells
    # Where both UTC and local time are listed, the column that names its zone is the surer.
    time = max(source.matches("time"), key=lambda label: zone_in(label) is not None, default=None)
    date, year, month, day, doy, hour = map(source.find, ("date", "year", "month", "day", "doy", "hour"))
    if not (date or doy or day or month) and (not time or _CLOCK.fullmatch(cells.text(time)[0])):
        dated = _dated_columns(source)
        date = max(dated, key=lambda label: zone_in(label) is not None, default=None)
    if time and (date or day or doy) and _CLOCK.fullmatch(cells.text(time)[0]):
        hour, time = time, None
    if not (time or date or doy or (day and month)):
        if month and not (year or hour) and not _is_date(cells.text(month)[0]):
            months = months_in(source, month, totals=True)
            twelfths = replace(records, times=np.zeros(len(months), "datetime64[s]")).take(months > 0)
            return replace(twelfths, times=twelve(name, months[months > 0]), kind="monthly", typical=True)
        if not (month and year and not hour):
            date = day or (None if hour else month)
            if not date:
                raise InputError(
                    f"{name} has no column of times, dates or months. It has: {', '.join(cells.names)}. "
                    "Name it with `column=dict(time='NAME')` or `column=dict(month='NAME')`."
                )

    exact = False
    if stamps := time or date:
        hour = None if time else hour
        if not hour and (starts := dated_months(name, cells.text(stamps))) is not None:
            return replace(records, times=starts, kind="monthly")
        times, exact = cells.times(stamps, hour)
    else:
        times = _from_parts(source, year, month, day, doy)
        records = replace(records, typical=None if year else True, kind=None if day or doy else "monthly")
        if hour:
            days = np.datetime_as_string(times, "D").tolist()
            times, exact = parse_times(days, cells.text(hour), partial(cells.place, hour), "ymd")
    if hour and (minute := source.find("minute")) and not (times.astype(np.int64) % 3600).any():
        times = after(times, _within(source, minute, 0, 60, whole=False) * 60)
    column = hour or stamps or ""
    label = column.lower()
    zones = (zone_in(label), zone_in(legend(cells.statements, column)), stated_zone(cells.statements))
    edge = re.search(r"(?<![a-z])(start|end)|period(start|end)", label)
    return replace(
        records,
        times=times,
        zone=0 if exact else next((zone for zone in zones if zone is not None), None),
        stamp=edge and (edge[1] or edge[2]),
        offset_s=np.array(list(map(written_offset_s, cells.text(column)))) if exact else None,
    )


def _is_date(cell: str) -> bool:
    return len(cell) > 4 and bool(re.search(r"\d", cell))


def _within(source: PlainTable, column: str, low: int, high: int, whole: bool = True) -> np.ndarray:
    values = source.cells.numbers(column)
    bad = ~((values >= low) & (values <= high) & ((values == np.floor(values)) | (not whole)))
    if bad.any():
        place, number = source.cells.place(column, int(np.argmax(bad))), "whole number" if whole else "number"
        raise InputError(f"{place} must be a {number} from {low} to {high}. Correct or delete the row.")
    return values


def _from_parts(
    source: PlainTable, year: str | None, month: str | None, day: str | None, doy: str | None
) -> Times:
    """Return the midnights given by columns of numbers. Without years, they fall in a typical one."""
    name = source.name
    if doy and not (month and day):
        days = _within(source, doy, 1, 366)
        years = _within(source, year, 1800, 2200) if year else TYPICAL_YEAR - (days.max() == 366)
        return after(dates(name, np.broadcast_to(years, days.shape), 1), (days - 1) * 86400)
    assert month
    months = months_in(source, month)
    days = _within(source, day, 1, 31) if day else np.ones(len(months))
    leap = ((months == 2) & (days == 29)).any()
    return dates(name, _within(source, year, 1800, 2200) if year else TYPICAL_YEAR - leap, months, days)
