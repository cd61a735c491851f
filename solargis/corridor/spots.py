"""Where to stand: the nearest place to each dark tower, within the corridor, that is not dark.

The study's own raster proposes cells, and each is then evaluated as that tower would be there.
"""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from solargis._core.arrays import Floats, Indices
from solargis._core.grid import GEOD, WGS84, transformer
from solargis.corridor.plan import Plan
from solargis.engine.area import Area
from solargis.engine.insolation import InsolationJob
from solargis.engine.points import SectorRays
from solargis.options.commands import MapOptions
from solargis.towers.batches import Progress, by_square, run_batches
from solargis.towers.irradiation import Points
from solargis.towers.layout import local_projection
from solargis.towers.tables import as_declared

_NEAR_CELLS = 24  # searched first, since on a fine DEM the whole buffer is a great many cells
_TRIALS = (slice(0, 1), slice(1, 6), slice(6, 40))  # of the cells nearest to a tower, in turn
_HEIGHT_STEP_M = 5.0  # towers of so nearly one height share a raster
_FOUND = ["lon", "lat", "distance_m", "direction", "worst_kwh_m2_day"]


def spot_table(
    plan: Plan, worst: pd.Series, workers: int, progress: Progress, scheduler: str | None
) -> gpd.GeoDataFrame:
    """Return a row for each tower whose `worst` month is dark; without a place if it has no spot."""
    dark = np.flatnonzero(worst.round(4) < plan.siting.dark_kwh_m2_day)
    lon, lat = (values[dark] for values in plan.towers.lonlat)
    heights = plan.mounting.height_m[dark] // _HEIGHT_STEP_M
    parts = [dark[rows] for rows in by_square(lon, lat, 1024, heights, model=plan.model)]
    task = _SpotTask(replace(plan, requirements=None, records=None), SectorRays(plan.model.dome))
    found = pd.concat([_no_spots(), *run_batches(task, parts, workers, progress, scheduler)])
    table = plan.towers.table.loc[dark, ["tower", "line"]].join(found)
    table["number"], table["tower_kwh_m2_day"] = dark + 1, worst[dark]
    table["gain_pct"] = 100 * (table["worst_kwh_m2_day"] / worst[dark].where(worst > 0) - 1)
    table = as_declared("spots", table.reset_index(drop=True))
    places = gpd.GeoSeries(gpd.points_from_xy(table["lon"], table["lat"]), crs=WGS84)
    return gpd.GeoDataFrame(table, geometry=places.where(table["lon"].notna()))


def _no_spots() -> pd.DataFrame:
    return pd.DataFrame(columns=_FOUND, index=np.empty(0, np.int64), dtype=float)


@dataclass(frozen=True)
class _SpotTask:
    """Finds the spots of a batch of towers, in any process."""

    plan: Plan
    rays: SectorRays

    def compute(self, towers: Indices) -> pd.DataFrame:
        """Return the spots, indexed by their towers' rows."""
        plan, spots = self.plan, _no_spots()
        near_m = _NEAR_CELLS * max(plan.scene.grid.cell_m)
        for radius_m in sorted({min(near_m, plan.siting.buffer_m), plan.siting.buffer_m}):
            if not len(seeking := np.setdiff1d(towers, spots.index)):
                break
            cells = self._nearest_bright_cells(seeking, radius_m)
            for trial in _TRIALS:
                tried = cells.drop(spots.index, errors="ignore").groupby(level=0).nth(trial)
                spots = pd.concat([spots, self._confirmed(tried).groupby(level=0).head(1)])
        return spots

    def _nearest_bright_cells(self, towers: Indices, radius_m: float) -> pd.DataFrame:
        """Return the centres of cells that are not dark, indexed by tower and from the nearest outward."""
        plan, grid = self.plan, self.plan.scene.grid
        origins = np.column_stack(plan.towers.lonlat)[towers]
        area = Area(grid, None, replace(plan.route, lines=[], polygons=[], points=origins), radius_m)
        options = MapOptions.like(plan.raster_options, height=plan.mounting.height_m[towers].max())
        job = InsolationJob(plan.scene, area, plan.model, plan.model.period.split("month"), options)
        plane, pairs = local_projection(*origins.T), [np.empty((0, 3))]
        for chunk in job.chunks():
            row, col = np.nonzero(job.compute(chunk)[:12].min(axis=0) >= plan.siting.dark_kwh_m2_day)
            centres = grid.xy(col + chunk.window.col + 0.5, row + chunk.window.row + 0.5)
            lonlat = np.column_stack(transformer(grid.crs, WGS84).transform(*centres))
            metres, cell = KDTree(np.column_stack(plane(*lonlat.T))).query(
                np.column_stack(plane(*origins.T)), _TRIALS[-1].stop, distance_upper_bound=radius_m
            )
            near = np.isfinite(metres)
            pairs.append(np.column_stack([np.nonzero(near)[0], lonlat[cell[near]]]))
        which, lon, lat = np.concatenate(pairs).T
        rows = which.astype(np.int64)
        direction, _, distance_m = GEOD.inv(origins[rows, 0], origins[rows, 1], lon, lat)
        cells = {"lon": (lon + 180) % 360 - 180, "lat": lat, "distance_m": distance_m}
        return pd.DataFrame(cells | {"direction": direction % 360}, towers[rows]).sort_values("distance_m")

    def _confirmed(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Return those cells in which their tower, with its own mounting, would not be dark."""
        plan = self.plan
        worst: Floats = np.empty(0)
        if len(cells):
            mounting = plan.mounting.take(cells.index.to_numpy())
            lon, lat = cells[["lon", "lat"]].to_numpy().T
            worst = Points(plan.scene, plan.model, self.rays, lon, lat, mounting).worst_month()
        return cells.assign(worst_kwh_m2_day=worst)[worst >= plan.siting.dark_kwh_m2_day]
