"""Years of weather are worked through once, and do not push the sky tables out of their cache."""

from collections import Counter

import numpy as np
import pytest
from corridor_samples import MIDDLE, ridge, study, weather, write_dem

from solargis._core.cache import Cache
from solargis.sky.real import RealSky
from solargis.surface import tables
from solargis.towers.columns import MONTH_COLUMNS

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")


def test_a_long_record_s_moments_are_made_once_for_each_node(tmp_path, monkeypatch):
    made, path = Counter(), RealSky.path

    def counted(sky, *node):
        made[node] += 1
        return path(sky, *node)

    monkeypatch.setattr(RealSky, "path", counted)
    study(write_dem(tmp_path / "dem.tif", ridge()), MIDDLE, weather=weather((2011, 2018)), surface="60,180")
    assert 0 < max(made.values()) <= 3  # for the panel, for any plane, and for the ground


@pytest.mark.parametrize("diffuse", ["perez", "klucher"])
def test_tables_built_at_once_are_those_built_one_by_one(tmp_path, monkeypatch, diffuse):
    dem, options = write_dem(tmp_path / "dem.tif", ridge()), {"weather": weather(), "surface": "60,180"}
    one_by_one = study(dem, MIDDLE, diffuse=diffuse, **options).towers[MONTH_COLUMNS]
    monkeypatch.setattr(tables, "_LONG_RECORD", 0)
    assert study(dem, MIDDLE, diffuse=diffuse, **options).towers[MONTH_COLUMNS].equals(one_by_one)


def test_dear_values_outlast_others_up_to_half_of_a_cache():
    cache, built = Cache(10), Counter()

    def use(kind, count):
        for key in range(count):
            cache.get(
                (kind, key), lambda: built.update([kind]) or np.empty(10**6, np.int8), dear=kind == "dear"
            )

    for _ in range(3):
        use("dear", 4)
        use("cheap", 20)
    assert built == {"dear": 4, "cheap": 60}
    use("dear", 30)
    use("cheap", 4)
    built.clear()
    use("cheap", 4)
    assert not built
