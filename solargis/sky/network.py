"""Weather from several places: how much of each source a place gets, and the sky that they make together.

Shares are settled at the nodes of a lattice and are linear between them. A grid's cells are the nodes.
"""

from calendar import month_name
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from solargis._core.arrays import Floats, Indices
from solargis._core.cache import Cache
from solargis.sky.real import RealSky
from solargis.sky.samples import Intervals, Samples, Sky
from solargis.sky.sun import direction
from solargis.sky.weather import Weather

KM_PER_DEGREE = 111.2
_NEIGHBOURS = 10
_FARTHEST_NODES_KM = 18.0
_SUN_STEP = 1 / 6  # degrees of latitude between the tables of one source that are blended
_MOST_NODES = 100  # from one end of the stations to the other

Shares = dict[int, float]  # by source; they add up to 1


@dataclass(frozen=True)
class Lattice:
    """Nodes at whole steps from an origin, each as latitude and longitude. [degrees]"""

    origin: tuple[float, float]
    step: tuple[float, float]

    def diagonal_km(self, latitude: float) -> float:
        return float(np.hypot(self.step[0], self.step[1] * np.cos(np.radians(latitude)))) * KM_PER_DEGREE

    def corners(self, latitude: float, longitude: float) -> dict[tuple[int, int], float]:
        """Return the nodes of the triangle that holds a place, with their weights, as the map's cells do."""
        east_of = (longitude - self.origin[1] + 180) % 360 - 180
        north, y = divmod((latitude - self.origin[0]) / self.step[0], 1)
        east, x = divmod(east_of / self.step[1], 1)
        north, east = int(north), int(east)
        weights = {
            (north, east): 1 - max(x, y),
            (north + 1, east) if y > x else (north, east + 1): abs(x - y),
            (north + 1, east + 1): min(x, y),
        }
        kept = {node: weight for node, weight in weights.items() if weight > 1e-3}  # files round their places
        return {node: weight / sum(kept.values()) for node, weight in kept.items()}


class Places:
    """Places on the Earth, to be searched by distance."""

    def __init__(self, latitude: Floats, longitude: Floats) -> None:
        self.latitude, self.longitude = latitude, longitude
        self._tree = KDTree(direction(latitude, longitude))

    @classmethod
    def of(cls, sources: Sequence[Weather]) -> Places:
        return cls(*np.array([(source.latitude, source.longitude) for source in sources]).T)

    def nearest(
        self, latitude: Floats | float, longitude: Floats | float, count: int = 1
    ) -> tuple[Floats, Indices]:
        """Return [..., count]: the distances in km, and the indices. There may be fewer than `count`."""
        ranks = list(range(1, min(count, len(self.latitude)) + 1))
        chord, index = self._tree.query(direction(latitude, longitude), ranks)
        return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))) * KM_PER_DEGREE, index

    @cached_property
    def spacing_km(self) -> Floats:
        """From each place to the next."""
        return self.nearest(self.latitude, self.longitude, 2)[0][:, -1]


def lattice_among(stations: Places, grid: Lattice | None, least_km: float) -> Lattice:
    """Return a lattice fine enough to tell stations apart, whose nodes include those of `grid`."""
    latitude = float(np.median(stations.latitude))
    from_corner_km, _ = stations.nearest(
        stations.latitude.min(), stations.longitude.min(), len(stations.latitude)
    )
    across_km, spacing_km = from_corner_km[-1], stations.spacing_km
    wanted_km = float(spacing_km.min()) / 2.5  # so that no two stations share a node
    if len(spacing_km) <= _NEIGHBOURS:  # few stations can afford a smoother change from one to the next
        wanted_km = min(wanted_km, float(np.median(spacing_km)) / 4)
    wanted_km = wanted_km or _FARTHEST_NODES_KM / 4
    km = min(max(wanted_km, least_km, across_km / _MOST_NODES), _FARTHEST_NODES_KM)
    step = np.array([1, 1 / max(np.cos(np.radians(latitude)), 0.05)]) * km / KM_PER_DEGREE
    if grid is None:
        return Lattice((latitude, float(stations.longitude.min())), (step[0], step[1]))
    step = np.divide(grid.step, np.ceil(grid.step / step))
    return Lattice(grid.origin, (step[0], step[1]))


