"""The towers of a corridor study, their panels' mounting, and the comparison of lines."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from solargis._core.declare import Option, Options, choice, real, switch
from solargis.errors import number
from solargis.options import given, light
from solargis.options.terrain import MAX_HEIGHT_M

if TYPE_CHECKING:
    from solargis.surface.orientation import Surface


class Column(NamedTuple):
    """The name of a column of the route, and the range that its values must lie in."""

    name: str
    limits: tuple[float, float]


def per_tower(default: float | None, low: float, high: float, unit: str, help: str, **more: Any) -> Any:
    """A number for all towers, or the name of the route's column that has one for each."""

    def tidy(label: str, value: Any) -> float | str:
        try:
            float(value)
        except TypeError, ValueError:
            if isinstance(value, str):
                return value
        return number(label, value, low, high)

    convert = partial(number_or_column, limits=(low, high))
    return Option(
        tidy, default, f"{unit.upper()}|COLUMN", help, convert=convert, unit=unit, limits=(low, high), **more
    )


def number_or_column(value: float | str, limits: tuple[float, float]) -> float | Column:
    return Column(value, limits) if isinstance(value, str) else float(value)


class SitingOptions(Options, group="Comparing routes"):
    dark: Option[given.Number, float] = real(
        1, 0.001, 15, "kWh/m² a day", "A place is dark if its worst month is under this.", metavar="KWH"
    )
    segment: Option[given.Number, float] = real(1, 0.05, 1e5, "km", "The length of a row of segments.csv.")
    rank_by: Option[str, str | None] = choice(
        None,
        ("dark-length", "cost", "light", "none"),
        "What ranks alternatives: their dark length, the cost of their devices, or their mean irradiation "
        "in the worst month. With none, all lines are to be built.",
        shown="dark-length, or cost with `every`",
    )
    compare: Option[bool, bool] = switch("Treat the lines as alternatives, whatever their ends.")


class TowerOptions(SitingOptions, group="Towers"):
    spacing: Option[given.Number, float | None] = real(
        None, 0.1, 1e7, "m", "A tower at this interval, instead of at points or vertices.", common=True
    )
    height: Option[given.Number, float | Column] = per_tower(
        0, 0, MAX_HEIGHT_M, "m", "From the ground to the panel.", common=True
    )
    surface: Option[given.Numbers, Surface] = replace(
        light.surface("best-worst-month"), group="Towers", common=False
    )
    tilt: Option[given.Number, float | Column | None] = per_tower(
        None, 0, 90, "degrees", "A given tilt; alone, the best azimuth for it is found."
    )
    azimuth: Option[given.Number, float | Column | None] = per_tower(
        None, -360, 720, "degrees", "A given azimuth from true north; alone, the best tilt is found."
    )
    extra_height: Option[given.Number, float] = real(
        5, 0, 1000, "m", "The gain from mounting this much higher is reported."
    )
