"""The nearest tower at which a kit does better. One on a rival route is no neighbour."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from solargis._core.arrays import Flags, Floats
from solargis._core.grid import GEOD
from solargis.sky.sun import direction
from solargis.towers.layout import Towers

_EASIER = 1.5  # a tower is an easy one beside another whose kit costs about so many times as much
_LEVELS = 8  # into which that factor is divided, so that towers of near the same cost are sought for together


def nearest_easy(towers: Towers, cost_per_watt: Floats) -> pd.DataFrame:
    """Name, for each tower, the nearest whose kit is much cheaper. The cost is inf where no kit is enough."""
    levels = np.round(np.log(np.maximum(cost_per_watt, 1e-9)) / np.log(_EASIER) * _LEVELS)
    found = [
        nearest("nearest_easy", towers, levels == level, (levels <= level - _LEVELS) & np.isfinite(levels))
        for level in np.unique(levels)
    ]
    return pd.concat(found)


def nearest(name: str, towers: Towers, seeking: Flags, sought: Flags) -> pd.DataFrame:
    """Name, for each tower that is `seeking`, the nearest that is `sought`. Without one it has no row."""
    (lon, lat), alternative = towers.lonlat, towers.alternative
    found = np.full(len(towers), -1)
    for number in np.unique(alternative[seeking]):
        rows, targets = (np.flatnonzero(which & (alternative == number)) for which in (seeking, sought))
        if len(targets):
            tree = KDTree(direction(lat[targets], lon[targets]))
            found[rows] = targets[tree.query(direction(lat[rows], lon[rows]))[1]]
    rows = np.flatnonzero(found >= 0)
    targets = found[rows]
    columns = {
        name: towers.table["tower"].to_numpy()[targets],
        f"{name}_number": targets + 1,
        f"{name}_m": GEOD.inv(lon[rows], lat[rows], lon[targets], lat[targets])[2],
    }
    return pd.DataFrame(columns, index=rows)
