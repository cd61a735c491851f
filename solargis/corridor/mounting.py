"""A mounting that can be built: steep enough to shed snow and dirt, and if need be against a tower's face."""

from collections.abc import Iterator

import numpy as np

from solargis._core.arrays import Flags, Floats
from solargis._core.grid import GEOD
from solargis.corridor.tower_batch import TowerBatch
from solargis.corridor.towers import Towers
from solargis.offgrid.catalogue import Catalogue
from solargis.offgrid.hourly import LAPSE_C_PER_M, guessed_cold_c
from solargis.offgrid.kits import WH_PER_WP
from solargis.offgrid.mounting_search import Angles, Freedom, MountingSearch
from solargis.offgrid.needs import Needs
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.simulate import Scenario
from solargis.offgrid.supply import PoaIrradiance

SNOW_TILT, RAIN_TILT = 45.0, 15.0  # degrees; the least that shed snow, and let rain wash the panel
# The share of the mean beam in the weeks that size a kit: in a dull month, and in an overcast one.
_DULL, _OVERCAST = 0.5, 0.1
_POLEWARD = 0.03  # a panel that faces away from the equator must gain so much
_USABLE = 0.4  # about so much of an old battery's nominal capacity


def line_bearings(towers: Towers) -> Floats:
    """Return the line's direction at each tower, halfway through its turn; NaN without a span. [degrees]"""
    lon, lat = towers.lonlat
    first, second = towers.spans.T
    leaving, back, length = GEOD.inv(lon[first], lat[first], lon[second], lat[second])
    ways = np.zeros((2, len(towers)), complex)
    for way, ends, azimuth in zip(ways, (first, second), (leaving, back + 180), strict=True):
        rows, span = np.unique(ends[length > 0], return_index=True)  # a fork follows its first branch
        way[rows] = np.exp(1j * np.radians(azimuth[length > 0][span]))
    through = np.where(np.abs(ways.sum(axis=0)) > 1e-6, ways.sum(axis=0), ways[0])
    return np.where(through != 0, np.degrees(np.angle(through)) % 360, np.nan)


def snowy(batch: TowerBatch, requirements: SizingRequirements) -> Flags:
    """Return where snow may lie on a panel: with frost on ten days a year, unless it is kept clear."""
    cold = guessed_cold_c(batch.latitude) - LAPSE_C_PER_M * batch.ground_m
    if records := batch.records:
        source = records.sources[records.source[batch.rows[0]]]
        if source.has_temperature:
            cold = source.frosty_c - batch.colder(design=False)
    return (cold < 0) & (requirements.system.snow_days != 0)


