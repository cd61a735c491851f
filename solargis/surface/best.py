"""The orientation that gathers most light under each cell's own skyline.

The sun's light on a surface is its normal times the sum of the light in front of it, so one look-up gives
both that light and its gradient. A cheap model of each cell finds the peaks, of which a skyline can make
several. A few look-ups then climb the highest.
"""

from typing import NamedTuple

import numpy as np

from solargis._core.arrays import LANES, Flags, Indices, Singles
from solargis.sky.table import ENTRY
from solargis.surface import peaks
from solargis.surface.cells import in_runs
from solargis.surface.exposure import Exposure
from solargis.surface.lookup import look_up_sheaves
from solargis.surface.probing import probed_normals
from solargis.surface.tables import Optics

_SHEAF = 10.0  # degrees of azimuth, whose sunlight the model takes as one ray
_RAYS_TOGETHER = 250_000  # bounds the memory of the model
_MOST_STEPS = 12
_FEW = 1024  # cells; for fewer, Python's share of a step is the larger
_UPRIGHT = 0.09  # the cosine of a wall's tilt, at most
_ASIDE = np.float32(0.13)  # radians: most of a wide sector


def best_normals(exposure: Exposure) -> Singles:
    """Return the normals [3, cell], at most upright, that maximise the worst interval's mean day.

    If an interval has no light at all, every orientation ties, and the mean of the intervals decides.
    """
    tables, active = exposure.tables, exposure.cells.active
    if tables.optics != Optics() or tables.climate.diffuse == "klucher" or tables.days or not active.any():
        return probed_normals(exposure)
    model, starts, found = _survey(exposure)
    best, value = _climb(model, starts[:, 0].T, found > 0, peaks.MODELLED)

    def try_too(cells: Indices, others: Singles, margin: float = np.inf) -> None:
        if len(cells):
            rows = in_runs(cells)
            tops, light = _climb(model.take(rows), in_runs(others), np.arange(len(rows)) < len(cells), margin)
            rivals = np.argsort(-light, kind="stable")
            rivals = rivals[np.unique(rows[rivals], return_index=True)[1]]  # the highest of each cell
            rivals = rivals[light[rivals] > value[rows[rivals]]]
            best[:, rows[rivals]], value[rows[rivals]] = tops[:, rivals], light[rivals]

    cells, ranks = np.nonzero(found[:, None] > np.arange(1, peaks.MOST))
    try_too(cells, starts[cells, ranks + 1].T)
    if exposure.cells.trees:  # trees dim the ground's light by a share that the model cannot follow
        try_too(np.flatnonzero(active), probed_normals(exposure)[:, active])
    # As a wall turns, whole sectors come into its view at once, so its peak has lesser ones to each side.
    walls = np.flatnonzero(active & (best[2] < _UPRIGHT))
    (east, north, up), sine, cosine = best[:, walls], np.sin(_ASIDE), np.cos(_ASIDE)
    turned = [(east * cosine + north * side, north * cosine - east * side, up) for side in (sine, -sine)]
    try_too(np.tile(walls, 2), np.hstack(turned), peaks.MODELLED)
    return best


