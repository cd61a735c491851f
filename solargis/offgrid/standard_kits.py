"""A few sizes of kit for a whole line.

Each has at least the panel and the battery of the one before. A tower takes the first
that is enough, so a darker tower never gets less of either.
"""

import numpy as np

from solargis._core.arrays import Floats, Indices
from solargis.offgrid.kits import PANELS, SIZES, Kit, size_of


def choose_standard_kits(batteries_wh: Floats, most: int, most_wh: Floats | None = None) -> list[Kit]:
    """Return up to `most` stock kits that serve all towers at the least total size, the smallest first.

    `batteries_wh` [tower, panel] is what each tower needs with each of `PANELS`; it never rises with the
    panel. `most_wh` [panel] is the largest battery that is allowed. If no allowed kit serves all towers, the
    top one serves as many as any does.
    """
    most_wh = np.full(len(PANELS), SIZES[-1]) if most_wh is None else most_wh
    need = np.searchsorted(SIZES, np.where(batteries_wh <= most_wh, batteries_wh, np.inf))
    need = need[need.min(axis=1) < len(SIZES)]
    if not len(need):
        return []
    # No kit is larger than the cheapest that serves all towers, which bounds both of its sizes.
    stock = np.append(SIZES, np.inf)
    top = min(size_of(PANELS, stock[need.max(axis=0)]).min(), size_of(PANELS, most_wh)[most_wh > 0].max())
    panels = np.flatnonzero((size_of(PANELS, 0) <= top) & (need.min(axis=0) < len(SIZES)))
    batteries = np.arange(need.min(), np.count_nonzero(size_of(0, SIZES) <= top))
    served = np.array([np.bincount(need[:, i], None, len(stock)).cumsum()[batteries] for i in panels])
    served[SIZES[batteries] > most_wh[panels, None]] = 0
    cost = size_of(PANELS[panels, None], SIZES[batteries])
    chain = _cheapest_chain(served, cost, most)
    return [Kit.of_sizes(PANELS[panels[i]], SIZES[batteries[j]]) for i, j in chain]


def _cheapest_chain(served: Indices, cost: Floats, most: int) -> list[tuple[int, int]]:
    """Return the chain on a grid of kits, given how many towers each serves, by dynamic programming."""
    total = served * cost  # the least for the towers that a kit serves, with that kit as the top kit
    chains = {kit: [kit] for kit in np.ndindex(served.shape)}
    useful = [kit for kit in chains if served[kit]]
    for _ in range(most - 1):
        before, shorter = total.copy(), dict(chains)
        for i, j in useful:
            below = np.s_[: i + 1, : j + 1]
            totals = before[below] + (served[i, j] - served[below]) * cost[i, j]
            if totals.min() < total[i, j] * (1 - 1e-12):
                total[i, j] = totals.min()
                chains[i, j] = [*shorter[divmod(int(totals.argmin()), j + 1)], (i, j)]
        if (total == before).all():
            break
    best = np.where(served == served.max(), total, np.inf).argmin()
    return [(i, j) for i, j in chains[divmod(int(best), served.shape[1])]]
