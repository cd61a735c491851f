"""One terrain in any axis order, direction, unit, container and marking of voids gives one map."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from dem_samples import CORNER, CRS, DEGREES, HOLED, labelled, opened, pack, point_rows, write_points
from hypothesis import given, settings
from hypothesis import strategies as st
from terrains import light, quietly, write

UNITS = {"m": 1, "international feet": 0.3048, "US survey foot": 1200 / 3937, "cm": 0.01}
MARKS = {"nan": np.nan, "declared": -77.0, "customary": -9999.0, "option": 0.0, "mask": 0.0}


@st.composite
def storages(draw):
    choices = {
        "format": ["tif", "asc", "xyz", "scipy", "h5netcdf", "array"],
        "packing": ["", ".zip", ".gz", ".tar.gz", ".zip.zip"],
        "unit": list(UNITS),
        "void": list(MARKS),
    }
    flags = ("degrees", "south_up", "west_right", "transposed", "unit_stated")
    return {key: draw(st.sampled_from(some)) for key, some in choices.items()} | {
        key: draw(st.booleans()) for key in flags
    }


def store(folder, how):
    """Write the terrain as asked, as far as the format can, and return it with the options it needs."""
    transform, crs = (DEGREES, "EPSG:4326") if how["degrees"] else (CORNER, CRS)
    kind, void, mark = how["format"], how["void"], MARKS[how["void"]]
    unit = how["unit"] if how["unit_stated"] and kind != "asc" else None
    options = {"crs": crs, "z_unit": None if unit else how["unit"]}
    can_declare = kind != "xyz" and void == "declared"
    if (
        void in ("option", "declared", "mask")
        and not can_declare
        and (void, kind) not in (("mask", "tif"), ("mask", "xyz"))
    ):
        options["nodata"] = mark
    values = np.where(np.isnan(HOLED), mark, HOLED / UNITS[how["unit"]])
    down, across = (-1 if how[key] and kind != "asc" else 1 for key in ("south_up", "west_right"))
    path = folder / f"dem.{kind if kind in ('tif', 'asc', 'xyz') else 'nc'}"
    if kind in ("tif", "asc"):
        turned = transform @ Affine(across, 0, 40 * (across < 0), 0, down, 30 * (down < 0))
        bands = np.stack([values, np.isfinite(HOLED) * 255])[: 1 + (void == "mask" and kind == "tif")]
        profile = {"driver": "AAIGrid"} if kind == "asc" else {"alpha": "YES"}
        with rasterio.Env(GDAL_PAM_ENABLED="NO"):
            write(
                path,
                bands[:, ::down, ::across],
                turned,
                None,
                unit=unit,
                nodata=mark if can_declare else None,
                **profile,
            )
    elif kind == "xyz":
        rows = point_rows(values, transform).reshape(30, 40, 3)[::down, ::across]
        rows = (rows.swapaxes(0, 1) if how["transposed"] else rows).reshape(-1, 3)
        line, head = (
            ("{1:.8f},{0:.8f},{2:.4f}", "y,x,z")
            if how["transposed"]
            else ("{0:.8f} {1:.8f} {2:.4f}", "x y z")
        )
        if unit:
            line, head = line.replace(" ", ","), f"{head.replace(' ', ',')} ({unit})"
        write_points(path, rows[rows[:, 2] != mark] if void == "mask" else rows, line, f"{head}\n")
    else:
        attrs = ({"units": unit} if unit else {}) | ({"_FillValue": mark} if can_declare else {})
        array = labelled(values, transform, crs, **attrs)[::down, ::across]
        array = array.rename(x="lon", y="lat") if how["degrees"] else array
        array = array.T if how["transposed"] else array
        if kind == "array":
            return array, options
        array.to_netcdf(path, engine=kind)
    for ending in {".zip.zip": [".zip"] * 2, "": []}.get(how["packing"], [how["packing"]]):
        path = pack(path.with_name(path.name + ending), [path])
    return path, options


@pytest.mark.slow
@settings(max_examples=100)
@given(storages())
def test_any_storage_gives_the_same_terrain(tmp_path_factory, how):
    dem, options = store(tmp_path_factory.mktemp("dem"), how)
    heights, placed = quietly(opened, dem, **options)
    np.testing.assert_allclose(heights, HOLED, atol=1e-3)
    assert placed.almost_equals(DEGREES if how["degrees"] else CORNER, 1e-9)


@pytest.mark.slow
@settings(max_examples=8)
@given(storages())
def test_any_storage_gives_the_same_map(tmp_path_factory, how):
    folder = tmp_path_factory.mktemp("dem")
    dem, options = store(folder, how | {"degrees": False, "unit": how["unit"].replace("US survey foot", "m")})
    run = {"period": "2025-12-21", "reach": 1}
    found = light(dem, dem_crs=CRS, z_unit=options["z_unit"], dem_nodata=options.get("nodata"), **run)
    clean = light(write(folder / "clean.tif", HOLED, CORNER, CRS), **run)
    np.testing.assert_allclose(found["global"], clean["global"], atol=1e-3)
