"""The trade between panel and battery at one place."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from solargis._core.arrays import Floats
from solargis.offgrid.kits import PANELS, SIZES, WH_PER_WP, Kit, round_up, size_of

_BEYOND = 3  # the trade is followed to panels of so many times the size of the smallest kit


class SizingCurve:
    """The sizes that are enough. NaN or None where no size is.

    `battery_wh` returns the least nominal capacity for a panel, which never rises with the panel; it is
    infinite where none will do. No battery is under `least_wh`, and panels under `least_wp` need no trying.
    """

    def __init__(
        self, battery_wh: Callable[[float], float], least_wp: float = 0.0, least_wh: float = 0.0
    ) -> None:
        self._simulate, self._least_wp, self._least_wh = battery_wh, least_wp, least_wh
        # The points found so far, by rising panel, between the curve's two ends.
        self._panels, self._batteries = [-np.inf, np.inf], [np.inf, least_wh]

    def _battery_wh(self, panel_wp: float) -> float:
        above = bisect_left(self._panels, panel_wp)
        if self._panels[above] != panel_wp:
            self._batteries.insert(above, max(self._simulate(panel_wp), self._least_wh))
            self._panels.insert(above, panel_wp)
        return self._batteries[above]

    def enough(self, panel_wp: float, battery_wh: float) -> bool:
        """Return whether a panel and a battery of that nominal capacity are enough."""
        # The points on either side often settle it without a simulation.
        above = bisect_left(self._panels, panel_wp)
        if panel_wp < self._least_wp or battery_wh < self._batteries[above]:
            return False
        return self._batteries[above - 1] <= battery_wh or self._battery_wh(panel_wp) <= battery_wh

    def _first_stock(self, battery_wh: float) -> int:
        """Return the index of the least of `PANELS` that needs no more, or one past the last."""
        # The answer is seldom far up, where a bisection would begin.
        for low in range(np.searchsorted(PANELS, self._least_wp), len(PANELS), 4):
            high = min(low + 4, len(PANELS)) - 1
            if self.enough(PANELS[high], battery_wh):
                return bisect_left(PANELS, True, low, high, key=lambda wp: self.enough(wp, battery_wh))
        return len(PANELS)

    def battery_by_panel(self, beyond: float = _BEYOND) -> Floats:
        """Return a battery that is enough for each of `PANELS`: the least, while more panel still pays."""
        batteries, smallest = np.full(len(PANELS), np.inf), np.inf
        for index in range(self._first_stock(SIZES[-1]), len(PANELS)):
            batteries[index:] = self._battery_wh(PANELS[index])
            stock = SIZES.searchsorted(batteries[-1])
            if PANELS[index] + SIZES[stock] / WH_PER_WP < smallest:
                smallest = PANELS[index] + SIZES[stock] / WH_PER_WP
                continue
            largest_wp = PANELS[PANELS.searchsorted(beyond * smallest, "right") - 1]
            if stock == 0 or not self.enough(largest_wp, SIZES[stock - 1]):
                break
        return batteries

    def battery_for(self, panel_wp: float) -> float:
        needed = self._battery_wh(panel_wp)
        return float(round_up(needed)) if np.isfinite(needed) else np.nan

    def panel_for(self, battery_wh: float) -> float:
        """Return the least panel, to 1 %."""
        if (enough := self._first_stock(battery_wh)) == len(PANELS):
            return np.nan
        finer = round_up(np.linspace(PANELS[max(enough - 1, 0)], PANELS[enough], 48))
        return float(finer[bisect_left(finer, True, 0, 47, key=lambda wp: self.enough(wp, battery_wh))])

    def smallest_kit(self, listed: list[Kit]) -> Kit | None:
        """Return the first of `listed` that is enough; without a list, the smallest pair of stock sizes."""
        if listed:
            return next((kit for kit in listed if self.enough(kit.panel_wp, kit.battery_wh)), None)
        batteries = np.append(SIZES, np.inf)[np.searchsorted(SIZES, self.battery_by_panel(beyond=1))]
        best = size_of(PANELS, batteries).argmin()
        return Kit.of_sizes(PANELS[best], batteries[best]) if np.isfinite(batteries[best]) else None
