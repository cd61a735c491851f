"""The irradiation of cells under their horizons: the one calculation behind rasters, towers and sites."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from solargis._core.arrays import Flags, Floats, Singles
from solargis.sky.diffuse import EVEN_PARTS
from solargis.sky.dome import Dome
from solargis.sky.table import SkyTable
from solargis.surface.bent import look_up_bent
from solargis.surface.cells import Cells as Cells
from solargis.surface.cells import in_runs as in_runs
from solargis.surface.crossings import read_days
from solargis.surface.hours import read_hours
from solargis.surface.lookup import blend_even, lattice_corners, look_up, plain_sky_view
from solargis.surface.orientation import normal_of
from solargis.surface.tables import HEIGHTS_M, Optics, SkyTables


def dimmed(reflected: np.ndarray, through: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """Trees shade and hide the ground, so they take as much of its light as of the sky's."""
    return reflected * np.minimum(np.divide(through, bare, out=np.ones_like(bare), where=bare > 0), 1)


def even_factors(
    view: Floats, strip: Floats | None, up: Floats, diffuse: str, optics: Optics
) -> dict[str, Floats]:
    """Return what multiplies each of `EVEN_PARTS`, from the sky view, the horizon strip's, and cos(tilt)."""
    factors = {}
    if diffuse == "allen":  # its own, smaller sky view, reduced by the skyline in the same proportion
        view = (
            view
            * (0.75 + 0.25 * up - 0.5 * np.arccos(np.clip(up, -1, 1)) / np.pi)
            / np.maximum((1 + up) / 2, 1e-6)
        )
    factors["isotropic"] = view
    if diffuse in ("reindl", "allen", "klucher"):
        factors["brightening"] = view * np.maximum((1 - up) / 2, 0) ** 1.5
    if strip is not None:
        tilt = np.arccos(np.clip(up, -1, 1))
        factors["horizon"] = np.sin(tilt) * strip / np.interp(tilt, *_open_strip())
    # No light comes up from below under water.
    factors["ground"] = np.maximum(2 / (optics.capture + 2) - view, 0) * (optics.water is None)
    return factors


@cache
def _open_strip() -> tuple[Floats, Floats]:
    """Return tilts in radians, and what a plane at each receives of the horizon strip under an open sky."""
    dome, tilts = Dome.uniform(180), np.concatenate([np.arange(0, 12, 0.25), np.arange(12, 181, 1.0)])
    inside = dome.even_radiance[1] > 0
    cosines = np.maximum(normal_of(tilts, 0) @ dome.slices[0][inside].T, 0)
    return np.radians(tilts), np.maximum(cosines @ dome.even_radiance[1][inside], 1e-9)


