"""From the entries of `weather` to one time series for each place: tables, station NetCDF and grids."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from solargis._core.region import Region
from solargis.errors import InputError, Notice, collecting_warnings, warn
from solargis.inputs.tables.reader import TableOptions, name_key
from solargis.inputs.weather.reader import WeatherOptions, read_stations
from solargis.inputs.weather.sources import is_grid, weather_files
from solargis.inputs.weather.variables import VARIABLES, is_off, without_added_unit
from solargis.options.weather import WeatherFileOptions
from solargis.sky.network import Lattice
from solargis.sky.weather import COLUMNS, Weather
from solargis.weather.joining import Compactor, by_place, with_additions

_MOST_ALIKE = 3  # warnings of one kind that are given in full


def read_sources(
    options: WeatherFileOptions, table: TableOptions, region: Region
) -> tuple[list[Weather], list[tuple[Lattice, list[Weather]]]]:
    """Return the stations, and each grid's lattice with its cells near a region."""
    entries = options.weather or ()
    tables: list[Any] = []
    datasets: list[Any] = []
    for entry in (
        *weather_files(entries),
        *(one for one in entries if not isinstance(one, str | os.PathLike)),
    ):
        gridded = is_grid(entry) if isinstance(entry, Path) else not isinstance(entry, pd.DataFrame)
        (datasets if gridded else tables).append(entry)
    if not tables and not datasets:
        raise InputError("`weather` names no file. Give one, or leave it out for a clear sky.")
    table = replace(table, one_of_several=len(tables) + len(datasets) > 1)
    given = WeatherOptions(
        options.weather_unit,
        options.weather_timezone,
        options.weather_stamp,
        options.weather_location,
        options.weather_keep or frozenset(),
    )
    grids: list[tuple[Lattice, list[Weather]]] = []
    with warnings_together():
        files = _read_tables(tables, region, given, table)
        if datasets:
            from solargis.inputs.weather.grids.cells import read_datasets

            # Beside tables of irradiance, the unit and the clock are taken to be meant for those.
            meant = WeatherOptions(keep=given.keep) if any(one.has_irradiance for one in files) else given
            stations, grids = read_datasets(datasets, region, meant, table, files)
            files += stations
    cells = [cell for _, own in grids for cell in own]
    _require_chosen(table, files + cells)
    additions = [weather for weather in files if not weather.has_irradiance]
    stations = by_place([weather for weather in files if weather.has_irradiance])
    if not stations and not cells:
        raise InputError(
            f"No file of `weather`, such as {files[0].name}, has a column of global horizontal irradiance. "
            "Add one that has, or give `column=dict(ghi='NAME')`."
        )
    if cells and (placeless := next((weather.name for weather in stations if not weather.located), None)):
        raise InputError(
            f"{placeless} names no place, so it cannot stand beside {cells[0].name}. Give `weather_location`."
        )
    with warnings_together():
        added = iter(with_additions(stations + cells, additions))
    return [next(added) for _ in stations], [(lattice, [next(added) for _ in own]) for lattice, own in grids]


def _read_tables(
    tables: list[Any], region: Region, given: WeatherOptions, table: TableOptions
) -> list[Weather]:
    compact = Compactor()
    read = [
        (one, compact(weather))
        for one in tables
        for weather in read_stations(one, region.middle, given, table)
    ]
    repeated = Counter(weather.name for _, weather in read)
    found = []
    for number, (one, weather) in enumerate(read, 1):
        if repeated[weather.name] > 1:  # as in station_1/data.csv, station_2/data.csv
            name = f"{one.absolute().parent.name}/{weather.name}" if isinstance(one, Path) else None
            weather = replace(weather, name=name or f"{weather.name} {number}")
        found.append(weather)
    return found


def _require_chosen(table: TableOptions, sources: list[Weather]) -> None:
    """Refuse a column that the user chose and that none of the files has."""
    for role, wanted in table.columns.items():
        key = (VARIABLES[role].weather_field or role) if role in VARIABLES else ""
        columns = {name_key(source.origins[key][0]) for source in sources if key in source.origins}
        found = any(name_key(without_added_unit(wanted)) in column for column in columns)
        if key in COLUMNS and not (found or is_off(wanted)):
            raise InputError(f"No file of `weather` has values under '{wanted}' for `column={role}`.")


@contextmanager
def warnings_together() -> Iterator[None]:
    """Give only the first few warnings of a kind, where many sources would each give one."""
    try:
        with collecting_warnings() as notices:
            yield
    finally:
        kinds: dict[object, list[Notice]] = {}
        for notice in dict.fromkeys(notices):
            kinds.setdefault(notice.kind, []).append(notice)
        for alike in kinds.values():
            if (more := len(alike) - 1) > _MOST_ALIKE:
                alike = [Notice(f"{alike[0]} The like holds for {more:,} more of the weather's sources.")]
            for notice in alike:
                warn(notice)
