"""A mounting that can be built: steep enough to shed snow and dirt, and if need be against a tower's face."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from solargis._core.arrays import Flags, Floats
from solargis._core.cache import Cache
from solargis._core.grid import GEOD
from solargis.devices.tower_batch import TowerBatch
from solargis.engine.hourly_irradiance import Plane
from solargis.offgrid.catalogue import Catalogue
from solargis.offgrid.hourly import LAPSE_C_PER_M, guessed_cold_c
from solargis.offgrid.mounting_search import Angles, Candidate, Freedom, MountingSearch, estimated_sizes
from solargis.offgrid.needs import Needs, advised_needs
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.simulate import Scenario
from solargis.towers.layout import Towers

SNOW_TILT, RAIN_TILT = 45.0, 15.0  # degrees; the least that shed snow, and let rain wash the panel
_POLEWARD = 0.03  # a panel that faces away from the equator must gain so much
_OTHER_PEAK = Angles(15, 60)  # mountings that lie farther apart may climb to different peaks
_DEMANDS_MB = 15  # a whole batch's for one year of weather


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
        starts = batch.remembered(tuple(freedoms), lambda: _starts(batch, freedoms))
        searches = [MountingSearch(self.catalogue, *pair) for pair in zip(freedoms, starts, strict=True)]
        rounds, demands = [search.rounds() for search in searches], Cache(_DEMANDS_MB)
        while any(mountings := [next(each, []) for each in rounds]):
            for search, candidates in zip(searches, self._candidates(batch, mountings, demands), strict=True):
                if candidates:
                    search.consider(candidates)
        return searches

    def served(self, batch: TowerBatch) -> list[bool]:
        """Return whether any kit is enough at each tower, on the mountings that a search starts from."""
        kits = self.catalogue.largest()
        return [
            any(any(map(each.simulate().carries, kits)) for each in candidates)
            for candidates in self._candidates(batch, _starts(batch, self._freedoms(batch)), Cache(0))
        ]

    def _candidates(
        self, batch: TowerBatch, mountings: list[list[Angles]], demands: Cache
    ) -> Iterator[list[Candidate]]:
        """Yield those of each tower. `demands` keeps its `Scenario.demand` for its other mountings."""
        requirements, colder = self._requirements, batch.colder(design=True)

        def simulate(tower: int, plane: Plane) -> Needs:
            light = batch.on(tower, plane)
            scenario = Scenario.for_advice(light, requirements, batch.rows[tower], colder[tower])
            return advised_needs(scenario.knowing(demands.get(tower, lambda: scenario.demand)), requirements)

        by_tower = batch.planes(mountings)
        monthly = np.array([plane.monthly for planes in by_tower for plane in planes])
        estimates = iter(estimated_sizes(monthly.sum(axis=1), monthly[:, 0]).T)
        for tower, planes in enumerate(by_tower):
            yield [
                Candidate(angles, next(estimates), partial(simulate, tower, plane))
                for angles, plane in zip(mountings[tower], planes, strict=True)
            ]

    def by_months(self, batch: TowerBatch) -> list[Angles]:
        """Return the mountings for a dull month, to 5 degrees, where there are no hours to simulate."""
        freedoms = self._freedoms(batch)
        grids = [freedom.grid() for freedom in freedoms]
        best = [grid[sizes[0].argmin()] for grid, sizes in zip(grids, _sizes(batch, grids), strict=True)]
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
            freedoms.append(Freedom(least, most, azimuths, bool(snow)))
        return freedoms


def _starts(batch: TowerBatch, freedoms: list[Freedom]) -> list[list[Angles]]:
    """Return where each search starts: at the best mounting for a dull month, and at a few others.

    Monthly means cannot tell how much sun the worst weeks have, nor what shedding snow is worth. A spell
    without any sun favours the flattest panel, and snow the steepest, so each can make a peak of its own.
    """
    by_freedom = {freedom: freedom.grid() for freedom in set(freedoms)}
    grids, starts = [by_freedom[freedom] for freedom in freedoms], []
    for freedom, grid, sizes in zip(freedoms, grids, _sizes(batch, grids), strict=True):
        tilts, found = np.array([angles.tilt for angles in grid]), []
        ranges = [tilts >= 0]
        if tilts[sizes[0].argmin()] > freedom.least_tilt + _OTHER_PEAK.tilt:
            ranges.append(tilts == freedom.least_tilt)
        if freedom.snowy:
            ranges += [tilts >= min(least, tilts.max()) for least in (75, 90)]
        for within in ranges:
            dull, overcast = (grid[best] for best in np.where(within, sizes, np.inf).argmin(axis=1))
            found += [dull, overcast] if dull.turn_to(overcast) > _OTHER_PEAK.azimuth else [dull]
        if freedom.snowy:  # of mountings that need the same kit, the first is advised
            found.sort(key=lambda angles: -angles.tilt)
        starts.append(list(dict.fromkeys(found)))
    return starts


def _sizes(batch: TowerBatch, mountings: list[list[Angles]]) -> list[Floats]:
    """Return each tower's `estimated_sizes`, with those of a dull month raised a little towards the pole."""
    sizes, parts = [], batch.daily(mountings, ("global", "beam"))
    for angles, monthly, latitude in zip(mountings, parts, batch.latitude, strict=True):
        poleward = np.cos(np.radians([each.azimuth for each in angles])) * np.copysign(1, latitude)
        sizes.append(estimated_sizes(monthly[:, 0], monthly[:, 1]))
        sizes[-1][0] *= 1 + _POLEWARD * (1 + poleward) / 2
    return sizes
