"""Whether a kit carries a load on one mounting, and the greatest load that it carries."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solargis.offgrid.kits import Chemistry, Kit
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.simulate import Scenario
from solargis.offgrid.sizing_curve import SizingCurve

PRECISION = 1.002  # of a load
_LEAST_SHARE, _MOST_SHARE = 1e-4, 1e7  # of the given load, between which the greatest is sought


class Needs:
    """A scenario, put to kits of any chemistry and to any share of its load.

    Parameters
    ----------
    reliability : float
        The share of the winters that a kit must pass.
    autonomy_days : float
        The least time for which the battery alone must carry the load at 25 °C. [days]
    """

    def __init__(self, scenario: Scenario, reliability: float = 1.0, autonomy_days: float = 0.0) -> None:
        self._scenario, self._reliability, self._autonomy_days = scenario, reliability, autonomy_days
        self._curves: dict[tuple[Chemistry | None, float], SizingCurve] = {}

    def scenario(self, chemistry: Chemistry | None = None) -> Scenario:
        """Return the scenario with a listed kit's own chemistry, if it has one."""
        scenario = self._scenario
        return scenario.with_system(replace(scenario.system, battery=chemistry)) if chemistry else scenario

    def curve(self, chemistry: Chemistry | None = None, share: float = 1.0) -> SizingCurve:
        """Return the sizes that are enough for a share of the load."""
        if (chemistry, share) not in self._curves:
            scenario = self.scenario(chemistry)
            if share != 1:
                scenario = scenario.with_load(scenario.load_w * share)
            battery = scenario.system.battery
            least_wh = 24 * scenario.load_w * self._autonomy_days / battery.depth / battery.end_of_life
            self._curves[chemistry, share] = scenario.needs(self._reliability, round(least_wh, 6))
        return self._curves[chemistry, share]

    def carries(self, kit: Kit, share: float = 1.0) -> bool:
        """Return whether a kit is enough for a share of the load."""
        if self._scenario.system.box:
            return self.curve(kit.chemistry, share).enough(kit.panel_wp, kit.battery_wh)
        # Without a box's heat, half the load needs just half the panel and half the battery.
        return self.curve(kit.chemistry).enough(kit.panel_wp / share, kit.battery_wh / share)

    def greatest_share(self, kits: Iterable[Kit], above: float = 0.0) -> float:
        """Return the greatest share of the load that any of the kits carries, or `above` if that is more."""
        best = above
        for kit in kits:
            if self.carries(kit, low := max(best * PRECISION, _LEAST_SHARE)):
                best = self._bisect(kit, low)
        return best

    def _bisect(self, kit: Kit, low: float) -> float:
        """Return the greatest share that a kit carries, given that it carries `low`."""
        # The given load is tried first, so that the answer is 1 or more just if the kit is enough.
        high, step = max(low * PRECISION, 1.0), 1.1
        while high < _MOST_SHARE and self.carries(kit, high):
            low, high, step = high, high * step, step**2
        while high > low * PRECISION:
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if self.carries(kit, middle) else (low, middle)
        return low


def advised_needs(scenario: Scenario, requirements: SizingRequirements) -> Needs:
    """Return the needs with the reliability and the autonomy that the advice must have."""
    return Needs(scenario, requirements.reliability, requirements.system.autonomy_days)
