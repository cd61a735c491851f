"""The places that the kernels evaluate, packed with their horizons: raster cells, towers or a site."""

from dataclasses import dataclass, replace

import numpy as np

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis._core.declare import Twelve
from solargis._core.period import month_of
from solargis.sky.samples import Intervals
from solargis.surface.reflection import GroundView


@dataclass(frozen=True)
class Trees:
    """What it takes to see through a canopy."""

    bare: Singles  # the terrain's own skyline, laid out as `Cells.tangents`
    transmission: Twelve

    def passing(self, intervals: Intervals) -> Singles:
        """Return [interval, 1]: the share of light that passes, as a mean of the days."""
        by_month = np.array(self.transmission, np.float32)
        return np.array([[by_month[month_of(interval.dates())].mean()] for interval in intervals])


@dataclass(frozen=True)
class Cells:
    """Places with their skylines, in runs of `LANES`; cells that are not `active` only fill the runs up."""

    tangents: Singles  # [run, sector, LANES]
    latitude: Floats
    longitude: Floats
    height_m: Floats  # above the sea
    active: Flags
    depth_m: Floats | None = None  # under water
    ground: GroundView | None = None  # None: open and level, with the sky's albedo
    trees: Trees | None = None  # if there are any, `tangents` includes them

    @classmethod
    def of_points(cls, tangents: Floats, latitude: Floats, longitude: Floats, height_m: Floats) -> Cells:
        """Pack points, whose `tangents` are [point, sector]."""
        runs = skylines_in_runs(tangents)
        places = (in_runs(np.asarray(values, float)) for values in (latitude, longitude, height_m))
        active = np.arange(len(runs) * LANES) < len(tangents)
        return cls(runs, *places, active)  # type: ignore[arg-type, call-arg]

    def under_open_sky(self) -> Cells:
        """Return the cells with no skyline, over open level ground."""
        level = np.zeros((1, *self.tangents.shape[1:]), np.float32)
        return replace(self, tangents=level, ground=self.ground and self.ground.opened(), trees=None)

    def among(self, ground: GroundView | None, bare: Floats, transmission: Twelve | None) -> Cells:
        """Return packed points with their ground, and with trees on the skylines `bare` [point, sector]."""
        return replace(
            self,
            ground=ground and ground.take(in_runs(np.arange(len(bare)))),
            trees=Trees(skylines_in_runs(bare), transmission) if transmission else None,
        )

    def take(self, cells: Indices) -> Cells:
        """Return some of the cells, which must fill whole runs."""

        def skylines(tangents: Singles) -> Singles:
            return skylines_in_runs(tangents[np.minimum(cells // LANES, len(tangents) - 1), :, cells % LANES])

        return Cells(
            skylines(self.tangents),
            self.latitude[cells],
            self.longitude[cells],
            self.height_m[cells],
            self.active[cells],
            None if self.depth_m is None else self.depth_m[cells],
            self.ground and self.ground.take(cells),
            self.trees and replace(self.trees, bare=skylines(self.trees.bare)),
        )

    def felled(self) -> Cells:
        """Return the cells under the terrain's skyline alone."""
        return replace(self, tangents=self.trees.bare, trees=None) if self.trees else self


def in_runs(values: np.ndarray) -> np.ndarray:
    """Pad the last axis to whole runs, by repeating its last value."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % LANES)], mode="edge")


def skylines_in_runs(tangents: Floats | Singles) -> Singles:
    """Turn [point, sector] into [run, sector, LANES]."""
    runs = in_runs(np.asarray(tangents, np.float32).T).reshape(tangents.shape[1], -1, LANES)
    return np.ascontiguousarray(runs.transpose(1, 0, 2))
