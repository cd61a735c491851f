"""Hourly weather for some places: from PVGIS, and from NASA POWER where PVGIS has nothing."""

import json
import math
import re
from collections.abc import Callable
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solargis._core.grid import GEOD
from solargis.errors import InputError, collecting_warnings, warn
from solargis.fetch.store import Store
from solargis.inputs.http import Answer, BadAnswer, Client
from solargis.inputs.weather import read_weather
from solargis.sky.weather import Weather

# We ask for JSON: it is over twice the size of CSV, but only it says that the horizon is off.
SERIES_BYTES = 21e6
POWER_YEARS = range(2005, 2024)  # those of PVGIS 5.3, so that all places have the same winters

_AT_ONCE = 3
_NOTHING_THERE = re.compile(rb"over the sea|out of the spatial coverage", re.I)
# How far an answer's place may lie from the one asked for: half the diagonal of the service's largest cell.
_PVGIS_CELL_KM, _POWER_CELL_KM = 20.0, 45.0
_DARKEST_YEAR = 25.0  # mean GHI in W/m²; the cloudiest polar seas get about 60
_POWER_PARAMETERS = "ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DIFF,T2M,WS10M"
_HOURS = 8760


class Place(NamedTuple):
    lat: float
    lon: float

    def __str__(self) -> str:
        return f"{abs(self.lat):06.3f}{'NS'[self.lat < 0]}_{abs(self.lon):07.3f}{'EW'[self.lon < 0]}"

    @property
    def pvgis_file(self) -> str:
        return f"weather/pvgis_{self}.json"

    @property
    def power_files(self) -> dict[int, str]:
        return {year: f"weather/power_{self}_{year}.json" for year in POWER_YEARS}

    @property
    def reanalysis_cell(self) -> Place:
        """The centre of its cell of 0.5° x 0.625° in MERRA-2, which gives POWER's temperature and rain."""
        return Place(round(self.lat / 0.5) * 0.5, (round(self.lon / 0.625) * 0.625 + 180) % 360 - 180)

    @property
    def power_cells(self) -> tuple[int, int, Place]:
        """The cell of 1° that gives its irradiance, and that which gives its temperature."""
        return math.floor(self.lat), math.floor(self.lon), self.reanalysis_cell


class Delivery(NamedTuple):
    """An answer that is whole, with what it says of its own origin."""

    answer: Answer
    years: range
    note: str


class WeatherFiles:
    """The weather that a study needs, and how much of it a store holds."""

    def __init__(self, places: list[Place], store: Store, pvgis: Client, power: Client) -> None:
        self._places, self._store, self._pvgis, self._power = places, store, pvgis, power

    def missing(self) -> list[Place]:
        """Return the places for which anything is still to be fetched."""
        begun = [
            place
            for place in self._for_power()
            if not all(map(self._store.holds, place.power_files.values()))
        ]
        return self._unasked() + begun

    def fetch(self, advance: Callable[[float], None]) -> list[str]:
        """Fetch what is missing, and return the names of all the files."""
        unasked = self._unasked()
        # Unlike an executor's, this pool's threads do not hold up Ctrl+C while they wait for an answer.
        with ThreadPool(_AT_ONCE) as pool:
            for place, series in zip(
                unasked, pool.imap(partial(ask_pvgis, self._pvgis), unasked), strict=True
            ):
                if series:
                    keep(self._store, place.pvgis_file, place, series, self._pvgis)
                    advance(SERIES_BYTES)
                else:
                    self._store.learn(f"PVGIS at {place}", "nothing")
        for place in self._for_power():
            for year, name in place.power_files.items():
                if not self._store.holds(name):
                    keep(self._store, name, place, ask_power(self._power, place, year), self._power)
                    advance(SERIES_BYTES / len(POWER_YEARS))
        if lacking := sum(map(self._beyond_pvgis, self._places)):
            warn(
                f"PVGIS has no weather for {lacking} of the {len(self._places)} places asked for, which it "
                "takes for sea or does not cover. NASA POWER serves there, with the mean irradiance of 1°."
            )
        self._warn_of_unequal_years()
        names = [place.pvgis_file for place in self._places if not self._beyond_pvgis(place)]
        return sorted(names + [name for place in self._for_power() for name in place.power_files.values()])

    def years(self) -> dict[Place, range]:
        """Return the years of each place; POWER's until PVGIS has answered."""
        years = dict.fromkeys(self._places, POWER_YEARS)
        for place in self._places:
            note = self._store.note(place.pvgis_file) if self._store.holds(place.pvgis_file) else ""
            if span := re.search(r"(\d{4})-(\d{4})$", note):
                years[place] = range(int(span[1]), int(span[2]) + 1)
        return years

    def irradiation(self, place: Place) -> float:
        """Return the mean annual GHI of a place that is fetched; NaN if PVGIS lacks it. [kWh/m²]"""
        if not self._store.holds(place.pvgis_file):
            return math.nan
        return annual_irradiation(read_quietly(self._store.folder / place.pvgis_file, place))

    def _warn_of_unequal_years(self) -> None:
        years = {place: span for place, span in self.years().items() if not self._beyond_pvgis(place)}
        if len(set(years.values())) > 1:
            spans = {span: place for place, span in years.items()}
            shortest, *_, longest = sorted(spans, key=len)
            warn(
                f"PVGIS sent the years {shortest[0]} to {shortest[-1]} for {spans[shortest]}, but "
                f"{longest[0]} to {longest[-1]} for {spans[longest]}, so not every tower has its own "
                f"winters. To ask again, remove {self._store.folder / spans[shortest].pvgis_file}."
            )

    def _beyond_pvgis(self, place: Place) -> bool:
        return bool(self._store.fact(f"PVGIS at {place}"))

    def _unasked(self) -> list[Place]:
        return [
            place
            for place in self._places
            if not (self._beyond_pvgis(place) or self._store.holds(place.pvgis_file))
        ]

    def _for_power(self) -> list[Place]:
        """Return one place for each cell: the others would get the same, and POWER blocks such repeats."""
        return list(
            {place.power_cells: place for place in self._places if self._beyond_pvgis(place)}.values()
        )


