"""Maps as NetCDF and Zarr, read back by xarray and by GDAL; and time steps in the style of a GeoTIFF."""

import json
import os
from xml.etree.ElementTree import parse

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from qgis_support import in_qgis, need_qgis
from terrains import local, quietly, read, rugged, run

import solargis

QUICK = {"sky": "ashrae2001", "reach": 0.3, "workers": 2}
CUBES = pytest.mark.parametrize("name", ["a.nc", "a.zarr"])


@pytest.fixture
def dem(tmp_path):
    return local(tmp_path / "d.tif", rugged((20, 300)))


def opened(path):
    with xr.open_dataset(path, engine="zarr" if path.is_dir() else "h5netcdf", decode_coords="all") as cube:
        return cube.load()


@CUBES
def test_cube_holds_the_geotiff_s_bands_along_a_time_axis(tmp_path, dem, name):
    options = QUICK | {"period": "2025-01-30/2025-02-02", "by": "day", "surface": "best", "chunk_size": 100}
    for output in (name, "a.tif"):
        quietly(solargis.write_map, dem, tmp_path / output, quantity="global,shading-loss", **options)
    cube, bands = opened(tmp_path / name), read(tmp_path / "a.tif")
    assert cube["global"].dims == ("time", "y", "x") and cube["tilt"].dims == ("y", "x")
    assert list(cube.indexes["time"]) == list(pd.date_range("2025-01-30", "2025-02-02"))
    assert cube["time_bounds"].values[-1, 1] == np.datetime64("2025-02-03")
    assert cube["period"].values[0] == "2025-01-30" and cube["global"].attrs["units"] == "kWh/m2"
    parts = [cube["global"], cube["shading_loss"], cube["tilt"].values[None], cube["azimuth"].values[None]]
    np.testing.assert_array_equal(np.concatenate(parts), bands)
    address = f'{"ZARR" if name == "a.zarr" else "NETCDF"}:"{tmp_path / name}":/global'
    with rasterio.open(dem) as terrain, rasterio.open(address + ":1" * (name == "a.zarr")) as raster:
        assert cube.rio.crs == raster.crs == terrain.crs
        assert raster.transform.almost_equals(terrain.transform) and np.isnan(raster.nodata)
        np.testing.assert_array_equal(raster.read(raster.count // 2 or 1), bands[1])


@CUBES
def test_cube_of_a_corridor_has_no_values_off_it(tmp_path, name):
    dem = local(tmp_path / "d.tif", np.full((600, 600), 500.0))
    line = shapely.LineString([(7.89, 47.075), (8.11, 47.075), (8.11, 46.925)])
    for output in (name, "a.tif"):
        quietly(solargis.write_map, dem, tmp_path / output, route=line, buffer=60, by="month", **QUICK)
    values = opened(tmp_path / name)["global"].values
    np.testing.assert_array_equal(values, read(tmp_path / "a.tif"))
    assert np.isnan(values[:, 256:, :256]).all() and np.isfinite(values).any()


@CUBES
def test_broken_cube_resumes_and_a_whole_one_is_replaced_only_if_asked(tmp_path, dem, name):
    def interrupt(share):
        raise KeyboardInterrupt

    path, options = tmp_path / name, QUICK | {"period": "2025-12-21T11:00Z", "chunk_size": 128, "workers": 1}
    with pytest.raises(KeyboardInterrupt):
        quietly(solargis.write_map, dem, path, progress=interrupt, **options)
    assert not path.exists()
    quietly(solargis.write_map, dem, path, resume=True, **options)
    first = opened(path)
    assert first["time"].values == np.datetime64("2025-12-21T11:00") and first["global"].notnull().all()
    with pytest.raises(solargis.InputError, match="exists already"):
        quietly(solargis.write_map, dem, path, **options)
    quietly(solargis.write_map, dem, path, overwrite=True, quantity="beam", **options)
    assert list(opened(path).data_vars) == ["beam"]


def test_no_array_of_a_store_needs_blosc(tmp_path, dem):
    quietly(solargis.write_map, dem, tmp_path / "a.zarr", period="2025-12-21", **QUICK)
    arrays = [json.loads(path.read_text()) for path in tmp_path.glob("a.zarr/*/.zarray")]
    assert {array["compressor"]["id"] for array in arrays if array["compressor"]} == {"zstd"}


def test_folder_of_other_files_is_never_replaced_by_a_store(tmp_path, dem):
    (tmp_path / "a.zarr").mkdir()
    (tmp_path / "a.zarr/notes.txt").write_text("mine")
    result = run("map", dem, "-o", tmp_path / "a.zarr", "--overwrite")
    assert result.exit_code and "is a folder" in result.output and (tmp_path / "a.zarr/notes.txt").exists()


def test_style_gives_each_month_of_the_first_quantity_its_days(tmp_path, dem):
    options = QUICK | {"period": "2024-11-15/2025-01-31", "quantity": "beam,global"}
    quietly(solargis.write_map, dem, tmp_path / "a.tif", by="month", **options)
    steps = parse(tmp_path / "a.qml").findall("temporal/ranges/range")
    assert [(step.get("band"), step.get("begin")[:10], step.get("end")[:10]) for step in steps] == [
        ("1", "2024-11-15", "2024-12-01"),
        ("2", "2024-12-01", "2025-01-01"),
        ("3", "2025-01-01", "2025-02-01"),
    ]
    quietly(solargis.write_map, dem, tmp_path / "b.tif", **options)
    assert parse(tmp_path / "b.qml").find("temporal") is None


@pytest.mark.skipif(os.name == "nt", reason="under wine, the Python of QGIS is not a Windows one")
def test_qgis_shows_the_month_of_its_temporal_controller_where_it_can(tmp_path, dem):
    need_qgis()
    for name in ("a.tif", "b.nc"):
        quietly(solargis.write_map, dem, tmp_path / name, by="month", **QUICK)
    seen = in_qgis("step_through_time.py", tmp_path, raster=tmp_path / "a.tif", cube=tmp_path / "b.nc")
    january, june, december = seen["brightness"]
    assert january > 0 and seen["cube_bands"] == seen["mesh_steps"] == 12
    if seen["version"] >= 33800:
        assert june > january > december
    else:  # it keeps the first band
        assert june == january == december
