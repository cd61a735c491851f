"""Neighbouring towers under one source of weather, and their panels on any mounting."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from solargis._core.arrays import Flags, Floats, Indices, Singles
from solargis._core.cache import Cache
from solargis.engine.hourly_irradiance import HourlySky, HourlyView, Plane
from solargis.engine.irradiance_model import IrradianceModel
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.mounting_search import Angles
from solargis.offgrid.supply import PoaIrradiance
from solargis.surface.cells import in_runs
from solargis.surface.exposure import Exposure, even_factors, sky_views
from solargis.surface.orientation import normal_of, orientation_of
from solargis.towers.batches import Progress, batches, each, shared_latitude
from solargis.towers.irradiation import Panels, Sun

_PARTS = ("beam", "diffuse", "reflected")
_LATITUDE_STEP = 0.25  # degrees; coarse, since the hours are scaled to each tower's own months
_TOWERS_TOGETHER = 64


@dataclass(frozen=True)
class TowerSkies:
    """What the towers see, whatever their load and kit. `records` is None without hourly weather."""

    model: IrradianceModel
    sun: Sun
    records: WeatherByTower | None
    workers: int
    hourly: Cache = field(default_factory=lambda: Cache(60))

    def map[Result](
        self, work: Callable[[TowerBatch], list[Result]], wanted: Flags, progress: Progress | None = None
    ) -> dict[int, Result]:
        """Return by row what `work` finds for each `wanted` tower, all of which have ground."""
        results: dict[int, Result] = {}

        def report(share: float) -> None:
            if progress:
                progress(len(results) / int(wanted.sum()))

        for panels in self.sun.panels if wanted.any() else ():
            rows = panels.rows
            keys: list[Floats | Indices] = [shared_latitude(panels.cells.latitude, _LATITUDE_STEP)]
            if self.records:
                keys.append(self.records.source[rows])
            parts = batches(np.flatnonzero(wanted[rows]), keys, _TOWERS_TOGETHER)
            for cells, found in each(partial(self._work_on, work, panels), parts, self.workers, report):
                results.update(zip(rows[cells].tolist(), found, strict=True))
        return results

    def _work_on[Result](
        self, work: Callable[[TowerBatch], Result], panels: Panels, cells: Indices
    ) -> Result:
        return work(TowerBatch(self, panels, cells))


class TowerBatch:
    """Some towers of the study. They are referred to by their place in `rows`."""

    def __init__(self, skies: TowerSkies, panels: Panels, cells: Indices) -> None:
        self._skies, self._panels, self._cells = skies, panels, cells
        self.rows, self.mounting, self.records = panels.rows[cells], panels.mounting, skies.records
        self.latitude, self.ground_m = panels.cells.latitude[cells], panels.cells.height_m[cells]
        self._hourly_views: dict[int, HourlyView] = {}
        self._calendar = np.argsort([month.first.month for month in panels.months])

    @property
    def own_angles(self) -> list[Angles]:
        """The mountings that the study compares the towers on."""
        tilt, azimuth = orientation_of(self._panels.normal[:, self._cells].T.astype(float))
        return [Angles(*pair) for pair in np.column_stack([tilt, azimuth]).tolist()]

    def remembered[Result](self, key: Hashable, build: Callable[[], Result]) -> Result:
        """Return what depends only on these towers' horizons and on `key`, for other loads and kits too."""
        places = np.array(
            [self._panels.cells.longitude[self._cells], self.latitude, self.mounting.height_m[self.rows]]
        )
        return self._skies.model.cache.get((places.tobytes(), key), build, dear=True)

    def colder(self, *, design: bool) -> Floats:
        """Return how much colder the towers are than their weather. [°C]"""
        assert self.records is not None
        return self.records.colder(self.rows, self.ground_m, design=design)

    def daily(self, mountings: Sequence[Sequence[Angles]], parts: Sequence[str]) -> list[Floats]:
        """Return for each tower [mounting, part, month from January]: the mean day's irradiation. [Wh/m²]"""
        return _by_tower(self._daily(*self._exposure(mountings), parts), mountings)

    def planes(self, mountings: Sequence[Sequence[Angles]]) -> list[list[Plane]]:
        """Return a plane for each of the mountings of each tower."""
        exposure, normal = self._exposure(mountings)
        trees = exposure.cells.trees
        passing = np.array(trees.transmission) if trees else np.zeros(12)
        monthly, views = self._daily(exposure, normal, _PARTS), self._views(exposure, normal, passing)
        return [
            [Plane(*angles, months, view, passing) for angles, months, view in zip(*tower, strict=True)]
            for tower in zip(
                mountings, _by_tower(monthly, mountings), _by_tower(views, mountings), strict=True
            )
        ]

    def on(self, tower: int, plane: Plane) -> PoaIrradiance:
        """Return the irradiance on one of a tower's planes, hour by hour."""
        if tower not in self._hourly_views:
            sun, row = self._skies.sun, self.rows[tower]
            bare = None if sun.bare is None else sun.bare[row]
            self._hourly_views[tower] = self._hours.under(sun.tangents[row], plane.passing, bare)
        return self._hourly_views[tower].on(plane)

    @cached_property
    def _hours(self) -> HourlySky:
        records, row = self.records, self.rows[0]
        assert records is not None
        latitude = float(shared_latitude(self.latitude, _LATITUDE_STEP)[0])
        return self._skies.hourly.get(
            (records.source[row], latitude), lambda: HourlySky(records.of(row), self._skies.model, latitude)
        )

    def _exposure(self, mountings: Sequence[Sequence[Angles]]) -> tuple[Exposure, Singles]:
        """Return a cell for each mounting, and its normal."""
        cells = self._panels.cells.take(in_runs(np.repeat(self._cells, list(map(len, mountings)))))
        tilt, azimuth = in_runs(np.array([angles for tower in mountings for angles in tower], float).T)
        normal = np.ascontiguousarray(normal_of(tilt, azimuth).T, np.float32)
        return Exposure(self._panels.any_plane.tables, cells), normal

    def _daily(self, exposure: Exposure, normal: Singles, parts: Sequence[str]) -> Floats:
        sums = exposure.evaluate(normal, parts)
        daily = np.array([(sums[part] / self._panels.days)[self._calendar] for part in parts], float)
        return np.ascontiguousarray(daily.transpose(2, 0, 1))

    def _views(self, exposure: Exposure, normal: Singles, passing: Floats) -> Floats:
        """Return `Plane.views` for each cell."""
        tables, cells = exposure.tables, exposure.cells
        horizons = [cells, cells.felled()] if cells.trees else [cells]
        factors = [
            even_factors(sky, strip, normal[2], "perez", tables.optics)
            for sky, strip in (sky_views(tables, seen, normal, 2) for seen in horizons)
        ]
        shaded, bare, views = factors[0], factors[-1], np.ones((len(cells.active), 12, 4))
        for index, name in enumerate(("isotropic", "horizon")):
            views[..., index] = shaded[name][:, None] + np.outer(bare[name] - shaded[name], passing)
        if cells.ground:
            views[..., 2:] = cells.ground.factors(self._panels.months, normal, bare["ground"])[
                :, self._calendar
            ].T
        return views


def _by_tower(values: Floats, mountings: Sequence[Sequence[Angles]]) -> list[Floats]:
    """Split values by mounting into those of each tower, without the cells that only fill a run."""
    return np.split(values, np.cumsum(list(map(len, mountings))))[:-1]
