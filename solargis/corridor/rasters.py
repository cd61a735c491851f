"""The year and its months along the corridor, and the load that a kit carries, in one pass."""

from collections.abc import Callable, Iterator

import numpy as np

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis.engine.insolation import InsolationJob
from solargis.engine.job import Band, Job
from solargis.engine.scene import Patch

# From [month from January, cell] in kWh/m² a day, and the ground's height, to watts.
LoadOfCells = Callable[[Floats, Floats], Floats]


class YearJob(Job):
    """The bands of a job of twelve months in kWh/m² a day; their sum over the year in kWh/m²; any load."""

    def __init__(self, monthly: InsolationJob, max_load: LoadOfCells | None = None) -> None:
        year = len(monthly.bands)
        bands = [*monthly.bands, Band("global", monthly.model.period.label, "kWh/m2")]
        # The bands of each file. A searched surface's tilt and azimuth follow the year.
        self.files = {"annual.tif": [year, *range(12, year)], "monthly.tif": list(range(12))}
        if max_load:
            self.files["max_load.tif"] = [len(bands)]
            bands.append(Band("max_load", "", "W"))
        super().__init__(monthly.scene, monthly.area, bands, [list(range(len(bands)))], monthly.chunk_size)
        self._monthly, self._max_load, self.periods = monthly, max_load, monthly.periods
        self._days = np.array([month.days for month in monthly.periods], np.float32)[:, None]
        self._from_january = np.argsort([month.first.month for month in monthly.periods])
        # These two differ between the files, whose bands tell them.
        self.tags = {k: v for k, v in monthly.tags.items() if k not in ("SOLARGIS_BY", "SOLARGIS_PER_DAY")}

    def _evaluate(self, patch: Patch, wanted: Flags, group: int) -> Iterator[tuple[Indices, Flags, Singles]]:
        for runs, active, values in self._monthly._evaluate(patch, wanted, group):
            bands = [values, (values[:12] * self._days).sum(axis=0)]
            if self._max_load:
                ground_m = patch.heights[runs[:, :1], runs[:, 1:] + np.arange(LANES)].ravel()
                months = values[self._from_january].astype(float)
                bands.append(self._max_load(months, np.where(active, ground_m, np.nan)))
            yield runs, active, np.vstack(bands, dtype=np.float32)


def no_load(monthly: Floats, ground_m: Floats) -> Floats:
    """Stand in where no tower has a load to calibrate the map by."""
    return np.full(ground_m.shape, np.nan)
