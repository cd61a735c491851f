"""The search for the tilt and azimuth on which the cheapest kit is enough."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats
from solargis.offgrid.catalogue import Catalogue
from solargis.offgrid.kits import PANELS, WH_PER_WP, Kit
from solargis.offgrid.needs import PRECISION, Needs

_GRID_TILT, _GRID_AZIMUTH = 15, 20  # degrees
# Steps of tilt and azimuth, each with the share of the load that a cheaper kit must already carry for them
# to stand a chance of making it enough. The wide ones look for another peak, which in shade is near as high.
_STEPS = ((10, 20, 0.88), (0, 90, 0.94), (10, 30, 0.97), (5, 10, 0.93), (2, 4, 0.98))
_LARGER_PANELS = np.array([1, 4])  # steps up the stock sizes
# The share of the mean beam in the weeks that size a kit: in a dull month, and in an overcast one.
_BEAM_SHARES = np.array([0.5, 0.0])
_USABLE = 0.4  # about so much of an old battery's nominal capacity
# A turn is simulated only if so many times its estimated gain, and the estimate's error, would be enough.
_STEPS_TO_COME, _ERROR_PER_DEGREE, _LEAST_ERROR = 3, 0.001, 0.01


class Angles(NamedTuple):
    tilt: float  # degrees from the horizontal
    azimuth: float  # degrees clockwise from true north

    def turn_to(self, other: Angles) -> float:
        """Return the difference in azimuth, from 0 to 180. [degrees]"""
        return abs((self.azimuth - other.azimuth + 180) % 360 - 180)


def estimated_sizes(total: Floats, beam: Floats) -> Floats:
    """Return [dull or overcast, ...]: about the least kit for a load of 1 Wh a day, as Wp + Wh / 4.

    The panel just covers one month, and the battery carries the darker ones. That is the worst month, except
    in polar night, where the months before and after it decide.

    Parameters
    ----------
    total, beam : ndarray, shape (..., 12)
        Global and beam irradiation on the plane, on the mean day of each month. [Wh/m²]
    """
    daily = np.maximum((total - np.multiply.outer(1 - _BEAM_SHARES, beam)) / 1000, 1e-9)
    carried_days = np.maximum(1 - daily[..., None, :] / daily[..., None], 0).sum(axis=-1) * 365 / 12
    return (1 / daily + carried_days / _USABLE / WH_PER_WP).min(axis=-1)


class Candidate(NamedTuple):
    """A mounting with its `estimated_sizes`, and the simulation that is run if it is worth it."""

    angles: Angles
    estimate: Floats
    simulate: Callable[[], Needs]


@dataclass(frozen=True)
class Freedom:
    """The mountings that may be advised: a range of tilts, and some azimuths or (None) all.

    Where it is `snowy`, a steeper panel may gain more than its irradiation shows.
    """

    least_tilt: float
    most_tilt: float = 90.0
    azimuths: tuple[float, ...] | None = None
    snowy: bool = False

    def grid(self) -> list[Angles]:
        """Return mountings that cover them all coarsely."""
        steep = [tilt for tilt in range(0, 91, _GRID_TILT) if self.least_tilt < tilt <= self.most_tilt]
        azimuths = self.azimuths or range(0, 360, _GRID_AZIMUTH)
        return [Angles(*pair) for pair in product([self.least_tilt, *steep], azimuths)]

    def around(self, centre: Angles, tilt_step: float, azimuth_step: float) -> list[Angles]:
        """Return the mountings a step from `centre`. Where the azimuths are few, each is a step away."""
        tilts = max(centre.tilt - tilt_step, self.least_tilt), min(centre.tilt + tilt_step, self.most_tilt)
        azimuths = self.azimuths or [(centre.azimuth + step) % 360 for step in (-azimuth_step, azimuth_step)]
        return [
            *(Angles(tilt, centre.azimuth) for tilt in tilts),
            *(Angles(centre.tilt, azimuth) for azimuth in azimuths),
        ]


class MountingSearch:
    """One place's search. The caller hands the mountings of each of the `rounds` to `consider`.

    Kits come in steps, so the cheapest kit alone does not show which way to turn the panel. The search climbs
    instead on the share of the load that any still cheaper kit carries, and ends when that is out of reach.

    Attributes
    ----------
    greatest_share
        Where the kits are limited, the share of the load that the largest carries on any mounting tried.
    """

    def __init__(self, catalogue: Catalogue, freedom: Freedom, starts: list[Angles]) -> None:
        self._catalogue, self._freedom, self._starts = catalogue, freedom, starts
        self._rank = len(catalogue.kits)  # of the cheapest kit that is enough so far
        self._best = self._centre = self._strongest = starts[0]
        self._nearly = _STEPS[0][2]  # the share of the load that a cheaper kit carries at the centre
        self._batteries: dict[Angles, Floats] = {}  # needed for each of `PANELS`
        self._estimates: dict[Angles, Floats] = {}
        self.greatest_share = 0.0

    @property
    def kit(self) -> Kit | None:
        """The cheapest kit that is enough."""
        return self._catalogue.kits[self._rank] if self._rank < len(self._catalogue.kits) else None

    @property
    def battery_by_panel(self) -> Floats:
        """For stock kits, the least nominal Wh with each of `PANELS`, on whichever mounting suits it."""
        return np.array(list(self._batteries.values()), float).min(axis=0)

    def mounting_for(self, kit: Kit | None) -> Angles:
        """Return a mounting on which a kit is enough; without a kit, that which comes nearest."""
        if kit is None:
            return self._strongest
        if kit == self.kit:
            return self._best
        panel = np.searchsorted(PANELS, kit.panel_wp)
        mountings = (self._best, *self._batteries)
        return next(angles for angles in mountings if self._batteries[angles][panel] <= kit.battery_wh)

    def rounds(self) -> Iterator[list[Angles]]:
        """Yield the mountings to consider next."""
        tried = set(self._starts)
        yield self._starts
        for tilt_step, azimuth_step, reach in _STEPS:
            while self._nearly > reach:
                around = self._freedom.around(self._centre, tilt_step, azimuth_step)
                if not (fresh := [angles for angles in dict.fromkeys(around) if angles not in tried]):
                    break
                tried.update(fresh)
                yield fresh

    def consider(self, candidates: list[Candidate]) -> None:
        """Simulate those mountings of a round that show promise."""
        catalogue = self._catalogue
        self._estimates |= {each.angles: each.estimate for each in candidates}
        simulated = {each.angles: each.simulate() for each in candidates if self._promising(each.angles)}
        if (first := self._starts[0]) in simulated:
            self._size(first, simulated[first])
        for angles, needs in simulated.items():
            # Most kits fall short even of the centre's share, which is tried again below at no cost.
            close = (
                kit
                for kit in catalogue.largest(self._rank)
                if needs.carries(kit, min(self._nearly * PRECISION, 1))
            )
            if any(map(needs.carries, close)) or self._suits_larger_kits(angles, needs):
                self._size(angles, needs)
        for angles, needs in simulated.items():
            if (share := needs.greatest_share(catalogue.largest(self._rank), self._nearly)) > self._nearly:
                self._centre, self._nearly = angles, share
            if catalogue.limited and (angles in self._starts or angles in (self._best, self._centre)):
                share = needs.greatest_share(catalogue.largest(), self.greatest_share)
                if share > self.greatest_share:
                    self._strongest, self.greatest_share = angles, share

    def _promising(self, angles: Angles) -> bool:
        """Monthly means foretell what a turn gains, but not a tilt, which meets snow and overcast days."""
        if angles in self._starts or angles.tilt != self._centre.tilt:
            return True
        gain = (self._estimates[self._centre] / self._estimates[angles]).max()
        error = _LEAST_ERROR + _ERROR_PER_DEGREE * angles.turn_to(self._centre)
        return bool(self._nearly * max(gain, gain**_STEPS_TO_COME) * (1 + error) >= 1)

    def _suits_larger_kits(self, angles: Angles, needs: Needs) -> bool:
        """Return whether a start saves battery with larger panels, which the order's few sizes may have."""
        if self._catalogue.listed or self.kit is None or angles not in self._starts:
            return False
        least_wh = self.battery_by_panel
        larger = np.minimum(PANELS.searchsorted(self.kit.panel_wp) + _LARGER_PANELS, len(PANELS) - 1)
        return any(needs.curve().enough(PANELS[panel], least_wh[panel] * 0.99) for panel in larger)

    def _size(self, angles: Angles, needs: Needs) -> None:
        """Find the cheapest kit for a mounting, and keep it if it is the cheapest so far."""
        catalogue = self._catalogue
        if catalogue.listed:
            enough = (rank for rank in range(self._rank) if needs.carries(catalogue.kits[rank]))
            rank = next(enough, self._rank)
        else:
            self._batteries[angles] = needs.curve().battery_by_panel()
            rank = catalogue.first_of_stock(self._batteries[angles])
        if rank < self._rank:
            self._rank, self._best, self._nearly = rank, angles, _STEPS[0][2]
