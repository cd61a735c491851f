"""Hourly precipitation from NASA POWER, for the places and the years of the fetched weather."""

import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from solargis.errors import InputError, collecting_warnings, warn
from solargis.fetch.store import Store
from solargis.fetch.weather import Place, WeatherFiles, ask_power, keep
from solargis.inputs.http import Client
from solargis.inputs.weather import read_weather

PARAMETER = "PRECTOTCORR"
YEAR_BYTES = 0.2e6

_FIRST_YEAR = 2001
_KNOWN_UNIT = re.compile(r"mm([ /]+(hour|hr|h|day|d)(-1)?)?|kg[ /]m\W*2[ /]s(\W*1)?", re.IGNORECASE)
_MOST_MISSING = 0.05  # of a year's hours
# A unit of mm/day taken for mm/hour, or the reverse, is wrong 24-fold. These bounds on a year's sum catch
# most such mistakes; they are round figures beyond what a cell of 50 km gets. [mm]
_WETTEST_MM, _WETTEST_TROPICS_MM, _TROPICS = 6500.0, 12_000.0, 30.0
DESERT_MM = 70.0
_DESERT_KWH_M2, _POLAR = 1450.0, 66.0  # outside polar latitudes, a desert has more annual GHI than this


class PrecipitationFiles:
    """The precipitation that a study needs, and how much of it a store holds.

    POWER is asked for the centre of each cell, which tells it less than the route's own places would.
    """

    def __init__(self, weather: WeatherFiles, store: Store, client: Client) -> None:
        self._weather, self._store, self._client = weather, store, client

    def files(self) -> dict[str, tuple[Place, int]]:
        """Return the name of each file, with a place in its cell and its year."""
        return {
            f"weather/precipitation_{place.reanalysis_cell}_{year}.json": (place, year)
            for place, years in self._weather.years().items()
            for year in years
            if year >= _FIRST_YEAR
        }

    def missing(self) -> list[str]:
        return [name for name in self.files() if not self._store.holds(name)]

    def fetch(self, advance: Callable[[float], None]) -> list[str]:
        """Fetch what is missing, and return the names of all the files. The weather must be there."""
        files = self.files()
        for name in self.missing():
            place, year = files[name]
            cell = place.reanalysis_cell
            series = ask_power(self._client, cell, year, PARAMETER)
            keep(self._store, name, cell, series, self._client, partial(self._check, place))
            advance(YEAR_BYTES)
        for place in {place.reanalysis_cell: place for place, _ in files.values()}.values():
            if dry := self._store.fact(_dry_key(place)):
                warn(
                    f"NASA POWER has only {dry} at {place.reanalysis_cell}. Unless that is a desert, its "
                    "unit is wrong, and nearly all the snow is missing."
                )
        return sorted(files)

    def _check(self, place: Place, path: Path, cell: Place) -> None:
        total_mm, unit = annual_sum(path, cell)
        if total_mm < DESERT_MM:
            if abs(place.lat) < _POLAR and self._weather.irradiation(place) < _DESERT_KWH_M2:
                raise InputError(
                    f"its precipitation in {unit} sums to {total_mm:,.0f} mm a year, too little for so "
                    "cloudy a place"
                )
            self._store.learn(_dry_key(place), f"{total_mm:,.0f} mm of precipitation in a year")


def _dry_key(place: Place) -> str:
    return f"dry year at {place.reanalysis_cell}"


def annual_sum(path: Path, place: Place) -> tuple[float, str]:
    """Return the precipitation [mm] in POWER's file of one year, and the unit that it states.

    An `InputError` says why the file cannot be used.
    """
    unit = json.loads(path.read_bytes()).get("parameters", {}).get(PARAMETER, {}).get("units")
    if not _KNOWN_UNIT.fullmatch(str(unit)):
        raise InputError(f"its precipitation is in '{unit}'" if unit else "its precipitation has no unit")
    with collecting_warnings() as remarks:
        weather = read_weather(path, latitude=place.lat, longitude=place.lon, needs_irradiance=False)
    if weather.precipitation_mm is None:
        raise InputError(remarks[-1] if remarks else "it has no precipitation")
    if (unknown := np.isnan(weather.precipitation_mm).mean()) > _MOST_MISSING:
        raise InputError(f"it lacks the precipitation of {unknown:.0%} of its hours")
    total_mm = float(np.nansum(weather.precipitation_mm))
    if not 0 < total_mm < (_WETTEST_TROPICS_MM if abs(place.lat) < _TROPICS else _WETTEST_MM):
        raise InputError(f"its precipitation in {unit} sums to {total_mm:,.0f} mm a year, which is absurd")
    return total_mm, unit
