"""The steps from a weather file to `Weather`."""

from dataclasses import dataclass, replace
from os import PathLike

import pandas as pd

from solargis._core.grid import GEOD
from solargis.errors import InputError, number, warn
from solargis.inputs.tables.reader import DEFAULT_OPTIONS, TableOptions
from solargis.inputs.weather.clock import offsets_fit, settle_times
from solargis.inputs.weather.formats import plain
from solargis.inputs.weather.formats.detect import parse_file
from solargis.inputs.weather.records import Records, Unit, Zone, after
from solargis.inputs.weather.rows import by_station, tidy
from solargis.inputs.weather.units import to_watts
from solargis.inputs.weather.values import finish_series, finish_sums, finish_without_irradiance
from solargis.sky.weather import Weather

FAR_KM = 100


@dataclass(frozen=True)
class WeatherOptions:
    """Facts that a weather file omits or gets wrong. Each overrides the `Records` field of its name."""

    unit: Unit | None = None
    zone: Zone | None = None
    stamp: str | None = None
    location: tuple[float, float] | None = None
    keep: frozenset[str] = frozenset()

    def overrides(self) -> dict[str, object]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return given | ({"foreign_unit": None} if self.unit else {})


_NO_OPTIONS = WeatherOptions()


def read_weather(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    latitude: float,
    longitude: float,
    options: WeatherOptions = _NO_OPTIONS,
    table: TableOptions = DEFAULT_OPTIONS,
    needs_irradiance: bool = True,
) -> Weather:
    """Read the weather of one place in any format, and check its unit, clock and place against the sun.

    Parameters
    ----------
    source : path or DataFrame
        A local file, recognised by its content, or a frame laid out like a plain table.
    latitude, longitude : float
        The place of use, which stands for the station where the source names none. [degrees north, east]
    options : WeatherOptions
        What the source omits or gets wrong.
    table : TableOptions
        How to read a plain table.
    needs_irradiance : bool
        False to accept a file that holds only temperature, wind, snow or precipitation.

    Returns
    -------
    Weather
        Gaps stay NaN. They, and every guess, are reported by a `SolargisWarning`.
    """
    here = number("The latitude", latitude, -90, 90), _wrap(number("The longitude", longitude, -360, 360))
    weather, *others = read_stations(
        source, here, options, replace(table, one_of_several=not needs_irradiance)
    )
    if others:
        raise InputError(
            f"{weather.name} is one of several places in its file. Keep the rows of one station."
        )
    warn_of_place(weather, *here)
    return weather


def read_stations(
    source: str | PathLike[str] | pd.DataFrame,
    here: tuple[float, float],
    options: WeatherOptions,
    table: TableOptions,
) -> list[Weather]:
    """Return the weather of each station in a table. `here` stands for the place of one that names none."""
    records = (
        plain.read_frame(source, table) if isinstance(source, pd.DataFrame) else parse_file(source, table)
    )
    return checked_stations(records, here, options)


def checked_stations(records: Records, here: tuple[float, float], options: WeatherOptions) -> list[Weather]:
    """Return the weather of each station in what a file says."""
    stations = by_station(records)
    if len(stations) > 1 and options.location:
        raise InputError(f"{records.name} names the places of its stations. Leave out `weather_location`.")
    return [_checked(station, here, options.overrides()) for station in stations]


def _checked(records: Records, here: tuple[float, float], given: dict[str, object]) -> Weather:
    if (
        not records.has_irradiance
    ):  # the options are meant for the irradiance, so what this file states stands
        given = {key: value for key, value in given.items() if key == "keep" or getattr(records, key) is None}
    records = replace(records, **given)  # type: ignore[arg-type]
    place = records.location or here
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
        raise InputError(
            f"{records.name} puts its station at latitude {place[0]:g}, longitude {place[1]:g}, which is "
            "not on Earth. Give `weather_location=(LAT,LON)`."
        )
    place = place[0], _wrap(place[1])
    if not records.has_irradiance:
        return finish_without_irradiance(tidy(records, place[1]), place)
    if records.offset_s is not None and "zone" in given:
        records = _by_offsets_or_zone(records, place)
    records = to_watts(tidy(records, place[1]), place[0])
    if records.kind == "series":
        return finish_series(*settle_times(records, place, given), place)
    return finish_sums(records, place)


def _by_offsets_or_zone(records: Records, place: tuple[float, float]) -> Records:
    """Put stamps that carry offsets on the clock that the user gave, unless the sun bears the offsets out.

    Then the user has named the zone of the place, and not that of the file.
    """
    checked = to_watts(tidy(replace(records, zone=0), place[1]), place[0])
    if checked.kind != "series" or offsets_fit(checked, place):
        warn(
            f"The times in {records.name} carry their own offsets from UTC, which fit the sun, so "
            "`weather_timezone` is ignored."
        )
        return checked
    warn(f"The times in {records.name} carry offsets from UTC. `weather_timezone` replaces them.")
    assert records.offset_s is not None
    return replace(records, times=after(records.times, records.offset_s), offset_s=None)


def warn_of_place(weather: Weather, latitude: float, longitude: float) -> None:
    """Warn of weather that names no place, or one far from the place of use. [degrees north, east]"""
    distance_km = GEOD.inv(weather.longitude, weather.latitude, longitude, latitude)[2] / 1000
    here = f"{latitude:.2f}, {longitude:.2f}"
    if not weather.located:
        warn(
            f"{weather.name} names no place, so it is taken as the weather at {here}. "
            "If it is from elsewhere, give `weather_location=(LAT,LON)`."
        )
    elif distance_km > FAR_KM:
        warn(
            f"The station of {weather.name} ({weather.latitude:.2f}, {weather.longitude:.2f}) is "
            f"{distance_km:,.0f} km from the place of use ({here}). Its weather may not hold there."
        )


def _wrap(longitude: float) -> float:
    return longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180
