"""The kits that may be advised: the user's list or the stock sizes, within the limits."""

from dataclasses import replace
from functools import cache, cached_property
from itertools import product

import numpy as np

from solargis._core.arrays import Floats, Indices
from solargis.offgrid.kits import PANELS, SIZES, Kit, in_order
from solargis.offgrid.requirements import SizingRequirements

# Without limits of the user's, a kit beyond these is too large for a tower: one full-size module of 2 m².
TOWER_PANEL_WP, TOWER_WEIGHT_KG = 400.0, 100.0


@cache
def _stock() -> list[Kit]:
    return in_order([Kit.of_sizes(*sizes) for sizes in product(PANELS.tolist(), SIZES.tolist())])


class Catalogue:
    """The allowed `kits` in order of preference. They are referred to by their place in that order."""

    def __init__(self, requirements: SizingRequirements) -> None:
        self.listed, self.limited = bool(requirements.kits), requirements.limited
        self.kits = [kit for kit in requirements.kits or _stock() if allows(requirements, kit)]
        self._wp, self._wh = np.array([kit[1:3] for kit in self.kits]).reshape(-1, 2).T
        self._largest: dict[int, list[Kit]] = {}

    def largest(self, before: int | None = None) -> list[Kit]:
        """Return the kits that no other of their chemistry exceeds in both sizes, among the first `before`.

        If none of these is enough, no other is.
        """
        before = len(self.kits) if before is None else before
        if before not in self._largest:
            kits, most_wh = [], dict.fromkeys((kit.chemistry for kit in self.kits[:before]), 0.0)
            for index in np.lexsort([-self._wh[:before], -self._wp[:before]]):
                kit = self.kits[index]
                if kit.battery_wh > most_wh[kit.chemistry]:
                    most_wh[kit.chemistry] = kit.battery_wh
                    kits.append(kit)
            self._largest[before] = kits
        return self._largest[before]

    def first_of_stock(self, battery_by_panel: Floats) -> int:
        """Return the first stock kit with the battery needed for each of `PANELS`, or one past the last."""
        return int(self._ranks[np.arange(len(PANELS)), np.searchsorted(SIZES, battery_by_panel)].min())

    @cached_property
    def most_wh_by_panel(self) -> Floats:
        """The largest stock battery that is allowed with each of `PANELS`; 0 if none is."""
        return np.where(self._ranks[:, :-1] < len(self.kits), SIZES, 0).max(axis=1)

    @cached_property
    def _ranks(self) -> Indices:
        """[panel, battery] of the stock sizes, with one more battery for a need that is beyond them."""
        ranks = np.full((len(PANELS), len(SIZES) + 1), len(self.kits))
        ranks[np.searchsorted(PANELS, self._wp), np.searchsorted(SIZES, self._wh)] = range(len(self.kits))
        return ranks


def allows(requirements: SizingRequirements, kit: Kit) -> bool:
    """Return whether a kit is within the user's limits."""
    system, most_wp, most_kg = requirements.system, requirements.max_panel_wp, requirements.max_weight_kg
    if most_wp is not None and kit.panel_wp > most_wp:
        return False
    if most_kg is not None:
        return system.weight_kg(kit) <= most_kg
    # A limit on the panel alone would be met by a stock battery that stores the summer.
    return most_wp is None or bool(requirements.kits) or kit.battery_wh <= heaviest_battery_wh(requirements)


def heaviest_battery_wh(requirements: SizingRequirements) -> float:
    """Return the capacity of a battery that alone weighs all that a tower is taken to bear."""
    return TOWER_WEIGHT_KG * requirements.system.battery.wh_per_kg


def for_a_tower(requirements: SizingRequirements) -> SizingRequirements:
    """Return the requirements with what a tower bears in place of each limit that is not given."""
    return replace(
        requirements,
        max_panel_wp=requirements.max_panel_wp or TOWER_PANEL_WP,
        max_weight_kg=requirements.max_weight_kg or TOWER_WEIGHT_KG,
    )