class Skies:
    """Makes the skies of sources, times twelve monthly factors, and keeps the recent ones.

    Daily and monthly sums get the length of the day at `latitude`, or else at their own.
    """

    def __init__(self, scale: tuple[float, ...], latitude: float | None = None) -> None:
        self._scale, self._latitude, self._cache = scale, latitude, Cache(60)

    def of(self, source: Weather) -> RealSky:
        latitude = source.latitude if self._latitude is None else self._latitude
        return self._cache.get(source, lambda: RealSky(source, latitude, self._scale))


class NetworkError(NamedTuple):
    """How far off the sources are in the darkest month, each predicted from the others, as shares."""

    month: int  # from 0
    median: float
    worst: float
    worst_source: str

    def __str__(self) -> str:
        return (
            f"predicted from the others, a source's irradiation in {month_name[self.month + 1]} is typically "
            f"off by {self.median:.0%}, and at worst by {self.worst:.0%} ({self.worst_source})"
        )


class WeatherNetwork:
    """The sources of a run.

    Attributes
    ----------
    lattice
        None with a single source.
    height_factor
        A difference in height counts as so many times that distance. Unless it is 0, all sources have one.
    error
        None with a single source, or if they share no month.
    """

    def __init__(
        self, sources: Sequence[Weather], lattice: Lattice | None, skies: Skies, height_factor: float = 0.0
    ) -> None:
        self.sources, self.lattice, self._skies = tuple(sources), lattice, skies
        self.height_factor = height_factor
        self.error: NetworkError | None = None
        self._heights_m = np.array([source.elevation_m for source in sources], float)
        self.places = Places.of(sources)
        # Pin the three nodes around each station to it, so that interpolation reproduces its measurements.
        self._claims: dict[tuple[int, int], Shares] = {}
        if lattice:
            for index, source in enumerate(sources):
                for node, weight in lattice.corners(source.latitude, source.longitude).items():
                    self._claims.setdefault(node, {})[index] = weight

    def sky(self, index: int) -> RealSky:
        """Return the sky of one source."""
        return self._skies.of(self.sources[index])

    def nearest(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Indices]:
        """Return the km to each place's nearest source, and its index; one with hours if any has them."""
        hourly = np.array([source.kind == "series" for source in self.sources])
        among = np.flatnonzero(hourly | ~hourly.any())
        km, index = Places.of([self.sources[one] for one in among]).nearest(latitude, longitude)
        return km[:, 0], among[index[:, 0]]

    def nearest_skies(self, longitude: Floats, latitude: Floats) -> tuple[list[RealSky], Indices]:
        """Return the skies of the sources that are nearest to some places, and which is each place's."""
        used, index = np.unique(self.nearest(longitude, latitude)[1], return_inverse=True)
        return [self.sky(source) for source in used.tolist()], index

    def summary(self) -> str:
        """Return where the sources are and what they hold, in words."""
        sources, places = self.sources, self.places

        def span(values: Iterable[float], form: str) -> str:
            return " to ".join(dict.fromkeys(format(value, form) for value in np.sort(list(values))[[0, -1]]))

        def how_many(what: str, count: int) -> str:
            if 0 < count < len(sources):
                return f"with {what} at {count:,}"
            return f"with {what}" if count else f"without {what}"

        minutes = [one.step_s / 60 for one in sources if one.kind == "series"]
        heights = [one.elevation_m for one in sources if one.elevation_m is not None]
        dates = [
            day for one in sources if not one.typical for day in one.start[[0, -1]].astype("datetime64[D]")
        ]
        where = f"at {span(places.latitude, '.3f')}, {span(places.longitude, '.3f')}"
        parts = [
            f"{len(sources):,} sources {where}" if len(sources) > 1 else where,
            minutes and f"every {span(minutes, 'g')} minutes",
            len(minutes) < len(sources) and "daily or monthly sums",
            how_many("temperature", sum(one.temp_air is not None for one in sources)),
            heights and f"{span(heights, ',.0f')} m high",
            dates and f"from {min(dates)} to {max(dates)}",
            (shaded := sum(one.shade_loss > 0 for one in sources))
            and how_many("the station's own shade taken out", shaded),
            (filled := sum(one.filled_count for one in sources)) and f"{filled:,} records filled",
            self.height_factor and "sources at a like height count more",
            self.error and str(self.error),
        ]
        return "; ".join(part for part in parts if isinstance(part, str))

    def at_height(self, sky: Sky, height_m: float) -> Sky:
        """Return the network's sky with the `path` of a place at a height above the sea."""
        return replace(sky, height_m=height_m) if isinstance(sky, NetworkSky) else sky

    def shares(self, latitude: float, longitude: float, height_m: float | None = None) -> Shares:
        """Return how much of each source's light a place gets."""
        if self.lattice is None:
            return {0: 1.0}
        shares: Shares = {}
        for node, weight in self.lattice.corners(latitude, longitude).items():
            place = np.add(self.lattice.origin, np.multiply(node, self.lattice.step))
            own = self._claims.get(node) or self.by_distance(place[0], place[1], height_m)
            total = sum(own.values())
            for index, share in own.items():
                shares[index] = shares.get(index, 0.0) + weight * share / total
        return shares

    def terms(
        self, latitude: float, longitude: float, height_m: float | None = None
    ) -> list[tuple[SourceSky, float, float]]:
        """Return the skies, latitudes and weights whose sum is the light of a place."""
        shares = self.shares(latitude, longitude, height_m)
        row, above = divmod(latitude / _SUN_STEP, 1)
        rows = [(row * _SUN_STEP, 1 - above), (min((row + 1) * _SUN_STEP, 90), above)]
        if all(self.sources[index].cell for index in shares):  # a cell serves few nodes
            rows = [(latitude, 1.0)]
        return [
            (SourceSky(self, index), at, share * part) for index, share in shares.items() for at, part in rows
        ]

    def by_distance(
        self, latitude: float, longitude: float, height_m: float | None = None, without: int = -1
    ) -> Shares:
        """Return the weights of the sources near a place, `without` one of them.

        They are inverse squares, which fade to 0 at the first source that is left out, so that nothing jumps.
        """
        by_height = self.height_factor > 0 and height_m is not None
        km, index = self.places.nearest(
            latitude, longitude, len(self.sources) if by_height else _NEIGHBOURS + 2
        )
        if by_height:
            km = np.hypot(km, self.height_factor * (self._heights_m[index] - height_m) / 1000)
        order = [rank for rank in np.argsort(km, kind="stable") if index[rank] != without][: _NEIGHBOURS + 1]
        km, index = km[order], index[order]
        if all(self.sources[one].cell for one in index):  # off the grid or over its sea: the nearest cell
            return dict.fromkeys(index[km <= 1.01 * km[0]].tolist(), 1.0)
        edge = 1 / (km[-1] * 1.001) if len(km) > _NEIGHBOURS else 0
        weights = (1 / np.maximum(km, 1e-3) - edge) ** 2
        return dict(zip(index[:_NEIGHBOURS].tolist(), weights[:_NEIGHBOURS].tolist(), strict=True))


