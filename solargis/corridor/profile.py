"""The irradiation all along each line, whatever its towers.

Points stand a cell of the DEM apart, at even steps, so that neither a line's vertices nor its direction
move them. Where a stretch may turn dark between two points, more are put between them. Each point is
evaluated as a tower is.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from solargis._core.arrays import Flags, Floats, Indices
from solargis.corridor.plan import Plan
from solargis.engine.points import SectorRays
from solargis.engine.scene import Scene
from solargis.errors import warn
from solargis.surface.cells import Cells
from solargis.towers.batches import Progress, by_square, run_batches
from solargis.towers.centrelines import Centrelines
from solargis.towers.irradiation import Panels, Points

MAX_POINTS = 200_000
_LONGEST_STEP_M = 100.0
_SHORTEST_STEP_M = 20.0  # steps are halved until they are within this
_TREE_STEP_M = 10.0  # a canopy's finer cells are sampled no closer than this
_NEARLY_DARK = 0.15  # within this share of the threshold, a step may hide a dark or a bright spot
# The heights that are tried for clearing a dark stretch: by the metre, and then about 5 % apart.
_HEIGHTS_M = np.r_[1:30, 30:60:2, 60:150:5, 150:300:10, 300:1001:20].astype(float)
_PROBES = np.array([0.2, 0.4, 0.6, 0.8])  # tried at once, between a height that fails and one that clears
_FAR_M = 1e8  # longer than any line
_MEASURES = ["ground_m", "annual_kwh_m2", "worst_month", "worst_kwh_m2_day", "sunless_days"]


def survey_lines(plan: Plan, workers: int, progress: Progress, scheduler: str | None) -> pd.DataFrame:
    """Return the points of all lines, in order.

    Besides the columns of `Centrelines.locate` and the measures, a point has the `cause` of its being dark
    or not studied, and the `clear_height_m` that its dark stretch needs at least (inf if none helps).
    """
    steps = _even_steps(plan.centrelines, _step_m(plan.scene, plan.centrelines))
    lon, lat = plan.centrelines.locate(steps[:, 0])[["lon", "lat"]].to_numpy().T
    # Rays are as close as a tower's along the winter sun's path, and fewer elsewhere.
    task = _ProfileTask(replace(plan, requirements=None, records=None), SectorRays(plan.model.dome, 5))
    parts = [steps[rows] for rows in by_square(lon, lat, 2048, model=plan.model)]
    found = run_batches(task, parts, workers, progress, scheduler) or [task.compute(steps)]
    # Two batches share the point at which they meet.
    points = pd.concat(found).sort_values(["station_m", "clear_height_m"], ascending=[True, False])
    return points.drop_duplicates("station_m").reset_index(drop=True)


def _step_m(scene: Scene, centrelines: Centrelines) -> float:
    step_m = min(*scene.grid.cell_m, _LONGEST_STEP_M)
    if scene.canopy:
        step_m = min(step_m, max(min(scene.canopy.grid.cell_m), _TREE_STEP_M))
    length_m = centrelines.parts["length_m"].sum()
    if (least_m := length_m / MAX_POINTS) > step_m:
        warn(
            f"The profile of {length_m / 1000:,.0f} km of line has a point every {least_m:,.1f} "
            f"m, not every {step_m:,.1f} m, to keep within {MAX_POINTS:,} points. For a finer one, study "
            "fewer lines with `where`."
        )
    return max(step_m, least_m)


def _even_steps(centrelines: Centrelines, longest_m: float) -> Floats:
    """Return [step, 2]: the stations at which each step begins and ends."""
    steps = [np.empty((0, 2))]
    for start_m, length_m in centrelines.parts[["station_m", "length_m"]].to_numpy():
        stations = np.linspace(start_m, start_m + length_m, int(np.ceil(length_m / longest_m)) + 1)
        steps.append(np.column_stack([stations[:-1], stations[1:]]))
    return np.concatenate(steps)


@dataclass(frozen=True)
class _ProfileTask:
    """Surveys a batch of steps, in any process."""

    plan: Plan
    rays: SectorRays

    def compute(self, steps: Floats) -> pd.DataFrame:
        dark = self.plan.siting.dark_kwh_m2_day
        longest_m = np.diff(steps).max(initial=0)
        table = self._measure(np.unique(steps))
        while len(steps := _doubtful(steps, table, dark)):
            middles = steps.mean(axis=1)
            table = pd.concat([table, self._measure(middles)]).sort_values("station_m", ignore_index=True)
            steps = np.column_stack([steps[:, 0], middles, middles, steps[:, 1]]).reshape(-1, 2)

        table["clear_height_m"] = np.where(table["cause"] == "climate", np.inf, 0.0)
        shaded = table[table["cause"].isin(["terrain", "trees"])]
        if len(shaded):
            follows = (shaded.index.diff() == 1) & (shaded["station_m"].diff() < 1.001 * longest_m)
            points = self._points(shaded)
            table.loc[shaded.index, "clear_height_m"] = clearing_heights(
                np.cumsum(~follows.to_numpy()) - 1,
                shaded["worst_kwh_m2_day"].to_numpy(),
                lambda rows, height_m: points.take(rows).raised_to(height_m).worst_month(),
                dark,
            )
        return table

    def _points(self, table: pd.DataFrame) -> Points:
        """Each place is mounted as the nearest tower of its line is; without any, as one of median height."""
        plan, towers = self.plan, self.plan.towers.table
        names = pd.Index(towers["line"].unique())
        lines = names.get_indexer(table["line"])
        along = KDTree(np.column_stack([names.get_indexer(towers["line"]) * _FAR_M, towers["chainage_m"]]))
        nearest = along.query(np.column_stack([lines * _FAR_M, table["chainage_m"]]))[1]
        median = np.argsort(plan.mounting.height_m)[len(towers) // 2]
        mounting = plan.mounting.take(np.where(lines < 0, median, nearest))
        lon, lat = table[["lon", "lat"]].to_numpy().T
        return Points(plan.scene, plan.model, self.rays, lon, lat, mounting)

    def _measure(self, stations_m: Floats) -> pd.DataFrame:
        table = self.plan.centrelines.locate(stations_m)
        points = self._points(table)
        within = self.plan.within_bounds(points.lon, points.lat)
        table = table.assign(height_m=points.mounting.height_m, **dict.fromkeys(_MEASURES, np.nan))
        table["cause"] = np.where(within, "no terrain", "outside bounds")
        if not within.any():
            return table
        view = points.take(within).view()
        if not len(rows := np.flatnonzero(within)[~view.off_dem]):
            return table
        points, view = points.take(rows), view.take(~view.off_dem)
        panels = points.panels(view)
        sums = panels.sums() | {"ground_m": view.ground_m, "sunless_days": points.sunless_days(view)}
        table.loc[rows, _MEASURES] = pd.DataFrame(sums, rows)[_MEASURES].astype(float).round(4)
        dark = self.plan.siting.dark_kwh_m2_day
        is_dark = table.loc[rows, "worst_kwh_m2_day"].to_numpy() < dark
        table.loc[rows, "cause"] = np.where(is_dark, _causes(panels, dark), "") if is_dark.any() else ""
        return table


def _causes(panels: Panels, dark: float) -> np.ndarray:
    """Return what would have to go for each panel not to be dark, were it dark."""

    def bright(cells: Cells) -> Flags:
        return panels.among(cells).sums()["worst_kwh_m2_day"] >= dark

    cells = panels.cells
    open_sky = replace(cells.under_open_sky(), tangents=np.zeros_like(cells.tangents))
    causes = np.where(bright(open_sky), "terrain", "climate")
    return np.where(bright(cells.felled()), "trees", causes) if cells.trees else causes


def _doubtful(steps: Floats, table: pd.DataFrame, dark: float) -> Floats:
    """Return the steps that are worth halving: those that may hold the end of a dark or unstudied stretch."""
    worst = table["worst_kwh_m2_day"].to_numpy()[np.searchsorted(table["station_m"], steps)]
    crossing = (worst < dark).sum(axis=1) == 1
    near = (np.abs(worst - dark) < _NEARLY_DARK * dark).any(axis=1)
    edge = np.isnan(worst).sum(axis=1) == 1
    return steps[(crossing | near | edge) & (steps[:, 1] - steps[:, 0] > _SHORTEST_STEP_M)]


def clearing_heights(
    stretch: Indices, worst: Floats, worst_at: Callable[[Indices, Floats], Floats], dark: float
) -> Floats:
    """Return for each dark point the least height at which all of its stretch is not dark; or inf. [m]

    The height is first found for each stretch's darkest point. The other points are then tried at that
    height, and the darkest of those that remain goes next.

    Parameters
    ----------
    stretch : ndarray, shape (point,)
        The stretch of each point, numbered from 0.
    worst : ndarray, shape (point,)
        The worst month's irradiation at the present height. [kWh/m² a day]
    worst_at : callable
        From some points and a height for each to that irradiation there.
    dark : float
        The threshold. [kWh/m² a day]
    """
    needed = np.full(stretch.max() + 1, -1)  # indices of the heights
    remaining = pd.Series(worst)
    while len(remaining):
        darkest = remaining.groupby(stretch[remaining.index]).idxmin().to_numpy()
        low, high = needed[stretch[darkest]], np.full(len(darkest), len(_HEIGHTS_M))
        while len(unsettled := np.flatnonzero(high - low > 1)):
            lower, upper = low[unsettled, None], high[unsettled, None]
            tried = lower + 1 + (_PROBES * (upper - lower - 1)).astype(np.int64)
            found = worst_at(darkest[unsettled].repeat(len(_PROBES)), _HEIGHTS_M[tried].ravel())
            high[unsettled] = np.where(found.reshape(tried.shape) >= dark, tried, upper).min(axis=1)
            low[unsettled] = np.where(tried < high[unsettled, None], tried, lower).max(axis=1)
        needed[stretch[darkest]] = high
        others = remaining.index.difference(darkest).to_numpy()
        if not len(others := others[needed[stretch[others]] < len(_HEIGHTS_M)]):
            break
        higher = pd.Series(worst_at(others, _HEIGHTS_M[needed[stretch[others]]]), others)
        remaining = higher[higher < dark]
    return np.append(_HEIGHTS_M, np.inf)[needed[stretch]]
