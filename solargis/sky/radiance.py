"""The CIE standard general sky (ISO 15469): how diffuse light is spread over the sky."""

from functools import lru_cache

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis.sky.sun import angles, direction

# Parameters a, b, c, d and e: overcast, uniform, clear, and clear but polluted.
CIE_TYPES = {
    1: (4, -0.7, 0, -1, 0),
    5: (0, -1, 0, -1, 0),
    12: (-1, -0.32, 10, -3, 0.45),
    13: (-1, -0.32, 16, -3, 0.30),
}

_STEP = 3.0  # degrees between the sun positions of the pattern matrix, and the size of its patches
_AZIMUTHS, _ELEVATIONS = round(360 / _STEP), round(90 / _STEP)
PATCHES = _AZIMUTHS * _ELEVATIONS
SUNS = _AZIMUTHS * (_ELEVATIONS + 1)


def cie_radiance(cos_zenith: Floats, cos_from_sun: Floats, sky_type: int = 12) -> Floats:
    """Return the relative radiance of a sky point, from the cosines of its zenith and sun distances."""
    a, b, c, d, e = CIE_TYPES[sky_type]
    distance = np.arccos(np.clip(cos_from_sun, -1, 1))
    gradation = 1 + a * np.exp(b / np.maximum(cos_zenith, 1e-6))
    return gradation * (1 + c * (np.exp(d * distance) - np.exp(d * np.pi / 2)) + e * cos_from_sun**2)


def patch_of(vectors: Floats) -> Indices:
    """Return the patch of the pattern matrix that holds each direction."""
    elevation, azimuth = angles(vectors)
    row = np.minimum(elevation // _STEP, _ELEVATIONS - 1).astype(np.int64)
    return row * _AZIMUTHS + (azimuth // _STEP).astype(np.int64) % _AZIMUTHS


def nearest_suns(sun: Floats) -> tuple[Indices, Floats]:
    """Return the four sun positions of the matrix around each direction, and their weights, as [4, n]."""
    elevation, azimuth = angles(sun)
    row, up = np.divmod(np.clip(elevation, 0, 89.999) / _STEP, 1)
    col, right = np.divmod(azimuth / _STEP, 1)
    corners = [(i, j) for i in (0, 1) for j in (0, 1)]
    index = [(row + i) * _AZIMUTHS + (col + j) % _AZIMUTHS for i, j in corners]
    weight = [(up if i else 1 - up) * (right if j else 1 - right) for i, j in corners]
    return np.array(index).astype(np.int64), np.array(weight)


@lru_cache(maxsize=1)
def pattern_matrix(sky_type: int) -> Singles:
    """Return the relative radiance as [sun position, patch]."""
    elevation, azimuth = np.arange(_ELEVATIONS) * _STEP, np.arange(_AZIMUTHS) * _STEP
    patches = direction(elevation[:, None] + _STEP / 2, azimuth + _STEP / 2)
    suns = direction(np.arange(_ELEVATIONS + 1) * _STEP, 0)
    north = cie_radiance(patches[..., 2], np.einsum("sk,eak->sea", suns, patches), sky_type).astype(
        np.float32
    )
    turned = np.stack([np.roll(north, turn, axis=2) for turn in range(_AZIMUTHS)], axis=1)
    return turned.reshape(SUNS, PATCHES)
