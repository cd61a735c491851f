"""The insolation raster."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Flags, Indices, Singles
from solargis._core.units import QUANTITIES, SUN_TIMES, Units
from solargis.engine.area import Area
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.job import Band, Job
from solargis.engine.scene import Patch, Scene
from solargis.options.commands import MapOptions
from solargis.sky.samples import Intervals

_PERIODS_TOGETHER = 12  # more would push the tables out of the processor's cache
_DAYS_TOGETHER = 366  # the tables of days and hours are small, and all share one search for the skyline
_CHUNK_VALUES = 25_000_000  # in all its bands: a chunk of many bands covers less ground
_LEAST_CHUNK = 128


class InsolationJob(Job):
    """Each quantity for each of `periods`; then tilt and azimuth, where the surface is searched for."""

    def __init__(
        self, scene: Scene, area: Area, model: IrradianceModel, periods: Intervals, options: MapOptions
    ) -> None:
        quantities, surface, chunk_size = options.quantity, options.surface, options.chunk_size
        units = Units(options.units, options.per_day).suit(model.period)
        self.model, self.periods, self.quantities, self.surface = model, periods, quantities, surface
        self.height_m, self.water_level_m = options.height, options.water_level
        bands = [
            Band(name, period.label, units.name(name, period)) for name in quantities for period in periods
        ]
        factors = np.array(
            [[units.factor(name, period) for period in periods] for name in quantities], np.float32
        )
        if record := model.climate.sky.record:  # a day without a record is not a dark day
            from_weather = [QUANTITIES[name].needs_irradiance for name in quantities]
            factors[np.ix_(from_weather, record.unrecorded(periods, model.place[1]))] = np.nan
        indices = np.arange(len(bands)).reshape(factors.shape)
        tables = model.tables(periods, surface.plane, wet=self.water_level_m is not None)
        small = tables.days or tables.by_points or set(quantities) <= set(SUN_TIMES)
        self._together = together = _DAYS_TOGETHER if small else _PERIODS_TOGETHER
        groups = [indices[:, i : i + together].ravel().tolist() for i in range(0, len(periods), together)]
        while small and chunk_size > _LEAST_CHUNK and chunk_size**2 * len(groups[0]) > _CHUNK_VALUES:
            chunk_size = max(chunk_size // 2 // _LEAST_CHUNK, 1) * _LEAST_CHUNK
        if surface.searched:
            groups[0] += [len(bands), len(bands) + 1]
            bands += [Band("tilt", "", "degrees"), Band("azimuth", "", "degrees")]
        self._factors = np.append(factors, np.ones(2, np.float32))
        super().__init__(scene, area, bands, groups, chunk_size)

    def _evaluate(self, patch: Patch, wanted: Flags, group: int) -> Iterator[tuple[Indices, Flags, Singles]]:
        periods = self.periods[group * self._together : (group + 1) * self._together]
        factors = self._factors[self.groups[group], None]
        level = -np.inf if self.water_level_m is None else self.water_level_m
        for runs, cells, ground in patch.batches(
            wanted, self.model.dome.azimuths, self.height_m, level, self.model.batch_cells
        ):
            if self.model.ground:
                seen = self.model.ground.seen_from_runs(patch, runs, cells.active, self.height_m)
                cells = replace(cells, ground=seen)
            if self.water_level_m is not None:
                depth = np.maximum(level - cells.height_m - self.height_m, 0)
                cells = replace(cells, depth_m=depth, height_m=np.maximum(cells.height_m, level))
            values = self.model.evaluate(cells, self.surface, ground, periods, self.quantities)
            parts = list(values.values())
            bands = (parts[0] if len(parts) == 1 else np.concatenate(parts))[: len(factors)]
            yield runs, cells.active, np.multiply(bands, factors, out=bands)
