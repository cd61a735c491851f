"""A battery hour by hour.

The weather series is taken to repeat, so it begins with the charge that its own last winter leaves. Cold
locks up the last part of the charge, which is there again when the battery warms. Until the load is cut off,
no flow depends on the charge, which is why `Deficits` is exact.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices
from solargis._core.jit import kernel

_NOTHING_WH = 1e-9  # a shortfall of rounding only


class HourlyInputs(NamedTuple):
    """What a kit meets in each hour."""

    supply: Floats  # Wh for each Wp of panel, after losses
    load: Floats  # Wh
    efficiency: Floats  # the share of a surplus that the battery stores; 0 where it cannot charge
    capacity: Floats  # the share of a full battery that can be drawn; less than 1 in the cold, or even 0
    cycle: int  # the first hours, a whole number of years, which settle the charge at the start


@dataclass(frozen=True)
class Run:
    """A simulated series, in Wh.

    supplied + start = load - unmet + spilled + lost + the last charge.
    """

    charge: Floats  # usable or locked by cold, at the end of each hour
    unmet: Floats  # in each hour
    start: float
    spilled: float  # surplus that found the battery full, or too cold to charge
    lost: float  # in charging
    longest_outage_h: int


def simulate(inputs: HourlyInputs, panel_wp: float, usable_wh: float) -> Run:
    """Run a panel and the usable part of a battery through a series."""
    charge, unmet = np.empty((2, len(inputs.load)))
    return Run(charge, unmet, *_simulate(*inputs, float(panel_wp), float(usable_wh), charge, unmet))


class Deficits:
    """The deepest that a battery without limit is drawn down. `winter` numbers each hour's from 0.

    Attributes
    ----------
    least_wp
        No smaller panel covers the year.
    """

    def __init__(self, inputs: HourlyInputs, winter: Indices | None = None, winters: int = 1) -> None:
        supply, load, _, capacity, cycle = inputs
        drawn_wh = load[:cycle].sum() if capacity.min() > 0 else 0  # a frozen battery spares its load
        self.least_wp = float(drawn_wh / max(supply[:cycle].sum(), 1e-9))
        winter = np.zeros(len(load), np.int16) if winter is None else winter
        self._steps = _steps(*inputs, winter, winters, self.least_wp)

    def by_winter(self, panel_wp: float) -> Floats:
        """Return the least usable Wh that never run out in each winter; infinite if none are enough."""
        return _deepest(*self._steps, float(panel_wp))


@kernel
def _flow(surplus: float, efficiency: float, delivers: bool) -> float:
    """Return what a battery without limits gains. One that is too cold to deliver keeps its charge."""
    return max(surplus, 0.0) * efficiency + (min(surplus, 0.0) if delivers else 0.0)


@kernel
def _charge_after(charge: float, flow: float, usable: float, capacity: float) -> float:
    locked = min(usable * (1 - capacity), charge)
    return min(max(charge + flow, locked), usable)


@kernel
def _simulate(
    supply: Floats,
    load: Floats,
    efficiency: Floats,
    capacity: Floats,
    cycle: int,
    panel: float,
    usable: float,
    charges: Floats,
    unmet: Floats,
) -> tuple[float, float, float, int]:
    net, charge, outage = 0.0, usable, 0
    warmest = 0.0
    for hour in range(cycle):
        warmest = max(warmest, capacity[hour])
    # A kit that loses charge from year to year ends up with all drawn that can be, however big its battery.
    for first_charge in (usable, usable * (1 - warmest)):
        charge = first_charge
        for hour in range(cycle):
            flow = _flow(panel * supply[hour] - load[hour], efficiency[hour], capacity[hour] > 0)
            net += flow
            charge = _charge_after(charge, flow, usable, capacity[hour])
        if net >= -_NOTHING_WH:
            break
    start, spilled, lost, longest, at_the_turn = charge, 0.0, 0.0, 0, 0
    for hour in range(len(load)):
        surplus, before, short = panel * supply[hour] - load[hour], charge, 0.0
        charge = _charge_after(charge, _flow(surplus, efficiency[hour], True), usable, capacity[hour])
        change = charge - before
        if surplus > 0:
            taken = change / efficiency[hour] if efficiency[hour] > 0 else 0.0
            spilled += surplus - taken
            lost += taken - change
        elif change - surplus > _NOTHING_WH:
            short = change - surplus
        charges[hour], unmet[hour] = charge, short
        outage = outage + 1 if short > 0 else 0
        longest = max(longest, outage)
        if hour == cycle - 1:
            at_the_turn = outage
    opening = 0  # an outage carries over from the record's end to its start
    while opening < len(load) and unmet[opening] > 0:
        opening += 1
    return start, spilled, lost, min(max(longest, at_the_turn + opening), len(load))


@kernel
def _steps(
    supply: Floats,
    load: Floats,
    efficiency: Floats,
    capacity: Floats,
    cycle: int,
    winter: Indices,
    winters: int,
    least_wp: float,
) -> tuple[Floats, Indices, int, Floats]:
    """Return the inputs as `_deepest` takes them, with the hours of each night and of bright sun joined.

    That is: [step, 4] of supply, load, efficiency, and the battery that a Wh of deficit takes (0 if it cannot
    deliver); the stretches of one winter, as [stretch, 2] of their winter and end; how many of those make the
    cycle; and for each winter the least panel that carries the load alone while the battery cannot.
    """
    steps, least_panel = np.empty((len(load), 4)), np.zeros(winters)
    stretches, done, in_cycle = np.empty((len(load) // 24 + 4, 2), np.int64), 0, 0
    count, was_dark, was_bright = 0, False, False
    step_light = step_drawn = step_stored = step_takes = 0.0
    for hour in range(len(load)):
        light, drawn, now = supply[hour], load[hour], winter[hour]
        takes = 1 / capacity[hour] if capacity[hour] > 0 else 0.0
        if takes == 0 and drawn > 0:
            least_panel[now] = max(least_panel[now], drawn / light)
        # The deficit grows through a night, so an hour needs no step of its own unless the next is warmer.
        # In bright hours it only shrinks, with any panel that covers the year.
        dark, bright = light == 0 and drawn > 0 and takes > 0, light * least_wp > drawn
        night_goes_on = dark and was_dark and takes >= step_takes
        if not (night_goes_on or (bright and was_bright and efficiency[hour] == step_stored)):
            count, step_light, step_drawn = count + 1, 0.0, 0.0
        step_light, step_drawn = step_light + light, step_drawn + drawn
        step_stored, step_takes, step = efficiency[hour], takes, np.uint64(count - 1)
        steps[step, 0], steps[step, 1] = step_light, step_drawn
        steps[step, 2], steps[step, 3] = step_stored, step_takes
        was_dark, was_bright = dark, bright
        if hour + 1 == cycle or hour + 1 == len(load) or winter[hour + 1] != now:  # at most once a day
            stretches[done, 0], stretches[done, 1] = now, count
            done, was_dark, was_bright = done + 1, False, False
            in_cycle += hour < cycle
    return steps[:count], stretches[:done], in_cycle, least_panel


@kernel
def _deepest(steps: Floats, stretches: Indices, in_cycle: int, least_panel: Floats, panel: float) -> Floats:
    deepest = np.empty(len(least_panel))
    for winter in range(len(deepest)):  # np.where would take over a second to compile
        deepest[winter] = np.inf if panel < least_panel[winter] else 0.0
    deficit = carried = net = 0.0
    # The first pass starts full. The second starts with the deficit that the first leaves, and ends once the
    # battery is full, from when on the two are alike.
    for again in (False, True):
        first = np.uint64(0)
        for stretch in range(len(stretches)):
            most, last = 0.0, np.uint64(stretches[stretch, 1])
            for step in range(first, last):
                if again and deficit == 0:
                    break
                takes = steps[step, 3]
                flow = _flow(panel * steps[step, 0] - steps[step, 1], steps[step, 2], takes > 0)
                net += flow
                deficit = max(deficit - flow, 0.0)
                most = max(most, deficit * takes if flow < 0 else 0.0)
            winter, first = stretches[stretch, 0], last
            deepest[winter] = max(deepest[winter], most)
            if not again and stretch + 1 == in_cycle:
                if net < -_NOTHING_WH:  # the panel does not cover the year
                    return deepest + np.inf
                carried = deficit
        deficit = carried
    return deepest
