"""Gridded weather. Expected sums are read from the grids with xarray alone."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from affine import Affine
from corridor_samples import study, write_towers
from grid_samples import FACTORS, PLACE, cell_sum, era5, station
from site_samples import dem_at, map_centre
from terrains import run, write
from weather_samples import hours

import solargis
from solargis import InputError, SolargisWarning, site_study
from solargis._core.region import Region
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather import WeatherOptions
from solargis.inputs.weather.grids import cells as grid_cells
from solargis.inputs.weather.grids import parts as grid_parts

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")

CORNWALL = "grids/era5_new_cds_cornwall"
# What is given, the file and the variables that hold the light, their kWh/m² a value, and a cell.
REAL = [
    ("davos/era5_2020-01.nc", "", ["ssrd"], 1 / 3.6e6, (1, 2)),
    ("grids/era5_berlin_2017.nc", "", ["ssrd"], 1 / 3.6e6, (0, 2)),
    ("grids/era5_finse_2018-12.nc", "", ["ssrd"], 1 / 3.6e6, (3, 4)),
    (CORNWALL, f"{CORNWALL}/data_stream-oper_stepType-accum.nc", ["ssrd"], 1 / 3.6e6, (3, 3)),
    ("grids/atlite_montenegro_2019-05-02.nc", "", ["influx_direct", "influx_diffuse"], 1e-3, (2, 5)),
    ("grids/sarah2_*.nc", "grids/sarah2_sis_2015-01-01.nc", ["SIS"], 5e-4, (55, 13)),
    ("grids/era5_land_indonesia_2023-07-10.nc", "", ["ssrd"], None, (135, 154)),
]


def total(weather, place=PLACE, quantity="global", **options):
    return site_study(*place, weather=weather, quantity=quantity, **options).total[quantity]


def cells(*sources, place=PLACE):
    """Return the middle cell's weather and that of all cells."""
    _, ((_, found),) = grid_cells.read_datasets(sources, Region.at(*place), WeatherOptions(), TableOptions())
    return next(cell for cell in found if np.allclose((cell.latitude, cell.longitude), place)), found


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    """Level ground whose 101 x 101 cells run from the first to the last centre of `era5`."""
    corner = Affine(0.005, 0, 7.7475, 0, -0.005, 47.2525)
    return write(tmp_path_factory.mktemp("grid") / "flat.tif", np.zeros((101, 101)), corner, "EPSG:4326")


@pytest.mark.parametrize(("given", "file", "names", "factor", "cell"), REAL, ids=[row[0] for row in REAL])
def test_a_real_cell_s_centre_gets_its_own_sum(shared, tmp_path, given, file, names, factor, cell):
    with xr.open_dataset(shared / "data" / (file or given)) as grid:
        light = sum(grid[name][:, *cell] for name in names).load()
    place = [
        float(light[axis])
        for axis in (("lat", "lon") if "lat" in light.coords else ("latitude", "longitude"))
    ]
    own = float(light.sum()) * factor if factor else float(light[-1]) / 3.6e6  # ERA5-Land has summed it
    ours = map_centre(dem_at(tmp_path, *place), weather=shared / "data" / given)["global"].item()
    assert ours == pytest.approx(own, rel=0.002)


def test_the_real_zip_without_ssrd_is_refused_by_name(shared):
    with pytest.raises(InputError, match=r"era5_zip_named_nc_no_ssrd\.nc has no global .* ssr is the net"):
        total(shared / "data/grids/era5_zip_named_nc_no_ssrd.nc", (-40, -74))


def test_a_map_meets_each_cell_has_no_edges_and_ignores_the_chunks(flat):
    grid = era5()
    one, other = (
        solargis.insolation(flat, weather=grid, reach=1, chunk_size=size)["global"].values.squeeze()
        for size in (512, 24)
    )
    np.testing.assert_array_equal(one, other)
    np.testing.assert_allclose(one[::50, ::50], FACTORS * cell_sum(grid, 1, 0), rtol=0.001)
    steepest = np.ptp(FACTORS) * cell_sum(grid, 1, 0) / 50 * 1.001
    assert max(np.abs(np.diff(one, axis=axis)).max() for axis in (0, 1)) < steepest
    assert total(grid, (47.25 - 0.085, 7.75 + 0.31)) == pytest.approx(one[17, 62], rel=0.001)


