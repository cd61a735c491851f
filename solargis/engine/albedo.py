"""The ground's albedo from place to place and month to month."""

from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.grid import Grid
from solargis.errors import InputError, warn
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sampling import middle_of, shared_with, spread_over

_OVERSHOOT = 0.1  # satellite albedos of snow and water stray a little beyond 0 and 1
_MANY_GAPS = 0.05


@dataclass(frozen=True)
class Albedo:
    """Where the albedo departs from the run's usual one: by 0, 1 or 12 rasters, and above a snow line."""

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
        own = self.rasters[0].grid()
        shared = shared_with(own, area)
        if shared is None:
            raise InputError("`albedo` lies outside the area of the run. Check that the two belong together.")
        sample = own.cut(middle_of(shared, 200))
        values = np.array([_checked(raster, sample) for raster in self.rasters])
        gaps, black = np.isnan(values).mean(), np.mean(values == 0)
        if black > _MANY_GAPS and np.nanmax(values) > 0:
            warn(
                f"`albedo` is exactly 0 in {black:.0%} of its sampled cells, which then reflect nothing. If "
                "they are voids, declare 0 as its nodata value."
            )
        if gaps > _MANY_GAPS or not self.rasters[0].covers(*spread_over(area, 5)).all():
            warn("`albedo` has no value for a part of the area. There the albedo is 0.2.")

    def on(
        self,
        grid: Grid,
        cells: tuple[Indices, Indices],
        heights: Floats | Singles,
        months: Indices,
        plain: Floats,
        relief_m: Singles | float = 0.0,
    ) -> Singles:
        """Return the albedo of some cells in each of some months.

        Parameters
        ----------
        cells
            Rows and columns of `grid`.
        heights
            Of the ground in those cells. [m]
        months
            0 is January.
        plain
            Twelve albedos that serve where no raster has a value. [0 to 1]
        relief_m
            The ground's rise across a cell, by which it is only partly white near the snow line. [m]

        Returns
        -------
        ndarray, shape (..., month)
            [0 to 1]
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
