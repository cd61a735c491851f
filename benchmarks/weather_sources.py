"""Weather from several places. As a script, it prints the errors in the Prealps for docs/method/winters.md.

`run.py` takes its made-up grids from here.
"""

import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr
from measurements import DATA, print_table
from pvlib import solarposition

from solargis import InputError, SolargisWarning, site_study

PREALPS = DATA / "data" / "prealps"
FIRST, LAST = "2013-12-01", "2014-01-28"
SUMMIT_M = 1400


def write_grid(
    path: Path, north: float, west: float, count: int, step: float, engine: str = "h5netcdf"
) -> Path:
    """Write a year of hours on `count` x `count` cells, laid out as ERA5 is. Each cell has its own cloud."""
    times = pd.date_range("2021-01-01 01:00", periods=8760, freq="h")
    latitude, longitude = north - step * np.arange(count), west + step * np.arange(count)
    zenith = solarposition.ephemeris(times - pd.Timedelta("30min"), latitude.mean(), longitude.mean())[
        "zenith"
    ]
    clear = (3.6e6 * np.maximum(np.cos(np.radians(zenith.to_numpy())), 0) ** 1.15).astype(np.float32)
    clearness = np.random.default_rng(0).uniform(0.3, 1, (365, count, count)).astype(np.float32).repeat(24, 0)
    ssrd = clear[:, None, None] * clearness
    values = {
        "ssrd": (ssrd, "J m**-2"),
        "fdir": (ssrd * (clearness - 0.2), "J m**-2"),
        "t2m": (270 + 20 * clearness, "K"),
    }
    axes = {"valid_time": times, "latitude": latitude, "longitude": longitude}
    grid = xr.Dataset(
        {name: (tuple(axes), array, {"units": unit}) for name, (array, unit) in values.items()}, axes
    )
    grid.to_netcdf(path, engine=engine)  # type: ignore[call-overload]
    return path


def write_cell(path: Path, grid: Path) -> Path:
    """Write the middle cell of such a grid as a table."""
    with xr.open_dataset(grid) as cells:
        cell = cells.isel(latitude=len(cells.latitude) // 2, longitude=len(cells.longitude) // 2).load()
    columns = {
        "ghi (W/m2)": cell.ssrd / 3600,
        "dhi (W/m2)": (cell.ssrd - cell.fdir) / 3600,
        "temp_air": cell.t2m - 273.15,
    }
    table = pd.DataFrame(columns, cell.valid_time.to_index()).to_csv(
        index_label="period_end (UTC)", float_format="%.1f"
    )
    path.write_text(f"Latitude: {cell.latitude:.4f}\nLongitude: {cell.longitude:.4f}\n{table}")
    return path


def errors(station: Path, weather: list[Path]) -> pd.Series:
    """Return the error of a station's December and January from some weather; NaN if that is refused. [%]"""
    place = [float(line.partition(":")[2]) for line in station.read_text().splitlines()[:2]]
    ghi = pd.read_csv(station, skiprows=3, index_col=0, parse_dates=True).iloc[:, 0].loc[FIRST:LAST]
    measured = ghi.resample("MS").sum() / 1000
    options = {"dem": PREALPS / "dem_250m.tif", "height": 3, "surface": "horizontal", "quantity": "global"}
    try:
        study = site_study(*place, period=f"{FIRST}/{LAST}", by="month", weather=weather, **options)
    except InputError:
        return measured * np.nan
    return 100 * (study.table["global"].to_numpy() / measured - 1)


def prealps() -> None:
    stations = sorted((PREALPS / "stations").glob("*.csv"))
    others = {station: [other for other in stations if other != station] for station in stations}
    heights_m = np.array([float(one.read_text().splitlines()[2].partition(":")[2]) for one in stations])
    cases = {"the other 17": [errors(one, others[one]) for one in stations]}
    with mock.patch("solargis.weather.cross_validation._HEIGHT_FACTORS", ()):
        cases["the same, ignoring height"] = [errors(one, others[one]) for one in stations]
    rows = {}
    for name, found in cases.items():
        table = pd.DataFrame(found)
        summits = table[heights_m > SUMMIT_M].to_numpy()
        rows[name] = [f"{median:.1f} %" for median in table.abs().median()]
        rows[name] += [f"{np.nanmean(summits):+z.1f} %", f"{np.nanmin(summits):+z.1f} %"]
        rows[name] += [f"{table.max(axis=None):+z.0f} %"]
    header = ["median error, December", "January", "summits, mean", "summits, lowest", "highest of all"]
    print_table(["a station, from", *header], rows)


if __name__ == "__main__":
    if not PREALPS.is_dir():
        sys.exit(f"There is no test data in {PREALPS}. Set $SOLARGIS_TEST_DATA.")
    warnings.simplefilter("ignore", SolargisWarning)
    prealps()
