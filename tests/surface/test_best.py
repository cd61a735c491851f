"""The best orientation, against trying every orientation on a grid of one degree."""

import numpy as np
import pytest
from terrains import light, local, rugged

from solargis._core.period import Period
from solargis.engine.irradiance_model import IrradianceModel
from solargis.sky.clear import ClearSky
from solargis.sky.diffuse import Climate
from solargis.sky.dome import Dome
from solargis.surface.cells import Cells, in_runs
from solargis.surface.exposure import Exposure
from solargis.surface.orientation import Surface, normal_of

GRID = in_runs(normal_of(*np.mgrid[:91, :360]).reshape(-1, 3).T).astype(np.float32)
LEAVES = (0.6, 0.6, 0.5, 0.3, 0.1, 0.1, 0.1, 0.1, 0.1, 0.3, 0.6, 0.6)


def skylines(azimuths, count=6):
    """Walls with gaps, and jagged hills: the sun comes from far apart, and makes several peaks."""
    random, lines = np.random.default_rng(2), [75.0 * (np.abs(azimuths - 183) < 65)]
    for index in range(count - 1):
        heights = random.uniform(0, 70, random.integers(6, 30))
        heights = 70.0 * (heights > 25) if index % 2 else heights
        lines.append(np.interp(azimuths, np.arange(len(heights)) * 360 / len(heights), heights, period=360))
    return np.tan(np.radians(lines))


@pytest.mark.parametrize(
    ("latitude", "period", "goal", "diffuse", "albedo", "leaves"),
    [
        (78.0, "2025-06", "best", "hay", 0.2, None),  # the midnight sun
        (78.0, "2025-01/2025-04", "best-worst-month", "hay", 0.8, None),  # a month without light
        (-8.0, "2025-03/2025-06", "best-worst-month", "perez", 0.2, None),
        (33.0, "2025-06/2025-12", "best-worst-month", "reindl", 0.2, None),  # June and December tie
        (47.0, "2025-04/2025-06", "best-worst-month", "hay", 0.5, LEAVES),
        (47.0, "2025-05-20", "best", "klucher", 0.2, None),
    ],
)
def test_no_orientation_beats_the_best(latitude, period, goal, diffuse, albedo, leaves):
    period, count = Period.parse(period), 1 if diffuse == "klucher" else 6
    climate = Climate(ClearSky("ashrae2001"), diffuse, 12, (albedo,) * 12)
    model = IrradianceModel(climate, period, Dome.uniform(24 if count == 1 else 72), (latitude, 10.0))
    months = period.split("month")

    def cells_under(tangents):
        cells = Cells.of_points(tangents, *(np.full(len(tangents), value) for value in (latitude, 10, 0)))
        return cells.among(None, tangents / 10, leaves)

    def merit(cells, normals):
        daily = Exposure(model.tables(months), cells).evaluate(normals)["global"]
        daily = daily / np.array([month.days for month in months])[:, None]
        return daily.min(axis=0) if daily[0].any() else daily.mean(axis=0)

    lines = skylines(model.dome.azimuths, count)
    cells = cells_under(lines)
    found = merit(cells, model.normals(cells, Surface(goal), None))
    for index, line in enumerate(lines):
        everywhere = cells_under(np.tile(line, (GRID.shape[1], 1)))
        assert 0 < merit(everywhere, GRID).max() < found[index] * 1.001, index


@pytest.mark.parametrize("reflection", ["open", "terrain"])
def test_best_orientation_does_not_depend_on_the_chunks(tmp_path, reflection):
    dem = local(tmp_path / "d.tif", rugged((30, 70), relief_m=400))
    options = {"surface": "best-worst-month", "reflection": reflection, "reach": 2}
    whole, pieces = light(dem, **options), light(dem, chunk_size=24, **options)
    for name in ("global", "tilt", "azimuth"):
        np.testing.assert_array_equal(pieces[name], whole[name])
