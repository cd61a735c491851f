"""What would do where no kit is enough, or only one that is too large: a smaller load, or more height."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats, Indices
from solargis.devices.mounting import MountingChooser, line_bearings
from solargis.devices.tower_batch import TowerSkies
from solargis.engine.points import SectorRays
from solargis.engine.scene import Scene
from solargis.offgrid.catalogue import for_a_tower
from solargis.offgrid.kits import round_down
from solargis.offgrid.mounting_search import MountingSearch
from solargis.offgrid.requirements import SizingRequirements
from solargis.towers.batches import by_square
from solargis.towers.irradiation import Panels, Points
from solargis.towers.layout import Towers

_RAISES_M = (30.0, 20.0, 10.0, 5.0)


@dataclass(frozen=True)
class Remedies:
    """Seeks the ways out for a study's towers. Only with a `scene` can greater heights be tried."""

    scene: Scene | None
    towers: Towers
    skies: TowerSkies
    requirements: SizingRequirements

    def table(self, searches: dict[int, MountingSearch], lacking: Flags, too_large: Flags) -> pd.DataFrame:
        """Return the load that would do (`remedy_w`), `enough_height_m`, and the advice's `max_load_w`."""
        requirements, bearings = self.requirements, line_bearings(self.towers)
        allowed_w, remedy_w, height_m = np.full((3, len(self.towers)), np.nan)
        if requirements.limited:
            allowed_w = self._greatest_loads(searches)
            unserved = [row for row, search in searches.items() if search.kit is None]
            remedy_w[unserved] = allowed_w[unserved]
            height_m = self._heights(
                MountingChooser(requirements, bearings), np.where(lacking, remedy_w, np.nan)
            )
        # Where the user's limits are not what stands in the way, those of a tower are.
        if (wanted := too_large | (lacking & (not requirements.limited))).any():
            chooser = MountingChooser(for_a_tower(requirements), bearings)
            if chooser.catalogue.kits:
                borne_w = self._greatest_loads(self.skies.map(chooser.by_simulation, wanted))
                remedy_w = np.where(wanted, borne_w, remedy_w)
                height_m = np.where(wanted, self._heights(chooser, borne_w), height_m)
        table = pd.DataFrame({"remedy_w": remedy_w, "enough_height_m": height_m})
        if not requirements.kit_given:  # whose own greatest load comes from its trial
            table["max_load_w"] = allowed_w if requirements.limited else remedy_w
        return table

    def _greatest_loads(self, searches: dict[int, MountingSearch]) -> Floats:
        loads_w = np.full(len(self.towers), np.nan)
        for row, search in searches.items():
            loads_w[row] = round_down(search.greatest_share * self.requirements.load.watts[row])
        return loads_w

    def _heights(self, chooser: MountingChooser, carried_w: Floats) -> Floats:
        """Return the least height, of those tried, at which one of the chooser's kits is enough. [m]

        `carried_w` is the load that the largest of those kits carries now; NaN skips a tower.
        """
        skies, watts, heights_m = self.skies, self.requirements.load.watts, np.full(len(self.towers), np.nan)
        wanted = (carried_w > 0) & (carried_w < watts)
        if self.scene is None or not wanted.any():
            return heights_m
        mounting = skies.sun.panels[0].mounting
        points = Points(self.scene, skies.model, SectorRays(skies.model.dome), *self.towers.lonlat, mounting)
        for raise_m in _RAISES_M:
            raised, rows = points.raised_to(mounting.height_m + raise_m), np.flatnonzero(wanted)
            for part in by_square(raised.lon[rows], raised.lat[rows], 1024, model=skies.model):
                wanted[rows[part]] = _served(raised, rows[part], skies, chooser)
            heights_m[wanted] = raised.mounting.height_m[wanted]
        return heights_m


def _served(points: Points, rows: Indices, skies: TowerSkies, chooser: MountingChooser) -> Flags:
    """Return whether a kit is enough at some of the points, which are the towers at another height."""
    some = points.take(rows)
    view = some.view()
    seen = some.panels(view)
    tangents, bare = np.empty((2, *skies.sun.tangents.shape))
    tangents[rows], bare[rows] = some.rays.middles(view.tangents), some.rays.middles(view.bare)
    panels = Panels(points.model, points.mounting, rows, seen.cells, view.ground_normal, seen.normal)
    sun = replace(skies.sun, tangents=tangents, bare=bare, panels=[panels])
    served = replace(skies, sun=sun).map(chooser.served, np.isin(np.arange(len(tangents)), rows))
    return np.array([served[row] for row in rows])
