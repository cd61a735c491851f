"""The sun at each tower: its horizon, its mounting, and the irradiation of each month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats, Indices, Singles
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.points import SectorRays, Viewpoints, terrain_ends, view_from, views_from
from solargis.engine.scene import Scene
from solargis.surface.exposure import Cells, Exposure, in_runs, sky_view_through
from solargis.surface.orientation import Surface, normal_of, orientation_of
from solargis.surface.reflection import GroundView
from solargis.towers.batches import Progress, by_square, run_batches
from solargis.towers.columns import MONTH_COLUMNS
from solargis.towers.layout import Towers
from solargis.towers.sunless import FINE_AZIMUTHS, sunless_days
from solargis.towers.trees import tree_columns, winter_months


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

    def take(self, which: Indices | Flags) -> Mounting:
        tilt, azimuth = (None if angle is None else angle[which] for angle in (self.tilt, self.azimuth))
        return replace(self, height_m=self.height_m[which], tilt=tilt, azimuth=azimuth)


@dataclass(frozen=True)
class Sun:
    """What each tower gets; NaN where it has no ground."""

    table: pd.DataFrame
    tangents: Floats  # [tower, sector] of the horizon, trees included
    flags: dict[str, Flags]
    bare: Floats | None = None  # under a canopy, the terrain's own horizon
    panels: Sequence[Panels] = ()  # of the towers that have ground, in batches


def sun_at_towers(
    scene: Scene,
    model: IrradianceModel,
    towers: Towers,
    mounting: Mounting,
    workers: int,
    progress: Progress,
    scheduler: str | None = None,
) -> Sun:
    task = _TowerTask(Points(scene, model, SectorRays(model.dome), *towers.lonlat, mounting))
    found = run_batches(task, by_square(*towers.lonlat, 1024, model=model), workers, progress, scheduler)
    table = pd.concat([batch.table for batch in found])
    order = np.argsort(table.index)
    table = table.iloc[order].assign(height_m=mounting.height_m)
    void, short, beneath = (table.pop(name).to_numpy() for name in ("void", "short", "beneath"))
    placed = table["ground_m"].notna().to_numpy()
    flags = {
        "void": void,
        "off-dem": ~placed & ~void,
        "short-terrain": short & placed,
        "under-canopy": beneath,
    }
    tangents = np.concatenate([batch.tangents for batch in found])[order]
    bare = np.concatenate([batch.bare for batch in found])[order] if scene.canopy else None
    panels = _PanelsInTurn(model, mounting, [batch.panels for batch in found if batch.panels])
    return Sun(table.astype(float), tangents, flags, bare, panels)


class _TowerBatch(NamedTuple):
    table: pd.DataFrame
    tangents: Floats
    bare: Floats
    panels: tuple[Indices, Cells, Floats, Singles] | None  # the last arguments of `Panels`


@dataclass(frozen=True)
class _TowerTask:
    """Evaluates a batch of the towers, in any process."""

    towers: Points

    def compute(self, rows: Indices) -> _TowerBatch:
        points = self.towers.take(rows)
        scene, rays, mounting = points.scene, points.rays, points.mounting
        heights_m = mounting.height_m + np.array([[0], [mounting.extra_height_m]])
        view, higher = views_from(scene, points.lon, points.lat, heights_m, rays.azimuths)
        short = terrain_ends(scene, points.lon, points.lat, read=True) < scene.reach_m
        table = pd.DataFrame(
            {"ground_m": view.ground_m, "void": view.void, "short": short, "beneath": view.under_canopy}, rows
        )
        horizons = rays.middles(view.tangents), rays.middles(view.bare)
        if not (placed := ~view.off_dem).any():
            return _TowerBatch(table, *horizons, None)
        points, view = points.take(placed), view.take(placed)
        here = points.panels(view)
        above = points.raised_to(heights_m[1, placed]).panels(higher.take(placed))
        columns = _irradiation(here, above) | {"sunless_days": points.sunless_days(view)}
        if scene.canopy:
            columns |= points.tree_columns(here)
        table = table.join(pd.DataFrame(columns, rows[placed]))
        return _TowerBatch(table, *horizons, (rows[placed], here.cells, view.ground_normal, here.normal))


@dataclass(frozen=True)
class _PanelsInTurn(Sequence["Panels"]):
    """Makes each batch's `Panels` when it is asked for: they hold sky tables, too large to keep for all."""

    model: IrradianceModel
    mounting: Mounting
    batches: list[tuple[Indices, Cells, Floats, Singles]]

    def __len__(self) -> int:
        return len(self.batches)

    def __getitem__(self, index: Any) -> Any:
        return Panels(self.model, self.mounting, *self.batches[index])


