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
from solargis.inputs.weather.rows import tidy
from solargis.inputs.weather.units import to_watts
from solargis.inputs.weather.values import finish_series, finish_sums
from solargis.sky.weather import Weather

FAR_KM = 100


@dataclass(frozen=True)
class WeatherOptions:
    """Facts that a weather file omits or gets wrong. Each overrides the `Records` field of its name."""

    unit: Unit | None = None
    zone: Zone | None = None
    stamp: str | None = None
    location: tuple[float, float] | None = None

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
    alone: bool = True,
) -> Weather:
    """Read weather in any supported format, and check its unit, clock and place against the sun.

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
    alone : bool
        False for one of several sources, whose caller warns of their places together.

    Returns
    -------
    Weather
        Gaps stay NaN. They, and every guess, are reported by a `SolargisWarning`.
    """
    here = number("The latitude", latitude, -90, 90), _wrap(number("The longitude", longitude, -360, 360))
    given = options.overrides()
    records = (
        plain.read_frame(source, table) if isinstance(source, pd.DataFrame) else parse_file(source, table)
    )
    records = replace(records, **given)  # type: ignore[arg-type]

    place = records.location or here
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
        raise InputError(
            f"{records.name} puts its station at latitude {place[0]:g}, longitude {place[1]:g}, which is "
            "not on Earth. Give `weather_location=(LAT,LON)`."
        )
    place = place[0], _wrap(place[1])
    if records.offset_s is not None and "zone" in given:
        records = _by_offsets_or_zone(records, place)
    records = to_watts(tidy(records, place[1]), place[0])
    if records.kind == "series":
        weather = finish_series(*settle_times(records, place, given), place)
    else:
        weather = finish_sums(records, place)
    if alone:
        warn_of_place(weather, *here)
    return weather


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
