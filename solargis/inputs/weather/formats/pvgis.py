"""PVGIS downloads in CSV and JSON: typical years, hourly series and monthly sums. Times are in UTC."""

import re
from dataclasses import replace
from io import StringIO
from itertools import takewhile
from operator import itemgetter

import numpy as np
import pandas as pd

from solargis.errors import InputError, warn
from solargis.inputs.tables.dates import month_number
from solargis.inputs.weather.formats.download import Download
from solargis.inputs.weather.records import Records, after, dates
from solargis.inputs.weather.sun_fit import SunPath
from solargis.inputs.weather.units import parse_unit

_NAMES = {"ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "temp_air": "T2m", "wind_speed": "WS10m"}
_RISEN = np.sin(np.radians(3))  # PVGIS also writes no light for a sun up to 2° high


def note_shade(name: str) -> None:
    """Warn that terrain may be counted twice."""
    warn(
        f"{name} comes from PVGIS, whose values may already hold the shade of the terrain at its point. In "
        "hills that shade would count twice: download with the horizon switched off (usehorizon=0)."
    )


def read_csv(file: Download) -> Records:
    """Read a PVGIS CSV.

    pvlib's readers must be told the product, have none for monthly sums, and fail on a file that a
    spreadsheet has saved.
    """
    name, text = file.name, file.text
    start = re.search(r"^(time(\(UTC\))?|year)[,\t;]", text, re.MULTILINE)
    if not start:
        raise _other_product(name)
    fields = r"^(\w[\w ]*?)(?: \(.*\))?:[ \t,]*([^\s,]*)"
    head = dict(re.findall(fields, text[: start.start()], re.MULTILINE))
    names, _, body = text[start.start() :].partition("\n")
    lines = body.split("\n")
    rows = [line for line in lines if line[:1].isdigit()]
    if not any("PVGIS" in line for line in takewhile(lambda line: not line[:1].isdigit(), reversed(lines))):
        warn(f"{name} lacks the legend that ends a PVGIS file, so it may be cut short.")
    separator = r"\s+" if "\t" in names else ","
    frame = pd.read_csv(
        StringIO("\n".join([names, *rows])), sep=separator, index_col=False, skipinitialspace=True
    )
    # A tracker has no fixed azimuth.
    level = re.fullmatch(r"0(\.0*)?", head.get("Slope", "")) and re.search(r"\d", head.get("Azimuth", ""))
    plane = None if level else f"a plane of slope {head.get('Slope', '?')}°, or a tracker"
    place = float(head["Latitude"]), float(head["Longitude"])
    records = _records(
        file, _horizontal(name, frame, plane), place, float(head.get("Irradiance Time Offset", 0))
    )
    note_shade(name)
    return replace(records, elevation_m=float(head["Elevation"]) if head.get("Elevation") else None)


def read_json(file: Download, document: dict) -> Records:
    """Read a PVGIS JSON document."""
    inputs, outputs = document["inputs"], document["outputs"]
    rows = next((outputs[key] for key in ("tmy_hourly", "hourly", "monthly") if key in outputs), None)
    if not isinstance(rows, list):
        raise _other_product(file.name)
    location = inputs["location"]
    slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
    plane = None if slope == 0 else "a tracker" if slope is None else f"a plane of slope {slope}°"
    # pandas takes several times as long to turn the rows of many years into columns.
    columns = {
        key: np.fromiter(map(itemgetter(key), rows), object if key.startswith("time") else float, len(rows))
        for key in rows[0]
    }
    frame = _horizontal(file.name, pd.DataFrame(columns, copy=False), plane)
    place = float(location["latitude"]), float(location["longitude"])
    records = _records(file, frame, place, float(location.get("irradiance_time_offset") or 0))
    if inputs.get("meteo_data", {}).get("use_horizon", True):
        note_shade(file.name)
    return replace(records, elevation_m=location.get("elevation"))


def _other_product(name: str) -> InputError:
    return InputError(
        f"{name} is from PVGIS but holds no typical year, hourly series or monthly irradiation, or is cut "
        "short. Download one of those."
    )


def _tilted(name: str, plane: str) -> InputError:
    return InputError(
        f"{name} holds PVGIS values on {plane}: tilted values cannot serve as horizontal ones (GHI). "
        "Download a typical year (TMY), an hourly series with a fixed slope of 0, or monthly global "
        "horizontal irradiation."
    )


def _records(file: Download, frame: pd.DataFrame, place: tuple[float, float], offset_h: float) -> Records:
    """Return hours or months. `offset_h` is how long after its stamp the satellite saw the place."""
    if "month" in frame:
        return replace(_monthly(file, frame), location=place)
    typical = "time(UTC)" in frame
    if typical and len(frame) != 8760:
        raise InputError(
            f"{file.name} has {len(frame):,} of a typical year's 8,760 hours. Download it again."
        )
    written = frame["time(UTC)" if typical else "time"].tolist()
    stamps = np.fromiter(map(int, " ".join(written).replace(":", "").split()), np.int64, len(written))
    days = dates(file.name, stamps // 10**8, stamps // 10**6 % 100, stamps // 10**4 % 100)
    times = after(days, stamps // 100 % 100 * 3600 + stamps % 100 * 60 + offset_h * 3600)
    if "H_sun" in frame:
        # An hour that the satellite missed is written as a night: no irradiance, and no height of the sun.
        dark = np.flatnonzero((frame["H_sun"] == 0) & (frame["G(h)"] == 0))
        missed = dark[SunPath.at(times[dark], place[1]).height(place[0]) > _RISEN]
        frame["G(h)"] = frame["G(h)"].mask(frame.index.isin(missed))
    product = "PVGIS TMY" if typical else "PVGIS hourly"
    clock: dict = {"zone": 0, "stamp": "middle", "step_s": 3600.0}
    return file.records(product, times, frame, _NAMES, location=place, typical=typical, **clock)


def _horizontal(name: str, frame: pd.DataFrame, plane: str | None) -> pd.DataFrame:
    """Give an hourly series on a level plane the names of horizontal values; refuse any other `plane`."""
    if "month" in frame or "G(h)" in frame:
        return frame
    # A level plane sees no ground, so reflected irradiance gives away a header that was edited.
    if plane or ("Gr(i)" in frame and frame["Gr(i)"].max() > 0):
        raise _tilted(name, plane or "a tilted plane")
    frame["G(h)"] = frame["Gb(i)"] + frame["Gd(i)"] if "Gb(i)" in frame else frame["G(i)"]
    return frame.rename(columns={"Gd(i)": "Gd(h)"})


def _monthly(file: Download, frame: pd.DataFrame) -> Records:
    if "H(h)_m" not in frame:
        raise _tilted(file.name, "a tilted plane only")
    month = [month_number(cell) or 0 if isinstance(cell, str) else cell for cell in frame["month"]]
    if "Kd" in frame:
        frame["Hd(h)_m"] = frame["H(h)_m"] * frame["Kd"]
    times = dates(file.name, frame["year"], np.array(month))
    own = {"ghi": "H(h)_m", "dhi": "Hd(h)_m", "temp_air": "T2m"}
    return file.records("PVGIS monthly", times, frame, own, unit=parse_unit("kWh/m2/month"), kind="monthly")
