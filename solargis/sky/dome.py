"""The sky divided into sectors of azimuth and rows of elevation, as the sky tables index it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.period import Period
from solargis.sky.radiance import PATCHES, SUNS, nearest_suns, patch_of, pattern_matrix
from solargis.sky.samples import Samples, sun_path
from solargis.sky.sun import angles

HORIZON_STRIP = 6.5  # degrees; the height of the horizon strip in Perez's model
_COARSE = 10.0  # degrees; the width of a sector that the sun does not visit
_MOST_PARTS = 20  # of such a sector: half a degree, the sun's own width
FEW_DAYS = 20
_SLICE = 2.0  # degrees; sky light is summed in slices of azimuth no wider than this


class Dome:
    """Sectors between rising `edges` in degrees, which go once round; the skyline is taken at their middles.

    The `rows` are even steps of t / (1 + t), t the tangent of the elevation, which needs no trigonometry.
    128 of them are 0.45 to 0.9 degrees each.
    """

    def __init__(self, edges: Floats, rows: int = 128) -> None:
        self.edges, self.rows = edges, rows
        self.azimuths: Floats = (edges[:-1] + edges[1:]) / 2

    def __len__(self) -> int:
        return len(self.azimuths)

    @classmethod
    def uniform(cls, count: int, days: float = 365) -> Dome:
        """Return equal sectors, the first centred on north, for intervals of so many days."""
        return cls((np.arange(count + 1) - 0.5) * 360 / count, rows_for(days))

    @classmethod
    def along_sun(
        cls, places: Sequence[tuple[float, float]], period: Period, days: float, *, panel: bool = False
    ) -> Dome:
        """Return sectors that are finer where the sun passes at any (latitude, longitude).

        The fewer `days` an interval has, the less the errors of single rays average out. They cost most where
        the sun is low and lingers, so the extra rays go there. A `panel` faces the low sun and is sized by
        its worst month, so it gets more again along the path of the period's shortest day.
        """
        period = replace(period, zone=None, hours=None)  # a part of the day has the sectors of the whole
        sampled = [period] if period.days <= 3 else _some_days(period)
        paths = [sun_path(latitude, longitude, tuple(sampled), minutes=4) for latitude, longitude in places]
        least, extra = (4, 170) if days < FEW_DAYS else (2, 75) if days < 90 else (1, 38)
        parts = _parts([path.sun for path in paths], _MOST_PARTS if period.is_instant else least, extra)
        if panel and days >= FEW_DAYS:
            parts = np.maximum(
                _parts([path.sun for path in paths], 2, extra),
                _parts([_winter(path) for path in paths], 2, 90),
            )
        if not panel:  # the ground's sky view is smooth, so sectors without sun can go in pairs
            unlit = _parts([path.sun for path in paths], 2, 0) == 1
            parts[1::2][unlit[::2] & unlit[1::2]] = 0
        edges = [index * _COARSE + np.arange(n) * _COARSE / max(n, 1) for index, n in enumerate(parts)]
        return cls(np.append(np.concatenate(edges), 360.0), rows_for(days))

    def sector(self, azimuth: Floats) -> Indices:
        turned = (azimuth - self.edges[0]) % 360 + self.edges[0]
        return np.clip(np.searchsorted(self.edges, turned, side="right") - 1, 0, len(self) - 1)

    def locate(self, vectors: Floats) -> tuple[Indices, Indices]:
        """Return the sector and the row of directions; those below the horizontal are in row 0."""
        up = np.maximum(vectors[..., 2], 0)
        row = (self.rows * up / (up + np.hypot(vectors[..., 0], vectors[..., 1]))).astype(np.int64)
        return self.sector(angles(vectors)[1]), np.minimum(row, self.rows - 1)

    @cached_property
    def slices(self) -> tuple[Floats, Floats]:
        """The mean direction [sector, row, slice, 3] of the sky's pieces, and the length of its integral."""
        count = int(np.ceil(np.diff(self.edges).max() / _SLICE))
        azimuth = np.radians(
            self.edges[:-1, None] + np.diff(self.edges)[:, None] * np.linspace(0, 1, count + 1)
        )
        steps = np.arange(self.rows + 1)
        elevation = np.arctan2(steps, self.rows - steps)
        outward = np.diff(elevation / 2 + np.sin(2 * elevation) / 4)[None, :, None]
        upward = np.diff(np.sin(elevation) ** 2 / 2)[None, :, None]
        parts = (-np.diff(np.cos(azimuth)), np.diff(np.sin(azimuth)), np.diff(azimuth))
        vectors = np.stack(
            [k * part[:, None] for k, part in zip((outward, outward, upward), parts, strict=True)], -1
        )
        size = np.linalg.norm(vectors, axis=-1)
        return vectors / size[..., None], size

    @cached_property
    def even_radiance(self) -> Floats:
        """[2, sector, row, slice]: the energy of a uniform sky of unit DHI, and of the horizon strip."""
        size = self.slices[1]
        tangent = np.tan(np.radians(HORIZON_STRIP))
        in_strip = np.clip(self.rows * tangent / (1 + tangent) - np.arange(self.rows), 0, 1)
        return np.stack([size / np.pi, size * in_strip[:, None]])

    @cached_property
    def _patches(self) -> Indices:
        return patch_of(self.slices[0])

    def _seen(self, sky_type: int, response: Floats) -> Singles:
        """For each sun position of the pattern matrix, its sky summed with a weight for each slice."""
        weights = np.bincount(self._patches.ravel(), (response * self.slices[1]).ravel(), PATCHES)
        return pattern_matrix(sky_type) @ weights.astype(np.float32)

    def patterned_energy(
        self, sky_type: int, sun: Floats, dhi: Floats, interval: Indices, intervals: int
    ) -> Floats:
        """Return [interval, sector, row, slice]: CIE skies, each scaled to its DHI on the open horizontal."""
        index, weight = nearest_suns(sun)
        summed = np.bincount((interval * SUNS + index).ravel(), (weight * dhi).ravel(), intervals * SUNS)
        amounts = summed.reshape(intervals, SUNS) / self._seen(sky_type, self.slices[0][..., 2])
        return (amounts.astype(np.float32) @ pattern_matrix(sky_type))[:, self._patches] * self.slices[1]

    def patterned_share(self, sky_type: int, sun: Floats, response: Floats) -> Floats:
        """Return, for each sun, the share of DHI that a surface with a `response` to each slice receives."""
        index, weight = nearest_suns(sun)
        shares = self._seen(sky_type, response) / self._seen(sky_type, self.slices[0][..., 2])
        return (weight * shares[index]).sum(axis=0)


