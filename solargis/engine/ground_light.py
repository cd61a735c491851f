"""The light that leaves the ground, mapped on the pyramid's levels as it is needed, and read by observers.

Each level is lit by its own sun and sky, and by the ground that it sees on the coarser levels, which are
mapped first: so each level down adds a bounce. The top level sees ground as bright as itself, which sums all
further bounces and loses no energy. Tiles are fixed to the raster, so no result depends on the chunks.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solargis._core.arrays import LANES, Flags, Floats, Indices, Singles
from solargis._core.cache import Cache
from solargis._core.grid import Window
from solargis._core.period import Period
from solargis.engine.albedo import Albedo
from solargis.engine.points import squares
from solargis.engine.scene import Patch, Scene
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.sky.samples import Intervals
from solargis.surface.cells import Cells
from solargis.surface.exposure import Exposure, sky_views
from solargis.surface.reflection import MEAN, Channels, GroundView
from solargis.surface.tables import Optics, SkyTables
from solargis.terrain.gather import Fan, Observers, gather
from solargis.terrain.pyramid import Windows
from solargis.terrain.slope import horn_gradient

REACH_M = 12_000.0  # further ground fills so little of a view that its light need not be known
_SHADE_REACH_M = 25_000.0  # of the skylines of the ground that reflects
_TOP_CELL_M = 250.0  # the top level is the first with cells this large
_LEAST_TOP = 2
_TILE = 64
_POINT_FAN, _MAP_FAN, _GROUND_FAN = Fan(96, 1.08, 24), Fan(8, 1.45, 12), Fan(8, 1.7, 8)
# Only ratios are taken from the sky, and they hardly change with height, over half a degree, or from one
# source of weather to the next.
_SKY_HEIGHT_M, _SKY_CELL_M = 1120.0, 10_000.0
_MOST_MONTHS = 48  # of a long record, to tell how each month's sun falls


@dataclass(frozen=True)
class _TileScene(Scene):
    side: int = LANES

    @property
    def block(self) -> int:
        return min(super().block, self.side)


class GroundLight:
    """The ground of a run as a source of light.

    Parameters
    ----------
    shaded
        Whether the ground has its own light; otherwise it is open and level, and only `albedo` tells.
    by_month
        Whether the months of the period are needed apart.
    water_level_m
        The level of the water, which covers lower ground.
    """

    def __init__(
        self,
        scene: Scene,
        climate: Climate,
        period: Period,
        place: tuple[float, float],
        albedo: Albedo,
        *,
        shaded: bool = True,
        by_month: bool = True,
        water_level_m: float | None = None,
    ) -> None:
        self.scene, self.albedo, self.shaded = scene, albedo, shaded
        self._climate, self._place = climate, place
        self._floor_m = -np.inf if water_level_m is None else water_level_m
        self._cell_m = min(scene.grid.cell_m)
        self._top = max(int(np.ceil(np.log2(_TOP_CELL_M / self._cell_m))), _LEAST_TOP)
        self._reach_m = min(scene.reach_m, max(REACH_M, 32 * self._cell_m))
        self.seasonal = (
            climate.albedo is None or len({(climate.albedo[m], albedo.kind(m)) for m in range(12)}) > 1
        )
        apart = (by_month or self.seasonal) and not period.instant
        self._spans: Intervals = period.split("month")[:_MOST_MONTHS] if apart else (period,)
        self._period, self._sky_cache = period, Cache(60)
        self._pyramids = [scene.pyramid.coarser(level, self._floor_m) for level in range(self._top + 1)]
        self._caches = [Cache(max(80 >> level, 20)) for level in range(self._top + 1)]

    def seen_from_points(self, lon: Floats, lat: Floats, ground_m: Floats, height_m: Floats) -> GroundView:
        """Return the ground around points on the DEM."""
        places, count = np.column_stack(self.scene.grid.locate(lon, lat)), self.channels.count
        albedo = np.empty((len(lon), count), np.float32)
        terms = np.empty((len(lon), MEAN + 1, count), np.float32) if self.shaded else None
        per_metre = self._per_metre(places)
        for some in squares(places, np.arange(len(lon)), _TILE):
            col, row = np.floor(places[some]).astype(np.int64).T
            square = Window(int(row[0]), int(col[0]), 1, 1).coarser(_TILE).finer(_TILE)
            albedo[some] = self._albedo(0, square, ground_m[some], (row % _TILE, col % _TILE))
            if terms is not None:
                eye_m, finest = (ground_m + height_m)[some], self._finest(height_m[some])
                observers = Observers(places[some], eye_m, finest, some, per_metre)
                terms[some] = self._gather(observers, albedo[some], _POINT_FAN)
        return GroundView(self.channels, albedo, terms)

    def seen_from_runs(self, patch: Patch, runs: Indices, active: Flags, height_m: float) -> GroundView:
        """Return the ground around the cells of a patch's runs."""
        row, col = np.repeat(runs[:, 0], LANES), (runs[:, 1:] + np.arange(LANES)).ravel()
        block, origin, ground_m = self.scene.block, np.array(patch.window[:2]), patch.heights[row, col]
        first = np.flatnonzero(np.diff(runs // block, axis=0, prepend=-1).any(axis=1))
        corners, ends = runs[first] // block * block + origin, np.append(first, len(runs)) * LANES
        albedo = np.empty((len(row), self.channels.count), np.float32)
        for (top, left), some in zip(
            corners.tolist(), map(slice, ends[:-1], ends[1:], strict=True), strict=True
        ):
            within = (row[some] % block, col[some] % block)
            albedo[some] = self._albedo(0, Window(top, left, block, block), ground_m[some], within)
        if not self.shaded:
            return GroundView(self.channels, albedo)
        eye_m = np.where(active, np.maximum(ground_m.astype(float) + height_m, self._floor_m), np.nan)
        observers = Observers(
            np.column_stack([col, row]) + origin[::-1] + 0.5,
            eye_m,
            self._finest(np.full(len(row), height_m)),
            np.repeat(np.arange(len(first)), np.diff(ends)),
            self._per_metre(corners[:, ::-1] + block / 2),
        )
        return GroundView(self.channels, albedo, self._gather(observers, albedo, _MAP_FAN))

    @cached_property
    def _tables(self) -> SkyTables:
        _, south, _, north = self.scene.grid.extent
        places = [(lat, self._place[1]) for lat in (max(south, -89), min(north, 89))]
        dome, climate = Dome.along_sun(places, self._period, 365), self._climate
        if climate.network and climate.network.lattice:
            (sky,), _ = climate.network.nearest_skies(*np.array(self._place)[::-1, None])
            climate = replace(climate, sky=sky, network=None)
        return SkyTables(climate, self._spans, dome, Optics(), self._place, _SKY_CELL_M, self._sky_cache)

    @cached_property
    def _months(self) -> Indices:
        """The calendar month of each span."""
        return np.array([span.first.month - 1 for span in self._spans])

    @cached_property
    def channels(self) -> Channels:
        """Each month's sun has a channel. Months with the same albedo share one for the even sky."""
        place = (np.array([value]) for value in (*self._place, _SKY_HEIGHT_M))
        level = Exposure(self._tables, Cells.of_points(np.zeros((1, len(self._tables.dome))), *place))
        whole, even, sky, days = (
            np.bincount(self._months, values, 12)
            for values in (
                *(level.even(part)[:, 0] for part in ("ground", "ground_diffuse", "isotropic")),
                np.array([span.days for span in self._spans]),
            )
        )
        albedo = self._climate.albedo or np.divide(even, sky, out=np.full(12, 0.2), where=sky > 0)
        reference = np.maximum(albedo, 1e-9)
        months = np.unique(self._months).tolist()
        kinds = [(reference[month], self.albedo.kind(month)) for month in months]
        distinct = list(dict.fromkeys(kinds))
        of_month = np.array([[1] * 12, [1 + len(months)] * 12])  # a single span serves every month
        of_month[:, months] += [range(len(months)), [distinct.index(kind) for kind in kinds]]
        reference[days == 0] = reference[months[0]]
        return Channels(of_month, reference, np.maximum([whole - even, even], 0) / np.maximum(days, 1e-9))

    @cached_property
    def _channel_months(self) -> Indices:
        """A month for each channel after the first; those of the sun come first."""
        months = np.unique(self._months)
        first = np.unique(self.channels.of_month[1, months], return_index=True)[1]
        return np.append(months, months[first])

    def _albedo(
        self,
        level: int,
        window: Window,
        heights: Floats | Singles,
        cells: tuple[Indices, Indices] | None = None,
        relief_m: Singles | float = 0.0,
    ) -> Singles:
        """Return [..., channel] for the `heights` of a window, or of its (rows, columns)."""
        out = np.ones((*heights.shape, self.channels.count), np.float32)
        grid, (rows, cols) = self._pyramids[level].grid.cut(window), cells or np.indices(window.shape)
        out[..., 1:] = self.albedo.on(
            grid, (rows, cols), heights, self._channel_months, self.channels.reference, relief_m
        )
        return out

    def _per_metre(self, places: Floats) -> Floats:
        return np.linalg.inv(self.scene.grid.frames(*places.T).metres).astype(float)

    def _finest(self, height_m: Floats) -> Indices:
        """Return the finest level worth reading: from high up, small cells blur together."""
        return np.log2(np.maximum(height_m / 2 / self._cell_m, 1)).astype(np.int64).clip(0, self._top - 1)

    def _heights(self, level: int, window: Window) -> Singles:
        return self._pyramids[level].own(window)

    def _gather(self, observers: Observers, beyond: Singles, fan: Fan) -> Singles:
        present = np.isfinite(observers.eye_m)
        if not present.any():
            return np.zeros((len(present), MEAN + 1, self.channels.count), np.float32)
        finest = observers.finest[present]
        distances, levels = fan.steps(self._reach_m / self._cell_m, int(finest.min()), self._top)
        low, high = observers.place[present].min(axis=0), observers.place[present].max(axis=0)
        windows = {}
        for level in range(finest.min(), max(levels.max(), finest.max()) + 1):
            radius = distances[levels <= level].max()
            (col, row), (right, bottom) = (
                np.floor(edge / 2**level - 0.5).astype(int).tolist() for edge in (low - radius, high + radius)
            )
            windows[level] = Window(row, col, bottom - row + 2, right - col + 2)
        heights = Windows.of({level: (part, self._heights(level, part)) for level, part in windows.items()})
        light = np.zeros((len(heights.values) + 8, self.channels.count), np.float32)
        for level, part in windows.items():
            self._read(level, part, heights.cut(level, light))
        return gather(heights, light, observers, beyond, fan.rays, (distances, levels), self._reach_m)

    def _read(self, level: int, window: Window, out: Singles) -> None:
        """Fill [row, column, channel] with the light that leaves a level's ground."""
        # The top level's tiles span many kilometres, so that large ones would read terrain for nothing.
        side = LANES if level == self._top else _TILE if level else 2 * _TILE
        for row, col in window.coarser(side).cells():
            place = Window(row, col, 1, 1).finer(side)
            tile = self._caches[level].get((row, col), lambda place=place: self._build(level, place))  # type: ignore[misc]
            if tile is not None and (part := place.overlap(window)):
                out[part.within(window)] = tile[part.within(place)]

    def _build(self, level: int, window: Window) -> Singles | None:
        pyramid = self._pyramids[level]
        reach_m = min(self.scene.reach_m, _SHADE_REACH_M)
        patch = Patch(_TileScene(pyramid, reach_m, side=window.height), window)
        if np.isnan(patch.heights).all():
            return None
        direct, sky_view = self._direct(patch)
        relief_m: Singles | float = 0.0
        if level and self.albedo.snow_line_m:
            relief_m = np.hypot(*horn_gradient(pyramid.own(window.pad(1))))
        albedo = self._albedo(level, window, patch.heights, relief_m=relief_m)
        ground_view = np.maximum(1 - sky_view, 0)[..., None]
        if level == self._top:
            light = albedo * direct / np.maximum(1 - albedo * ground_view, 1e-3)
        else:
            light = albedo * (direct + ground_view * self._in_view(level + 1, window.coarser(2)))
        light[..., 0] = 1
        return np.nan_to_num(light, copy=False)

    def _direct(self, patch: Patch) -> tuple[Singles, Singles]:
        """Return the ground's light from the sky over that of open level ground, by channel; and its view."""
        tables, months = self._tables, np.unique(self._months)
        direct = np.zeros((self.channels.count, patch.heights.size // LANES, LANES), np.float32)
        for runs, cells, normal in patch.batches(np.isfinite(patch.heights), tables.dome.azimuths, 0):
            cells = replace(cells, height_m=np.full(len(cells.active), _SKY_HEIGHT_M))
            view = sky_views(tables, cells, normal)[0]
            slope, level = (
                np.array([light[self._months == month].sum(axis=0) for month in months])
                for light in Exposure(tables, cells).sun_and_open_level(normal)
            )
            values = np.repeat(view[None], len(direct), axis=0)
            np.divide(slope, level, out=values[1 : 1 + len(months)], where=level > 0)
            at = (runs[:, 0] * patch.window.width + runs[:, 1]) // LANES
            direct[:, at] = values.reshape(len(direct), -1, LANES)
        direct = direct.reshape(-1, *patch.window.shape)
        return np.moveaxis(direct, 0, -1), direct[0]

    def _in_view(self, level: int, window: Window) -> Singles:
        """Return the mean light of the ground that a window's cells see, for each of their children."""
        window, size = window.pad(1), 2**level
        padded = self._heights(level, window.pad(1))
        heights, gradient = padded[1:-1, 1:-1], horn_gradient(padded).reshape(2, -1)
        middle = np.array([[window.col + window.width / 2, window.row + window.height / 2]])
        per_metre = self._per_metre(middle * size)
        slope = np.nan_to_num(gradient.T.astype(float)) @ per_metre[0] / size
        rows, cols = np.indices(window.shape).reshape(2, -1)
        observers = Observers(
            (np.column_stack([cols + window.col, rows + window.row]) + 0.5) * size,
            heights.ravel().astype(float),
            np.full(len(rows), level),
            np.zeros(len(rows), np.int64),
            per_metre,
            slope,
        )
        albedo = self._albedo(level, window, heights).reshape(len(rows), -1)
        terms = self._gather(observers, albedo, _GROUND_FAN)
        # All that the ground sees is in front of it, so the linear terms are the whole cosine.
        lean = slope.astype(np.float32)
        linear = terms[:, 2] - terms[:, 0] * lean[:, :1] - terms[:, 1] * lean[:, 1:]
        weight, least = np.maximum(linear[:, :1], 0), np.float32(1e-5)  # where nothing is seen, open ground
        seen = np.maximum(terms[:, MEAN] * weight + linear + albedo * least, 0) / (weight + least)
        return _doubled(seen.reshape(*window.shape, -1), np.isfinite(heights))


def _doubled(values: Singles, known: Flags) -> Singles:
    """Interpolate [row, column, channel] to the children of all but a margin of one cell."""
    values = values * known[..., None]
    values[..., 0] = known
    for _ in range(2):
        middle = values[1:-1] * np.float32(3)
        values = np.stack([middle + values[:-2], middle + values[2:]], axis=1)
        values = values.reshape(-1, *values.shape[2:]).swapaxes(0, 1)
    values /= np.maximum(values[..., :1], 1e-6)
    return values
