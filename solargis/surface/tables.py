"""The sky tables of one run, on a lattice of latitude, longitude and height that is fixed to the Earth."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.cache import Cache
from solargis._core.jit import kernel
from solargis.sky.clear import LOWEST_GROUND_M
from solargis.sky.diffuse import EVEN_PARTS, Climate
from solargis.sky.dome import FEW_DAYS, Dome
from solargis.sky.linke import CELLS_PER_DEGREE
from solargis.sky.samples import Intervals, Record, Runs, Samples, sun_path
from solargis.sky.table import SkyPoints, SkyTable, build_points, build_table
from solargis.sky.trail import FINE_STEPS, LIGHT_STEPS, Days, build_trails, ranked_days
from solargis.surface.orientation import normal_of
from solargis.surface.water import Water

Node = tuple[float, float, float]  # latitude, longitude, height in metres

# Closer near sea level, where Ineichen's diffuse light bends most with height: a straight line between
# nodes stays within 0.15 % of it for a Linke turbidity of 2.5 to 5, and far closer to its global light.
HEIGHTS_M = np.array(
    [LOWEST_GROUND_M, -310, -200, -100, 0, 100, 210, 320, 440, 580, 730, 910, 1120, 1390, 1800, 2250]
    + [2500, *range(2900, 4200, 400), *range(4350, 9100, 250)]
)
# Which parts of the light each kind of table holds.
LAYERS = {
    "beam": ("beam",),
    "aureole": ("circumsolar", "patterned"),
    "beam and aureole": ("beam", "circumsolar", "patterned"),
    "halo": ("halo",),
    "halo_brightening": ("halo_brightening",),
}
_WIDEST_STEP = 3.1  # Linke cells, which lets the quarter degree of ERA5 stay whole
_LONG_RECORD = 250_000  # steps of five minutes or less, nights included: some years of hours
_MANY_MOMENTS = 5000  # from here on it pays to join like moments before a clear sky is evaluated


class _Path(NamedTuple):
    moments: Samples
    sector: Indices
    row: Indices
    kinds: Samples  # the moments at which the sky is evaluated
    kind: Indices | Runs  # which of those each moment takes

    def at_moments(self, values: Floats) -> Floats:
        return self.kind.spread(values) if isinstance(self.kind, Runs) else values[self.kind]


class _Light(NamedTuple):
    even: Singles  # see `SkyTables.even_sums`
    directed: tuple[tuple[str, Floats], ...]  # each part that a layer holds, at the path's moments [W/m²]


@dataclass(frozen=True)
class Optics:
    """What happens to light at the surface.

    Attributes
    ----------
    plane
        Tilt and azimuth, where all cells share them. The tables then hold light on that very plane.
    capture
        The exponent q: light counts with cos^(q + 1) of its incidence.
    """

    plane: tuple[float, float] | None = None
    capture: float = 0.0
    water: Water | None = None

    @property
    def projected(self) -> bool:
        return self.plane is not None and self.water is None

    def values(self, vectors: Floats, energy: Floats, exponent: float) -> Floats:
        """Return what the table stores of light from directions; an exponent of -1 counts time, not light."""
        if self.water:
            vectors, gain = self.water.refract(vectors)
            return vectors * (energy if exponent < 0 else energy * gain)[..., None]
        if self.plane is not None:
            cosine = vectors @ normal_of(*self.plane)
            return (energy * np.where(cosine > 0, np.abs(cosine) ** (exponent + 1), 0))[..., None]
        return energy[..., None] if exponent < 0 else vectors * energy[..., None]


@kernel
def _add_scaled(total: Singles, values: Singles, weight: np.float32) -> None:
    for index in range(len(total)):
        total[index] += values[index] * weight


def _is_long(record: Record | None) -> bool:
    """Whether weather has so many moments that keeping them would push every table out of the cache."""
    return bool(record and len(record.weather.ghi) * max(record.weather.step_s / 300, 1) > _LONG_RECORD)


class SkyTables:
    """Builds tables as they are asked for, and keeps the recent ones.

    Parameters
    ----------
    place
        The latitude and longitude of the run. Its days are the local mean solar days of that longitude.
    cell_m
        The size of the cells. Nodes are the centres of the Linke grid, thinned where cells are large.
        Weather from several sources brings its own lattice.
    """

    def __init__(
        self,
        climate: Climate,
        intervals: Intervals,
        dome: Dome,
        optics: Optics,
        place: tuple[float, float],
        cell_m: float = 0.0,
        cache: Cache | None = None,
    ) -> None:
        self.climate, self.intervals, self.dome, self.optics = climate, intervals, dome, optics
        self.longitude = place[1]
        self._timed = intervals[0].follows_longitude
        self.by_longitude = climate.sky.follows_longitude or self._timed
        # A table costs as much as some thousand cells, so nodes stay 32 cells apart, up to half a degree.
        node_m = 111_200 / CELLS_PER_DEGREE * np.array([1, max(np.cos(np.radians(place[0])), 0.01)])
        steps = np.ceil(max(32 * cell_m, 1500) / node_m)
        least = 1 if self.by_longitude or intervals[0].zone else 2  # a day has the nodes of its hours
        self.steps = np.clip(steps, [least, 1], [6, 6 * np.ceil(node_m[0] / node_m[1])]).tolist()
        self._origin = (0.5, 0.5)  # like the steps, in cells of the Linke grid
        self._network = climate.network if climate.network and climate.network.lattice else None
        if self._network and (lattice := self._network.lattice):
            east = self.longitude + (lattice.origin[1] - self.longitude + 180) % 360 - 180
            self._origin = (lattice.origin[0] * CELLS_PER_DEGREE, east * CELLS_PER_DEGREE)
            parts = np.ceil(
                lattice.step[0] * CELLS_PER_DEGREE / (self.steps[0] if self._timed else _WIDEST_STEP)
            )
            self.steps = [step * CELLS_PER_DEGREE / parts for step in lattice.step]
        self._sources: dict[int, SkyTables] = {}
        self._shared = False  # true for one of several stations whose records share one path of the sun
        self._drops_moments = not self._network and not self.by_points and _is_long(climate.sky.record)
        self._cache = cache or Cache(250)
        self._span = repr(intervals)  # as a key: a year of days is slow to hash, and text remembers its hash
        self.key = (climate, dome, self._span, optics)

    def position(self, latitude: Floats, longitude: Floats, height_m: Floats) -> Floats:
        """Return [3, cell]: latitude and longitude in lattice steps, and height; 0 if ignored."""
        position = np.zeros((3, len(latitude)))
        position[0] = (latitude * CELLS_PER_DEGREE - self._origin[0]) / self.steps[0]
        if self.by_longitude:
            unwrapped = longitude - 360 * np.round((longitude - self.longitude) / 360)
            position[1] = (unwrapped * CELLS_PER_DEGREE - self._origin[1]) / self.steps[1]
        if self.climate.sky.follows_height:
            position[2] = height_m
        return position

    def node(self, north: int, east: int, level: int) -> Node:
        latitude = (north * self.steps[0] + self._origin[0]) / CELLS_PER_DEGREE
        longitude = (east * self.steps[1] + self._origin[1]) / CELLS_PER_DEGREE
        longitude = longitude if self.by_longitude else self.longitude
        return min(max(latitude, -90), 90), longitude, HEIGHTS_M[level]

    def table(self, node: Node, layer: str) -> SkyTable:
        """Return the table of one of `LAYERS`, or of ``sunshine``, in Wh/m² or hours."""
        if layer == "sunshine":
            node = (node[0], self._clock(node), 0.0)
        elif self._network:
            return self._cache.get((self.key, node, layer), lambda: self._blend(node, layer))
        elif self._drops_moments:
            return self._whole(node)[1][list(LAYERS).index(layer)]
        return self._cache.get((self.key, node, layer), lambda: self._build(node, layer))

    def points(self, node: Node, layer: str) -> SkyPoints:
        """Return what `table` would, for intervals that are `by_points`."""
        if layer == "sunshine":
            node = (node[0], self._clock(node), 0.0)

        def build() -> SkyPoints:
            if self._network and layer != "sunshine":
                terms = [(source.points(at, layer), weight) for source, at, weight in self._terms(node)]
                entry = np.concatenate([points.entry for points, _ in terms])
                return build_points(entry, np.vstack([points.values * weight for points, weight in terms]))
            (path, sector, row, _, _), values, _ = self._values(node, layer)
            return build_points((path.interval * len(self.dome) + sector) * self.dome.rows + row, values)

        return self._cache.get((self.key, node, layer, "points"), build)

    def even_sums(self, node: Node) -> Singles:
        """Return [part, interval]: the sums of the light that has no single direction, in `EVEN_PARTS`."""
        if self._drops_moments:
            return self._whole(node)[0]
        if not self._network:
            return self._light(node).even

        def build() -> Singles:
            terms = [weight * source.even_sums(at) for source, at, weight in self._terms(node)]
            return np.sum(terms, axis=0, dtype=np.float32)

        return self._cache.get((self.key, node, "even"), build)

    def views(self, count: int) -> SkyTable:
        """Return the table of a uniform sky of unit DHI and, as a second interval, of the horizon strip."""

        def build() -> SkyTable:
            return build_table(self.dome, count, spread=self._spread(self.dome.even_radiance[:count]))

        return self._cache.get((self.dome, self.optics, "views", count), build)

    @cached_property
    def heading(self) -> Singles:
        azimuths = np.radians(self.dome.azimuths)
        return np.array([np.sin(azimuths), np.cos(azimuths)], np.float32)

    @cached_property
    def days(self) -> Days | None:
        """The intervals, if they are several single days whose tables are trails, as in `sky/trail.py`."""
        first = self.intervals[0]
        if len(self.intervals) < 2 or first.instant or first.is_hour or not self._is_plain:
            return None
        if any(interval.days != 1 for interval in self.intervals):
            return None
        return ranked_days(self.intervals, self.longitude, self.climate.sky.papers_sun)

    @property
    def by_points(self) -> bool:
        """Whether the intervals are hours of so few days that `points` serve in place of tables."""
        return self.intervals[0].is_hour and self.intervals[0].days < FEW_DAYS and self._is_plain

    @property
    def _is_plain(self) -> bool:
        """Whether all directed light comes from the sun, and is linear in the normal."""
        bent = not self.optics.projected and (self.optics != Optics() or self.climate.diffuse == "klucher")
        return not bent and self.climate.diffuse != "cie"

    def exponent(self, layer: str) -> float:
        """Return the power of the cosine of incidence that a layer has beyond the first."""
        return -1.0 if layer == "sunshine" else self.optics.capture + layer.startswith("halo")

    def _whole(self, node: Node) -> tuple[Singles, tuple[SkyTable, ...]]:
        """Return a node's `even_sums` and its `LAYERS`, from moments that are made once and then dropped."""

        def build() -> tuple[Singles, tuple[SkyTable, ...]]:
            once = copy(self)
            once._cache, once._drops_moments = Cache(np.inf), False
            layers = [name for name in LAYERS if "halo" not in name or self.climate.diffuse == "klucher"]
            return once.even_sums(node), tuple(once.table(node, layer) for layer in layers)

        return self._cache.get((self.key, node, "whole"), build)

    def _terms(self, node: Node) -> list[tuple[SkyTables, Node, float]]:
        """Return the tables of single sources, their nodes and their weights, which add up to a node's."""
        assert self._network
        terms = []
        for sky, latitude, weight in self._network.terms(*node):
            if (source := self._sources.get(sky.index)) is None:
                source = copy(self)
                source.climate, source._network = replace(self.climate, sky=sky, network=None), None
                source.key = (source.climate, *self.key[1:])
                ways = self._cache.get((sky, self._span, "ways"), source._ways, dear=True)
                source._shared, source._drops_moments = ways
                self._sources[sky.index] = source
            terms.append((source, (latitude, self._clock(node), 0.0), weight))
        return terms

    def _ways(self) -> tuple[bool, bool]:
        """Return `_shared` and `_drops_moments` for one source of many.

        Records of some minutes are too short to share a path, so many years of those must drop their moments.
        """
        record = self.climate.sky.record
        shared = bool(record and record.spans_steps(self.intervals))
        return shared, not shared and not self.by_points and _is_long(record)

    def _blend(self, node: Node, layer: str) -> SkyTable:
        """Sources that share a path are summed along it, which spares a table for each."""
        terms: list[tuple[SkyTable, float]] = []
        paths: dict[Node, tuple[SkyTables, list[tuple[_Light, float]]]] = {}
        for source, at, weight in self._terms(node):
            if source._shared:
                paths.setdefault(at, (source, []))[1].append((source._light(at), weight))
            else:
                terms.append((source.table(at, layer), weight))
        terms += [(source._build(at, layer, lights), 1.0) for at, (source, lights) in paths.items()]
        if len(terms) == 1:
            return terms[0][0]
        values = np.zeros_like(terms[0][0].values)
        for table, weight in terms:
            _add_scaled(values.reshape(-1), table.values.reshape(-1), np.float32(weight))
        return terms[0][0]._replace(
            values=values, lowest=np.stack([table.lowest for table, _ in terms]).min(axis=0)
        )

    def _spread(self, energy: Floats) -> Floats:
        return self.optics.values(self.dome.slices[0], energy, self.optics.capture).sum(axis=-2)

    def _clock(self, node: Node) -> float:
        return node[1] if self._timed else self.longitude

    def _path(self, node: Node, *, bare: bool = False) -> _Path:
        """Return the moments at a node; `bare` ignores the weather, and so its gaps."""
        sky, latitude, longitude = self.climate.sky, node[0], self._clock(node)
        bare = bare and (sky.real or bool(self.days))
        shared = self._shared and not bare

        def build() -> _Path:
            if bare or shared:
                minutes = 1 if self.days and bare else None
                path = sun_path(latitude, longitude, self.intervals, papers=sky.papers_sun, minutes=minutes)
            else:
                path = sky.path(latitude, longitude, self.intervals)
            sector, row = self.dome.locate(path.sun)
            if shared or path.dni is not None or len(row) < _MANY_MOMENTS or self.days:
                return _Path(path, sector, row, path, np.arange(len(row)))
            path = path.merged(sector * self.dome.rows + row)[0]
            sector, row = self.dome.locate(path.sun)
            # A clear sky depends on the sun's height and the date, hardly on its azimuth.
            kinds, kind = path.merged(2 * row + (path.hour_angle > 0) * sky.follows_hour)
            up = np.bincount(kind, path.sun[:, 2] * path.hours) / kinds.hours
            level = (
                kinds.sun[:, :2] * np.sqrt((1 - up**2) / np.maximum(1 - kinds.sun[:, 2] ** 2, 1e-12))[:, None]
            )
            return _Path(path, sector, row, replace(kinds, sun=np.column_stack([level, up])), kind)

        whose = None if shared else sky
        return self._cache.get(
            (whose, self.dome, self._span, not self.days, latitude, longitude, bare), build, dear=shared
        )

    def _light(self, node: Node) -> _Light:
        """Return the light at a node. A shared path's takes the same room for any number of years."""

        def build() -> _Light:
            sky, path = self.climate.sky, self._path(node)
            if self._shared and sky.record:
                kinds, runs = sky.record.along(path.moments, self.intervals)
                path = path._replace(kinds=kinds, kind=runs)
            parts, kinds = self.climate.parts(sky.shine(path.kinds, *node)), path.kinds
            even = np.zeros((len(EVEN_PARTS), len(self.intervals)), np.float32)
            for index, name in enumerate(EVEN_PARTS):
                if name in parts:
                    even[index] = np.bincount(kinds.interval, parts[name] * kinds.hours, len(self.intervals))
            directed = [name for name in parts if any(name in layer for layer in LAYERS.values())]
            kind = np.float32 if self._shared else float  # many sources must fit the cache
            return _Light(even, tuple((name, path.at_moments(parts[name]).astype(kind)) for name in directed))

        key = (self.climate, self.dome, self._span, not self.days, node, "light")
        return self._cache.get(key, build, dear=self._shared)

    def _build(self, node: Node, layer: str, lights: Sequence[tuple[_Light, float]] = ()) -> SkyTable:
        """Return the table of a node's own light, or of the weighted sum of some `lights` on its path."""
        (path, sector, row, _, _), values, spread = self._values(node, layer, lights)
        if self.days:
            abrupt = layer == "sunshine" or self.intervals[0].hours
            return build_trails(self.days, path, values, FINE_STEPS if abrupt else LIGHT_STEPS)
        return build_table(self.dome, len(self.intervals), (sector, row, path.interval, values), spread)

    def _values(
        self, node: Node, layer: str, lights: Sequence[tuple[_Light, float]] = ()
    ) -> tuple[_Path, Floats, Floats | None]:
        """Return a node's path, what a layer holds of each moment, and its light from the whole sky."""
        located = self._path(node, bare=layer == "sunshine")
        path = located.moments
        energy, spread = path.hours, None
        if layer != "sunshine":
            parts: dict[str, Floats] = {}
            for light, weight in lights or [(self._light(node), 1.0)]:
                for name, part in light.directed:
                    if name in LAYERS[layer]:
                        parts[name] = parts.get(name, 0) + weight * part
            if "patterned" in parts:
                dhi = parts.pop("patterned") * path.hours
                spread = self._spread(
                    self.dome.patterned_energy(
                        self.climate.cie_type, path.sun, dhi, path.interval, len(self.intervals)
                    )
                )
            energy = sum(parts.values(), np.zeros(len(path.hours))) * path.hours
        return located, self.optics.values(path.sun, energy, self.exponent(layer)), spread