class MountingChooser:
    """Chooses the mountings of towers; `bearings` are their `line_bearings`."""

    def __init__(self, requirements: SizingRequirements, bearings: Floats) -> None:
        self.catalogue, self._requirements, self._bearings = Catalogue(requirements), requirements, bearings

    def by_simulation(self, batch: TowerBatch) -> list[MountingSearch]:
        """Return each tower's finished search. They take each round together, as look-ups are by batch."""
        freedoms = self._freedoms(batch)
        searches = [
            MountingSearch(self.catalogue, freedom, starts)
            for freedom, starts in zip(freedoms, _starts(batch, freedoms), strict=True)
        ]
        rounds = [search.rounds() for search in searches]
        while any(mountings := [next(each, []) for each in rounds]):
            for tower, needs in self._simulated(batch, mountings):
                searches[tower].consider(dict(zip(mountings[tower], needs, strict=True)))
        return searches

    def served(self, batch: TowerBatch) -> list[bool]:
        """Return whether any kit is enough at each tower, on the mountings that a search starts from."""
        starts = [mountings[::-1] for mountings in _starts(batch, self._freedoms(batch))]
        return [
            any(each.carries(kit) for each in needs for kit in self.catalogue.largest())
            for _, needs in self._simulated(batch, starts)
        ]

    def _simulated(
        self, batch: TowerBatch, mountings: list[list[Angles]]
    ) -> Iterator[tuple[int, Iterator[Needs]]]:
        """Yield each tower that has mountings, with its needs on them. Use those before the next tower."""
        colder = batch.colder(design=True)
        for tower, planes in enumerate(batch.planes(mountings)):
            if planes:
                view, row = batch.view(tower, planes[0].passing), batch.rows[tower]
                yield (
                    tower,
                    (
                        needs_for_advice(view.on(plane), self._requirements, row, colder[tower])
                        for plane in planes
                    ),
                )

    def by_months(self, batch: TowerBatch) -> list[Angles]:
        """Return the mountings for a dull month, to 5 degrees, where there are no hours to simulate."""
        freedoms = self._freedoms(batch)
        best = [starts[0] for starts in _starts(batch, freedoms)]
        for steps in ((10, 10), (5, 5), (5, 5)):
            mountings = [
                [old, *freedom.around(old, *steps)] for old, freedom in zip(best, freedoms, strict=True)
            ]
            best = [
                near[sizes[0].argmin()]
                for near, sizes in zip(mountings, _sizes(batch, mountings), strict=True)
            ]
        return best

    def _freedoms(self, batch: TowerBatch) -> list[Freedom]:
        """An angle that the user gave is what will be built, unless the user's own least tilt forbids it."""
        mounting, stated, freedoms = batch.mounting, self._requirements.min_tilt, []
        fixed = not mounting.surface.searched
        for row, own, snow in zip(
            batch.rows, batch.own_angles, snowy(batch, self._requirements), strict=True
        ):
            azimuths: tuple[float, ...] | None = None
            if mounting.azimuth is not None:
                azimuths = (float(mounting.azimuth[row]),)
            elif fixed and own.tilt:
                azimuths = (round(own.azimuth, 2) % 360,)
            elif self._requirements.faces and np.isfinite(bearing := self._bearings[row]):
                azimuths = tuple((round(bearing) + turn) % 360 for turn in (0, 90, 180, 270))
            if fixed or mounting.tilt is not None:
                least = most = max(round(own.tilt, 2), stated or 0)
            else:
                usual = SNOW_TILT if snow else RAIN_TILT
                least, most = usual if stated is None else stated, 90
            freedoms.append(Freedom(least, most, azimuths))
        return freedoms


def needs_for_advice(
    light: PoaIrradiance, requirements: SizingRequirements, row: int, colder: float
) -> Needs:
    """Return what a tower needs on the terms of the advice."""
    scenario = Scenario.for_advice(light, requirements, row, colder)
    return Needs(scenario, requirements.reliability, requirements.system.autonomy_days)


def _starts(batch: TowerBatch, freedoms: list[Freedom]) -> list[list[Angles]]:
    """Return where each search starts, with the best mounting for a dull month first.

    Monthly means cannot tell how much sun the worst weeks have, nor what shedding snow is worth.
    So the best for an overcast month is a start too, and so are both again among the steep and the upright.
    """
    by_freedom = {freedom: freedom.grid() for freedom in set(freedoms)}
    grids, starts = [by_freedom[freedom] for freedom in freedoms], []
    for grid, sizes in zip(grids, _sizes(batch, grids), strict=True):
        tilts = np.array([angles.tilt for angles in grid])
        steeper = [np.where(tilts >= min(least, tilts.max()), sizes, np.inf) for least in (0, 75, 90)]
        starts.append(list(dict.fromkeys(grid[best] for best in np.argmin(steeper, axis=2).ravel())))
    return starts


def _sizes(batch: TowerBatch, mountings: list[list[Angles]]) -> list[Floats]:
    """Return for each tower [dull or overcast, mounting]: about the least kit for a Wh a day, as Wp + Wh / 4.

    The panel just covers one month, and the battery carries the darker ones. That is the worst month, except
    in polar night, where the months before and after it decide.
    """
    sizes, lost_beam = [], 1 - np.array([_DULL, _OVERCAST])[:, None, None]
    parts = batch.daily(mountings, ("global", "beam"))
    for angles, monthly, latitude in zip(mountings, parts, batch.latitude, strict=True):
        daily = np.maximum((monthly[:, 0] - lost_beam * monthly[:, 1]) / 1000, 1e-9)
        carried_days = np.maximum(1 - daily[..., None, :] / daily[..., None], 0).sum(axis=-1) * 365 / 12
        poleward = np.cos(np.radians([each.azimuth for each in angles])) * np.copysign(1, latitude)
        size = (1 / daily + carried_days / _USABLE / WH_PER_WP).min(axis=-1)
        sizes.append(size * (1 + _POLEWARD * (1 + poleward) / 2))
    return sizes
