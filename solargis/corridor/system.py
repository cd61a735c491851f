"""The off-grid system: its chemistry and losses, sizing by rule, and the smallest kit that lasts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solargis.arrays import Floats
from solargis.corridor.battery import Duty, usable_needed

MAX_KITS = 1000
WH_PER_WP = 4.0  # without prices, kits are compared as if a watt of panel cost as much as this much battery
# Stock sizes, from 0.1 up: 1, 1.2, 1.5, 2 ... times a power of ten.
SIZES = np.outer(10.0 ** np.arange(-1, 8), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel().round(2)
_PANELS = SIZES[SIZES <= 100_000]


@dataclass(frozen=True)
class Chemistry:
    depth: float  # the share of the capacity that may be used
    efficiency: float  # of charging
    charges_from_c: float
    capacity: tuple[tuple[float, ...], tuple[float, ...]]  # temperatures in °C, and the share left at each


CHEMISTRIES = {
    "lead-acid": Chemistry(0.5, 0.85, -np.inf, ((-40, -15, 0, 25), (0.3, 0.65, 0.85, 1))),
    "lithium": Chemistry(0.8, 0.95, 0, ((25,), (1,))),
}


class Kit(NamedTuple):
    name: str
    panel_wp: float
    battery_wh: float
    price: float | None = None


@dataclass(frozen=True)
class System:
    """All but the sizes. `depth`, `losses` and the twelve `snow_loss` are shares from 0 to 1."""

    chemistry: str
    depth: float
    losses: float
    snow_loss: tuple[float, ...]
    autonomy_days: float
    array_to_load: float

    @property
    def delivered(self) -> Floats:
        """The share of the panel's rated output that arrives, by month."""
        return (1 - self.losses) * (1 - np.array(self.snow_loss))

    def by_rule(self, daily_kwh_m2: Floats, load_w: Floats) -> tuple[Floats, Floats]:
        """Return the panel [Wp] and battery [Wh] for months [tower, 12]; a dark month gives NaN."""
        daily_wh, sun_hours = 24 * load_w, (daily_kwh_m2 * self.delivered).min(axis=1)
        panel = self.array_to_load * daily_wh / np.where(sun_hours > 0, sun_hours, np.nan)
        return panel, daily_wh * self.autonomy_days / self.depth

    def in_the_cold(self, temperature_c: Floats) -> tuple[Floats, Floats]:
        """Return `Duty.kept` and `Duty.capacity`."""
        chemistry = CHEMISTRIES[self.chemistry]
        kept = np.where(temperature_c >= chemistry.charges_from_c, chemistry.efficiency, 0.0)
        return kept, np.interp(temperature_c, *chemistry.capacity)


def size_of(panel_wp: ArrayLike, battery_wh: ArrayLike) -> Floats:
    return np.asarray(panel_wp) + np.asarray(battery_wh) / WH_PER_WP


def in_order(kits: list[Kit]) -> list[Kit]:
    """Return kits from the cheapest up if all have a price, and else from the smallest."""
    priced = all(kit.price is not None for kit in kits)
    return sorted(kits, key=lambda kit: (kit.price if priced else 0, size_of(kit.panel_wp, kit.battery_wh)))


def round_up(values: ArrayLike) -> Floats:
    """Round up to three significant digits, so that a printed size still passes."""
    values = np.maximum(values, 1e-3)
    step = 10 ** (np.floor(np.log10(np.where(np.isfinite(values), values, 1))) - 2)
    return np.round(np.ceil(values / step - 1e-11) * step, 6)


class Needs:
    """The sizes with which one duty is met in every hour. NaN or None where no size does it."""

    def __init__(self, duty: Duty, depth: float) -> None:
        self._duty, self._depth = duty, depth
        self._for_stock = self._batteries(_PANELS)

    def _batteries(self, panels_wp: ArrayLike) -> Floats:
        return usable_needed(self._duty, np.atleast_1d(panels_wp)) / self._depth

    def battery_for(self, panel_wp: float) -> float:
        needed = self._batteries(panel_wp)[0]
        return float(round_up(needed)) if np.isfinite(needed) else np.nan

    def panel_for(self, battery_wh: float) -> float:
        """Return the least panel, to 1 %."""
        enough = np.flatnonzero(self._for_stock <= battery_wh)
        if not len(enough):
            return np.nan
        finer = round_up(np.linspace(_PANELS[max(enough[0] - 1, 0)], _PANELS[enough[0]], 48))
        return float(finer[self._batteries(finer) <= battery_wh].min(initial=_PANELS[enough[0]]))

    def smallest_kit(self, listed: list[Kit]) -> Kit | None:
        """Return the first of `listed` that passes; without a list, the smallest pair of stock sizes."""
        if listed:
            needed = self._batteries([kit.panel_wp for kit in listed])
            return next((kit for kit, wh in zip(listed, needed, strict=True) if wh <= kit.battery_wh), None)
        batteries = np.append(SIZES, np.inf)[np.searchsorted(SIZES, self._for_stock)]
        best = size_of(_PANELS, batteries).argmin()
        panel, battery = float(_PANELS[best]), float(batteries[best])
        return Kit(f"{panel:.10g} Wp, {battery:.10g} Wh", panel, battery) if np.isfinite(battery) else None
