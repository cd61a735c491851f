"""NASA POWER downloads in CSV and JSON: hourly, daily, monthly and climatologies."""

import re
from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from solargis._core.period import MONTH_NAMES
from solargis.errors import InputError, warn
from solargis.inputs.tables.rows import text_layout
from solargis.inputs.weather.formats.download import Download
from solargis.inputs.weather.records import TYPICAL_YEAR, Kind, Records, Times, after, dates
from solargis.inputs.weather.units import parse_unit

_GHI = "ALLSKY_SFC_SW_DWN"
_AMOUNTS = ["PRECTOTCORR", "PRECTOT", "PRECSNOLAND", "PRECSNO"]
# No cell of a reanalysis has both so wet a year and so many such hours.
_WET_YEAR_MM, _DOWNPOUR_MM = 3000, 25
_KIND_BY_DIGITS: dict[int, Kind] = {6: "monthly", 8: "daily", 10: "series"}  # of a JSON time stamp
_MONTHS = [name.upper() for name in MONTH_NAMES]


def read_csv(file: Download) -> Records:
    """Read a POWER CSV, with its header block or without."""
    name, text = file.name, file.text
    header, _, body = text.rpartition("-END HEADER-")
    body = body.lstrip(",; \t\n")
    if "-BEGIN HEADER-" in body:
        raise InputError(f"{name} is cut short within its NASA POWER header. Download it again.")
    separator = text_layout(Path(name), body.partition("\n")[0], len, 0, None).separator
    decimal = "." if "." in body or separator == "," else ","
    frame = pd.read_csv(
        StringIO(body), sep=separator, decimal=decimal, index_col=False, skipinitialspace=True
    )
    frame = frame.dropna(how="all").rename(columns=lambda label: label.strip().upper())
    if "LAT" in frame and len(frame[["LAT", "LON"]].drop_duplicates()) > 1:
        raise _region(name)
    if frame.iloc[-1].isna().sum() > frame.iloc[0].isna().sum():  # POWER itself leaves no cell empty
        raise InputError(f"{name} is cut short in its last row. Download it again.")

    typical = "YEAR" not in frame
    kind: Kind = "monthly" if "PARAMETER" in frame else "series" if "HR" in frame else "daily"
    if "PARAMETER" in frame:
        if typical:
            frame = frame.assign(YEAR=TYPICAL_YEAR)
        wide = frame.set_index(["PARAMETER", "YEAR"])[_MONTHS].set_axis(range(1, 13), axis=1)
        frame = wide.rename_axis(columns="MO").stack().unstack("PARAMETER").reset_index()
    times = dates(name, frame["YEAR"], frame.get("MO", 1), frame.get("DY", 1))
    times = after(times, frame["HR"].astype(int).to_numpy() * 3600 if "HR" in frame else 0)
    if "DOY" in frame and "MO" not in frame:
        times = after(times, (frame["DOY"].astype(int).to_numpy() - 1) * 86400)

    place = re.search(r"Latitude\s+(-?[\d.]+)\s+Longitude\s+(-?[\d.]+)", header, re.IGNORECASE)
    units = dict(re.findall(r"^\W*([A-Z]\w+)\s.*\((.*)\)", header, re.MULTILINE))
    standard = re.search(r"\bin (UTC|LST)\b", header)
    location = (float(place[1]), float(place[2])) if place else _place_in_name(name)
    if location is None and "LAT" in frame:
        location = float(frame["LAT"].iloc[0]), float(frame["LON"].iloc[0])
    records = _placed(_records(file, kind, times, frame, typical, units), location, standard and standard[1])
    height = re.search(r"Elevation.*= *(-?\d+\.?\d*) *meters", header, re.IGNORECASE)
    return replace(records, elevation_m=height and float(height[1]))