def _parts(suns: list[Floats], least: int, rays: int) -> Floats:
    """Return how many parts each coarse sector gets: about `rays` in all along the paths, and 1 elsewhere."""
    count = round(360 / _COARSE)
    elevation, azimuth = angles(np.concatenate(suns))
    lingering = np.zeros(count)
    for margin in (-3, 0, 3):
        lingering += np.bincount(
            ((azimuth + margin) // _COARSE).astype(int) % count, 1 / (1 + (elevation / 35) ** 2), count
        )
    parts = np.clip(np.round(rays * lingering / max(lingering.sum(), 1e-9)), least, _MOST_PARTS)
    return np.where(lingering > 0, parts, 1)


def _winter(path: Samples) -> Floats:
    """Return the sun on the shortest of a path's days that have any."""
    lengths = np.bincount(path.interval, minlength=1)
    return path.sun[path.interval == np.where(lengths > 0, lengths, np.inf).argmin()]


def rows_for(days: float) -> int:
    """Return how many rows suit intervals of so many days.

    A single day's sun can skim one ridge for an hour, so its elevation must be known more closely.
    """
    return 384 if days < FEW_DAYS else 128


def _some_days(period: Period) -> list[Period]:
    """Return enough days of a period to show how far round the sun goes."""
    days = period.dates()[:366]
    return [Period(day, day, "") for day in np.append(days[::15], days[-1]).tolist()]
