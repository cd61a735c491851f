"""The quantities that solargis reports, and their units."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from solargis.errors import InputError

if TYPE_CHECKING:
    from solargis._core.period import Period

QUANTITIES = ("global", "beam", "diffuse", "reflected", "sunshine", "shading-loss")
ENERGY_UNITS = {"kWh/m2": 1e-3, "Wh/m2": 1.0, "MJ/m2": 0.0036}  # per Wh/m²


@dataclass(frozen=True)
class Units:
    """How sums in Wh/m² and hours are reported."""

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
        if quantity == "shading-loss":
            return "%"
        if interval.is_instant:
            return "1" if quantity == "sunshine" else "W/m2"
        return ("h" if quantity == "sunshine" else self.energy) + ("/day" if self.per_day else "")

    def factor(self, quantity: str, interval: Period) -> float:
        """Return what turns the engine's value into that unit."""
        if quantity in ("shading-loss", "tilt", "azimuth") or interval.is_instant:
            return 1.0
        return (1 if quantity == "sunshine" else ENERGY_UNITS[self.energy]) / (
            interval.days if self.per_day else 1
        )
