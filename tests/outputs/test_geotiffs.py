"""The GeoTIFF writer, fed with known arrays and read back by GDAL."""

import random
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import example, given
from hypothesis import strategies as st
from qgis_support import in_qgis, need_qgis
from rasterio.enums import Resampling
from rasterio.transform import from_origin
from rio_cogeo import cog_validate
from terrains import read

from solargis._core.grid import Grid, Window
from solargis.engine.job import Band, Chunk
from solargis.outputs import cog, geotiff

CORNER = from_origin(400_000, 5_200_000, 30, 30)
SIDES = [40, 256, 257, 512, 513, 777, 1100]
SHAPES = [(1, 1100, 1200), (2, 9, 9), (5, 600, 700)]


class Known:
    """A job whose result is `values`, at `corner` of its scene. Chunks without a value are not listed."""

    def __init__(self, values, size=512, corner=(0, 0), together=12, quantity="global", crs="EPSG:32632"):
        self.values, window = values, Window(*corner, *values.shape[1:])
        self.scene = SimpleNamespace(grid=Grid(9999, 9999, CORNER, crs))
        self.area, self.grid = SimpleNamespace(window=window), self.scene.grid.cut(window)
        self.bands = [Band(quantity, str(band), "h") for band in range(len(values))]
        self.groups = [list(range(len(values)))[i : i + together] for i in range(0, len(values), together)]
        self.tags, self.periods, self.computed = {"NOTE": "é <&> \"'"}, (), 0
        places = [Window(*cell, 1, 1).finer(size).overlap(window) for cell in window.coarser(size).cells()]
        places = [place for place in places if np.isfinite(values[:, *place.within(window)]).any()]
        self.listed = [Chunk(place, group) for group in range(len(self.groups)) for place in places]

    def chunks(self):
        return self.listed

    def compute(self, chunk):
        self.computed += 1
        return self.values[self.groups[chunk.group], *chunk.window.within(self.area.window)]

    def write(self, path, workers=2, **options):
        files = {path: list(range(len(self.bands)))}
        geotiff.write_rasters(self, files, path.parent / f"{path.name}.work", workers=workers, **options)
        return path


