"""The rasters of slope, aspect, sky view and horizon angles."""

from collections.abc import Iterator

import numpy as np

from solargis._core.arrays import Flags, Indices, Singles
from solargis._core.period import Period
from solargis.engine.area import Area
from solargis.engine.job import Band, Job
from solargis.engine.scene import Patch, Scene
from solargis.options.commands import LayerOptions
from solargis.sky.clear import ClearSky
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.surface.exposure import sky_view_through
from solargis.surface.orientation import orientation_of
from solargis.surface.tables import Optics, SkyTables
from solargis.terrain.skyline import NO_TERRAIN

_VIEW_SECTORS = 72  # the sky view does not depend on how many horizon bands are asked for
_AZIMUTHS_TOGETHER = 36


class TerrainJob(Job):
    """Slope, aspect and sky view, then the horizon in `azimuths` directions from north."""

    def __init__(self, scene: Scene, area: Area, options: LayerOptions) -> None:
        self.azimuths, self.height_m = Dome.uniform(options.azimuths).azimuths, options.height
        bands = [Band("slope", "", "degrees"), Band("aspect", "", "degrees"), Band("sky_view", "", "1")]
        bands += [Band("horizon", f"{azimuth:.6g}", "degrees") for azimuth in self.azimuths.round(9)]
        rest = range(3, len(bands))
        groups = [[0, 1, 2]] + [
            list(rest[i : i + _AZIMUTHS_TOGETHER]) for i in range(0, len(rest), _AZIMUTHS_TOGETHER)
        ]
        # The view of a uniform sky needs no sun, so any sky will do.
        climate, year = Climate(ClearSky(), "isotropic"), Period.of_mean_year()
        self._tables = SkyTables(climate, (year,), Dome.uniform(_VIEW_SECTORS), Optics(), (0, 0))
        super().__init__(scene, area, bands, groups, options.chunk_size)

    def _evaluate(self, patch: Patch, wanted: Flags, group: int) -> Iterator[tuple[Indices, Flags, Singles]]:
        if group == 0:
            for runs, cells, normal in patch.batches(wanted, self._tables.dome.azimuths, self.height_m):
                slope, aspect = orientation_of(normal.T.astype(float))
                # Flat ground has no aspect.
                aspect = np.where(slope > 1e-6, aspect.astype(np.float32) % 360, np.nan)
                view = sky_view_through(self._tables, cells, normal)
                yield runs, cells.active, np.array([slope, aspect, np.minimum(view, 1)], np.float32)
            return
        azimuths = self.azimuths[np.array(self.groups[group]) - 3]
        for runs, cells, _ in patch.batches(wanted, azimuths, self.height_m):
            tangents = cells.tangents.transpose(1, 0, 2).reshape(cells.tangents.shape[1], -1)
            angles = np.where(tangents > NO_TERRAIN, np.degrees(np.arctan(tangents)), np.float32("nan"))
            yield runs, cells.active, angles
