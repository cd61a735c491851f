"""What irradiance can be under the sun: one check for tables, grids and station NetCDF.

Time runs along the last axis, so the cells of a grid are checked together.
"""

import numpy as np

from solargis._core.arrays import Flags
from solargis.errors import InputError, warn
from solargis.inputs.weather.records import Reals, Times, seconds, show
from solargis.sky.sun import DAY_S
from solargis.sky.weather import days_in_words

NIGHT_OFFSET_W = 30.0  # thermopiles read down to this below zero at night (SURFRAD's own limit)
_HIGH_SUN = np.sin(np.radians(10))  # under this, even the thickest cloud lets some W/m² through
_BRIGHT_DAY_W = 100.0  # above the atmosphere; daily sums are too coarsely rounded to show less
_NOISE_W = 10.0  # the most that a dead sensor reads


def series_limits(highest: Reals, normal: Reals | float, step_s: float) -> tuple[Reals, Reals]:
    """Return the least and the most GHI that records can hold: the BSRN's "physically possible". [W/m²]

    `highest` is the greatest cosine of the zenith angle in each, and `normal` the irradiance above the
    atmosphere. Cloud edges lift only short records far above that.
    """
    up = np.maximum(highest, 0)
    ceiling = normal * (1.5 * up**1.2 if step_s < 1800 else 1.1 * up)
    ceiling += np.where(highest > -0.1, np.float32(100), np.float32(NIGHT_OFFSET_W))
    return np.where(highest > 0.2, np.float32(0), np.float32(-NIGHT_OFFSET_W)), ceiling


def sum_ceiling(top: Reals, monthly: bool) -> Reals:
    """Return the most GHI of days or months that have `top` above the atmosphere. [W/m²]"""
    return top * (0.9 if monthly else 1) + 5  # twilight is all the light there is near a polar night


def refuse_if_common(source: str, ghi: Reals, ceiling: Reals, times: Times, monthly: bool, cure: str) -> None:
    """A few values above the ceiling are faults of the sensor; many mean that the file is misread."""
    over = ghi > ceiling
    if over.sum() > 0.05 * (ghi > 5).sum() and (over.sum() > 1 or monthly):
        first = times[np.argmax(np.atleast_2d(over).any(axis=0))]
        raise InputError(
            f"{source}: GHI is above what the sun can give in {over.sum():,} of {ghi.size:,} records, first "
            f"at {show(first)}. {cure}"
        )


def blank_nights(ghi: Reals, highest: Reals) -> Flags:
    """Return the empty records under a low sun, in a series that leaves all its nights empty."""
    blank, dark = np.isnan(ghi), highest < 0
    usual = (blank & dark).sum(axis=-1, keepdims=True) > 0.9 * dark.sum(axis=-1, keepdims=True)
    return blank & usual & (highest < _HIGH_SUN) & ~blank.all(axis=-1, keepdims=True)


def dead_series(
    source: str, ghi: Reals, highest: Reals, middle: Times, step_s: float, longitude: float
) -> Flags:
    """Return the records of whole days that show no sun at all, as a dead or buried sensor does not."""
    day = (seconds(middle) + longitude * 240) // DAY_S
    first = np.flatnonzero(np.diff(day, prepend=np.nan) != 0)

    def daily(reduce: np.ufunc, values: Reals) -> Reals:
        return reduce.reduceat(values, first, axis=-1)

    peak = daily(np.fmax, ghi)
    noise = daily(np.fmax, np.where(highest < -0.1, ghi, 0))
    flat = (peak - daily(np.fmin, ghi) < 0.05) | (peak <= 2 * noise)
    lit = (highest > _HIGH_SUN) & ~np.isnan(ghi)
    # A day's first or last records prove nothing, so the sun must have been high for two hours of them.
    hours = daily(np.add, lit.astype(np.int32)) * step_s / 3600
    dead = flat & (peak < _NOISE_W) & (hours >= 2)
    _report(source, day[first][np.atleast_2d(dead).any(axis=0)].astype("datetime64[D]"))
    return np.repeat(dead, np.diff(first, append=len(day)), axis=-1)


def dead_sums(source: str, ghi: Reals, top: Reals, start: Times) -> Flags:
    """Return the days or months without any irradiance, although the sun gives `top` W/m² above the air."""
    dead = (ghi == 0) & (top > _BRIGHT_DAY_W)
    _report(source, start[np.atleast_2d(dead).any(axis=0)].astype("datetime64[D]"))
    return dead


def _report(source: str, days: Times) -> None:
    if len(days):
        warn(
            f"{source} has no irradiance on {days_in_words(np.unique(days))} although the sun is high, as "
            "from a dead or buried sensor. That is a gap; `weather_keep='zeros'` takes it as darkness."
        )
