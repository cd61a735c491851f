"""The light of the ground in view, in a form that serves any orientation.

The ground's light is kept relative to that on open level ground, apart for the sun and for the even sky. So
one figure serves a month's sum and each of its hours. A surface receives the mean of all the ground in view,
times the share of its view that is not sky, plus a polynomial in its normal for the brighter and darker
sides. Evenly lit ground therefore gives the textbook value exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.jit import kernel
from solargis._core.period import month_of
from solargis._core.simd import if_above, load8, store
from solargis.sky.samples import Intervals

# The powers of (east, north, up) in each term: three linear ones, and fifteen of the fourth degree.
TERMS = np.array([p for degree in (1, 4) for p in product(range(4, -1, -1), repeat=3) if sum(p) == degree])
MEAN = len(TERMS)  # where the mean follows the terms
_BRIGHTEST = 10.0  # times the mean; so a surface that sees no ground gets nothing from the polynomial


@cache
def cosine_matrix() -> Floats:
    """Return W such that max(n . d, 0) / pi is about `TERMS`(n) @ W @ `TERMS`(d), for unit vectors.

    That is its series in Legendre polynomials to the fourth: x/2 + (15 + 210 x² - 105 x⁴) / 256.
    """
    index = {tuple(powers): term for term, powers in enumerate(TERMS.tolist())}
    matrix = np.zeros((MEAN, MEAN))

    def add(weight: float, of_normal: tuple[int, ...], of_direction: tuple[int, ...]) -> None:
        row, col = (index[tuple(map(axes.count, range(3)))] for axes in (of_normal, of_direction))
        matrix[row, col] += weight / np.pi

    for i in range(3):
        add(0.5, (i,), (i,))
    for i, j, k, m in product(range(3), repeat=4):  # lengths of 1 raise every even power to the fourth
        add(15 / 256, (i, i, j, j), (k, k, m, m))
        add(210 / 256, (i, j, k, k), (i, j, m, m))
        add(-105 / 256, (i, j, k, m), (i, j, k, m))
    return matrix


@dataclass(frozen=True)
class Channels:
    """What the ground's light is kept apart by. Channel 0 is ground of unit light, for weighing the others.

    Attributes
    ----------
    of_month
        [2, 12]: the channel of each month's light from the sun, and from the even sky.
    reference
        [12]: the albedo that the sky's own `ground` parts hold already.
    weight
        [2, 12]: those two parts on a mean day, by which months are joined into longer intervals.
    """

    of_month: Indices
    reference: Floats
    weight: Floats
    _mixes: dict[Intervals, list[tuple[int, int, int, np.float32]]] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return int(self.of_month.max()) + 1

    def by_month(self, values: Singles) -> Floats:
        """Turn [channel] into [sun or sky, month], as factors on the sky's `ground` parts."""
        return values[self.of_month] / self.reference

    def by_interval(self, intervals: Intervals, values: Singles) -> Singles:
        """Turn [channel, ...] into [sun or sky, interval, ...], as factors on the sky's `ground` parts."""
        out = np.zeros((2, len(intervals), *values.shape[1:]), np.float32)
        if intervals not in self._mixes:
            self._mixes[intervals] = list(self._mix(intervals))
        for part, index, channel, share in self._mixes[intervals]:
            out[part, index] += share * values[channel]  # a matrix product would round with the chunk's size
        return out

    def _mix(self, intervals: Intervals) -> Iterator[tuple[int, int, int, np.float32]]:
        for (index, interval), part in product(enumerate(intervals), range(2)):
            share = np.bincount(month_of(interval.dates()), minlength=12) * (self.weight[part] + 1e-12)
            mix = np.bincount(self.of_month[part], share / share.sum() / self.reference)
            yield from (
                (part, index, int(channel), np.float32(mix[channel])) for channel in np.flatnonzero(mix)
            )


@dataclass(frozen=True)
class GroundView:
    """The ground as some cells see it.

    Attributes
    ----------
    albedo
        [cell, channel]: that of each cell's own ground, which is the light of open level ground there.
    terms
        [cell, `TERMS` and then `MEAN`, channel]; None if the ground is taken as open and level.
    """

    channels: Channels
    albedo: Singles
    terms: Singles | None = None

    def take(self, cells: Indices) -> GroundView:
        return GroundView(
            self.channels, self.albedo[cells], None if self.terms is None else self.terms[cells]
        )

    def opened(self) -> GroundView:
        return replace(self, terms=None)

    def light(self, normal: Singles | Floats, ground_view: Floats) -> Singles:
        """Return [channel, cell] on normals [3, cell], given the share of their view that is not sky."""
        share = np.asarray(ground_view, np.float32)
        if self.terms is None:
            return self.albedo.T * share
        assert normal.shape == (3, len(self.terms)) and share.shape == (len(self.terms),)
        out = np.empty(self.albedo.shape[::-1], np.float32)
        _evaluate(self.terms, np.ascontiguousarray(normal, np.float32), share, TERMS, out)
        return out

    def factors(self, intervals: Intervals, normal: Singles, ground_view: Floats) -> Singles:
        """Return [2, interval, cell]: what multiplies `ground` less `ground_diffuse`, and the latter."""
        return self.channels.by_interval(intervals, self.light(normal, ground_view))


@kernel
def _evaluate(terms: Singles, normal: Singles, share: Singles, exponents: Indices, out: Singles) -> None:
    """Fill `out` [channel, cell]. Channels go eight at a time; the surplus is read from the next term."""
    cells, rows, channels = terms.shape
    powers, basis = np.ones((3, 5), np.float32), np.empty(MEAN, np.float32)
    found = np.empty(8, np.float32)
    spare = np.zeros((rows + 8) * channels, np.float32)  # for the last cell, which has no next one
    flat = terms.reshape(-1)
    for index in range(rows * channels):  # assigning a slice would take two seconds to compile
        spare[index] = flat[(cells - 1) * rows * channels + index]
    for cell in range(cells):
        source, start = (spare, 0) if cell == cells - 1 else (flat, cell * rows * channels)
        for axis in range(3):
            for power in range(1, 5):
                powers[axis, power] = powers[axis, power - 1] * normal[axis, cell]
        for term in range(MEAN):
            basis[term] = (
                powers[0, exponents[term, 0]] * powers[1, exponents[term, 1]] * powers[2, exponents[term, 2]]
            )
        for first in range(0, channels, 8):
            even = load8(source, start + MEAN * channels + first) * share[cell]
            light = even
            for term in range(MEAN):
                light = light + load8(source, start + term * channels + first) * basis[term]
            light = if_above(light, even * _BRIGHTEST, even * _BRIGHTEST, light)
            store(found, 0, if_above(light, 0.0, light, 0.0))
            for channel in range(first, min(first + 8, channels)):
                out[channel, cell] = found[channel - first]
