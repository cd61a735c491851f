"""Real weather, and what its files cannot say about themselves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from solargis._core.declare import Option, Twelve, choice, monthly, parts, path, text
from solargis.errors import InputError, choose, number
from solargis.options import given
from solargis.options.area import TableReading

if TYPE_CHECKING:
    from solargis.inputs.weather.records import Unit, Zone


def _place(label: str, value: object) -> tuple[float, float]:
    if len(items := parts(value)) != 2:
        raise InputError(f"{label} takes LAT,LON in decimal degrees, such as 39.74,-105.18, not '{value}'.")
    return number(f"The latitude in {label}", items[0], -90, 90), number(
        f"The longitude in {label}", items[1], -180, 180
    )


def _keep(label: str, value: object) -> str:
    return ",".join(sorted({choose(label, word, ("zeros", "extremes", "blanks")) for word in parts(value)}))


class WeatherFileOptions(TableReading, group="Weather"):
    weather: Option[given.Weather | Sequence[given.Weather], tuple[given.Weather, ...] | None] = path(
        "PATH",
        "Real irradiance (EPW, TMY3, PVGIS, NSRDB, POWER, CAMS, CSV, NetCDF): files, folders or "
        "patterns, of any years and places; replaces `sky`.",
        many=True,
        common=True,
    )
    weather_shade: Option[str, str] = choice(
        "auto",
        ("auto", "remove", "keep"),
        "Whether a station's own skyline is taken out of its light; auto does so for measurements.",
        needs="weather",
    )
    weather_scale: Option[given.Numbers, Twelve] = monthly(
        1, 0, 3, "One factor or twelve for the weather's irradiance.", needs="weather"
    )
    weather_unit: Option[str, Unit | None] = text(
        "UNIT",
        "Such as W/m2 or kWh/m2/day, for a file that does not say.",
        convert="solargis.inputs.weather.units:known_unit",
        needs="weather",
    )
    weather_timezone: Option[str, Zone | None] = text(
        "ZONE",
        "UTC, +01:00, Europe/Madrid or solar, for a file that does not say.",
        convert="solargis.inputs.weather.clock:parse_zone",
        needs="weather",
    )
    weather_stamp: Option[str, str | None] = choice(
        None, ("start", "middle", "end"), "Which moment of a record its time marks.", needs="weather"
    )
    weather_location: Option[given.Numbers, tuple[float, float] | None] = Option(
        _place, None, "LAT,LON", "The station, for a file that does not say.", needs="weather"
    )
    weather_keep: Option[given.Names, frozenset[str] | None] = Option(
        _keep,
        None,
        "zeros,extremes,blanks",
        "Take as they are: days of zeros, values beyond what weather can be, or long blanks in temperature.",
        convert=lambda words: frozenset(words.split(",")),
        needs="weather",
    )
