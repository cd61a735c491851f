"""A raster of Linke turbidity gives what its values do as numbers."""

import numpy as np
import pytest
from rasterio.transform import from_origin
from terrains import flat, light, local, middle, quietly, read, run, write

import solargis
from solargis.errors import InputError, SolargisWarning

MONTHS = np.linspace(2, 6, 12)


def degrees(path, values, west=7.0, **options):
    """Write cells of 0.05 degrees from 48 N."""
    return write(path, values, from_origin(west, 48, 0.05, 0.05), "EPSG:4326", **options)


def at_site(lon, linke):
    options = {"elevation": 0, "period": "2025-06-21", "sky_option": {"linke": linke}}
    return solargis.site_study(47, lon, **options).total["beam"]


def test_twelve_bands_are_the_months(tmp_path):
    dem, linke = (
        flat(tmp_path / "d.tif"),
        degrees(tmp_path / "l.tif", MONTHS[:, None, None] * np.ones((40, 40))),
    )
    found, expected = (light(dem, by="month", sky_option={"linke": given}) for given in (linke, MONTHS))
    assert middle(found["global"]) == pytest.approx(middle(expected["global"]), rel=1e-4)


def test_each_place_has_its_own_turbidity(tmp_path):
    linke = degrees(tmp_path / "l.tif", np.tile(np.repeat([2.0, 5.0], 20), (40, 1)))
    assert at_site(7.7, linke) == pytest.approx(at_site(7.7, 2), rel=1e-5)
    assert at_site(8.3, linke) == pytest.approx(at_site(8.3, 5), rel=1e-5)


def test_a_raster_as_small_as_the_dem_serves_a_saved_study(tmp_path):
    dem, linke = flat(tmp_path / "d.tif"), flat(tmp_path / "l.tif", 4.5)
    run("map", dem, "-o", tmp_path / "out/a.tif", "--period", "2025-06", "--sky-option", f"linke={linke}")
    expected = light(dem, period="2025-06", sky_option={"linke": 4.5})["global"]
    assert read(tmp_path / "out/a.tif") == pytest.approx(expected, rel=2e-4)
    assert 'linke = "../l.tif"' in (tmp_path / "out/a.study.toml").read_text()
    assert run("run", tmp_path / "out/a.study.toml", "--overwrite").exit_code == 0


def test_finer_detail_than_counts_is_warned_of(tmp_path):
    linke = local(tmp_path / "l.tif", lambda east, north: 4 + 2 * np.sin(east / 100))
    with pytest.warns(SolargisWarning, match="5 arc minutes"):
        at_site(8, linke)


@pytest.mark.parametrize(
    ("values", "west", "cause"),
    [
        (np.full((40, 40), 70), 7, "such as 70"),
        (np.full((3, 40, 40), 3), 7, "3 bands"),
        (np.full((40, 40), 3), 20, "no value near"),
    ],
)
def test_a_wrong_raster_is_refused(tmp_path, values, west, cause):
    with pytest.raises(InputError, match=cause):
        quietly(at_site, 8, degrees(tmp_path / "l.tif", values, west))
