"""Long hourly records for benchmarks/winters.py: six real ones, and four made from them for other climates.

A made record keeps a real one's run of bright and dull days, and gives it the sun of another latitude.
"""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pvlib import irradiance, solarposition

DATA = Path(os.environ.get("SOLARGIS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared")) / "data"
REAL = ("Richland", "De Bilt", "Salt Lake City")
SNOWY = ("Golden", "Reynolds", "Sapporo")
MADE = ("polar night", "southern", "monsoon", "tropics")


class Record(NamedTuple):
    lat: float
    lon: float
    hours: pd.DataFrame  # under pvlib's names, stamped at their middle


def _richland(path: Path, year: int | None = None) -> pd.DataFrame:
    rows = pd.read_csv(path)
    times = pd.to_datetime(rows[["Year", "Month", "Day", "Hour", "Minute"]].assign(Year=year or rows["Year"]))
    hours = rows[["GHI", "DHI", "Temperature"]].set_axis(["ghi", "dhi", "temp_air"], axis=1)
    return hours.set_axis(pd.DatetimeIndex(times).tz_localize("Etc/GMT+8"))


def _with_leap_days(hours: pd.DataFrame) -> pd.DataFrame:
    hours = hours.asfreq("h")
    return hours.fillna(hours.shift(24))


@cache
def record(name: str) -> Record:
    if name == "Richland":
        years = [_richland(DATA / f"richland/46.34_-119.28_{year}.csv") for year in range(1998, 2023)]
        return Record(46.34, -119.28, _with_leap_days(pd.concat(years)))
    if name in SNOWY:
        path = DATA / f"snow/{name.lower()}.csv.gz"
        lat, lon = pd.read_csv(path, sep=":", header=None, nrows=2)[1]
        hours = pd.read_csv(path, skiprows=3, index_col=0, parse_dates=True).tz_localize("UTC")
        return Record(lat, lon, hours.rename(columns=lambda column: column.split()[0]))
    if name in REAL:
        file, lat, lon = ("debilt", 52.1, 5.18) if name == "De Bilt" else ("saltlake", 40.77, -111.9)
        rows = pd.read_csv(DATA / f"winters/{file}.csv", skiprows=3, index_col=0, parse_dates=True)
        hours = rows.set_axis(["ghi", "temp_air"], axis=1).tz_localize("UTC")
        return Record(lat, lon, _with_leap_days(hours))
    if name == "polar night":
        return _moved(record("De Bilt"), 70, 0, lambda air: air - 10)
    if name == "southern":
        return _moved(record("Salt Lake City"), -46, 182, lambda air: air)
    if name == "monsoon":  # Richland's steady summers are the dry season, and its grey winters the rains
        return _moved(record("Richland"), 19, 212, lambda air: air * 0 + 27)
    return _moved(record("De Bilt"), 1, 182, lambda air: air * 0 + 27, summers=True)


def _top(times: pd.DatetimeIndex, lat: float, lon: float) -> pd.Series:
    """Return the light on the horizontal above the atmosphere."""
    zenith = solarposition.get_solarposition(times, lat, lon, method="ephemeris")["zenith"]
    return irradiance.get_extra_radiation(times) * np.maximum(np.cos(np.radians(zenith)), 0)


def _moved(real: Record, lat: float, later_days: int, climate, *, summers: bool = False) -> Record:
    """Return a record's clearness of each day, so many days later, at another latitude on the meridian."""
    solar = real.hours.tz_convert("UTC").shift(round(real.lon / 15), "h")
    top = _top(real.hours.index, real.lat, real.lon).set_axis(solar.index)
    days = (solar["ghi"].resample("D").sum() / top.resample("D").sum()).fillna(0.4)
    clearness = np.roll(days, later_days)
    if summers:  # each summer serves twice
        clearness = np.where(days.index.month.isin(range(4, 10)), days, clearness)
    times = real.hours.index.tz_localize(None).tz_localize("UTC")
    daily = pd.Series(clearness, days.index).reindex(times.normalize(), method="nearest").to_numpy()
    air = climate(np.roll(solar["temp_air"], 24 * later_days))
    return Record(lat, 0.0, pd.DataFrame({"ghi": _top(times, lat, 0) * daily, "temp_air": air}))


def typical_year(name: str) -> pd.DataFrame:
    """Return Richland's published typical year; elsewhere, the months that are nearest their mean light."""
    if name == "Richland":
        return _richland(DATA / "richland/46.34_-119.28_tmy.csv", 2001)
    hours = record(name).hours
    hours = hours[~((hours.index.month == 2) & (hours.index.day == 29))]
    months = hours["ghi"].groupby([hours.index.month, hours.index.year])
    means = months.mean().where(months.size() % 24 == 0).unstack()  # a record's ends cut months short
    years = means.sub(means.mean(axis=1), axis=0).abs().idxmin(axis=1)
    year = pd.concat(hours.loc[f"{year}-{month:02}"] for month, year in years.items())
    return year.set_axis(pd.date_range("2001-01-01 00:30", periods=8760, freq="h", tz=hours.index.tz))
