"""Insolation on cells with known skylines, for every kind of `surface`, above and under water."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from solargis._core.arrays import Singles
from solargis._core.cache import Cache
from solargis._core.period import Period
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.sky.samples import Intervals
from solargis.surface.best import best_normals
from solargis.surface.cells import Cells
from solargis.surface.exposure import Exposure, shading_loss
from solargis.surface.orientation import Surface, normal_of, orientation_of
from solargis.surface.tables import Optics, SkyTables
from solargis.surface.water import Water

if TYPE_CHECKING:  # a site without a DEM does not wait for GDAL and PROJ
    from solargis._core.grid import Grid
    from solargis.engine.ground_light import GroundLight


def dome_for(
    grid: Grid, period: Period, *, panel: bool, by_day: bool = False, azimuths: int | None = None
) -> Dome:
    """Return the sectors for a run anywhere on a grid: `azimuths` equal ones, or chosen from the period."""
    days = 1 if by_day else period.days
    if azimuths:
        return Dome.uniform(azimuths, days)
    west, south, east, north = grid.extent
    longitudes = np.linspace(west, east, 5) if period.instant else [grid.centre[0]]
    latitudes = np.linspace(south, north, 2 if north - south < 5 else 7)
    return Dome.along_sun([(lat, lon) for lat in latitudes for lon in longitudes], period, days, panel=panel)


@dataclass(frozen=True)
class IrradianceModel:
    """The sky of a run. `place` is its latitude and longitude, and `cell_m` the size of its cells."""

    climate: Climate
    period: Period
    dome: Dome
    place: tuple[float, float]
    cell_m: float = 0.0
    capture: float = 0.0
    water: Water = field(default_factory=Water)
    cache: Cache = field(default_factory=lambda: Cache(240), compare=False)
    ground: GroundLight | None = None  # None: open and level, with the climate's albedo

    @property
    def batch_cells(self) -> int | None:
        """How many cells in line span 32 nodes of the weather's own lattice, if it has one."""
        lattice = self.climate.network and self.climate.network.lattice
        return (
            int(32 * lattice.diagonal_km(self.place[0]) * 500 / self.cell_m) + 1
            if lattice and self.cell_m
            else None
        )

    def tables(
        self, intervals: Intervals, plane: tuple[float, float] | None = None, *, wet: bool = False
    ) -> SkyTables:
        optics = Optics(None if wet else plane, self.capture, self.water if wet else None)
        return SkyTables(self.climate, intervals, self.dome, optics, self.place, self.cell_m, self.cache)

    def normals(self, cells: Cells, surface: Surface, ground: Singles, *, wet: bool = False) -> Singles:
        """Return the normal [3, cell] of the receiving surface, given that of the ground."""
        if surface.kind == "fixed":
            return np.repeat(
                normal_of(surface.tilt, surface.azimuth).astype(np.float32)[:, None], len(cells.active), 1
            )
        if not surface.searched:
            return ground
        by_month = surface.kind == "best-worst-month" and not self.period.instant
        return best_normals(
            Exposure(self.tables(self.period.split("month" if by_month else None), wet=wet), cells)
        )

    def evaluate(
        self,
        cells: Cells,
        surface: Surface,
        ground: Singles,
        intervals: Intervals,
        quantities: tuple[str, ...],
    ) -> dict[str, Singles]:
        """Return each quantity as [interval, cell]; a searched surface adds `tilt` and `azimuth` [1, cell].

        Cells with a positive `depth_m` are under water.
        """
        submerged = np.zeros_like(cells.active) if cells.depth_m is None else cells.depth_m > 0
        results: dict[str, Singles] = {}
        for wet in (False, True) if (submerged & cells.active).any() else (False,):
            some = replace(cells, active=cells.active & (submerged == wet))
            normal = self.normals(some, surface, ground, wet=wet)
            values = self._sums(some, normal, intervals, quantities, surface.plane, wet)
            if surface.searched:
                tilt, azimuth = orientation_of(normal.T.astype(float))
                values |= {"tilt": tilt[None].astype(np.float32), "azimuth": azimuth[None].astype(np.float32)}
            results = {
                name: np.where(submerged, value, results[name]) if wet else value
                for name, value in values.items()
            }
        return results

    def _sums(
        self,
        cells: Cells,
        normal: Singles,
        intervals: Intervals,
        quantities: tuple[str, ...],
        plane: tuple[float, float] | None,
        wet: bool,
    ) -> dict[str, Singles]:
        """Under trees, a period is summed month by month if their leaves or the ground change with those."""
        seasonal = cells.trees and (
            len(set(cells.trees.transmission)) > 1 or bool(self.ground and self.ground.seasonal)
        )
        if not seasonal or len(intervals) > 1 or intervals[0].instant:
            return Exposure(self.tables(intervals, plane, wet=wet), cells).evaluate(normal, quantities)
        months = intervals[0].split("month")
        names = [name for name in quantities if name != "shading-loss"]
        if "shading-loss" in quantities:
            names += ["global", "unshaded"]
        sums = {name: np.zeros((1, len(cells.active)), np.float32) for name in names}
        for first in range(0, len(months), 12):
            exposure = Exposure(self.tables(months[first : first + 12], plane, wet=wet), cells)
            for name, values in exposure.evaluate(normal, names).items():
                sums[name] += values.sum(axis=0)
        if "unshaded" in sums:
            sums["shading-loss"] = shading_loss(sums["global"], sums["unshaded"])
        return {name: sums[name] for name in quantities}
