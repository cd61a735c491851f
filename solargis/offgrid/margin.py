"""The margin that stands for the bad winters which a short weather series lacks.

docs/method/winters.md says on which records its figures were chosen, and how they fare on others.
"""

from typing import NamedTuple

import numpy as np

LONG_RECORD_YEARS = 20  # the worst of so many winters is exceeded one time in 21

# For a single year. A bad winter loses far more beam than diffuse irradiation, and its dull spells last
# longer. Where winters are sunny, even a bad one keeps most of its beam.
_WINTER_CLEARNESS, _DIRECT = (0.52, 0.7), (0.2, 0.7)
_DIFFUSE, _BATTERY = 0.8, 1.35


class Margin(NamedTuple):
    """Factors on a weather series and on the battery that it needs; all are 1 without a margin."""

    direct: float = 1.0  # the share of the beam irradiation that is counted on
    diffuse: float = 1.0  # and of the diffuse
    battery: float = 1.0  # the factor on the battery that is then needed


def margin_for(years: int, winter_clearness: float) -> Margin:
    """Return the margin for a weather series.

    The worst of n winters worsens about as the logarithm of n, so the margin shrinks as that does.

    Parameters
    ----------
    years : int
        The length of the series; 1 for a typical year.
    winter_clearness : float
        The mean clearness index of its three dullest months, independent of the sun's height. [unitless]
    """
    share = max(1 - np.log(years) / np.log(LONG_RECORD_YEARS), 0)
    direct = np.interp(winter_clearness, _WINTER_CLEARNESS, _DIRECT)
    return Margin(*(float(round(1 + (full - 1) * share, 2)) for full in (direct, _DIFFUSE, _BATTERY)))
