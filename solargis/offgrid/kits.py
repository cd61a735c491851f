"""The off-grid system: its battery and losses, sizing by rule, and how kits compare."""

from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis.offgrid.box import HEATED_TO_C, Box

MAX_KITS = 1000
WH_PER_WP = 4.0  # without prices, kits are compared as if a watt of panel cost as much as this much battery
# Stock sizes, from 0.1 up: 1, 1.2, 1.5, 2 ... times a power of ten.
SIZES = np.outer(10.0 ** np.arange(-1, 8), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel().round(2)
PANELS = SIZES[SIZES <= 100_000]
LOSSES = 0.13  # dirt, mismatch, wiring, early fading and the controller; the hours model heat themselves
RULE_LOSSES = 0.15  # the rule has no model of heat, so its share includes that
PANEL_KG_PER_WP = 0.08  # a framed module, without its bracket
# A PWM controller holds a 36-cell panel at the battery's 13.3 V, where it gives 1.055 times the current that
# it is rated for at 18 V. It then delivers this share of its rated power, however cold it is.
PWM_EFFICIENCY = 0.78


@dataclass(frozen=True)
class Chemistry:
    """A battery's figures. Temperatures are in °C, and the rest are shares from 0 to 1."""

    name: str
    source: str
    depth: float  # of the capacity that may be used
    efficiency: float  # of charging
    capacity: tuple[tuple[float, float], ...]  # rising temperatures, each with the share that is left at it
    charge_from: float = -np.inf
    discharge_from: float = -np.inf
    end_of_life: float = 0.8  # of the capacity that is left when the battery is replaced
    wh_per_kg: float = 30.0

    def in_the_cold(self, temperature_c: Floats) -> tuple[Floats, Floats]:
        """Return `HourlyInputs.efficiency` and `HourlyInputs.capacity`."""
        efficiency = np.where(temperature_c >= self.charge_from, self.efficiency, 0.0)
        capacity = np.minimum(np.interp(temperature_c, *np.transpose(self.capacity)), 1)
        return efficiency, capacity * (temperature_c >= self.discharge_from)


CHEMISTRIES = {
    # The sheet ends at -15 °C; its last slope is carried on. The efficiency is a round value.
    "lead-acid": Chemistry(
        "lead-acid", "Panasonic's LC-X1228P", 0.5, 0.85, ((-40, 0.3), (-15, 0.65), (0, 0.85), (25, 1))
    ),
    "lithium": Chemistry(
        "lithium", "Victron's Lithium Smart", 0.8, 0.92, ((-20, 0.5), (0, 0.8), (25, 1)), 5, -20, wh_per_kg=90
    ),
}


class Kit(NamedTuple):
    """A panel and a battery, by its nominal capacity. The rest is None unless a list states it."""

    name: str
    panel_wp: float
    battery_wh: float
    price: float | None = None
    weight_kg: float | None = None
    chemistry: Chemistry | None = None

    @classmethod
    def of_sizes(cls, panel_wp: float, battery_wh: float) -> Kit:
        return cls(f"{panel_wp:.10g} Wp, {battery_wh:.10g} Wh", float(panel_wp), float(battery_wh))


@dataclass(frozen=True)
class System:
    """All but the sizes. `losses` and the twelve `snow_loss` are shares. What is not given is None."""

    battery: Chemistry
    losses: float | None
    snow_loss: tuple[float, ...] | None
    autonomy_days: float
    array_to_load: float
    snow_days: float | None = None
    controller: str = "mppt"
    box: Box | None = None

    def behind_controller(self, efficiencies: Floats) -> Floats:
        """Return what the controller takes of a panel's relative efficiencies [cell temperature, irradiance].

        PWM loses the voltage by which the panel exceeds the battery, which is most in the cold.
        """
        if self.controller == "mppt":
            return efficiencies
        return efficiencies * np.minimum(PWM_EFFICIENCY / efficiencies.max(axis=1, keepdims=True), 1)

    def in_the_box(self, air_c: Floats, load_w: float) -> tuple[Floats, Floats | None]:
        """Return the battery's temperature [°C], and the heater's power [W] if there is one."""
        if self.box is None:
            return air_c, None
        return self.box.inside(air_c, load_w, max(HEATED_TO_C, self.battery.charge_from))

    def weight_kg(self, kit: Kit) -> float:
        """Return a kit's weight as listed, or else that of a usual panel and battery of its sizes."""
        if kit.weight_kg is not None:
            return kit.weight_kg
        return kit.panel_wp * PANEL_KG_PER_WP + kit.battery_wh / (kit.chemistry or self.battery).wh_per_kg

    def lost(self, *, by_rule: bool = False) -> float:
        return self.losses if self.losses is not None else RULE_LOSSES if by_rule else LOSSES

    def delivered(self, *, by_rule: bool = False) -> Floats:
        """Return the share of the panel's output that arrives, by month."""
        return delivered_share(self.lost(by_rule=by_rule), self.snow_loss)

    def by_rule(self, daily_kwh_m2: Floats, load_w: Floats) -> tuple[Floats, Floats]:
        """Return the panel [Wp] and battery [Wh] for months [tower, 12]; a dark month gives NaN."""
        daily_wh, sun_hours = 24 * load_w, (daily_kwh_m2 * self.delivered(by_rule=True)).min(axis=1)
        if self.controller == "pwm":
            sun_hours = sun_hours * PWM_EFFICIENCY
        panel = self.array_to_load * daily_wh / np.where(sun_hours > 0, sun_hours, np.nan)
        return panel, daily_wh * self.autonomy_days / self.battery.depth


def delivered_share(losses: float, snow_loss: tuple[float, ...] | None) -> Floats:
    """Return what the year's losses and each month's loss to snow leave of a panel's output. [0 to 1]"""
    return (1 - losses) * (1 - np.array(snow_loss or (0,) * 12))


def size_of(panel_wp: ArrayLike, battery_wh: ArrayLike) -> Floats:
    return np.asarray(panel_wp) + np.asarray(battery_wh) / WH_PER_WP


def priced(kits: list[Kit]) -> bool:
    return bool(kits) and all(kit.price is not None for kit in kits)


def in_order(kits: list[Kit]) -> list[Kit]:
    """Return kits from the cheapest up if all have a price, and else from the smallest.

    Every tower takes the first that is enough, so among equal costs a darker one never gets a smaller kit.
    """
    by_price = priced(kits)
    return sorted(kits, key=lambda kit: (kit.price if by_price else 0, size_of(*kit[1:3]), kit.battery_wh))


def round_up(values: ArrayLike) -> Floats:
    """Round up to three significant digits, so that a printed size still passes."""
    values = np.maximum(values, 1e-3)
    step = 10 ** (np.floor(np.log10(np.where(np.isfinite(values), values, 1))) - 2)
    return np.round(np.ceil(values / step - 1e-11) * step, 6)


def round_down(watts: float) -> float:
    """Round down to three significant digits, so that a printed load is still carried."""
    return float(Context(3, ROUND_DOWN).create_decimal(f"{watts:.12g}"))
