"""The receiving surface, and what is reported of its light."""

from datetime import timedelta, timezone, tzinfo
from typing import TYPE_CHECKING, Any

from solargis._core.declare import Option, Options, choice, pairs, parts, real, switch, text, words
from solargis._core.units import ENERGY_UNITS, QUANTITIES, SUN_TIMES
from solargis.errors import InputError, choose, number, suggestion
from solargis.options import given
from solargis.options.panel import PanelOptions
from solargis.options.terrain import MAX_HEIGHT_M

if TYPE_CHECKING:
    from solargis._core.period import Hours
    from solargis.surface.orientation import Surface

SURFACE, RESULTS = "Surface", "Results"
_DIVISIONS = ("month", "day", "hour", "hour-of-day", "week", "season", "year")
_SURFACES = ("ground", "horizontal", "best", "best-worst-month")


def _surface(label: str, value: object) -> str | tuple[float, float]:
    items = parts(value)
    name = str(items[0] if items else "").strip().lower().replace("_", "-")
    if len(items) == 1 and name in _SURFACES:
        return name
    if len(items) != 2:
        raise InputError(
            f"{label} '{words(label, value)}' is neither TILT,AZIMUTH, as in 35,180, nor a name. "
            f"{suggestion(name, _SURFACES)}"
        )
    return number(f"The tilt in {label}", items[0], 0, 180), number(
        f"The azimuth in {label}", items[1], -360, 720
    ) % 360


def _quantities(label: str, value: object) -> tuple[str, ...]:
    names = tuple(choose(label, str(part).replace("_", "-"), QUANTITIES) for part in parts(value))
    if not names or len(set(names)) < len(names):
        raise InputError(
            f"{label} '{value}' must name each quantity once. Choose from: {', '.join(QUANTITIES)}."
        )
    return names


def _zone(name: str) -> tzinfo | None:
    """Return the zone that `timezone` names; None for solar time."""
    from solargis.inputs.weather.clock import parse_zone

    try:
        zone = parse_zone(name)
    except InputError:
        raise InputError(
            f"`timezone` '{name}' is not known. Give a name such as Europe/Madrid, an offset such as +01:00, "
            "UTC or solar."
        ) from None
    return timezone(timedelta(seconds=zone)) if isinstance(zone, int) else None if zone == "solar" else zone


def _window(label: str, value: object) -> str:
    """Write a pair of hours or times as the flag takes it."""
    ends = value if isinstance(value, list | tuple) else [value]
    return "-".join(end.strftime("%H:%M") if hasattr(end, "strftime") else str(end) for end in ends)


def surface(default: str) -> Any:
    return Option(
        _surface,
        default,
        "KIND",
        "ground, horizontal, TILT,AZIMUTH, best or best-worst-month.",
        convert="solargis.surface.orientation:Surface.of",
        group=SURFACE,
        common=True,
    )


def quantity(*default: str) -> Any:
    return Option(
        _quantities, default, "LIST", f"Any of {', '.join(QUANTITIES)}.", group=RESULTS, common=True
    )


def water_option(needs: str) -> Any:
    return pairs(
        "KEY=VALUE",
        "index, attenuation, kd, jerlov, form or fresnel.",
        "solargis.surface.water:Water",
        needs=needs,
        group="Under water",
    )


class Height(Options, group=SURFACE):
    height: Option[given.Number, float] = real(
        0, 0, MAX_HEIGHT_M, "m", "The height above the ground.", common=True
    )


class LightOptions(PanelOptions, Height, group=RESULTS):
    by: Option[str, str | None] = choice(
        None, _DIVISIONS, "A result for each, not one for the period.", common=True
    )
    timezone: Option[str | tzinfo, tzinfo | None] = text(
        "ZONE",
        "The clock of all days and hours: Europe/Madrid, +01:00 or solar.",
        convert=_zone,
        shown="solar, the local mean solar time",
    )
    hours: Option[str | tuple[Any, Any], Hours | None] = Option(
        _window,
        None,
        "FROM-TO",
        "Count only this part of each day, such as 09:00-12:00.",
        convert="solargis._core.period:parse_hours",
    )
    quantity: Option[given.Names, tuple[str, ...]] = quantity("global")
    surface: Option[given.Numbers, Surface] = surface("ground")
    units: Option[str, str] = choice("kWh/m2", ENERGY_UNITS, "The unit of energy.")
    per_day: Option[bool, bool] = switch("The mean day instead of the sum.", common=True)

    def _check(self) -> None:
        timed = [name for name in self.quantity if name in SUN_TIMES]
        obstacles = {
            "single hours (`by='hour'`)": self.by == "hour",
            "a `period` with a time of day": ":" in self.stated.get("period", ""),
            "`hours` that pass midnight": self.hours and self.hours[0] > self.hours[1],
            "a `surface` that faces downward": self.surface.tilt > 90,
        }
        for obstacle, present in obstacles.items():
            if timed and present:
                raise InputError(
                    f"`quantity={timed[0]}` cannot be had for {obstacle}. Leave one of them out."
                )
        dry = [name for name in self.quantity if name in (*SUN_TIMES, "pv")]
        if dry and (self.has("water_level") or self.has("water_depth")):
            raise InputError(f"`quantity={dry[0]}` is not computed under water. Leave one of them out.")
