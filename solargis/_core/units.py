"""The quantities that solargis reports, and their units."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from solargis.errors import InputError

if TYPE_CHECKING:
    from solargis._core.period import Period

ENERGY_UNITS = {"kWh/m2": 1e-3, "Wh/m2": 1.0, "MJ/m2": 0.0036}  # per Wh/m²


@dataclass(frozen=True)
class Quantity:
    """What is known of a quantity besides its values.

    Attributes
    ----------
    unit
        ``energy`` stands for the one of `ENERGY_UNITS` that the user chose.
    rate_unit
        The unit at an instant, for a quantity that is a sum over time; else empty.
    needs_irradiance
        False if it follows from the sun's position and the horizon alone, whatever the weather.
    """

    long_name: str
    unit: str
    rate_unit: str = ""
    needs_irradiance: bool = True

    @property
    def adds_over_time(self) -> bool:
        """Whether it is an integral over time, which has a mean day."""
        return bool(self.rate_unit)


QUANTITIES = {
    "global": Quantity("global irradiation on the surface", "energy", "W/m2"),
    "beam": Quantity("beam irradiation on the surface", "energy", "W/m2"),
    "diffuse": Quantity("sky diffuse irradiation on the surface", "energy", "W/m2"),
    "reflected": Quantity("irradiation reflected by the ground onto the surface", "energy", "W/m2"),
    "sunshine": Quantity(
        "time for which the sun is above the skyline and the surface", "h", "1", needs_irradiance=False
    ),
    "shading-loss": Quantity("loss against the same surface under an open sky", "%"),
    "pv": Quantity("yield of a crystalline panel", "kWh/kWp", "W/kWp"),
    "sunrise": Quantity("time of day of the first direct sun on the surface", "h", needs_irradiance=False),
    "sunset": Quantity("time of day of the last direct sun on the surface", "h", needs_irradiance=False),
    "sunless-days": Quantity("days without direct sun on the surface", "d", needs_irradiance=False),
}
SUN_TIMES = ("sunrise", "sunset", "sunless-days")


@dataclass(frozen=True)
class Units:
    """How the engine's sums in Wh/m², Wh/kWp and hours are reported."""

    energy: str = "kWh/m2"
    per_day: bool = False

    def suit(self, period: Period) -> Units:
        """Return these units, after refusing a period for which they have no meaning."""
        if self.per_day and period.is_instant:
            raise InputError(f"`per_day` has no meaning for the instant {period.label}. Leave it out.")
        return self

    def name(self, quantity: str, interval: Period) -> str:
        """Return the unit of a quantity. At an instant, sunshine is 1 in the sun and 0 in the shade."""
        if quantity in ("tilt", "azimuth"):
            return "degrees"
        about = QUANTITIES[quantity]
        if not about.adds_over_time:
            return about.unit
        if interval.is_instant:
            return about.rate_unit
        return (self.energy if about.unit == "energy" else about.unit) + ("/day" if self.per_day else "")

    def factor(self, quantity: str, interval: Period) -> float:
        """Return what turns the engine's value into that unit."""
        if quantity in ("tilt", "azimuth") or not QUANTITIES[quantity].adds_over_time or interval.is_instant:
            return 1.0
        scale = {"energy": ENERGY_UNITS[self.energy], "kWh/kWp": 1e-3, "h": 1.0}[QUANTITIES[quantity].unit]
        return scale / interval.days if self.per_day else scale
