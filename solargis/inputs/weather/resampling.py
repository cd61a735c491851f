"""The values of records, as records of other times would hold them."""

import numpy as np

from solargis._core.arrays import Floats

Bounds = tuple[Floats, Floats]  # when each record begins and ends [s since 1970]


def resample(values: Floats, old: Bounds, new: Bounds, *, summed: bool) -> Floats:
    """Return the mean over each new record, or the amount if `summed`; NaN unless all of it is known.

    The old records are in order of time, and a value holds evenly throughout its record.
    """
    edges = np.maximum.accumulate(np.column_stack(old).ravel())
    length = (old[1] - old[0]) * np.isfinite(values)

    def within(amounts: Floats) -> Floats:
        total = np.cumsum(np.column_stack([np.zeros(len(amounts)), amounts]).ravel())
        return np.interp(new[1], edges, total) - np.interp(new[0], edges, total)

    known_s = within(length)
    if summed:
        result = within(np.nan_to_num(values))
    else:
        result = within(np.nan_to_num(values) * length) / np.maximum(known_s, 1)
    return np.where(known_s > 0.99 * (new[1] - new[0]), result, np.nan)