@pytest.mark.parametrize("diffuse", ["perez", "hay", "klucher", "cie"])
def test_a_cell_lights_a_wall_as_its_own_table_does(tmp_path, diffuse):
    table = station(tmp_path / "cell.csv", hours(PLACE, days=6) * FACTORS[1, 1])
    options = {"surface": (90, 100), "diffuse": diffuse, "horizon": ([0, 90, 180, 270], [5, 25, 10, 0])}
    assert total(era5(), **options) == pytest.approx(total(table, **options), rel=0.005)


def test_days_rows_and_instants_are_blended_too():
    grid, between = era5(), (47.0, 8.125)
    site = site_study(*between, weather=grid, by="day", quantity="global", period="2021-05-11/2021-05-13")
    by_day = (grid["ssrd"][24:96, 1, 1:].mean("longitude").values / 3.6e6).reshape(3, 24).sum(axis=1)
    np.testing.assert_allclose(site.table["global"], by_day, rtol=0.002)
    rows = site.series()
    assert (rows["global"] * rows["hours"]).sum() / 1000 == pytest.approx(by_day.sum(), rel=0.002)
    noon = float(grid["ssrd"].sel(valid_time="2021-05-12T12:00")[1, 1:].mean()) / 3600
    assert total(grid, between, period="2021-05-12T11:30Z") == pytest.approx(noon, rel=0.01)


def test_the_old_store_s_packing_versions_and_longitudes(tmp_path):
    place = (47.0, -8.0)
    grid = era5(place).rename(valid_time="time")
    early = grid["time"] < grid["time"][70]
    old = xr.concat([grid.where(early), grid.where(~early)], pd.Index([1, 5], name="expver"))
    old = old.assign_coords(longitude=old["longitude"] % 360).transpose("time", "expver", ...)
    packing = {"dtype": "int16", "scale_factor": 60.0, "add_offset": 1.9e6, "_FillValue": -32767}
    old.to_netcdf(tmp_path / "old.nc", engine="scipy", encoding={"ssrd": packing, "fdir": packing})
    cell, _ = cells(tmp_path / "old.nc", place=place)
    np.testing.assert_allclose(cell.ghi, grid["ssrd"][:, 1, 1] / 3600, atol=0.02)
    np.testing.assert_allclose(cell.dhi, (grid["ssrd"] - grid["fdir"])[:, 1, 1] / 3600, atol=0.04)
    assert cell.start[0] == np.datetime64("2021-05-10T00:00") and cell.step_s == 3600
    assert (cell.temp_air[0], cell.elevation_m) == pytest.approx((10, 700), abs=0.01)


def test_parts_by_variable_time_and_tile_in_zips_and_slabs(tmp_path, monkeypatch):
    monkeypatch.setattr(grid_parts, "_SLAB_BYTES", 2000)
    grid = era5().assign(
        sf=lambda grid: (grid["t2m"] * 0 + 0.001).assign_attrs(units="m of water equivalent"),
        u10=lambda grid: (grid["t2m"] * 0 + 3).assign_attrs(units="m s**-1"),
        v10=lambda grid: (grid["t2m"] * 0 - 4).assign_attrs(units="m s**-1"),
    )
    for name, part in {
        "west": grid.isel(longitude=[0, 1]),
        "late": grid.isel(valid_time=slice(60, None), longitude=[2]),
        "early": grid.isel(valid_time=slice(61), longitude=[2]),
    }.items():
        with zipfile.ZipFile(tmp_path / f"{name}.nc", "w") as archive:
            archive.writestr("accum.nc", bytes(part[["ssrd", "sf"]].to_netcdf(engine="h5netcdf")))
            archive.writestr(
                "instant.nc",
                bytes(
                    part[["t2m", "u10", "v10"]]
                    .isel(valid_time=slice(None, None, 3))
                    .to_netcdf(engine="h5netcdf")
                ),
            )
    cell, _ = cells(*tmp_path.iterdir(), grid[["z"]].isel(valid_time=0), place=(47, 8.25))
    np.testing.assert_allclose(cell.ghi, grid["ssrd"][:, 1, 2] / 3600, rtol=1e-6)
    assert [values[100] for values in (cell.temp_air, cell.wind_speed, cell.snowfall_cm)] == pytest.approx(
        [10, 5, 1], abs=0.01
    )
    assert cell.elevation_m == pytest.approx(950)