def speckled(shape, seed=0):
    """Noise of both signs, with single voids, and a void that swallows whole blocks."""
    generator = np.random.default_rng(seed)
    values = generator.normal(50, 100, shape).astype(np.float32)
    values[generator.random(shape) < 0.2] = np.nan
    values[:, shape[1] // 3 :, : shape[2] // 2] = np.nan
    values[:, 0, -1] = 1
    return values


def halved(values):
    """The mean of the known cells by the area that each has in a raster of half the size and equal extent."""

    def areas(size):
        edges = np.linspace(0, size, (size + 1) // 2 + 1)[:, None]
        return np.diff(np.clip(edges - np.arange(size), 0, 1), axis=0).round(12)

    down, across = map(areas, values.shape[1:])
    with np.errstate(invalid="ignore"):
        return (down @ np.nan_to_num(values) @ across.T) / (down @ np.isfinite(values) @ across.T)


@given(
    shape=st.tuples(st.integers(1, 4), st.sampled_from([1, *SIDES]), st.sampled_from(SIDES)),
    size=st.sampled_from([100, 256, 512, 700]),
    corner=st.tuples(st.integers(0, 600), st.integers(0, 600)),
    together=st.integers(1, 4),
    seed=st.integers(0, 99),
)
@example(shape=(1, 1100, 1024), size=512, corner=(0, 0), together=1, seed=0)  # an overview one block wide
@example(shape=(3, 513, 256), size=100, corner=(5, 0), together=2, seed=0)
def test_any_chunks_in_any_order_give_the_array_and_its_overviews(shape, size, corner, together, seed):
    job = Known(expected := speckled(shape, seed), size, corner, together)
    random.Random(seed).shuffle(job.listed)
    with tempfile.TemporaryDirectory() as folder:
        path = job.write(Path(folder) / "a.tif")
        assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
        with rasterio.open(path) as raster:
            np.testing.assert_array_equal(raster.read(), expected)
            assert raster.transform == CORNER @ CORNER.translation(*corner[::-1])
            levels, block = len(raster.overviews(1)), raster.block_shapes[0][0]
        for level in range(levels):
            with rasterio.open(path, overview_level=level) as overview:
                np.testing.assert_allclose(overview.read(), expected := halved(expected), atol=2e-4)
        assert max(expected.shape[1:]) <= block


@pytest.mark.parametrize("ridge", [511, 1024, 3071, 4080])
def test_overviews_of_an_odd_size_place_a_ridge_as_gdal_does(tmp_path, ridge):
    values = np.zeros((1, 9, 4097), np.float32)
    values[..., ridge] = 1000
    ours = Known(values).write(tmp_path / "a.tif")
    rasterio.shutil.copy(ours, tmp_path / "b.tif", driver="GTiff")
    with rasterio.open(tmp_path / "b.tif", "r+") as theirs:
        theirs.build_overviews([2, 4, 8, 16], Resampling.average)

    def easting(path, level):
        with rasterio.open(path, overview_level=level) as overview:
            row = overview.read(1)[0]
            return np.average(overview.xy(np.zeros(len(row)), np.arange(len(row)))[0], weights=row)

    for level in range(4):
        assert easting(ours, level) == pytest.approx(easting(tmp_path / "b.tif", level), abs=1)


def test_overviews_of_directions_hold_no_averages(tmp_path):
    values = np.where(np.indices((1, 600, 40)).sum(axis=0) % 2, 359, 1).astype(np.float32)
    values[0, ::4, ::4] = np.nan
    with rasterio.open(
        Known(values, quantity="aspect").write(tmp_path / "a.tif"), overview_level=0
    ) as coarse:
        assert set(np.unique(coarse.read())) == {1, 359}


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2229", "+proj=laea +lat_0=36 +lon_0=-84 +ellps=GRS80"])
def test_place_and_metadata_are_those_of_gdals_own_cog(tmp_path, crs):
    ours = Known(speckled((3, 30, 600)), crs=rasterio.CRS.from_user_input(crs).to_wkt()).write(
        tmp_path / "a.tif"
    )
    rasterio.shutil.copy(ours, tmp_path / "b.tif", driver="COG", compress="deflate", predictor="yes")
    with rasterio.open(ours) as one, rasterio.open(tmp_path / "b.tif") as other:
        assert one.crs == other.crs == rasterio.CRS.from_user_input(crs) and np.isnan(one.nodata)
        assert one.tags() == other.tags() and one.tags()["NOTE"] == "é <&> \"'"
        layout = other.tags(ns="IMAGE_STRUCTURE") | {"INTERLEAVE": "BAND"}
        assert one.tags(ns="IMAGE_STRUCTURE") == layout and layout["LAYOUT"] == "COG"
        assert one.descriptions == ("global 0", "global 1", "global 2") and one.units == ("h",) * 3


@pytest.fixture
def classic_and_big(tmp_path, monkeypatch):
    """One band, two and five, each as a TIFF and as a BigTIFF."""
    arrays = {}
    for kind, shape in [(kind, shape) for kind in ("classic", "big") for shape in SHAPES]:
        monkeypatch.setattr(cog, "MAX_CLASSIC_BYTES", 2**32 if kind == "classic" else 500)
        arrays[name := f"{kind}_{shape[0]}.tif"] = speckled(shape)
        Known(arrays[name]).write(tmp_path / name)
    return arrays


def test_file_past_the_classic_limit_is_a_bigtiff(tmp_path, classic_and_big):
    for name, values in classic_and_big.items():
        assert (tmp_path / name).read_bytes()[:3] == (b"II+" if "big" in name else b"II*")
        assert cog_validate(tmp_path / name, strict=True, quiet=True) == (True, [], [])
        np.testing.assert_array_equal(read(tmp_path / name), values)


def test_gdal_of_qgis_finds_no_fault_and_reads_by_url(tmp_path, classic_and_big, server):
    need_qgis()
    seen = in_qgis("judge_geotiffs.py", tmp_path, names=list(classic_and_big), url=server[0])
    assert seen == {
        name: {"faults": [], "same": True, "sum": pytest.approx(np.nansum(values, dtype=float))}
        for name, values in classic_and_big.items()
    }


def test_tiles_are_written_while_the_job_computes_and_empty_ones_never(tmp_path, monkeypatch):
    monkeypatch.setattr(geotiff, "_VRT_TILE", 256)
    job, tiles, written = Known(speckled((2, 700, 700)), 128), tmp_path / "a.tiles", []
    job.listed.append(Chunk(Window(512, 0, 128, 128), 0))  # on the DEM, but void
    job.write(tmp_path / "a.vrt", 1, progress=lambda _: written.append(len(list(tiles.iterdir()))))
    np.testing.assert_array_equal(read(tmp_path / "a.vrt"), job.values)
    assert written[len(written) // 2] >= 3 and written[-1] == 7 and not (tiles / "2_0.tif").exists()


def test_damaged_chunk_is_computed_again_and_the_others_are_not(tmp_path):
    job = Known(speckled((3, 600, 600)), 200)
    job.write(tmp_path / "a.tif").unlink()
    damaged = tmp_path / "a.tif.work/0_0_200.chunk"
    damaged.write_bytes(damaged.read_bytes()[:5000])
    job.computed = 0
    np.testing.assert_array_equal(read(job.write(tmp_path / "a.tif")), job.values)
    assert job.computed == 1


def test_many_periods_are_rounded_within_the_stated_limit_whatever_the_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(geotiff, "write_raster_style", lambda *_: None)
    exact = speckled((14, 40, 600)) * np.logspace(-20, 20, 14, dtype=np.float32)[:, None, None]
    exact[0, 0] = np.arange(16_384 - 600, 16_384)
    found = []
    for size, together in ((512, 14), (100, 5)):
        job = Known(exact.copy(), size, together=together)
        job.periods = range(14)
        with rasterio.open(job.write(tmp_path / f"{size}.tif")) as raster:
            found.append((raster.read(), raster.read(out_shape=(20, 300))))
    (values, overview), (other_values, other_overview) = found
    np.testing.assert_allclose(values, exact, rtol=7e-5)
    np.testing.assert_array_equal(values[0, 0], exact[0, 0])
    np.testing.assert_allclose(overview[7], halved(values)[7], rtol=7e-5, atol=1e-3)
    np.testing.assert_array_equal(values, other_values)
    np.testing.assert_array_equal(overview, other_overview)
    assert not (values.view(np.uint32) & 0x3FF).any()
