"""The sun at each tower: its horizon, its mounting, and the irradiation of each month."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats, Indices, Singles
from solargis.corridor.batches import batches, each
from solargis.corridor.columns import MONTH_COLUMNS
from solargis.corridor.sunless import FINE_AZIMUTHS, sunless_days
from solargis.corridor.towers import Towers
from solargis.corridor.trees import tree_columns, winter_months
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.points import SectorRays, Viewpoints, terrain_ends, view_from, views_from
from solargis.engine.scene import Scene
from solargis.surface.exposure import Cells, Exposure, in_runs, sky_view_through
from solargis.surface.orientation import Surface, normal_of, orientation_of
from solargis.surface.reflection import GroundView

_SQUARE = 0.25  # degrees; a batch holds the sky tables of all its ground at once


@dataclass(frozen=True)
class Mounting:
    """How panels are fixed. An angle given for each tower overrides `surface`, which settles the rest."""

    surface: Surface
    height_m: Floats
    extra_height_m: float
    tilt: Floats | None = None
    azimuth: Floats | None = None

    @property
    def searched(self) -> bool:
        """Whether both angles are the best ones."""
        return self.surface.searched and self.tilt is None and self.azimuth is None


@dataclass(frozen=True)
class Sun:
    """What each tower gets; NaN where it has no ground."""

    table: pd.DataFrame
    tangents: Floats  # [tower, sector] of the horizon, trees included
    flags: dict[str, Flags]
    bare: Floats | None = None  # under a canopy, the terrain's own horizon


def sun_at_towers(
    scene: Scene,
    model: IrradianceModel,
    towers: Towers,
    mounting: Mounting,
    workers: int,
    progress: Callable[[float], None],
    visit: Callable[[Panels], None] | None = None,
) -> Sun:
    """`visit` is shown each batch of towers, on its thread, while the batch's sky tables are at hand."""
    (lon, lat), rays = towers.lonlat, SectorRays(model.dome)

    def work(rows: Indices) -> tuple[Viewpoints, Flags, pd.DataFrame]:
        heights_m = mounting.height_m[rows] + np.array([[0], [mounting.extra_height_m]])
        views = views_from(scene, lon[rows], lat[rows], heights_m, rays.azimuths)
        short = terrain_ends(scene, lon[rows], lat[rows], read=True) < scene.reach_m
        if not (placed := ~views[0].off_dem).any():
            return views[0], short, pd.DataFrame()
        on_dem = _TowersOnDem(scene, model, rays, lon[rows[placed]], lat[rows[placed]])
        seen = [view.take(placed) for view in views]
        here, above = (
            Panels(model, mounting, rows[placed], on_dem.cells(view, height_m[placed]), view.ground_normal)
            for view, height_m in zip(seen, heights_m, strict=True)
        )
        if visit:
            visit(here)
        columns = _irradiation(here, above) | {
            "sunless_days": on_dem.sunless_days(seen[0], heights_m[0, placed])
        }
        if scene.canopy:
            columns |= on_dem.tree_columns(here, seen[0])
        return views[0], short, pd.DataFrame(columns, index=here.rows)

    tangents, bare = np.full((2, len(towers), len(model.dome)), np.nan)
    ground_m, tables = np.full(len(towers), np.nan), []
    void, short, beneath = np.zeros((3, len(towers)), bool)
    parts = batches(np.arange(len(towers)), [lat // _SQUARE, lon // _SQUARE], 1024)
    for rows, (view, ends, table) in each(work, parts, workers, progress):
        tangents[rows], bare[rows] = rays.middles(view.tangents), rays.middles(view.bare)
        ground_m[rows], short[rows] = view.ground_m, ends
        void[rows], beneath[rows] = view.void, view.under_canopy
        tables.append(table)
    table = pd.concat(tables).reindex(range(len(towers))).astype(float)
    placed = np.isfinite(ground_m)
    flags = {
        "void": void,
        "off-dem": ~placed & ~void,
        "short-terrain": short & placed,
        "under-canopy": beneath,
    }
    table = table.assign(ground_m=ground_m, height_m=mounting.height_m)
    return Sun(table, tangents, flags, bare if scene.canopy else None)


@dataclass(frozen=True)
class _TowersOnDem:
    """Those towers of a batch that have ground, in their surroundings."""

    scene: Scene
    model: IrradianceModel
    rays: SectorRays
    lon: Floats
    lat: Floats

    def cells(self, view: Viewpoints, height_m: Floats) -> Cells:
        ground = self.model.ground
        reflecting = ground.seen_from_points(self.lon, self.lat, view.ground_m, height_m) if ground else None
        return self._cells(view, slice(None), reflecting)

    def _cells(self, view: Viewpoints, which: Indices | slice, ground: GroundView | None) -> Cells:
        cells = Cells.of_points(
            self.rays.levelled(view.tangents), self.lat[which], self.lon[which], view.ground_m
        )
        transmission = self.scene.canopy.transmission if self.scene.canopy else None
        return cells.among(ground, self.rays.levelled(view.bare), transmission)

    def sunless_days(self, view: Viewpoints, height_m: Floats) -> Floats:
        """Closer rays can only find more sun, so only the towers that seem to lack it get them."""
        year = self.model.period
        days = sunless_days(view.tangents, self.rays.azimuths, self.lat, year)
        if (dark := (days > 0) & ~view.under_canopy).any():
            closer = view_from(self.scene, self.lon[dark], self.lat[dark], height_m[dark], FINE_AZIMUTHS)
            days[dark] = np.minimum(
                days[dark], sunless_days(closer.tangents, FINE_AZIMUTHS, self.lat[dark], year)
            )
        return days

    def tree_columns(self, here: Panels, view: Viewpoints) -> dict[str, Floats]:
        """Each height is judged at the better of two mountings: that under the trees, and that without."""
        count, ground = len(self.lon), here.cells.ground
        felled = Panels(self.model, here.mounting, here.rows, here.cells.felled(), view.ground_normal)
        days = here.days * winter_months(np.array([month.first.month for month in here.months]), self.lat)

        def winter(cells: Cells, which: Indices) -> Floats:
            exposure = Exposure(here.exposure.tables, cells)
            daily = [here.daily(in_runs(each.normal[:, which]), exposure) for each in (here, felled)]
            return (np.array(daily)[..., : len(which)] * days[:, which]).sum(axis=1).max(axis=0)

        def irradiation_at(which: Indices, heights_m: Floats) -> Floats:
            views = views_from(self.scene, self.lon[which], self.lat[which], heights_m, self.rays.azimuths)
            return np.array(
                [winter(self._cells(seen, which, ground and ground.take(which)), which) for seen in views]
            )

        every = np.arange(count)
        shaded = (here.daily(here.normal)[:, :count] * days).sum(axis=0)
        return tree_columns(
            here.mounting.height_m[here.rows], shaded, winter(felled.cells, every), irradiation_at
        )


class Panels:
    """The panels of some towers, whose `rows` the cells hold in order."""

    def __init__(
        self, model: IrradianceModel, mounting: Mounting, rows: Indices, cells: Cells, ground_normal: Floats
    ) -> None:
        self.model, self.mounting, self.rows, self.cells = model, mounting, rows, cells
        self.ground = in_runs(ground_normal.T).astype(np.float32)
        self.months = model.period.split("month")
        self.days = np.array([month.days for month in self.months])[:, None]
        self.any_plane = Exposure(model.tables(self.months), self.cells)
        surface = mounting.surface
        self.exposure = self.any_plane
        if surface.kind == "fixed":  # the tables of the raster, so that the two agree
            self.exposure = Exposure(model.tables(self.months, (surface.tilt, surface.azimuth)), self.cells)
        self.normal = self._normal()

    def daily(self, normal: Singles, exposure: Exposure | None = None) -> Floats:
        """Return [month of the period, cell]. [kWh/m² a day]"""
        return (exposure or self.exposure).evaluate(normal)["global"] / self.days / 1000

    def merit(self, normal: Singles, exposure: Exposure | None = None) -> Floats:
        """Return what a mounting is judged by: the year's irradiation for `best`, else the worst month."""
        daily = self.daily(normal, exposure)
        year = (daily * self.days).sum(axis=0)
        # In polar night the worst month is 0 for every mounting; then the year decides.
        return year if self.mounting.surface.kind == "best" else daily.min(axis=0) + 1e-9 * year

    def _normal(self) -> Singles:
        tilt, azimuth = (
            None if angle is None else in_runs(angle[self.rows])
            for angle in (self.mounting.tilt, self.mounting.azimuth)
        )
        if tilt is not None and azimuth is not None:
            return _normals(tilt, azimuth)
        if tilt is not None:
            return self._best_of([_normals(tilt, turn) for turn in range(360)])
        if azimuth is not None:
            return self._best_of([_normals(lean, azimuth) for lean in range(91)])
        return self.model.normals(self.cells, self.mounting.surface, self.ground)

    def _best_of(self, normals: list[Singles]) -> Singles:
        best = np.argmax([self.merit(normal) for normal in normals], axis=0)
        return np.ascontiguousarray(np.array(normals)[best, :, np.arange(len(best))].T)


def _normals(tilt: Floats | int, azimuth: Floats | int) -> Singles:
    return np.ascontiguousarray(normal_of(tilt, azimuth).T, np.float32)


def _irradiation(here: Panels, above: Panels) -> dict[str, Floats]:
    model, normal, mounting = here.model, here.normal, here.mounting
    daily = here.daily(normal)
    annual = (daily * here.days).sum(axis=0)
    unshaded = here.daily(normal, Exposure(here.exposure.tables, here.cells.under_open_sky()))
    numbers = np.array([month.first.month for month in here.months])
    tilt, azimuth = orientation_of(normal.T.astype(float))
    if mounting.azimuth is not None:  # a flat panel's normal does not tell it
        azimuth = mounting.azimuth[here.rows] % 360
    merit = here.merit(normal)
    columns = {
        "tilt": tilt,
        "azimuth": azimuth,
        "annual_kwh_m2": annual,
        **{MONTH_COLUMNS[month - 1]: values for month, values in zip(numbers, daily, strict=True)},
        "worst_month": numbers[daily.argmin(axis=0)],
        "worst_kwh_m2_day": daily.min(axis=0),
        "shading_loss_pct": -_gain(annual, (unshaded * here.days).sum(axis=0)),
        "sky_view": sky_view_through(here.exposure.tables, here.cells, normal),
        "height_gain_pct": _gain(above.merit(above.normal), merit),
    }
    if not mounting.searched:
        goal = mounting.surface if mounting.surface.searched else Surface("best-worst-month")
        best = model.normals(here.cells, goal, here.ground)
        columns["best_tilt"], columns["best_azimuth"] = orientation_of(best.T.astype(float))
        columns["best_gain_pct"] = np.maximum(_gain(here.merit(best, here.any_plane), merit), 0)
    return {name: values[: len(here.rows)] for name, values in columns.items()}


def _gain(new: Floats, old: Floats) -> Floats:
    return 100 * (np.divide(new, old, out=np.full(len(old), np.nan), where=old > 0) - 1)