def ask_pvgis(client: Client, place: Place, year: int | None = None) -> Delivery | None:
    """Return one year or else all, on a level plane without the horizon; None if PVGIS lacks the place."""

    def read(answer: Answer) -> Delivery | None:
        if answer.status == 400 and _NOTHING_THERE.search(answer.body):
            return None
        return _series(client, place, _PVGIS_CELL_KM, _pvgis_facts, answer)

    query = {"lat": place.lat, "lon": place.lon, "angle": 0, "aspect": 0, "components": 1, "usehorizon": 0}
    query |= {"startyear": year, "endyear": year} if year else {}
    return client.get("/seriescalc", read, query | {"pvcalculation": 0, "outputformat": "json"})


def ask_power(client: Client, place: Place, year: int, parameters: str = _POWER_PARAMETERS) -> Delivery:
    """Return every hour of a year in UTC."""
    query = {
        "parameters": parameters,
        "community": "re",
        "latitude": place.lat,
        "longitude": place.lon,
        "start": f"{year}0101",
        "end": f"{year}1231",
        "format": "json",
        "time-standard": "utc",
    }
    facts = partial(_power_facts, year, parameters.partition(",")[0])
    return client.get("", partial(_series, client, place, _POWER_CELL_KM, facts), query)


def annual_irradiation(weather: Weather) -> float:
    """Return the mean annual GHI of whole years of hours. [kWh/m²]"""
    return float(np.nanmean(weather.ghi)) * _HOURS / 1000


def read_quietly(path: Path, place: Place) -> Weather:
    """Read a fetched file without its warnings, which the study that reads it will give."""
    with collecting_warnings():
        return read_weather(path, latitude=place.lat, longitude=place.lon)


def _check_irradiance(years: range, path: Path, place: Place) -> None:
    weather = read_quietly(path, place)  # which takes dark days for gaps, and drops them at either end
    for year in years:
        within = weather.start.astype("datetime64[Y]") == np.datetime64(str(year))
        if np.nansum(weather.ghi[within]) / _HOURS < _DARKEST_YEAR:
            raise InputError(f"it has next to no irradiance in {year}")


def keep(
    store: Store,
    name: str,
    place: Place,
    series: Delivery,
    client: Client,
    check: Callable[[Path, Place], object] | None = None,
) -> None:
    """Keep an answer as it came, unless `check`, or else that of irradiance, raises an `InputError`."""

    def checked(draft: Path) -> None:
        try:
            (check or partial(_check_irradiance, series.years))(draft, place)
        except InputError as error:
            fault = str(error).replace(str(draft), "it").replace(draft.name, "it").split(". ")[0].rstrip(".")
            raise client.failure(f"sent weather for {place} that cannot be used ({fault})") from None

    store.keep(name, series.answer.body, client.service, series.answer.url, series.note, checked)


Facts = tuple[Place, range, int, str]  # where a series is from, its years, its count of hours, and its note


def _series(
    client: Client, place: Place, cell_km: float, facts: Callable[[dict], Facts], answer: Answer
) -> Delivery:
    if answer.status != 200:
        raise client.failure(f"refused the weather for {place} ({answer.gist})")
    try:
        found, years, hours, note = facts(json.loads(answer.body))
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        begun = answer.body.lstrip().startswith(b"{") and isinstance(error, json.JSONDecodeError)
        raise BadAnswer(
            "sent an answer that was cut short" if begun else f"sent no weather ({answer.gist})"
        ) from None
    if not GEOD.inv(found.lon, found.lat, place.lon, place.lat)[2] < cell_km * 1000:
        raise BadAnswer(f"sent the weather of {found} for {place}")
    if hours < _HOURS * len(years):
        raise BadAnswer(f"sent weather for {place} that lacks hours")
    return Delivery(answer, years, note)


def _pvgis_facts(document: dict) -> Facts:
    location, rows = document["inputs"]["location"], document["outputs"]["hourly"]
    first, last = int(rows[0]["time"][:4]), int(rows[-1]["time"][:4])
    note = f"{document['inputs']['meteo_data']['radiation_db']}, {first}-{last}"
    found = Place(float(location["latitude"]), float(location["longitude"]))
    return found, range(first, last + 1), len(rows), note


def _power_facts(year: int, parameter: str, document: dict) -> Facts:
    lon, lat = document["geometry"]["coordinates"][:2]
    hours = sum(stamp.startswith(str(year)) for stamp in document["properties"]["parameter"][parameter])
    note = f"Hourly {document['header']['api']['version']}"
    return Place(float(lat), float(lon)), range(year, year + 1), hours, note
