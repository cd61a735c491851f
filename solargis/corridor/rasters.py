"""The year and its months along the corridor, in one pass over the terrain."""

from collections.abc import Iterator

import numpy as np

from solargis._core.arrays import Flags, Indices, Singles
from solargis.engine.insolation import InsolationJob
from solargis.engine.job import Band, Job
from solargis.engine.scene import Patch


class YearJob(Job):
    """The bands of a job of twelve months in kWh/m² a day, and then their sum over the year in kWh/m²."""

    def __init__(self, monthly: InsolationJob) -> None:
        bands = [*monthly.bands, Band("global", monthly.model.period.label, "kWh/m2")]
        super().__init__(monthly.scene, monthly.area, bands, [list(range(len(bands)))], monthly.chunk_size)
        self._monthly, self.periods = monthly, monthly.periods
        self._days = np.array([month.days for month in monthly.periods], np.float32)[:, None]
        # These two differ between the files, whose bands tell them.
        self.tags = {k: v for k, v in monthly.tags.items() if k not in ("SOLARGIS_BY", "SOLARGIS_PER_DAY")}

    @property
    def files(self) -> dict[str, list[int]]:
        """The bands of each file. A searched surface's tilt and azimuth follow the year."""
        year = len(self.bands) - 1
        return {"annual.tif": [year, *range(12, year)], "monthly.tif": list(range(12))}

    def _evaluate(self, patch: Patch, wanted: Flags, group: int) -> Iterator[tuple[Indices, Flags, Singles]]:
        for runs, active, values in self._monthly._evaluate(patch, wanted, group):
            yield runs, active, np.vstack([values, (values[:12] * self._days).sum(axis=0)])
