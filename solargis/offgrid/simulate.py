"""One tower's kit through the hours: the inputs that it meets, and how it fares in each winter."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.jit import kernel
from solargis.offgrid.battery import Deficits, HourlyInputs, Run, simulate
from solargis.offgrid.hourly import Air, HourlyWeather
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.sizing_curve import SizingCurve
from solargis.offgrid.supply import PoaIrradiance

LONG_RECORD_YEARS = 10
# The margin for a single year: a bad winter loses far more sun than skylight. See docs/accuracy.md.
_DIRECT, _DIFFUSE, _BATTERY = 0.2, 0.8, 1.05


class Margin(NamedTuple):
    """What stands for the bad winters that a short record lacks."""

    direct: float = 1.0  # the share of the record's direct sun that is counted on
    diffuse: float = 1.0  # and of its skylight
    battery: float = 1.0  # the factor on the battery that is then needed

    @classmethod
    def of(cls, hours: HourlyWeather) -> Margin:
        """Return the margin, which shrinks with the years of the record."""
        share = max(1 - np.log(hours.whole_years) / np.log(LONG_RECORD_YEARS), 0)
        return cls(*(round(1 + (full - 1) * share, 2) for full in (_DIRECT, _DIFFUSE, _BATTERY)))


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
    """Hourly supply and load at one tower, for trying kit sizes."""

    hours: HourlyWeather
    inputs: HourlyInputs
    depth: float  # the usable share of the capacity
    health: float = 1.0  # the share of the nominal capacity that is counted on

    @classmethod
    def as_new(
        cls, light: PoaIrradiance, requirements: SizingRequirements, row: int, colder: float
    ) -> Scenario:
        """Return the record as it was, for a new battery. Gaps are dark."""
        hours = light.hours
        supply = light.output(requirements.system, colder, cautious=False)
        inputs = _hourly_inputs(supply, hours, hours.air, colder, requirements, row)
        return cls(hours, inputs, requirements.system.battery.depth)

    @classmethod
    def for_advice(
        cls, light: PoaIrradiance, requirements: SizingRequirements, row: int, colder: float
    ) -> Scenario:
        """Return the terms of the advice: an old battery, the cautious panel, and a short record's margin."""
        hours, battery, margin = light.hours, requirements.system.battery, Margin.of(light.hours)
        light = light.dimmed(margin.direct, margin.diffuse)
        supply = light.output(requirements.system, colder, cautious=True)
        inputs = _hourly_inputs(supply, hours, hours.design_air, colder, requirements, row)
        return cls(hours, inputs, battery.depth, battery.end_of_life / margin.battery).without_gaps()

    @property
    def share(self) -> float:
        """The usable part of the nominal capacity."""
        return self.depth * self.health

    def without_gaps(self) -> Scenario:
        """Return the scenario with other days standing in for those without a record."""
        if (hours := self.hours.stand_in) is None:
            return self
        supply, load, efficiency, capacity, cycle = self.inputs
        inputs = HourlyInputs(supply[hours], load, efficiency[hours], capacity[hours], cycle)
        return Scenario(self.hours, inputs, self.depth, self.health)

    def needs(self, reliability: float = 1.0, least_wh: float = 0.0) -> SizingCurve:
        """Return the sizes that pass a share of the winters."""
        winters, passed = len(self.hours.winters), self.hours.must_pass(reliability)
        deficits = Deficits(self.inputs, self.hours.winter, winters + 1)

        def battery_wh(panel_wp: float) -> float:
            usable = deficits.by_winter(panel_wp)
            # A kit that is to pass every winter must also pass the broken ones at the record's ends.
            return (np.sort(usable[:winters])[passed - 1] if passed < winters else usable.max()) / self.share

        supply, load, _, capacity, cycle = self.inputs
        drawn_wh = load[:cycle].sum() * capacity.all()  # a battery too cold to deliver spares its load
        return SizingCurve(battery_wh, drawn_wh / max(supply[:cycle].sum(), 1e-9), least_wh)

    def of(self, panel_wp: float, battery_wh: float) -> SimulationResult:
        run = simulate(self.inputs, panel_wp, battery_wh * self.share)
        lowest = np.minimum.reduceat(run.charge, self.hours.midnights) / (battery_wh * self.health)
        return SimulationResult(self.hours, run, 100 * (1 - self.depth + lowest))


def _hourly_inputs(
    supply: Floats, hours: HourlyWeather, air: Air, colder: float, requirements: SizingRequirements, row: int
) -> HourlyInputs:
    efficiency, capacity = requirements.system.battery.in_the_cold(air.levels - colder)
    load = _take(requirements.load.profile * requirements.load.watts[row], hours.of_day)
    return HourlyInputs(supply, load, _take(efficiency, air.level), _take(capacity, air.level), hours.cycle)


@kernel
def _take(values: Floats, indices: Indices) -> Floats:
    """Unchecked, and several times quicker than numpy with small indices."""
    taken = np.empty(len(indices))
    for i in range(len(indices)):
        taken[i] = values[indices[i]]
    return taken
