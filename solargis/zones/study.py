"""A zone study, from its options to the table of polygons."""

import threading
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from solargis._core.arrays import Flags, Floats
from solargis._core.columns import Column, renamed_apart
from solargis._core.grid import Window
from solargis._core.spelling import plural
from solargis.engine.area import Area, buffered, metres_at
from solargis.engine.job import Band
from solargis.engine.schedule import run_chunks
from solargis.engine.study_area import StudyArea, open_scene
from solargis.errors import InputError, warn
from solargis.inputs.polygons import name_of, read_polygons
from solargis.maps.jobs import insolation_job, open_model
from solargis.options.area import table_options
from solargis.options.commands import MapOptions
from solargis.options.zones import ZoneRun
from solargis.zones.coverage import on_grid
from solargis.zones.sums import CELLS, Usable, ZoneJob, ZoneSums
from solargis.zones.table import FLAGS, ZONES, band_columns, terrain_columns

MAX_SUMS = 20_000_000  # polygons times bands
_ROUNDING = 1e-5  # of a polygon's area; exactextract gives shares in single precision


@dataclass(frozen=True)
class ZonePlan:
    """The checked inputs."""

    study_area: StudyArea
    features: gpd.GeoDataFrame  # as the user gave them
    repaired: Flags
    job: ZoneJob
    kwp_per_m2: float

    def bands(self) -> list[tuple[Band, str]]:
        """Return each band of the sums, with its period's name unless that is the whole period."""
        whole, *parts = self.job.maps
        return [(band, "") for band in whole.bands] + [(b, b.label) for job in parts for b in job.bands]

    def columns(self, sums: ZoneSums) -> dict[Column, Floats]:
        """Return the whole period's columns, then the areas, and then each period's."""
        whole: dict[Column, Floats] = {}
        periods: dict[Column, Floats] = {}
        for index, (band, label) in enumerate(self.bands()):
            if band.label:  # a searched surface's angles have no period, and no mean worth giving
                found = dict(band_columns(band, sums.bands[:, index], label, self.kwp_per_m2))
                (periods if label else whole).update(found)
        shapes, grid = self.job.polygons.geometries[sums.polygons], self.study_area.scene.grid
        cells = shapely.area(shapes)
        missing = cells - sums.terrain[0, CELLS]
        lacking = missing > _ROUNDING * cells
        missing_m2 = np.zeros(len(cells))
        missing_m2[lacking] = missing[lacking] * np.abs(np.linalg.det(metres_at(grid, shapes[lacking])))
        return whole | dict(terrain_columns(sums, missing_m2)) | periods


def plan_zones(options: ZoneRun) -> ZonePlan:
    """Read and check every input, before any long work."""
    scene = open_scene(options.dem, options)
    table = table_options(options)
    features = read_polygons(options.zones, options.layer, options.where, options.zones_crs, table)
    shapes, repaired = on_grid(features.geometry.to_numpy(), features.crs, scene.grid)
    polygons = shapely.STRtree(shapes)
    if not len(polygons.query(shapely.box(0, 0, scene.grid.width, scene.grid.height))):
        spans = ", ".join(f"{side:.10g}" for side in features.total_bounds.round(4))
        raise InputError(
            f"{name_of(options.zones)} lies wholly off the DEM: it spans {spans} in {features.crs.name}. "
            "Give the tiles under the polygons, or their true system as `zones_crs`."
        )
    area = Area(scene.grid, options.bounds).around(polygons, name_of(options.zones))
    study_area = StudyArea.surveyed(scene, area, None, options)
    as_map = MapOptions.like(options, layer=None, where=None)
    model = open_model(study_area, as_map)
    spans_of_time = [MapOptions.like(as_map, by=None), as_map] if options.by else [as_map]
    maps = [insolation_job(study_area, model, each) for each in spans_of_time]
    if (bands := sum(len(job.bands) for job in maps)) * len(features) > MAX_SUMS:
        raise InputError(
            f"{len(features):,} polygons with {bands:,} quantities and periods each are over the limit of "
            f"{MAX_SUMS:,} in all. Ask for fewer periods, or choose some polygons with `where`."
        )
    usable = None
    if options.selects_usable:
        inset = shapely.STRtree(buffered(scene.grid, shapes, -options.inset)) if options.inset else None
        steepest = 90 if options.max_slope is None else options.max_slope
        usable = Usable(inset, steepest, -np.inf if options.min_value is None else options.min_value)
    study_area.warn_of_gaps()
    return ZonePlan(
        study_area, features, repaired, ZoneJob(maps, polygons, usable), options.module_efficiency
    )


def sum_zones(plan: ZonePlan, options: ZoneRun, work: Path | None = None) -> ZoneSums:
    """Return the sums of all polygons. Finished chunks are kept in `work`, so that a broken run resumes."""
    windows = plan.job.maps[-1].windows
    total, lock, done = plan.job.empty(np.arange(len(plan.features))), threading.Lock(), []

    def saved(window: Window) -> Path:
        return Path(work or "", f"{window.row}_{window.col}.chunk")

    def add(window: Window, sums: ZoneSums) -> None:
        with lock:
            total.add(sums)
            done.append(window)
            if options.progress:
                options.progress(len(done) / len(windows))

    def keep(window: Window, sums: ZoneSums) -> None:
        if work:
            np.savez(draft := saved(window).with_suffix(".npz"), *sums)
            draft.replace(saved(window))
        add(window, sums)

    for window in windows if work else ():
        if saved(window).exists():
            with np.load(saved(window)) as arrays:
                add(window, ZoneSums(*arrays.values()))
    finished = set(done)
    left = [window for window in windows if window not in finished]
    run_chunks(plan.job, left, keep, options.workers, options.scheduler)
    return total


def zone_table(plan: ZonePlan, sums: ZoneSums) -> tuple[gpd.GeoDataFrame, list[Column]]:
    """Return the user's features with the results, and the declarations of our columns."""
    columns = plan.columns(sums)
    ours = pd.DataFrame({column.name: values.round(column.kind or 0) for column, values in columns.items()})
    cells, no_data = shapely.area(plan.job.polygons.geometries), columns[ZONES.by_name["no_data_pct"]]
    has_area = shapely.area(plan.features.geometry.to_numpy()) > 0
    is_polygon, has_data = (cells > 0) | has_area, sums.terrain[0, CELLS] > 0
    flags = {
        "no-polygon": ~is_polygon,
        "repaired": plan.repaired & is_polygon,
        "off-dem": is_polygon & ~has_data,
        "partly-without-data": has_data & (no_data > 0),
        "under-a-cell": has_data & (cells < 1 - _ROUNDING),
    }
    words = pd.Series("", ours.index)
    for flag, which in flags.items():
        words[which] += f" {flag}"
        if which.any():
            warn(f"{plural(int(which.sum()), 'feature')} of {len(ours):,} flagged {flag}. {FLAGS[flag]}")
    ours.insert(list(ours).index("no_data_pct") + 1, "flags", words.str.strip())
    own = renamed_apart(pd.DataFrame(plan.features.drop(columns="geometry")), ours.columns)
    table = gpd.GeoDataFrame(own.join(ours), geometry=plan.features.geometry)
    return table, [*columns, ZONES.by_name["flags"]]
