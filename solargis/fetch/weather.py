"""Hourly weather for some places: from PVGIS, and from NASA POWER where PVGIS has nothing."""

import json
import math
import re
from collections.abc import Callable
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import NamedTuple

from solargis.errors import InputError, collecting_warnings, warn
from solargis.fetch.store import Store
from solargis.inputs.http import Answer, BadAnswer, Client
from solargis.inputs.weather import read_weather

# We ask for JSON: it is over twice the size of CSV, but only it says that the horizon is off.
SERIES_BYTES = 21e6
POWER_YEARS = range(2005, 2024)  # those of PVGIS 5.3, so that all places have the same winters

_AT_ONCE = 3
_NOTHING_THERE = re.compile(rb"over the sea|out of the spatial coverage", re.I)
_MISPLACED = 0.7  # degrees; more than a service moves a place by naming its cell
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
    def power_cells(self) -> tuple[int, ...]:
        """The cell of 1° that gives its irradiance, and that of 0.5° x 0.625° that gives its temperature."""
        return math.floor(self.lat), math.floor(self.lon), round(self.lat / 0.5), round(self.lon / 0.625)


class Delivery(NamedTuple):
    """An answer that is whole, with what it says of its own origin."""

    answer: Answer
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
            for place, series in zip(unasked, pool.imap(self._ask_pvgis, unasked), strict=True):
                if series:
                    self._keep(place.pvgis_file, place, series, self._pvgis)
                    advance(SERIES_BYTES)
                else:
                    self._store.learn(f"PVGIS at {place}", "nothing")
        for place in self._for_power():
            for year, name in place.power_files.items():
                if not self._store.holds(name):
                    self._keep(name, place, self._ask_power(place, year), self._power)
                    advance(SERIES_BYTES / len(POWER_YEARS))
        if lacking := sum(map(self._beyond_pvgis, self._places)):
            warn(
                f"PVGIS has no weather for {lacking} of the {len(self._places)} places asked for, which it "
                "takes for sea or does not cover. NASA POWER serves there, with the mean irradiance of 1°."
            )
        names = [place.pvgis_file for place in self._places if not self._beyond_pvgis(place)]
        return sorted(names + [name for place in self._for_power() for name in place.power_files.values()])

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

    def _ask_pvgis(self, place: Place) -> Delivery | None:
        def read(answer: Answer) -> Delivery | None:
            if answer.status == 400 and _NOTHING_THERE.search(answer.body):
                return None
            return _series(self._pvgis, place, _pvgis_facts, answer)

        # Without startyear and endyear it sends every year that it has.
        query = {
            "lat": place.lat,
            "lon": place.lon,
            "angle": 0,
            "aspect": 0,
            "components": 1,
            "usehorizon": 0,
        }
        return self._pvgis.get("/seriescalc", read, query | {"pvcalculation": 0, "outputformat": "json"})

    def _ask_power(self, place: Place, year: int) -> Delivery:
        query = {
            "parameters": "ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DIFF,T2M,WS10M",
            "community": "re",
            "latitude": place.lat,
            "longitude": place.lon,
            "start": f"{year}0101",
            "end": f"{year}1231",
            "format": "json",
            "time-standard": "utc",
        }
        return self._power.get("", partial(_series, self._power, place, partial(_power_facts, year)), query)

    def _keep(self, name: str, place: Place, series: Delivery, client: Client) -> None:
        def check(draft: Path) -> None:
            try:
                with collecting_warnings():  # the study that reads the file will give them
                    read_weather(draft, latitude=place.lat, longitude=place.lon)
            except InputError as error:
                fault = (
                    str(error).replace(str(draft), "it").replace(draft.name, "it").split(". ")[0].rstrip(".")
                )
                raise client.failure(f"sent weather for {place} that cannot be used ({fault})") from None

        self._store.keep(name, series.answer.body, client.service, series.answer.url, series.note, check)


Facts = tuple[Place, bool, str]  # where a series is from, whether it has all its hours, and its note


def _series(client: Client, place: Place, facts: Callable[[dict], Facts], answer: Answer) -> Delivery:
    if answer.status != 200:
        raise client.failure(f"refused the weather for {place} ({answer.gist})")
    try:
        found, whole, note = facts(json.loads(answer.body))
    except ValueError, LookupError, TypeError, RecursionError:
        begun = answer.body.lstrip().startswith(b"{") and len(answer.body) > 1000
        raise BadAnswer(
            "sent an answer that was cut short" if begun else f"sent no weather ({answer.gist})"
        ) from None
    if not (
        abs(found.lat - place.lat) < _MISPLACED
        and abs((found.lon - place.lon + 180) % 360 - 180) < _MISPLACED
    ):
        raise BadAnswer(f"sent the weather of {found} for {place}")
    if not whole:
        raise BadAnswer(f"sent weather for {place} that lacks hours")
    return Delivery(answer, note)


def _pvgis_facts(document: dict) -> Facts:
    location, rows = document["inputs"]["location"], document["outputs"]["hourly"]
    first, last = int(rows[0]["time"][:4]), int(rows[-1]["time"][:4])
    note = f"{document['inputs']['meteo_data']['radiation_db']}, {first}-{last}"
    return (
        Place(float(location["latitude"]), float(location["longitude"])),
        len(rows) >= _HOURS * (last - first + 1),
        note,
    )


def _power_facts(year: int, document: dict) -> Facts:
    lon, lat = document["geometry"]["coordinates"][:2]
    hours = [
        stamp for stamp in document["properties"]["parameter"]["ALLSKY_SFC_SW_DWN"] if stamp[:4] == str(year)
    ]
    return (
        Place(float(lat), float(lon)),
        len(hours) >= _HOURS,
        f"hourly {document['header']['api']['version']}",
    )