@pytest.mark.parametrize("longitude", [8.0, 110.0, -100.0])
def test_accumulation_is_recognised_from_the_values_wherever_its_reset_falls(longitude):
    hourly = era5((20.0, longitude), step=0.1)[["ssrd"]]
    summed = hourly.copy(
        data={"ssrd": hourly["ssrd"].values.reshape(-1, 24, 3, 3).cumsum(axis=1).reshape(-1, 3, 3)}
    )
    for grid, name in ((hourly, "ERA5"), (summed, "ERA5-Land")):
        cell, _ = cells(grid, place=(20, longitude))
        assert cell.format == name
        np.testing.assert_allclose(cell.ghi, hourly["ssrd"][:, 1, 1] / 3600, atol=0.01)


def test_era5_s_hourly_beam_serves_accumulated_light():
    grid = era5()
    summed = grid["ssrd"].values.reshape(-1, 24, 3, 3).cumsum(axis=1).reshape(-1, 3, 3)
    cell, _ = cells(grid[["ssrd"]].copy(data={"ssrd": summed}), grid[["fdir"]])
    np.testing.assert_allclose(cell.dhi, (grid["ssrd"] - grid["fdir"])[:, 1, 1] / 3600, atol=0.01)


def test_a_tower_is_told_its_cell_whose_height_is_the_dem_s_where_the_grid_has_none(tmp_path):
    heights = np.tile(np.linspace(0, 1000, 101), (101, 1))
    dem = write(tmp_path / "slope.tif", heights, Affine(0.005, 0, 7.7475, 0, -0.005, 47.2525), "EPSG:4326")
    route = write_towers(tmp_path / "towers.csv", lat=[47.0, 47.0], lon=[8.05, 8.06])
    grid = era5(first="2021-01-01", days=365).drop_vars("z")
    towers = study(dem, route, weather=grid).towers
    assert set(towers["weather_source"]) == {"the weather Dataset at 47.00, 8.00"}
    np.testing.assert_allclose(towers["weather_rise_m"], [100, 120], atol=15)


def test_a_cell_of_sea_takes_the_land_beside_it():
    grid = era5()
    grid["ssrd"][:, :, 1:] = np.nan
    with pytest.warns(SolargisWarning, match="beyond the weather's sources, up to 19 km"):
        assert total(grid) == pytest.approx(cell_sum(grid, 1, 0), rel=0.002)
    with pytest.raises(InputError, match="over the sea"):
        total(grid * np.nan)


def test_monthly_means_are_joules_a_day():
    days = pd.date_range("2021-01-01", periods=12, freq="MS")
    grid = xr.Dataset(
        {"ssrd": (("time", "lat", "lon"), np.full((12, 2, 2), 5 * 3.6e6), {"units": "J m**-2"})},
        {"time": days, "lat": [0, 0.25], "lon": [10, 10.25]},
    )
    assert total(grid, (0.1, 10.1)) == pytest.approx(365 * 5, rel=0.002)


def test_the_stamp_of_an_unknown_product_follows_the_sun():
    grid = era5()
    with pytest.warns(SolargisWarning, match="By the sun it is the end"):
        cell, _ = cells((grid["ssrd"] / 3600).assign_attrs(units="W m-2").to_dataset(name="GHI"))
    assert cell.start[0] == np.datetime64("2021-05-10T00:00")