def read_json(file: Download, document: dict) -> Records:
    """Read a POWER JSON document for one point."""
    if "features" in document:
        raise _region(file.name)
    parameters = document["properties"]["parameter"]
    keys = list(next(iter(parameters.values())))
    # pandas is slow to align the stamps of some twenty years, which are the same for each parameter.
    frame = pd.DataFrame(
        {name: np.array(list(map(by.get, keys)), float) for name, by in parameters.items()}, keys
    )
    typical = "JAN" in frame.index
    if typical:
        frame = frame.loc[_MONTHS].set_axis([f"{TYPICAL_YEAR}{month:02}" for month in range(1, 13)])
    kind = _KIND_BY_DIGITS[len(frame.index[0])]
    if kind == "monthly":
        frame = frame[~frame.index.str.endswith("13")]  # month 13 is the year's mean
    stamps = frame.index.astype("int64").to_numpy() * 10 ** (10 - len(frame.index[0]))
    days = dates(file.name, stamps // 10**6, stamps // 10**4 % 100, stamps // 100 % 100 + (kind == "monthly"))
    longitude, latitude, *height = map(float, document["geometry"]["coordinates"])
    units = {name: said.get("units") or "" for name, said in document.get("parameters", {}).items()}
    standard = document.get("header", {}).get("time_standard")
    times = after(days, stamps % 100 * 3600)
    records = _placed(_records(file, kind, times, frame, typical, units), (latitude, longitude), standard)
    return replace(records, elevation_m=height[0] if height else None)


def _region(name: str) -> InputError:
    return InputError(f"{name} holds several places. Download NASA POWER data for a single point.")


def _place_in_name(name: str) -> tuple[float, float] | None:
    """Return the place in a name such as POWER_Point_Daily_20220101_20220201_037d98N_023d73E_LST.csv."""
    match = re.search(r"_(\d+)d(\d+)([NS])_(\d+)d(\d+)([EW])", name)
    if not match:
        return None
    north, east = float(f"{match[1]}.{match[2]}"), float(f"{match[4]}.{match[5]}")
    return north if match[3] == "N" else -north, east if match[6] == "E" else -east


def _records(
    file: Download, kind: Kind, times: Times, frame: pd.DataFrame, typical: bool, units: dict[str, str]
) -> Records:
    if _GHI not in frame and "ghi" not in file.options.columns and not file.options.one_of_several:
        raise InputError(
            f"{file.name} has no {_GHI} (GHI). Download it again from NASA POWER with that parameter."
        )
    if (
        "ALLSKY_SFC_SW_DIFF" in frame
    ):  # its DNI is derived apart from the other two, and often contradicts them
        frame = frame.drop(columns="ALLSKY_SFC_SW_DNI", errors="ignore")
    for name in frame.columns.intersection(_AMOUNTS):
        units[name] = _unit_of_amount(file.name, name, frame[name], units.get(name, ""), kind)
    labels = {
        name: f"{name} ({unit})" for name, unit in units.items() if not name.endswith(("DWN", "DNI", "DIFF"))
    }
    product = "climatology" if typical else "hourly" if kind == "series" else kind
    records = file.records(
        f"NASA POWER {product}",
        times,
        frame.rename(columns=labels),
        {"wind_speed": "WS10M"},
        complete=False,
        unit=parse_unit(units.get(_GHI, "")),
        kind=kind,
        typical=typical,
    )
    return replace(records, stamp="start", step_s=3600.0) if kind == "series" else records


def _unit_of_amount(source: str, name: str, values: pd.Series, stated: str, kind: Kind) -> str:
    """Return the unit of precipitation or snowfall. Hours have come both in mm/hour and in mm/day."""
    known = values[values >= 0]
    in_days = len(known) and known.mean() * 8766 > _WET_YEAR_MM and known.quantile(0.999) > _DOWNPOUR_MM
    if kind == "series" and in_days and "day" not in stated:
        warn(f"{source}: {name} is far too high for {stated or 'mm/hour'}, and is read as mm/day.")
        return "mm/day"
    return stated or ("mm/hour" if kind == "series" else "mm/day")


def _placed(records: Records, location: tuple[float, float] | None, time_standard: str | None) -> Records:
    """LST is not solar time, but the whole hours of the 15° zone that the point lies in."""
    zone = None
    if records.kind == "series" and str(time_standard).upper() == "UTC":
        zone = 0
    elif records.kind == "series" and time_standard and location:
        zone = round(location[1] / 15) * 3600
    return replace(records, location=location, zone=zone)
