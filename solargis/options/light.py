"""The receiving surface, and what is reported of its light."""

from typing import TYPE_CHECKING, Any

from solargis._core.declare import Option, Options, choice, pairs, parts, real, switch, words
from solargis._core.units import ENERGY_UNITS, QUANTITIES
from solargis.errors import InputError, choose, number, suggestion
from solargis.options import given
from solargis.options.terrain import MAX_HEIGHT_M

if TYPE_CHECKING:
    from solargis.surface.orientation import Surface

SURFACE, RESULTS = "Surface", "Results"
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


class LightOptions(Height, group=RESULTS):
    by: Option[str, str | None] = choice(
        None, ("month", "day"), "A result for each, not one for the period.", common=True
    )
    quantity: Option[given.Names, tuple[str, ...]] = quantity("global")
    surface: Option[given.Numbers, Surface] = surface("ground")
    units: Option[str, str] = choice("kWh/m2", ENERGY_UNITS, "The unit of energy.")
    per_day: Option[bool, bool] = switch("The mean day instead of the sum.", common=True)
