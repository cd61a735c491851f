"""The result does not depend on how the work is divided, and Python gets it lazily."""

import os
import subprocess
import sys
from pathlib import Path

import dask
import geopandas
import numpy as np
import pytest
import rasterio
import rioxarray
import shapely
from pyproj import Transformer
from rasterio.transform import from_origin
from terrains import layers, light, quietly, read, rugged, write

import solargis
from solargis.engine.job import Job

CRS, CORNER = "EPSG:32632", from_origin(400_000, 5_200_000, 30, 30)
OPTIONS = {"period": "2025-02", "quantity": "global,beam,sunshine"}


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder, heights = tmp_path_factory.mktemp("scene"), rugged((560, 200))
    heights[100:110, 50:70] = np.nan
    for row in range(0, 560, 140):
        for col in range(0, 200, 50):
            write(
                folder / "tiles" / f"{row}_{col}.tif",
                heights[row : row + 140, col : col + 50],
                CORNER @ CORNER.translation(col, row),
                CRS,
            )
    whole = write(folder / "whole.tif", heights, CORNER, CRS)
    return whole, folder / "tiles", np.concatenate(list(light(whole, **OPTIONS).values()))


@pytest.mark.parametrize(
    ("tiled", "chunk_size", "workers"), [(True, 512, 2), (False, 37, 1), (True, 100, 3), (False, 1024, 1)]
)
def test_tiles_chunks_and_workers_change_nothing(scene, tmp_path, tiled, chunk_size, workers):
    quietly(
        solargis.write_map,
        scene[tiled],
        tmp_path / "out.tif",
        chunk_size=chunk_size,
        workers=workers,
        **OPTIONS,
    )
    np.testing.assert_allclose(read(tmp_path / "out.tif"), scene[2], rtol=1e-5)


def test_terrain_layers_do_not_depend_on_chunks(scene):
    one, other = layers(scene[0], azimuths=40), layers(scene[1], azimuths=40, chunk_size=90)
    for name in one:
        np.testing.assert_allclose(other[name], one[name], rtol=1e-5)


@pytest.mark.parametrize("name", ["line.tif", "line.vrt"])
def test_corridor_is_the_maps_cells_within_the_buffer(scene, tmp_path, name):
    line = shapely.LineString([(400_900, 5_198_000), (404_000, 5_192_000), (402_000, 5_186_000)])
    route = geopandas.GeoDataFrame(geometry=[line], crs=CRS)
    quietly(solargis.write_map, scene[0], tmp_path / name, route=route, buffer=200, chunk_size=64, **OPTIONS)
    with rasterio.open(tmp_path / name) as raster:
        values, (col, row) = raster.read(), np.round(~CORNER @ (raster.transform @ (0, 0))).astype(int)
    placed = np.full_like(scene[2], np.nan)
    placed[:, row : row + values.shape[1], col : col + values.shape[2]] = values
    rows, cols = np.indices(placed.shape[1:]) + 0.5
    distance = shapely.distance(shapely.points(*(CORNER @ (cols, rows))), line)
    np.testing.assert_allclose(placed[:, distance < 199], scene[2][:, distance < 199], rtol=1e-5)
    assert np.isnan(placed[:, distance > 201]).all()


def test_bounds_cut_the_output_but_not_the_skyline(scene):
    found = light(scene[0], bounds="401500,5191000,403000,5194000", **OPTIONS)["global"]
    np.testing.assert_allclose(found[0], scene[2][0, 200:300, 50:100], rtol=1e-5)
    degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform_bounds(
        401500, 5191000, 403000, 5194000
    )
    assert light(scene[0], bounds=degrees, period="2025-02-01")["global"].shape[1:] == pytest.approx(
        (100, 50), abs=6
    )


def test_dataset_is_lazy_georeferenced_and_takes_a_dataarray(scene, monkeypatch):
    computed, compute = [], Job.compute
    monkeypatch.setattr(Job, "compute", lambda job, chunk: computed.append(chunk) or compute(job, chunk))
    array = rioxarray.open_rasterio(scene[0], chunks=128)
    dataset = quietly(solargis.insolation, array, chunk_size=128, **OPTIONS)
    assert dask.is_dask_collection(dataset) and not computed
    assert dataset.rio.crs == CRS and dataset["global"].rio.transform() == CORNER
    assert (dataset["global"].attrs["units"], dataset["sunshine"].attrs["units"]) == ("kWh/m2", "h")
    corner = dataset["beam"].sel(period="2025-02")[:50, :50].values
    assert len(computed) == 1
    np.testing.assert_allclose(corner, scene[2][1, :50, :50], rtol=1e-5)


def test_many_bands_keep_their_order(scene, tmp_path):
    options = {
        "period": "2025-03-01/2025-03-14",
        "by": "day",
        "bounds": "401500,5193000,402400,5194000",
        "quantity": "sunshine,global",
    }
    quietly(solargis.write_map, scene[0], tmp_path / "days.tif", surface="best", **options)
    lazy = light(scene[0], surface="best", **options)
    with rasterio.open(tmp_path / "days.tif") as raster:
        assert raster.descriptions[13:15] + raster.descriptions[-2:] == (
            "sunshine 2025-03-14",
            "global 2025-03-01",
            "tilt",
            "azimuth",
        )
        expected = np.concatenate([lazy["sunshine"], lazy["global"], [lazy["tilt"], lazy["azimuth"]]])
        np.testing.assert_allclose(raster.read(), expected, rtol=1e-4)  # a file of many bands is rounded
    assert (np.diff(lazy["sunshine"].mean(axis=(1, 2))) > 0).all()  # days lengthen in March


def test_unknown_keyword_suggests_the_right_one(scene):
    with pytest.raises(solargis.InputError, match="Did you mean 'period'"):
        solargis.insolation(scene[0], peroid=2025)


@pytest.mark.slow
def test_cluster_equals_threads_even_when_a_worker_is_killed(scene, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        with distributed.Client(cluster) as client:
            victims = list(client.run(os.getpid).values())[:1]
            np.testing.assert_allclose(
                light(scene[1], chunk_size=256, **OPTIONS)["global"][0], scene[2][0], rtol=1e-5
            )
            assert any(client.run(lambda: "solargis.engine.job" in sys.modules).values())

        def kill_half_way(share):
            if share > 0.4 and victims:
                os.kill(victims.pop(), 9)

        options = {"scheduler": cluster.scheduler_address, "chunk_size": 64, "progress": kill_half_way}
        quietly(solargis.write_map, scene[1], tmp_path / "out.tif", **options, **OPTIONS)
    assert not victims
    np.testing.assert_allclose(read(tmp_path / "out.tif"), scene[2], rtol=1e-5)


@pytest.mark.parametrize(
    "name",
    ["srtm_bigtujunga30m_utm11", "srtm_oetztal", "columbia_glacier_alaska", "exploradores_aster_utm18s"],
)
@pytest.mark.slow
def test_reference_terrain(shared, name):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    arguments = [
        shared / "bin/check-accuracy",
        shared / f"data/dem/{name}.tif",
        shared / f"reference/{name}.csv",
    ]
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, done.stdout + done.stderr
