"""Insolation on cells with known skylines, for every kind of `surface`, above and under water."""

from dataclasses import dataclass, field, replace
from itertools import batched
from typing import TYPE_CHECKING, Self

import numpy as np

from solargis._core.arrays import Flags, Singles
from solargis._core.cache import Cache
from solargis._core.period import Period
from solargis._core.units import SUN_TIMES
from solargis.errors import InputError, warn
from solargis.options.light import LightOptions
from solargis.options.panel import PanelOptions
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.sky.samples import Intervals
from solargis.surface.best import best_normals
from solargis.surface.cells import Cells
from solargis.surface.exposure import Exposure, shading_loss
from solargis.surface.orientation import Surface, normal_of, orientation_of
from solargis.surface.panel import Panel
from solargis.surface.probing import refined_normals
from solargis.surface.sun_times import sun_times
from solargis.surface.tables import Optics, SkyTables
from solargis.surface.water import Water

if TYPE_CHECKING:  # a site without a DEM does not wait for GDAL and PROJ
    from solargis._core.grid import Grid
    from solargis.engine.ground_light import GroundLight


_MONTHS_TOGETHER = 12


def needs_daily_sectors(options: LightOptions) -> bool:
    """Whether results hang on so few rays of the horizon that those must be as close as for a single day."""
    return options.by in ("day", "hour", "week") or any(name in SUN_TIMES for name in options.quantity)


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
    """The sky of a run. `place` is its latitude and longitude, and `cell_m` the size of its cells.

    If it `seeks_yield`, the best surface is that of the most ``pv``, and not of the most ``global``.
    """

    climate: Climate
    period: Period
    dome: Dome
    place: tuple[float, float]
    cell_m: float = 0.0
    capture: float = 0.0
    water: Water = field(default_factory=Water)
    cache: Cache = field(default_factory=lambda: Cache(240), compare=False)
    ground: GroundLight | None = None  # None: open and level, with the climate's albedo
    panel: Panel = field(default_factory=Panel)
    seeks_yield: bool = False

    def with_panel(self, options: LightOptions, *, towers: bool = False) -> Self:
        """Return the model with the options' panel. If they ask for its yield, warn of what that lacks."""
        used = towers or "pv" in options.quantity or options.has("load")
        if not used and (name := next(filter(options.has, PanelOptions.declared), None)):
            raise InputError(f"`{name}` has no effect alone. Add `quantity='pv'`, or leave it out.")
        panel = Panel.of(options.losses, options.snow_loss, options.weather_height)
        for doubt in panel.doubts(self.climate) if "pv" in options.quantity else ():
            warn(doubt)
        return replace(self, panel=panel, seeks_yield="pv" in options.quantity)

    def describe(self) -> str:
        """Return what the results rest on, as a sentence or two without the last full stop."""
        sky = self.climate.sky.description
        return f"{self.panel.describe(self.climate)}. {sky}" if self.seeks_yield else sky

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
        exposure = Exposure(self.tables(self.period.split("month" if by_month else None), wet=wet), cells)
        normal = best_normals(exposure)
        if not self.seeks_yield:
            return normal

        def yields(trial: Singles, which: Flags) -> Singles:
            return self._on(exposure, trial, ("pv",), which)["pv"]

        return refined_normals(exposure, normal, yields)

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
            summed = tuple(name for name in quantities if name not in SUN_TIMES)
            values = self._sums(some, normal, intervals, summed, surface.plane, wet) if summed else {}
            if summed != quantities:
                papers = self.climate.sky.papers_sun
                values |= sun_times(
                    some,
                    self.dome.azimuths,
                    normal,
                    intervals,
                    self.place[1],
                    plane=surface.plane,
                    papers=papers,
                )
            values = {name: values[name] for name in quantities}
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
        """Intervals are summed month by month if leaves, the ground under trees or snow change so."""
        trees = cells.trees and (
            len(set(cells.trees.transmission)) > 1 or bool(self.ground and self.ground.seasonal)
        )
        seasonal = trees or ("pv" in quantities and np.ptp(self.panel.delivered) > 0)
        parts = [one.split("month") for one in intervals] if seasonal and not intervals[0].instant else []
        months = [(index, month) for index, part in enumerate(parts) for month in part]
        if len(months) <= len(intervals):
            return self._on(Exposure(self.tables(intervals, plane, wet=wet), cells), normal, quantities)
        names = tuple(name for name in quantities if name != "shading-loss")
        if "shading-loss" in quantities:
            names += ("global", "unshaded")
        sums = {name: np.zeros((len(intervals), len(cells.active)), np.float32) for name in names}
        for some in batched(months, _MONTHS_TOGETHER, strict=False):
            exposure = Exposure(self.tables(tuple(month for _, month in some), plane, wet=wet), cells)
            for name, values in self._on(exposure, normal, names).items():
                for (index, _), row in zip(some, values, strict=True):
                    sums[name][index] += row
        if "unshaded" in sums:
            sums["shading-loss"] = shading_loss(sums["global"], sums["unshaded"])
        return {name: sums[name] for name in quantities}

    def _on(
        self, exposure: Exposure, normal: Singles, quantities: tuple[str, ...], active: Flags | None = None
    ) -> dict[str, Singles]:
        """Return what `Exposure.evaluate` does, and ``pv`` too."""
        if "pv" not in quantities:
            return exposure.evaluate(normal, quantities, active)
        from solargis.surface.pv_yield import NEEDED, pv_yield  # pvlib is slow to load

        values = exposure.evaluate(normal, [*set(quantities) - {"pv"}, *NEEDED], active)
        values["pv"] = pv_yield(exposure, normal, values, self.panel, self.cache)
        return {name: values[name] for name in quantities}
