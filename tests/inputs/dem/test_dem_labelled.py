"""DataArrays and NetCDF files lie where their coordinates say."""

import pickle

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from affine import Affine
from dem_samples import COLLAR, CORNER, CRS, DEGREES, HEIGHTS, HOLED, centres, check, labelled, opened, pack
from rasterio.transform import from_origin
from terrains import write

from solargis import InputError
from solargis.inputs.dem.mosaic import Mosaic


@pytest.fixture(params=["array", "scipy", "h5netcdf"])
def kept(request, tmp_path):
    """Pass an array on as it is, or through a NetCDF file of either kind."""

    def keep(array):
        if request.param == "array":
            return array
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.nc"
        array.to_netcdf(path, engine=request.param)
        return path

    return keep


def in_degrees(heights=HEIGHTS, transform=DEGREES, **attrs):
    return labelled(heights, transform, None, ("lat", "lon"), **attrs)


def test_coordinates_beat_a_stale_transform(kept):
    check(kept(labelled().sortby("y")))
    check(kept(labelled()[10:, 15:]), HEIGHTS[10:, 15:], CORNER @ Affine.translation(15, 10))
    check(kept(labelled()[::2, ::2]), HEIGHTS[::2, ::2], from_origin(419_995, 5_680_005, 20, 20))


def test_axes_are_told_by_name_or_attribute_in_any_order(kept):
    check(kept(in_degrees().T), transform=DEGREES)
    check(kept(in_degrees().T), transform=DEGREES, crs="EPSG:4326")
    odd = in_degrees().rename(lat="i", lon="j").T
    odd["i"].attrs["units"], odd["j"].attrs["standard_name"] = "degrees_north", "longitude"
    check(kept(odd), transform=DEGREES)
    x, y = centres(CORNER)
    check(
        kept(xr.DataArray(HEIGHTS, {"easting": ("c", x), "northing": ("r", y)}, ("r", "c"), name="z")),
        crs=CRS,
    )
    with pytest.raises(InputError, match=r"dimensions \(a, b\).*Rename"):
        opened(kept(labelled(crs=None, dims=("a", "b"))), crs=CRS)


def test_rows_out_of_order_are_sorted(kept):
    check(kept(xr.concat([labelled()[20:], labelled()[:20]], "y")))


@pytest.mark.parametrize(("west", "wrap"), [(179.8, -180), (-0.2, 0)])
def test_longitudes_join_where_they_wrap(kept, west, wrap):
    transform = from_origin(west, 10, 0.01, 0.01)
    array = in_degrees(transform=transform)
    check(kept(array.assign_coords(lon=(array.lon - wrap) % 360 + wrap).sortby("lon")), transform=transform)


def test_uneven_axes_are_refused(kept):
    array = labelled()
    for uneven in (
        xr.concat([array[:, :15], array[:, 25:]], "x"),
        array.drop_isel(y=28),
        xr.concat([array[:16], array[15:]], "y"),
        array.assign_coords(y=5_680_000 - np.cumsum(np.linspace(8, 12, 30))),
    ):
        with pytest.raises(InputError, match="coordinates of .* are (not evenly spaced|repeated)"):
            opened(kept(uneven))


def test_coordinates_in_single_precision_rounded_or_in_km(kept):
    transform = from_origin(-110.5, 44.5, 1 / 3600, 1 / 3600)
    array = in_degrees(transform=transform)
    check(
        kept(array.assign_coords(lon=array.lon.astype("f4"), lat=array.lat.astype("f4"))), transform=transform
    )
    check(kept(array.assign_coords(lon=array.lon.round(5), lat=array.lat.round(5))), transform=transform)
    array = labelled()
    check(kept(array.assign_coords({dim: (dim, array[dim].values / 1000, {"units": "km"}) for dim in "xy"})))


def test_units_depths_and_packing(kept):
    check(kept(labelled(HEIGHTS / 1000, units="km")))
    check(kept(labelled(units="m", positive="down")), -HEIGHTS)
    check(kept(labelled(standard_name="sea_floor_depth_below_geoid")), -HEIGHTS)
    stored = np.nan_to_num(HOLED * 10 - 5000, nan=-777).round().astype("i2")
    check(kept(labelled(stored, scale_factor=0.1, add_offset=500.0, missing_value=np.int16(-777))), HOLED)
    with pytest.raises(InputError, match=r"unit 'm\*\*2 s\*\*-2'"):
        opened(kept(labelled(HEIGHTS * 9.81, units="m**2 s**-2")))