@pytest.mark.parametrize("name", ["fal", "ssr"])
def test_albedo_weather_takes_the_grid_s(name):
    grid = era5()
    with pytest.raises(InputError, match="albedo"):
        total(grid, albedo="weather")
    grid[name] = (
        grid["t2m"] * 0 + 0.6 if name == "fal" else (grid["ssrd"] * 0.4).assign_attrs(units="J m**-2")
    )
    wall = total(grid, quantity="reflected", surface=(90, 180), albedo="weather")
    assert wall == pytest.approx(0.6 * cell_sum(grid) / 2, rel=0.003)


def test_only_the_cells_near_the_area_are_computed(monkeypatch):
    wide = era5().reindex(
        latitude=np.arange(60, 30, -0.25), longitude=np.arange(-10, 30, 0.25), method="nearest"
    )
    touched = []

    def spy(block, block_info=None):
        touched.append(block_info[0]["chunk-location"])
        return block

    light = wide["ssrd"].chunk(latitude=10, longitude=10)
    lazy = light.copy(data=light.data.map_blocks(spy, meta=np.array((), float))).to_dataset()
    assert len(cells(lazy)[1]) < 15 and 0 < len(set(touched)) <= 4
    monkeypatch.setattr(grid_cells, "MOST_VALUES", 5 * 144)
    with pytest.warns(SolargisWarning, match="one row and column in 2"):
        assert total(lazy) == pytest.approx(cell_sum(era5()), rel=0.002)


def test_a_station_among_the_cells_keeps_its_own_light(tmp_path):
    frame, place = hours(PLACE, days=6) * 0.3, (47.11, 8.14)
    both = [era5(), station(tmp_path / "fog.csv", frame, place)]
    assert total(both, place) == pytest.approx(frame["ghi"].sum() / 1000, rel=0.002)
    assert total(both) == pytest.approx(cell_sum(era5()), rel=0.002)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: grid.drop_vars("ssrd"), "no global irradiance"),
        (lambda grid: grid.isel(valid_time=slice(None, None, 3)), "3 h apart"),
        (lambda grid: grid.isel(valid_time=[11]), "one time only"),
        (lambda grid: grid.isel(valid_time=slice(11, None, 24)), "every hour of the day"),
        (lambda grid: grid.assign(ssrd=grid["ssrd"].assign_attrs(units="W m-2")), "Check its unit"),
        (lambda grid: grid.assign(ssrd=grid["ssrd"].assign_attrs(units="lux")), "'lux'"),
        (lambda grid: grid.assign_coords(latitude=grid["latitude"] * 1e5), "not a grid of latitude"),
        (lambda grid: grid.assign_coords(latitude=grid["latitude"] - 10), r"1,0\d\d km from the area"),
        (lambda grid: grid.expand_dims(number=3), "further axes"),
        (lambda grid: [grid, grid.assign(ssrd=grid["ssrd"].copy(data=grid["ssrd"] / 2))], "other irradiance"),
        (lambda grid: 5, "not int"),
    ],
)
def test_a_grid_that_cannot_be_right_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        total(change(era5()))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf", "grib"])
def test_a_cut_or_foreign_file_is_refused_by_name(tmp_path, engine):
    whole = b"GRIB" + bytes(100) if engine == "grib" else bytes(era5().to_netcdf(engine=engine))
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"cut\.nc (is GRIB|cannot be read)"):
        total(tmp_path / "cut.nc")


def test_check_describes_a_grid_and_warns_beyond_it(flat, tmp_path):
    era5().isel(longitude=[0, 1]).to_netcdf(tmp_path / "west.nc", engine="h5netcdf")
    result = run("check", flat, "--weather", tmp_path / "west.nc", "--reach", 1)
    assert "6 cells of west.nc (ERA5)" in result.stdout and "500 to 1,000 m high" in result.stdout
    assert "of the area lies beyond the weather's sources" in result.stderr
