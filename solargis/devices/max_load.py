"""The load that the study's kit could carry in any cell of the corridor.

Simulating every cell's hours would take too long. A balance of monthly means gives each cell a first figure,
which is corrected by the towers that are most like the cell in that figure and in their height.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from solargis._core.arrays import Floats
from solargis.devices.sizing import Sizing
from solargis.offgrid.catalogue import Catalogue
from solargis.towers.columns import MONTH_COLUMNS

_NEIGHBOURS = 4
_HEIGHT_M = 2000.0  # so much height makes places as unlike as a factor of e in their first figure
_YIELD = 0.6  # Wh that reach the load for each Wp and kWh/m², in a poor winter
_DULL_DAYS, _DULL_SHARE = 7, 0.25  # a spell of so many days has this share of the worst month's irradiation
_HOURS_OF_MONTH = 730


@dataclass(frozen=True)
class MonthlyBalance:
    """Some kits, as rows of their panel [Wp] and the usable part of their battery [Wh]."""

    kits: Floats

    def load_w(self, monthly: Floats) -> Floats:
        """Return the load that the best kit carries through any run of months, and through a dull spell.

        `monthly` is [month, place] of the mean day's irradiation. [kWh/m²]
        """
        sums = np.cumsum(np.concatenate([np.zeros_like(monthly[:1]), monthly, monthly]), axis=0)
        least_means = [(sums[count : count + 12] - sums[:12]).min(axis=0) / count for count in range(1, 13)]
        hours = np.array([24 * _DULL_DAYS, *(_HOURS_OF_MONTH * np.arange(1, 12)), np.inf])[:, None]
        per_wp = np.array([_DULL_SHARE * least_means[0], *least_means]) * _YIELD / 24
        return np.max([(wp * per_wp + wh / hours).min(axis=0) for wp, wh in self.kits], axis=0)


@dataclass(frozen=True)
class LoadMap:
    """Gives cells their greatest load. `corrections` are the towers' own over their first figure."""

    balance: MonthlyBalance
    towers: KDTree
    corrections: Floats

    def __call__(self, monthly: Floats, ground_m: Floats) -> Floats:
        """Return the load [W], from [month from January, ...] of kWh/m² a day and the ground's height."""
        loads_w = np.full(ground_m.shape, np.nan)
        known = np.isfinite(monthly).all(axis=0) & np.isfinite(ground_m)
        first_w = self.balance.load_w(monthly[:, known])
        nearest = range(1, min(_NEIGHBOURS, len(self.corrections)) + 1)
        distances, towers = self.towers.query(_likeness(first_w, ground_m[known]), list(nearest))
        weights = 1 / (distances + 0.01) ** 2
        loads_w[known] = first_w * (weights * self.corrections[towers]).sum(axis=1) / weights.sum(axis=1)
        return loads_w


def load_map(towers: pd.DataFrame, sizing: Sizing) -> LoadMap | None:
    """Return what maps `max_load_w`; None without a kit of the user's, a list or a limit."""
    requirements = sizing.requirements
    if not (requirements.bounded and sizing.records) or not len(towers := towers.dropna(subset="max_load_w")):
        return None
    battery = requirements.system.battery
    if requirements.kit_given:
        kits = [(towers["panel_wp"].median(), towers["battery_wh"].median() * battery.depth)]
    else:
        largest = Catalogue(requirements).largest()
        kits = [
            (kit.panel_wp, kit.battery_wh * (kit.chemistry or battery).depth * battery.end_of_life)
            for kit in largest
        ]
    balance, monthly = MonthlyBalance(np.array(kits)), towers[MONTH_COLUMNS].to_numpy(float).T
    first_w = balance.load_w(monthly)
    tree = KDTree(_likeness(first_w, towers["ground_m"].to_numpy(float)))
    return LoadMap(balance, tree, towers["max_load_w"].to_numpy(float) / np.maximum(first_w, 1e-9))


def _likeness(first_w: Floats, ground_m: Floats) -> Floats:
    return np.column_stack([np.log(np.maximum(first_w, 1e-9)), ground_m / _HEIGHT_M])