@dataclass(unsafe_hash=True)
class SourceSky:
    """One source of a network as a `Sky`. It holds no arrays, so it may be kept in the keys of a cache."""

    network: WeatherNetwork
    index: int
    description: str = ""
    hourly: bool = True
    height_m: float | None = None
    name = "weather"
    real = follows_hour = True
    papers_sun = follows_longitude = False
    follows_height = False

    @property
    def record(self) -> RealSky:
        return self.network.sky(self.index)

    def path(self, latitude: float, longitude: float, intervals: Intervals) -> Samples:
        return self.record.path(latitude, longitude, intervals)

    def shine(self, path: Samples, latitude: float, longitude: float, height_m: float) -> Samples:
        return path


@dataclass(eq=False)
class NetworkSky(SourceSky):
    """The blend of a network's sources. Its `record` is that of the source `index`."""

    follows_longitude = True

    def __post_init__(self) -> None:
        self.follows_height = self.network.height_factor > 0

    def path(self, latitude: float, longitude: float, intervals: Intervals) -> Samples:
        shares = self.network.shares(latitude, longitude, self.height_m)
        paths = []
        for index, share in shares.items():
            path = self.network.sky(index).path(latitude, longitude, intervals)
            paths.append(replace(path, hours=path.hours * share))
        parts = {item.name: [getattr(path, item.name) for path in paths] for item in fields(Samples)}
        joined: dict = {
            name: None if any(one is None for one in each) else np.concatenate(each)
            for name, each in parts.items()
        }
        return Samples(**joined)