def test_rotated_pole_and_curved_grids_are_refused(kept):
    pole = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
    with pytest.raises(InputError, match="rotated pole"):
        opened(kept(labelled(transform=from_origin(-5, -4, 0.01, 0.01), crs=pole)))
    lon, lat = np.meshgrid(*centres(DEGREES))
    curved = xr.DataArray(
        HEIGHTS, {"lon": (("y", "x"), lon + lat / 9), "lat": (("y", "x"), lat)}, ("y", "x"), name="z"
    )
    with pytest.raises(InputError, match="position for each cell"):
        opened(kept(curved), crs="EPSG:4326")


def test_variable_is_found_or_chosen(tmp_path):
    def saved(name, **variables):
        xr.Dataset(variables).to_netcdf(tmp_path / name, engine="scipy")
        return tmp_path / name

    plain = saved(
        "a.nc", source=in_degrees(HEIGHTS * 0), elevation=in_degrees(), elevation_error=in_degrees()
    )
    check(plain, transform=DEGREES)
    check(pack(tmp_path / "a.zip", [plain]), transform=DEGREES)
    assert "from 'elevation'" in Mosaic(plain).whereabouts()
    both = saved("b.nc", dsm=in_degrees(HEIGHTS + 9), dtm=in_degrees())
    with pytest.raises(InputError, match="dsm, dtm.*`dem_variable`"):
        opened(both)
    check(both, transform=DEGREES, variable="dtm")
    with pytest.raises(InputError, match="no variable 'dem'"):
        opened(both, variable="dem")
    copy = pickle.loads(pickle.dumps(Mosaic(both, variable="dsm")))
    np.testing.assert_array_equal(copy.read(copy.grid()), HEIGHTS + 9)


def test_netcdf_with_a_valid_range_a_time_axis_or_cut_short(tmp_path):
    labelled(np.where(COLLAR, 5000, HEIGHTS), valid_range=[0, 4000]).to_netcdf(
        tmp_path / "a.nc", engine="scipy"
    )
    check(tmp_path / "a.nc", HOLED)
    xr.concat([labelled(), labelled() + 9], "time").transpose("x", "time", "y").to_netcdf(
        tmp_path / "b.nc", engine="h5netcdf"
    )
    check(tmp_path / "b.nc", says=["2 bands"])
    check(tmp_path / "b.nc", HEIGHTS + 9, variable="2")
    for name in ("a.nc", "b.nc"):
        (tmp_path / f"cut{name}").write_bytes((tmp_path / name).read_bytes()[:-2500])
        with pytest.raises(InputError, match="truncated"):
            opened(tmp_path / f"cut{name}")


def test_netcdf_as_gdal_writes_it_in_a_group_or_with_a_global_crs(tmp_path):
    tif = write(tmp_path / "a.tif", np.nan_to_num(HOLED, nan=-5), CORNER, CRS, nodata=-5)
    for form in ("NC", "NC4"):
        rasterio.shutil.copy(tif, tmp_path / f"{form}.nc", driver="netCDF", FORMAT=form)
        check(tmp_path / f"{form}.nc", HOLED)
    labelled().to_netcdf(tmp_path / "group.nc", group="terrain", engine="h5netcdf")
    check(tmp_path / "group.nc")
    labelled(crs=None).to_dataset().assign_attrs(epsg=25832).to_netcdf(tmp_path / "b.grd", engine="scipy")
    check(tmp_path / "b.grd")


def test_option_beats_a_unit_that_survived_conversion():
    check(labelled(units="ft"), z_unit="m", says=["taken as m"])


def test_corner_coordinates_follow_their_transform():
    x, y = centres(CORNER)
    stack = xr.DataArray(
        HEIGHTS, {"y": y + 5, "x": x - 5}, ("y", "x"), attrs={"transform": CORNER, "crs": CRS}
    )
    check(stack)
    check(stack[3:, 4:].sortby("y"), HEIGHTS[3:, 4:], CORNER @ Affine.translation(4, 3))
    check(stack.assign_coords(x=x, y=y))


def test_spatial_dimensions_that_were_set_count():
    array = labelled(crs=None, dims=("a", "b")).T.rio.write_crs(CRS)
    check(array.rio.set_spatial_dims(x_dim="b", y_dim="a"))


def test_further_dimension_is_named():
    check(labelled().expand_dims(band=[1]))
    with pytest.raises(InputError, match="dimension 'time', of length 2"):
        opened(labelled().expand_dims(time=2))


def test_first_named_wins_whether_file_or_array(tmp_path):
    path = write(tmp_path / "a.tif", HEIGHTS, CORNER, CRS)
    check([path, labelled(HEIGHTS + 2)])
    check([labelled(HEIGHTS + 2), path], HEIGHTS + 2)
