"""`surface`: which way the receiving surface faces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solargis._core.arrays import Floats
from solargis.sky.sun import angles, direction


def normal_of(tilt: ArrayLike, azimuth: ArrayLike) -> Floats:
    """Return the unit normal (east, north, up) of a plane; azimuth is clockwise from north. [degrees]"""
    return direction(90 - np.asarray(tilt, float), azimuth)


def orientation_of(normal: Floats) -> tuple[Floats, Floats]:
    """Return the tilt and the azimuth of normals along the last axis. [degrees]"""
    elevation, azimuth = angles(normal)
    return 90 - elevation, azimuth


@dataclass(frozen=True)
class Surface:
    """``ground``, ``best``, ``best-worst-month``, or a ``fixed`` plane with its tilt and azimuth."""

    kind: str
    tilt: float = 0.0
    azimuth: float = 0.0

    @classmethod
    def of(cls, given: str | tuple[float, float]) -> Surface:
        """Return the surface of a name, or of a tilt and an azimuth."""
        if isinstance(given, tuple):
            return cls("fixed", *given)
        return cls("fixed" if given == "horizontal" else given)

    @property
    def searched(self) -> bool:
        return self.kind.startswith("best")

    @property
    def plane(self) -> tuple[float, float] | None:
        """The tilt and azimuth, if all cells share them. [degrees]"""
        return (self.tilt, self.azimuth) if self.kind == "fixed" else None

    def __str__(self) -> str:
        if self.kind != "fixed":
            return self.kind
        return f"{self.tilt:g},{self.azimuth:g}" if self.tilt else "horizontal"