class _Sheaves:
    """A mean day's sunlight that cells see, as a vector for each sheaf of sectors, `width` degrees wide.

    The light of a single sheaf is exact. Several only serve the model, and are read roughly.
    """

    def __init__(self, exposure: Exposure, width: float) -> None:
        self._exposure, dome = exposure, exposure.tables.dome
        self.per_day = np.array([1 / interval.days for interval in exposure.tables.intervals], np.float32)
        held, self._blend = exposure.blend("beam and aureole")
        self._skylines = exposure.skylines()
        self._lowest = np.min([table.lowest for table in held], axis=0)
        firsts = np.unique(dome.azimuths // width, return_index=True)[1]
        self._bounds = np.append(firsts, len(dome))
        self.shape = (len(self.per_day), 1 + len(firsts), ENTRY)  # of each cell's result
        self.counts = (np.minimum.reduceat(self._lowest, firsts, axis=1) < dome.rows).sum(axis=1)
        self._totals = np.zeros((len(self._blend[0]), len(self.per_day), len(firsts), ENTRY), np.float32)
        sectors = np.array([table.values[:, :-1, -1] for table in held])
        self._totals[self._blend[0] > 0] = np.add.reduceat(sectors, firsts, axis=2)

    def fill(self, first: int, normal: Singles, wanted: Flags, out: Singles) -> None:
        """Fill what is `wanted` [cell, interval] of `out`, for normals [3, cell] from the cell `first` on."""
        tables, (addresses, nodes, weights) = self._exposure.tables, self._blend
        assert out.shape[1:] == self.shape and len(wanted) <= min(len(out), len(nodes) - first)
        lean = (-normal[:2] / np.maximum(normal[2], np.float32(1e-6))).reshape(2, -1, LANES)
        for index, (tangents, share) in enumerate(self._skylines):
            look_up_sheaves(
                tangents[min(first // LANES, len(tangents) - 1) :],
                np.ascontiguousarray(lean.swapaxes(0, 1)),
                wanted,
                self._lowest,
                tables.heading,
                addresses,
                nodes[first:],
                weights[first:],
                tables.dome.rows,
                self._bounds,
                self._totals,
                self.per_day * share,
                len(self._bounds) > 2,
                index > 0,
                out,
            )


class _Model(NamedTuple):
    """What is known of some cells' light, as the kernels of `surface/peaks.py` keep it."""

    exposure: Exposure
    sunlight: Singles
    rests: Singles
    pooled: Flags

    def take(self, cells: Indices) -> _Model:
        exposure = Exposure(self.exposure.tables, self.exposure.cells.take(cells))
        return _Model(exposure, self.sunlight[cells], self.rests[cells], self.pooled[cells])


def _survey(exposure: Exposure) -> tuple[_Model, Singles, Indices]:
    """Return the model, its peaks [cell, rank, 3], and how many each cell has. A dark cell stays level."""
    active, sheaves = exposure.cells.active, _Sheaves(exposure, _SHEAF)
    count, (intervals, width, _) = len(active), sheaves.shape
    sampled = _undirected(
        exposure, [np.repeat(normal[:, None], count, 1) for normal in peaks.SAMPLED], active
    )
    sunlight, pooled = np.zeros((count, intervals, 2, ENTRY), np.float32), np.zeros(count, bool)
    rests = peaks.fit(sampled, sheaves.per_day, count)
    starts, found = np.zeros((count, peaks.MOST, 3), np.float32), np.zeros(count, np.int64)
    starts[..., 2] = 1
    step = max(_RAYS_TOGETHER // (intervals * width * LANES), 1) * LANES
    rays = np.zeros((min(step, count), *sheaves.shape), np.float32)
    for first in range(0, count, step):
        some = slice(first, first + step)
        sheaves.fill(first, starts[some, 0].T, np.repeat(active[some, None], intervals, 1), rays)
        peaks.survey(
            rays,
            sheaves.counts,
            rests[some],
            active[some],
            pooled[some],
            starts[some],
            found[some],
            sunlight[some],
        )
    return _Model(exposure, sunlight, rests, pooled), starts, found


def _climb(model: _Model, starts: Singles, climbing: Flags, margin: float) -> tuple[Singles, Singles]:
    """Return the peaks above the normals `starts` of the `climbing` cells, and the light there.

    The first step looks up the intervals that seem to lie within `margin` of the least.
    """
    best, value = starts.copy(order="C"), np.full(len(climbing), -1, np.float32)
    wanted, probes = np.zeros(model.rests.shape[:2], bool), np.repeat(best[None], 3, 0)
    peaks.begin(best, margin, *model[1:], climbing, wanted, probes)
    radius = np.full(len(climbing), peaks.FIRST_STEP, np.float32)
    _step_up(model, climbing, wanted, _MOST_STEPS, probes, radius, best, value)
    return best, value


def _step_up(
    model: _Model,
    climbing: Flags,
    wanted: Flags,
    steps: int,
    probes: Singles,
    radius: Singles,
    best: Singles,
    value: Singles,
) -> None:
    """Take up to so many steps, and fill `best` and `value`. The few cells that need more go on alone."""
    whole = _Sheaves(model.exposure, np.inf)
    for taken in range(steps):
        left = np.flatnonzero(climbing)
        if not len(left):
            return
        if 3 * len(left) < len(climbing) > _FEW:
            rows = in_runs(left)
            state = [values.take(rows, axis=-1) for values in (probes, radius, best, value)]
            _step_up(model.take(rows), np.arange(len(rows)) < len(left), wanted[rows], steps - taken, *state)
            best[:, left], value[left] = state[2][:, : len(left)], state[3][: len(left)]
            return
        whole.fill(0, probes[0], wanted, model.sunlight)
        probed = _undirected(model.exposure, list(probes), climbing)
        peaks.step(*model[1:], climbing, wanted, probes, probed, whole.per_day, radius, best, value)


def _undirected(exposure: Exposure, normals: list[Singles], which: Flags) -> Singles:
    """Return [normal, interval, cell], padded: rows of 2^n cells evict each other from the cache."""
    out = np.empty((len(normals), len(exposure.tables.intervals), len(which) + LANES // 2), np.float32)
    for values, normal in zip(out, normals, strict=True):
        values[:, : len(which)] = exposure.undirected(normal, which)
    return out
