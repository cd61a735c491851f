"""Where a run needs its weather."""

from dataclasses import dataclass

import numpy as np

from solargis._core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Region:
    """All that lies within `margin_km` of some points. `middle` is a latitude and a longitude. [degrees]"""

    latitude: Floats
    longitude: Floats
    margin_km: float
    middle: tuple[float, float]

    @classmethod
    def at(cls, latitude: float, longitude: float) -> Region:
        return cls(np.array([latitude]), np.array([longitude]), 0.0, (latitude, longitude))
