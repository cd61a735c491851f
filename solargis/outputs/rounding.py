"""Maps of many periods are rounded: a float32's last bits are noise, which costs the most to compress."""

import numpy as np

from solargis._core.arrays import Singles
from solargis.engine.job import Job

KEPT_BITS = 13  # of 23, so a value moves by 2 ** -14 at most, and whole numbers up to 16,384 stay exact
TAGS = {"SOLARGIS_ROUNDING": f"to {KEPT_BITS} bits of mantissa, which is under 0.007 %"}

_MOST_EXACT_PERIODS = 12
_STEP = 1 << (23 - KEPT_BITS)


def is_rounded(job: Job) -> bool:
    return len(job.periods) > _MOST_EXACT_PERIODS


def round_bands(values: Singles) -> None:
    """Round [band, ...] in place. NaN stays NaN."""
    for bits in values.view(np.int32):  # a band at a time stays in the processor's cache
        bits += _STEP // 2
        bits &= -_STEP
