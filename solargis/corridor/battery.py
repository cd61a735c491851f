"""A battery hour by hour.

The record is taken to repeat, so it begins with the charge that its own last winter leaves. No flow depends
on the charge, which is why a bigger panel or battery never does worse, and why `usable_needed` is exact.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solargis.arrays import Floats
from solargis.jit import kernel

_NOTHING_WH = 1e-9  # a shortfall of rounding only


class Duty(NamedTuple):
    """What a kit meets in each hour."""

    supply: Floats  # Wh for each Wp of panel, after losses
    load: Floats  # Wh
    kept: Floats  # the share of a surplus that the battery stores; 0 where it cannot charge
    capacity: Floats  # the share of its charge that the battery delivers; less than 1 in the cold
    cycle: int  # the first hours, a whole number of years, which settle the charge at the start


@dataclass(frozen=True)
class Run:
    """A simulated record, in Wh.

    supplied + start = load - unmet + spilled + lost + the last charge.
    """

    charge: Floats  # usable, at the end of each hour
    unmet: Floats  # in each hour
    start: float
    spilled: float  # surplus that found the battery full, or too cold to charge
    lost: float  # in charging, and to the cold
    longest_outage_h: int


def simulate(duty: Duty, panel_wp: float, usable_wh: float) -> Run:
    """Run a panel and the usable part of a battery through a record."""
    charge, unmet = np.empty((2, len(duty.load)))
    return Run(charge, unmet, *_simulate(*duty, float(panel_wp), float(usable_wh), charge, unmet))


def usable_needed(duty: Duty, panels_wp: Floats) -> Floats:
    """Return, for each panel, the least usable Wh that never run out; infinite if the panel is too small."""
    return _deepest_deficit(*duty, np.ascontiguousarray(panels_wp, float))


@kernel
def _flow(surplus: float, kept: float, cost: float) -> float:
    return surplus * (kept if surplus > 0 else cost)


@kernel
def _simulate(
    supply: Floats, load: Floats, kept: Floats, capacity: Floats, cycle: int, panel: float, usable: float,
    charges: Floats, unmet: Floats,
) -> tuple[float, float, float, int]:  # fmt: skip
    net = 0.0
    for hour in range(cycle):
        net += _flow(panel * supply[hour] - load[hour], kept[hour], 1 / capacity[hour])
    # A kit that loses charge from year to year ends up empty, however big its battery.
    charge = usable if net >= -_NOTHING_WH else 0.0
    start, spilled, lost, outage, longest = 0.0, 0.0, 0.0, 0, 0
    for hours in (cycle, len(load)):  # the first pass only leads in; an outage carries over from it
        start, spilled, lost, longest = charge, 0.0, 0.0, 0
        for hour in range(hours):
            surplus = panel * supply[hour] - load[hour]
            wanted = charge + _flow(surplus, kept[hour], 1 / capacity[hour])
            change = min(max(wanted, 0.0), usable) - charge
            short = -wanted * capacity[hour] if wanted < -_NOTHING_WH else 0.0
            if surplus > 0:
                taken = change / kept[hour] if kept[hour] > 0 else 0.0
                spilled += surplus - taken
                lost += taken - change
            else:
                lost -= change * (1 - capacity[hour])
            charge += change
            charges[hour], unmet[hour] = charge, short
            outage = outage + 1 if short > 0 else 0
            longest = max(longest, outage)
    return start, spilled, lost, min(longest, len(load))


@kernel
def _deepest_deficit(
    supply: Floats, load: Floats, kept: Floats, capacity: Floats, cycle: int, panels: Floats
) -> Floats:
    deficit, deepest, net = np.zeros(len(panels)), np.zeros(len(panels)), np.zeros(len(panels))
    for hour in range(cycle):
        light, drawn, share, cost = supply[hour], load[hour], kept[hour], 1 / capacity[hour]
        for i in range(len(panels)):  # innermost, so that it vectorises
            flow = _flow(panels[i] * light - drawn, share, cost)
            net[i] += flow
            deficit[i] = max(deficit[i] - flow, 0.0)
    for hour in range(len(load)):
        light, drawn, share, cost = supply[hour], load[hour], kept[hour], 1 / capacity[hour]
        for i in range(len(panels)):
            deficit[i] = max(deficit[i] - _flow(panels[i] * light - drawn, share, cost), 0.0)
            deepest[i] = max(deepest[i], deficit[i])
    for i in range(len(panels)):
        if net[i] < -_NOTHING_WH:
            deepest[i] = np.inf
    return deepest
