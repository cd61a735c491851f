"""One terrain, and the ways in which users have it stored."""

import contextlib
import gzip
import io
import tarfile
import warnings
import zipfile

import numpy as np
import rioxarray  # noqa: F401
import xarray as xr
from rasterio.transform import from_origin
from terrains import rugged

from solargis import SolargisWarning
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.survey import survey

CRS, CORNER = "EPSG:25832", from_origin(420_000, 5_680_000, 10, 10)
DEGREES = from_origin(10.5, 46.5, 1 / 3600, 1 / 3600)
HEIGHTS = (rugged((30, 40), relief_m=20) - 500).round(1).astype(np.float32)
COLLAR = np.add(*np.indices(HEIGHTS.shape)) < 12
HOLED = np.where(COLLAR, np.nan, HEIGHTS)


def opened(dem, **options):
    """Return the heights and the transform of a DEM that is read and checked as a run would."""
    mosaic = Mosaic(dem, **{"overrule": True, **options})
    grid = mosaic.grid()
    if mosaic.kind == "terrain":
        survey(mosaic, grid)
    return mosaic.read(grid), grid.transform


@contextlib.contextmanager
def said(*words):
    """Expect warnings with each of some words; or with none given, no warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    text = "\n".join(str(one.message) for one in caught if one.category is SolargisWarning)
    assert all(word in text for word in words) if words else not text, text


def check(dem, heights=HEIGHTS, transform=CORNER, *, says=(), atol=2e-3, **options):
    with said(*says):
        found, placed = opened(dem, **options)
    np.testing.assert_allclose(found, heights, atol=atol)
    np.testing.assert_allclose(placed[:6], transform[:6], atol=transform.a * 1e-6, rtol=0)


def centres(transform, shape=HEIGHTS.shape):
    rows, cols = (np.arange(size) + 0.5 for size in shape)
    return transform.c + transform.a * cols, transform.f + transform.e * rows


def labelled(heights=HEIGHTS, transform=CORNER, crs=CRS, dims=("y", "x"), **attrs):
    """A DataArray as rioxarray opens it: with coordinates, and the transform stored beside them."""
    x, y = centres(transform, heights.shape)
    array = xr.DataArray(heights, {dims[0]: y, dims[1]: x}, dims, name="band", attrs=attrs)
    return array.rio.write_crs(crs).rio.write_transform(transform) if crs else array


def point_rows(heights=HEIGHTS, transform=CORNER):
    x, y = np.meshgrid(*centres(transform, heights.shape))
    return np.column_stack([x.ravel(), y.ravel(), heights.ravel()])


def write_points(path, rows=None, line="{0:.2f} {1:.2f} {2:.3f}", head="", end="\n", encoding="utf-8"):
    rows = point_rows() if rows is None else rows
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((head + end.join(line.format(*row) for row in rows) + end).encode(encoding))
    return path


def pack(path, files):
    """Write an archive of the kind that the name ends in, from files or a mapping of names to bytes."""
    members = files if isinstance(files, dict) else {file.name: file.read_bytes() for file in files}
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.name.endswith((".tar", ".tar.gz", ".tgz")):
        with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as archive:
            for name, content in members.items():
                member = tarfile.TarInfo(f"./{name}")
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
    elif path.suffix == ".gz":
        path.write_bytes(gzip.compress(next(iter(members.values()))))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
    return path