class Exposure:
    """Cells set among a run's sky tables, ready to be evaluated for any normals."""

    def __init__(self, tables: SkyTables, cells: Cells) -> None:
        self.tables, self.cells = tables, cells
        position = tables.position(cells.latitude, cells.longitude, cells.height_m)
        places = position[:2] if cells.active.all() else np.compress(cells.active, position[:2], axis=1)
        bounds = np.floor([(axis.min(), axis.max()) if axis.size else (0, 0) for axis in places])
        low = bounds[:, 0].astype(np.int64)
        shape = np.append(bounds[:, 1] - low + 2, len(HEIGHTS_M)).astype(np.int64)
        self._corners, self._weights, used = lattice_corners(position, HEIGHTS_M, cells.active, low, shape)
        self._box, self._used = len(used), np.flatnonzero(used)
        north, east, level = np.unravel_index(self._used, tuple(shape))
        indices = np.column_stack([north + low[0], east + low[1], level]).tolist()
        self._nodes = [tables.node(*index) for index in indices]
        self._held: dict[str, list[SkyTable]] = {}
        self._even = np.zeros((len(EVEN_PARTS), self._box, len(tables.intervals)), np.float32)
        for index, node in zip(self._used, self._nodes, strict=True):
            self._even[:, index] = tables.even_sums(node)

    def evaluate(
        self, normal: Singles, quantities: Sequence[str] = ("global",), active: Flags | None = None
    ) -> dict[str, Singles]:
        """Return each quantity as [interval, cell], for normals [3, cell], in Wh/m², hours or %.

        ``sunward`` is the part of ``global`` that comes from the sun's direction.
        """
        cells = self.cells if active is None else replace(self.cells, active=active & self.cells.active)
        normal = np.ascontiguousarray(normal, np.float32)
        wanted = set(quantities) | ({"global"} if {"shading-loss", "unshaded"} & set(quantities) else set())
        values = self._energy(cells, normal, wanted) if wanted != {"sunshine"} else {}
        if "sunshine" in wanted:
            values["sunshine"] = self._layer("sunshine", cells, normal)
            if cells.trees and (passing := cells.trees.passing(self.tables.intervals)).any():
                values["sunshine"] += passing * (
                    self._layer("sunshine", cells.felled(), normal) - values["sunshine"]
                )
            if self.tables.intervals[0].is_instant or self.tables.by_points:
                values["sunshine"] = values["sunshine"].round(5)  # weights add up to 1 only nearly
        if wanted & {"shading-loss", "unshaded"}:
            values["unshaded"] = self._energy(cells.under_open_sky(), normal, {"global"})["global"]
            values["shading-loss"] = shading_loss(values["global"], values["unshaded"])
        return {name: values[name] for name in quantities}

    def even(self, part: str, factor: Floats | None = None) -> Singles:
        """Return [interval, cell]: the sum of one of `EVEN_PARTS`, times a `factor` for each cell."""
        out = np.zeros((len(self.tables.intervals), len(self.cells.active)), np.float32)
        return self._add_even(part, np.ones(out.shape[1]) if factor is None else factor, out)

    def sun_and_open_level(self, normal: Singles) -> tuple[Singles, Singles]:
        """Return [interval, cell]: the light from the sun's side on the cells, and on open level ground."""
        up = np.zeros_like(normal)
        up[2] = 1
        layer = "beam and aureole"
        return self._layer(layer, self.cells, normal), self._layer(layer, self.cells.under_open_sky(), up)

    def skylines(self) -> list[tuple[Singles, Singles]]:
        """Return tangents with a share for each interval: the sun's light is the sum of that above each."""
        cells, whole = self.cells, np.ones(len(self.tables.intervals), np.float32)
        if cells.trees and (passing := cells.trees.passing(self.tables.intervals)[:, 0]).any():
            return [(cells.tangents, whole - passing), (cells.trees.bare, passing)]
        return [(cells.tangents, whole)]

    def undirected(self, normal: Singles, active: Flags) -> Singles:
        """Return [interval, cell]: the global light but for the sun's beam and aureole, where `active`."""
        cells = replace(self.cells, active=active)
        if cells.trees:  # the ground's light then depends on the sun's
            rest = self._energy(cells, normal, {"global"})["global"]
            for tangents, share in self.skylines():
                rest -= share[:, None] * self._layer(
                    "beam and aureole", replace(cells, tangents=tangents), normal
                )
            return rest
        factors = self._even_factors(cells, normal)
        if cells.ground:
            rest = self._reflected(cells, normal, factors.pop("ground"))
        else:
            rest = np.zeros((len(self.tables.intervals), len(active)), np.float32)
        for name, factor in factors.items():
            self._add_even(name, factor * active, rest)
        return rest

    def _even_factors(self, cells: Cells, normal: Singles) -> dict[str, Floats]:
        tables, model = self.tables, self.tables.climate.diffuse
        views = sky_views(tables, cells, normal, 2 if model == "perez" else 1)
        return even_factors(views[0], views[1] if model == "perez" else None, normal[2], model, tables.optics)

    def _energy(self, cells: Cells, normal: Singles, wanted: set[str]) -> dict[str, Singles]:
        values, ground_view = self._from_sky(cells.felled(), normal, wanted)
        if cells.ground or cells.trees or "reflected" in wanted:
            reflected = self._reflected(cells, normal, ground_view)
            if cells.trees:
                bare, passing = values, cells.trees.passing(self.tables.intervals)
                values = self._from_sky(cells, normal, wanted)[0]
                if passing.any():
                    values = {name: part + passing * (bare[name] - part) for name, part in values.items()}
                reflected = dimmed(reflected, values["global"], bare["global"])
            values["global"] += reflected
            values["reflected"] = reflected
        else:
            self._add_even("ground", ground_view, values["global"])
        water = self.tables.optics.water
        if water and cells.depth_m is not None:
            fading = water.fading(cells.depth_m).astype(np.float32)
            values = {name: value * fading for name, value in values.items()}
        return values

    def _from_sky(self, cells: Cells, normal: Singles, wanted: set[str]) -> tuple[dict[str, Singles], Floats]:
        """Return the light above the skyline, and the share of the view that is ground."""
        factors = self._even_factors(cells, normal)
        patterned = self.tables.climate.diffuse == "cie"  # its aureole is the whole sky
        apart = bool(wanted & {"beam", "diffuse"}) or (patterned and "sunward" in wanted)
        sky = self._layer("aureole" if apart else "beam and aureole", cells, normal)
        values = {"beam": self._layer("beam", cells, normal)} if apart else {}
        if "sunward" in wanted:
            values["sunward"] = values["beam"].copy() if patterned else sky + values.get("beam", 0)
        if self.tables.climate.diffuse == "klucher":
            sky += self._layer("halo", cells, normal) * factors["isotropic"]
            sky += self._layer("halo_brightening", cells, normal) * factors["brightening"]
        ground_view = factors.pop("ground")
        for name, factor in factors.items():
            self._add_even(name, factor, sky)
        if "horizon" in factors:  # Perez's horizon strip can be negative
            np.maximum(sky, 0, out=sky)
        if not apart:
            return values | {"global": sky}, ground_view
        return values | {"diffuse": sky, "global": sky + values["beam"]}, ground_view

    def _reflected(self, cells: Cells, normal: Singles, ground_view: Floats) -> Singles:
        if cells.ground is None:
            return self.even("ground", ground_view)
        of_sun, of_sky = cells.ground.factors(self.tables.intervals, normal, ground_view)
        return self._ground_parts[0] * of_sun + self._ground_parts[1] * of_sky

    @cached_property
    def _ground_parts(self) -> tuple[Singles, Singles]:
        """What leaves open level ground of the sun's light, and of the even sky's."""
        even = self.even("ground_diffuse")
        return np.maximum(self.even("ground") - even, 0), even

    def _add_even(self, part: str, factor: Floats, out: Singles) -> Singles:
        assert len(factor) == out.shape[1] and out.flags.c_contiguous  # the kernel trusts this
        sums = self._even[EVEN_PARTS.index(part)]
        blend_even(sums, self._corners, self._weights, factor.astype(np.float32, copy=False), out)
        return out

    def blend(self, layer: str) -> tuple[list[SkyTable], tuple[np.ndarray, ...]]:
        """Return a layer's tables; and each node's address, each cell's four nodes, and their weights."""
        if layer not in self._held:
            self._held[layer] = [self.tables.table(node, layer) for node in self._nodes]
        addresses = np.zeros(self._box, np.uint64)
        addresses[self._used] = [table.values.ctypes.data for table in self._held[layer]]
        return self._held[layer], (addresses, self._corners, self._weights)

    def _layer(self, layer: str, cells: Cells, normal: Singles) -> Singles:
        if not self._nodes:
            return np.zeros((len(self.tables.intervals), len(cells.active)), np.float32)
        if self.tables.by_points:
            points = [self.tables.points(node, layer) for node in self._nodes]
            nodes = np.searchsorted(self._used, self._corners)
            return read_hours(self.tables, points, nodes, self._weights, layer, cells, normal)
        held, blend = self.blend(layer)
        if self.tables.days:
            return read_days(self.tables, len(held[0].values) - 1, blend, layer, cells, normal)
        return _read(self.tables, held, blend, layer, cells, normal)