@dataclass(frozen=True)
class Points:
    """Places for panels, in WGS 84 and with a mounting for each: towers, or the points of a profile."""

    scene: Scene
    model: IrradianceModel
    rays: SectorRays
    lon: Floats
    lat: Floats
    mounting: Mounting

    def take(self, which: Indices | Flags) -> Points:
        return replace(self, lon=self.lon[which], lat=self.lat[which], mounting=self.mounting.take(which))

    def raised_to(self, height_m: Floats) -> Points:
        """Return the points with their panels at least so high above the ground."""
        higher = replace(self.mounting, height_m=np.maximum(height_m, self.mounting.height_m))
        return replace(self, mounting=higher)

    def view(self, azimuths: Floats | None = None) -> Viewpoints:
        azimuths = self.rays.azimuths if azimuths is None else azimuths
        return view_from(self.scene, self.lon, self.lat, self.mounting.height_m, azimuths)

    def panels(self, view: Viewpoints) -> Panels:
        """Return the panels under the horizons of `view`. Every point must have ground."""
        ground, height_m = self.model.ground, self.mounting.height_m
        reflecting = ground.seen_from_points(self.lon, self.lat, view.ground_m, height_m) if ground else None
        cells = self._cells(view, reflecting)
        return Panels(self.model, self.mounting, np.arange(len(self.lon)), cells, view.ground_normal)

    def worst_month(self) -> Floats:
        """Return the worst month's irradiation; NaN where a point has no ground. [kWh/m² a day]"""
        view, worst = self.view(), np.full(len(self.lon), np.nan)
        if (placed := ~view.off_dem).any():
            worst[placed] = self.take(placed).panels(view.take(placed)).sums()["worst_kwh_m2_day"]
        return worst

    def _cells(self, view: Viewpoints, ground: GroundView | None) -> Cells:
        cells = Cells.of_points(self.rays.levelled(view.tangents), self.lat, self.lon, view.ground_m)
        transmission = self.scene.canopy.transmission if self.scene.canopy else None
        return cells.among(ground, self.rays.levelled(view.bare), transmission)

    def sunless_days(self, view: Viewpoints) -> Floats:
        """Closer rays can only find more sun, so only the points that seem to lack it get them."""
        year = self.model.period
        days = sunless_days(view.tangents, self.rays.azimuths, self.lat, year)
        if (dark := (days > 0) & ~view.under_canopy).any():
            closer = self.take(dark).view(FINE_AZIMUTHS).tangents
            days[dark] = np.minimum(days[dark], sunless_days(closer, FINE_AZIMUTHS, self.lat[dark], year))
        return days

    def tree_columns(self, here: Panels) -> dict[str, Floats]:
        """Each height is judged at the better of two mountings: that under the trees, and that without."""
        count, ground, felled = len(self.lon), here.cells.ground, here.among(here.cells.felled())
        days = here.days * winter_months(np.array([month.first.month for month in here.months]), self.lat)

        def winter(cells: Cells, which: Indices) -> Floats:
            exposure = Exposure(here.exposure.tables, cells)
            daily = [here.daily(in_runs(each.normal[:, which]), exposure) for each in (here, felled)]
            return (np.array(daily)[..., : len(which)] * days[:, which]).sum(axis=1).max(axis=0)

        def irradiation_at(which: Indices, heights_m: Floats) -> Floats:
            some, reflecting = self.take(which), ground and ground.take(which)
            views = views_from(self.scene, some.lon, some.lat, heights_m, self.rays.azimuths)
            return np.array([winter(some._cells(view, reflecting), which) for view in views])

        shaded = (here.daily(here.normal)[:, :count] * days).sum(axis=0)
        unshaded = winter(felled.cells, np.arange(count))
        return tree_columns(self.mounting.height_m, shaded, unshaded, irradiation_at)


class Panels:
    """The panels of some towers, whose `rows` the cells hold in order. A `normal` spares the search."""

    def __init__(
        self,
        model: IrradianceModel,
        mounting: Mounting,
        rows: Indices,
        cells: Cells,
        ground_normal: Floats,
        normal: Singles | None = None,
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
        self.normal = self._normal() if normal is None else normal

    def among(self, cells: Cells) -> Panels:
        """Return the panels in other surroundings, with their free angles chosen anew."""
        return Panels(self.model, self.mounting, self.rows, cells, self.ground.T.astype(float))

    def sums(self) -> dict[str, Floats]:
        """Return the columns of the year's, each month's and the worst month's irradiation."""
        daily = self.daily(self.normal)[:, : len(self.rows)]
        numbers = np.array([month.first.month for month in self.months])
        return {
            "annual_kwh_m2": (daily * self.days).sum(axis=0),
            **{MONTH_COLUMNS[month - 1]: values for month, values in zip(numbers, daily, strict=True)},
            "worst_month": numbers[daily.argmin(axis=0)],
            "worst_kwh_m2_day": daily.min(axis=0),
        }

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
    sums = here.sums()
    unshaded = here.daily(normal, Exposure(here.exposure.tables, here.cells.under_open_sky()))
    tilt, azimuth = orientation_of(normal.T.astype(float))
    if mounting.azimuth is not None:  # a flat panel's normal does not tell it
        azimuth = mounting.azimuth[here.rows] % 360
    merit = here.merit(normal)
    # Given the panels' normals as the ground's, the surface `ground` is the panels' own.
    yearly = model.evaluate(here.cells, Surface("ground"), normal, (model.period,), ("pv",))
    columns: dict[str, Any] = {
        "tilt": tilt,
        "azimuth": azimuth,
        **sums,
        "pv_kwh_kwp": yearly["pv"][0] / 1000,
        "shading_loss_pct": -_gain(in_runs(sums["annual_kwh_m2"]), (unshaded * here.days).sum(axis=0)),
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
