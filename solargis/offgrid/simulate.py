"""One tower's kit through the hours: the inputs that it meets, and how it fares in each winter."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.jit import kernel
from solargis.offgrid.battery import Deficits, HourlyInputs, Run, simulate
from solargis.offgrid.hourly import HourlyWeather
from solargis.offgrid.kits import System
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.sizing_curve import SizingCurve
from solargis.offgrid.supply import PoaIrradiance, Supply


@dataclass(frozen=True)
class SimulationResult:
    """A kit's run through a record. Charges are in per cent of the capacity that the battery then has."""

    hours: HourlyWeather
    run: Run
    daily_lowest_pct: Floats

    def _by_winter(self, daily: Floats | Flags) -> Floats:
        winters = len(self.hours.winters)
        return np.bincount(self.hours.winter[self.hours.midnights], daily, winters)[:winters].astype(float)

    @cached_property
    def daily_unmet_wh(self) -> Floats:
        return np.add.reduceat(self.run.unmet, self.hours.midnights)

    @cached_property
    def days_empty(self) -> Floats:
        """In each winter."""
        return self._by_winter(self.daily_unmet_wh > 0)

    @cached_property
    def lowest_pct(self) -> Floats:
        """In each winter."""
        lowest = np.full(len(self.hours.winters) + 1, 100.0)
        np.minimum.at(lowest, self.hours.winter[self.hours.midnights], self.daily_lowest_pct)
        return lowest[:-1]

    @property
    def winters_failed(self) -> int:
        return int(np.count_nonzero(self.days_empty))

    @property
    def worst_winter(self) -> str:
        """The one with the most unmet load, or else with the lowest charge."""
        return self.hours.winters[np.lexsort([self.lowest_pct, -self._by_winter(self.daily_unmet_wh)])[0]]

    @property
    def served_pct(self) -> float:
        """Of the hours, rounded down so that an outage never shows as 100."""
        return float(np.floor(1e5 * (1 - np.count_nonzero(self.run.unmet) / self.hours.count)) / 1e3)


@dataclass(frozen=True)
class Scenario:
    """Hourly supply and load at one tower, for trying kit sizes.

    Attributes
    ----------
    load_w, profile
        The device's mean power [W], and the factor on it in each hour from solar midnight.
    colder
        By how much the tower is colder than the source of the weather. [°C]
    cautious
        Whether the terms are those of the advice.
    gaps_filled
        Whether other days stand in for those without weather, which are otherwise dark.
    """

    hours: HourlyWeather
    supply: Supply
    system: System
    load_w: float
    profile: Floats
    colder: float
    cautious: bool
    gaps_filled: bool

    @classmethod
    def as_new(
        cls, light: PoaIrradiance, requirements: SizingRequirements, row: int, colder: float
    ) -> Scenario:
        """Return the weather as it was, for a new battery."""
        return cls._of(light, requirements, row, colder, cautious=False)

    @classmethod
    def for_advice(
        cls, light: PoaIrradiance, requirements: SizingRequirements, row: int, colder: float
    ) -> Scenario:
        """Return the terms of the advice: an old battery, and the cautious `PoaIrradiance.supply`."""
        return cls._of(light, requirements, row, colder, cautious=True)

    @classmethod
    def _of(
        cls, light: PoaIrradiance, requirements: SizingRequirements, row: int, colder: float, cautious: bool
    ) -> Scenario:
        system, load = requirements.system, requirements.load
        supply, watts = light.supply(system, colder, cautious=cautious), float(load.watts[row])
        return cls(light.hours, supply, system, watts, load.profile, colder, cautious, cautious)

    def with_light(self, light: PoaIrradiance) -> Scenario:
        """Return the same tower with its panel on another mounting."""
        supply = light.supply(self.system, self.colder, cautious=self.cautious)
        return replace(self, supply=supply).knowing(self.demand)

    def knowing(self, demand: tuple[Floats, Floats, Floats]) -> Scenario:
        """Return this scenario, which takes the `demand` found for another mounting as its own."""
        vars(self)["demand"] = demand
        return self

    def with_system(self, system: System) -> Scenario:
        """Return the same panel's output with another battery or box."""
        return replace(self, system=system)

    def with_load(self, load_w: float) -> Scenario:
        return replace(self, load_w=load_w)

    def without_gaps(self) -> Scenario:
        return replace(self, gaps_filled=True)

    @cached_property
    def inputs(self) -> HourlyInputs:
        return HourlyInputs(self._in_gaps(self.supply.output), *self.demand, self.hours.cycle)

    @cached_property
    def demand(self) -> tuple[Floats, Floats, Floats]:
        """The `inputs` that do not depend on the panel: the load, and the battery's two shares."""
        air = self.hours.design_air if self.cautious else self.hours.air
        level = self._in_gaps(air.level)
        battery_c, heater_w = self.system.in_the_box(air.levels - self.colder, self.load_w)
        efficiency, capacity = self.system.battery.in_the_cold(battery_c)
        load = _take(self.profile * self.load_w, self.hours.of_day)
        if heater_w is not None:
            load += _take(heater_w, level)
        return load, _take(efficiency, level), _take(capacity, level)

    def _in_gaps(self, hourly: NDArray) -> NDArray:
        stand_in = self.hours.stand_in
        return hourly[stand_in] if self.gaps_filled and stand_in is not None else hourly

    @property
    def health(self) -> float:
        """The share of the nominal capacity that is counted on."""
        return self.system.battery.end_of_life / self.hours.margin.battery if self.cautious else 1.0

    @property
    def share(self) -> float:
        """The usable part of the nominal capacity."""
        return self.system.battery.depth * self.health

    @property
    def snow_days(self) -> int:
        """The most days in a row on which snow stops the panel."""
        return longest_run(self.supply.snowed_in)

    def needs(self, reliability: float = 1.0, least_wh: float = 0.0) -> SizingCurve:
        """Return the sizes that pass a share of the winters."""
        winters, passed = len(self.hours.winters), self.hours.must_pass(reliability)
        deficits, share = Deficits(self.inputs, self.hours.winter, winters + 1), self.share

        def battery_wh(panel_wp: float) -> float:
            usable = deficits.by_winter(panel_wp).tolist()
            # A kit that is to pass every winter must also pass the broken ones at the record's ends.
            return (sorted(usable[:winters])[passed - 1] if passed < winters else max(usable)) / share

        return SizingCurve(battery_wh, deficits.least_wp, least_wh)

    def of(self, panel_wp: float, battery_wh: float) -> SimulationResult:
        """Run a kit, with its battery's nominal capacity, through the hours."""
        usable_wh = battery_wh * self.share
        run = simulate(self.inputs, panel_wp, usable_wh)
        used = (1 - run.charge / usable_wh) / np.maximum(self.inputs.capacity, 1e-9)
        most_used = np.minimum(np.maximum.reduceat(used, self.hours.midnights), 1)
        return SimulationResult(self.hours, run, 100 * (1 - self.system.battery.depth * most_used))


def longest_run(days: Flags) -> int:
    """Return the most days in a row, in a series that repeats."""
    others = np.flatnonzero(~days)
    return int(np.diff(others, append=others[0] + len(days)).max() - 1) if len(others) else len(days)


@kernel
def _take(values: Floats, indices: Indices) -> Floats:
    """Unchecked, and several times quicker than numpy with small indices."""
    taken = np.empty(len(indices))
    for i in range(len(indices)):
        taken[i] = values[indices[i]]
    return taken
