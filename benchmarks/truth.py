"""Brute-force values, against which `run.py` holds solargis and its peers alike."""

import sys
from datetime import date
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
import brute

TODAY = date.today()
AZIMUTHS = list(range(15, 360, 45))  # for comparing skylines; r.horizon's step of 15 includes them


class Truth:
    """Brute-force values at random cells of a DEM in metres."""

    def __init__(self, dem: Path, count: int) -> None:
        self.terrain = ground = brute.Terrain(dem)
        self.cells = tuple(np.random.default_rng(0).integers(5, np.array(ground.z.shape) - 5, (count, 2)).T)
        sunshine, skylines = [], []
        for row, col in zip(*self.cells, strict=True):
            lon, lat = ground.lonlat(row, col)
            turn = brute.GEOD.inv(lon, lat, *ground.lonlat(row - 1, col))[0]  # of grid north from true north
            z, cell = ground.z[row - 1 : row + 2, col - 1 : col + 2], 8 * ground.transform.a
            x, y = (z[:, 0] - z[:, 2]) @ [1, 2, 1] / cell, (z[2] - z[0]) @ [1, 2, 1] / cell
            normal = brute.vector(
                90 - np.degrees(np.arctan(np.hypot(x, y))), np.degrees(np.arctan2(x, y)) + turn
            )
            sun = brute.sun_through(str(TODAY), str(TODAY), lat, lon, 1)
            clear = sun.apparent_elevation > ground.skyline(row, col, sun.azimuth)  # one ray a minute
            sunshine.append(
                (clear & (brute.vector(sun.apparent_elevation, sun.azimuth) @ normal > 0)).sum() / 60
            )
            skylines.append([ground.skyline(row, col, np.add(AZIMUTHS, by)) for by in (0, turn)])
        self.sunshine = np.array(sunshine)
        self.from_true_north, self.from_grid_north = np.transpose(skylines, (1, 2, 0))

    def sunshine_error(self, hours: np.ndarray) -> float:
        """RMS, in minutes."""
        return float(np.sqrt(np.mean((np.nan_to_num(hours[self.cells]) - self.sunshine) ** 2)) * 60)

    def skyline_error(self, angles: np.ndarray, expected: np.ndarray) -> str:
        misses = np.abs(angles[:, *self.cells] - expected)[expected > 0]
        return (
            f"skyline error: median {np.median(misses):.3f}, 95th percentile "
            f"{np.percentile(misses, 95):.2f} degrees"
        )