def sky_view_through(tables: SkyTables, cells: Cells, normal: Singles) -> Singles:
    """Return the radiative sky view [cell], with the sky that shows through trees in the mean month."""
    view = sky_views(tables, cells, normal)[0]
    if cells.trees and (passing := np.float32(np.mean(cells.trees.transmission))):
        view += passing * (sky_views(tables, cells.felled(), normal)[0] - view)
    return view


def shading_loss(light: Singles, unshaded: Singles) -> Singles:
    """Return the share of the light of an open place that is lost. [%]"""
    return 100 * (1 - np.divide(light, unshaded, out=np.ones_like(unshaded), where=unshaded > 0))


def sky_views(tables: SkyTables, cells: Cells, normal: Singles, count: int = 1) -> Singles:
    """Return [count, cell]: the radiative sky view, and then the view of the horizon strip."""
    if count == 1 and tables.optics == Optics():
        view = np.zeros((1, len(cells.active)), np.float32)
        assert normal.shape == (3, view.size) and cells.tangents.shape[1] == len(tables.dome)
        normal = np.ascontiguousarray(normal, np.float32)
        plain_sky_view(
            cells.tangents, normal, cells.active, tables.heading, np.radians(tables.dome.edges), view[0]
        )
        return view
    table = tables.views(count)
    address = np.array([table.values.ctypes.data], np.uint64)
    blend = (address, np.zeros((1, 4), np.int32), np.zeros((1, 4), np.float32))
    return _read(tables, [table], blend, "views", cells, normal)


def _read(
    tables: SkyTables,
    held: list[SkyTable],
    blend: tuple[np.ndarray, ...],
    layer: str,
    cells: Cells,
    normal: Singles,
) -> Singles:
    optics, exponent = tables.optics, tables.exponent(layer)
    count = len(cells.active)
    assert normal.shape == (3, count) and cells.tangents.shape[1] == len(tables.dome)
    lowest, rows = np.min([table.lowest for table in held], axis=0), tables.dome.rows
    out = np.zeros((len(lowest), count), np.float32)
    if optics.water or (exponent > 0 and not optics.projected):
        thickness = np.zeros(count, np.float32)
        # Klucher's halo multiplies the sky view, which has faded already.
        if optics.water and cells.depth_m is not None and not layer.startswith(("sunshine", "halo")):
            thickness[:] = optics.water.attenuation * cells.depth_m
        look_up_bent(cells.tangents, normal, cells.active, lowest, *blend, rows, exponent, thickness, out)
    else:
        parts = 1 if optics.projected or layer == "sunshine" else 3
        cut = not optics.projected
        look_up(cells.tangents, normal, cut, cells.active, lowest, tables.heading, *blend, rows, parts, out)
    return out
