"""Small weather grids and stations, made from `weather_samples.hours`."""

import numpy as np
import pandas as pd
import xarray as xr
from weather_samples import hours

from solargis._core.region import Region
from solargis.errors import collecting_warnings
from solargis.inputs.tables.reader import TableOptions
from solargis.options.weather import WeatherFileOptions
from solargis.weather.reading import read_sources

PLACE = (47.0, 8.0)
FACTORS = np.array([[0.5, 0.9, 0.6], [1.0, 0.7, 0.95], [0.8, 0.55, 0.85]])  # of the light, north-west first


def era5(place=PLACE, step=0.25, first="2021-05-10", days=6):
    """Return 3 x 3 cells around a place, as the new Climate Data Store gives them."""
    frame = hours(place, first, days)
    axes = {
        "valid_time": frame.index + pd.Timedelta("1h"),
        "latitude": place[0] + step * np.array([1, 0, -1]),
        "longitude": place[1] + step * np.array([-1, 0, 1]),
    }

    def variable(series, unit, factors=FACTORS):
        return tuple(axes), np.multiply.outer(np.asarray(series), factors), {"units": unit}

    light = {"ssrd": frame["ghi"] * 3600, "fdir": (frame["ghi"] - frame["dhi"]) * 3600}
    ones = np.ones(len(frame))
    return xr.Dataset(
        {name: variable(series, "J m**-2") for name, series in light.items()}
        | {"t2m": variable(ones * 283.15, "K", FACTORS**0), "z": variable(ones * 9806.65, "m**2 s**-2")},
        axes,
    )


def sources(*files, place=PLACE, columns=None, **options):
    """Return the stations and cells before any gap is filled, and the text of the warnings."""
    given = WeatherFileOptions(weather=files, **options)
    with collecting_warnings() as notes:
        stations, grids = read_sources(given, TableOptions(columns=columns or {}), Region.at(*place))
    return stations + [cell for _, cells in grids for cell in cells], "\n".join(notes)


def middle_cell(*files, **options):
    """Return the source at `PLACE`, and the text of the warnings."""
    found, notes = sources(*files, **options)
    return next(one for one in found if np.allclose((one.latitude, one.longitude), PLACE)), notes


def cell_sum(grid, row=1, col=1):
    """[kWh/m²]"""
    return float(grid["ssrd"][:, row, col].sum()) / 3.6e6


def station(path, frame, place=PLACE, elevation=None):
    """Write hourly means, indexed by their starts in UTC, as a station that names its place."""
    head = f"Latitude: {place[0]}\nLongitude: {place[1]}\n" + f"Elevation: {elevation}\n" * (
        elevation is not None
    )
    names = {name: f"{name} (W/m2)" for name in ("ghi", "dhi", "dni")}
    path.parent.mkdir(exist_ok=True)
    path.write_text(head + frame.rename(columns=names).to_csv(index_label="period_start (UTC)"))
    return path
