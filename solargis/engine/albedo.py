"""The ground's albedo from place to place and month to month."""

from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.grid import Grid, Window
from solargis.errors import InputError, warn
from solargis.inputs.dem.mosaic import Mosaic

_OVERSHOOT = 0.1  # satellite albedos of snow and water stray a little beyond 0 and 1
_MANY_GAPS = 0.05


@dataclass(frozen=True)
class Albedo:
    """What departs from the sky's albedo: none, one or twelve rasters, and snow above twelve heights."""

    rasters: tuple[Mosaic, ...] = ()
    snow_line_m: tuple[float, ...] | None = None
    snow: float = 0.7

    @property
    def uniform(self) -> bool:
        return not self.rasters and self.snow_line_m is None

    def kind(self, month: int) -> tuple[int, float]:
        """Return what tells a month's ground from another's."""
        return month if len(self.rasters) > 1 else 0, self.snow_line_m[month] if self.snow_line_m else 0.0

    def check(self, area: Grid) -> None:
        """Refuse a raster that is off the area or holds no albedos, and warn if it has gaps."""
        if not self.rasters:
            return
        col, row = area.mesh(5)
        lon, lat = area.lonlat(col.clip(0.5, area.width - 0.5), row.clip(0.5, area.height - 0.5))
        own = self.rasters[0].grid()
        shared = own.window.overlap(own.cover(area) or Window(0, 0, 0, 0))
        if shared is None:
            raise InputError("`albedo` lies outside the area of the run. Check that the two belong together.")
        middle = Window(shared.row + shared.height // 2, shared.col + shared.width // 2, 1, 1)
        sample = own.cut(middle.pad(200).overlap(shared) or shared)
        gaps = np.mean([np.isnan(_checked(raster, sample)).mean() for raster in self.rasters])
        if gaps > _MANY_GAPS or not self.rasters[0].covers(lon, lat).all():
            warn("`albedo` has no value for a part of the area. There the albedo is 0.2.")

    def on(
        self, grid: Grid, cells: tuple[Indices, Indices], heights: Floats | Singles, months: Indices,
        plain: Floats, relief_m: Singles | float = 0.0,
    ) -> Singles:  # fmt: skip
        """Return [..., month] at the (rows, columns) of a grid; `plain` [12] serves where a raster has none.

        A cell whose ground rises by `relief_m` across it is only partly white near the snow line.
        """
        albedo = np.empty((*heights.shape, len(months)), np.float32)
        read: dict[int, Singles] = {}
        for index, month in enumerate(months):
            bare = np.asarray(plain[month], np.float32)
            raster, line_m = self.kind(month)
            if self.rasters:
                if raster not in read:
                    read[raster] = _checked(self.rasters[raster], grid)[cells]
                bare = np.where(np.isnan(read[raster]), bare, read[raster])
            if self.snow_line_m:
                white = np.nan_to_num(np.clip(0.5 + (heights - line_m) / (relief_m + 1e-3), 0, 1))
                bare = bare + white * np.maximum(self.snow - bare, 0)
            albedo[..., index] = bare
        return albedo


def _checked(raster: Mosaic, grid: Grid) -> Singles:
    values = raster.read(grid)
    if (odd := (values < -_OVERSHOOT) | (values > 1 + _OVERSHOOT)).any():
        raise InputError(
            f"`albedo` {raster.tiles[0].source.path} has values such as {values[odd][0]:g}, but an albedo "
            "runs from 0 to 1. Divide percentages or scaled integers first, and declare its nodata value."
        )
    return values.clip(0, 1)
