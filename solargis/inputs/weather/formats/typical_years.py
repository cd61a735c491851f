"""Typical years and satellite series that pvlib parses: EPW, TMY2, TMY3, SolarAnywhere and CAMS."""

import re
from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd
from pvlib import iotools
from pvlib.iotools.tmy import VARIABLE_MAP as TMY3_NAMES

from solargis.errors import InputError, warn
from solargis.inputs.tables.dates import month_number
from solargis.inputs.tables.frame import wall_clock
from solargis.inputs.weather.formats.download import Download, from_disk
from solargis.inputs.weather.formats.pvgis import note_shade
from solargis.inputs.weather.records import TYPICAL_YEAR, Records, after, dates
from solargis.inputs.weather.units import WATTS

_TMY2_NAMES = {"ghi": "GHI", "dni": "DNI", "dhi": "DHI"}
_TMY2_NAMES |= {"temp_air": "DryBulb", "wind_speed": "Wspd", "snow_depth": "SnowDepth"}


def station(meta: dict) -> dict:
    """Return the place in pvlib's metadata, as arguments for `Records`."""
    height = meta.get("altitude", meta.get("elevation"))
    return {
        "location": (float(meta["latitude"]), float(meta["longitude"])),
        "elevation_m": None if height is None else float(height),
    }


def _station_facts(meta: dict) -> dict:
    """Return the place and the clock of records that end at their stamps, in local standard time."""
    return {"zone": round(meta["TZ"] * 3600), "stamp": "end", **station(meta)}


def read_epw(file: Download) -> Records:
    """Read an EnergyPlus file: hour-ending, in local standard time."""
    *header, body = file.text.split("\n", 8)
    periods = header[-1].rstrip(", ").split(",")
    if len(header) < 8 or periods[0].strip().upper() != "DATA PERIODS":
        raise file.cut_short("line 8 is not DATA PERIODS")
    # pvlib splits the first line at every comma, and a spreadsheet pads rows with empty cells.
    header[0] = re.sub('"[^"]*"', "-", header[0])
    rows = [row.rstrip(", ") for row in body.split("\n") if row.strip(", ")]
    spare = 2024 if any(",2,29," in row[:11] for row in rows) else TYPICAL_YEAR
    years = {str(year) for year in range(1900, 2101)}
    rows = [row if row[: row.find(",")] in years else f"{spare},{row.partition(',')[2]}" for row in rows]
    data, meta = iotools.read_epw(StringIO("\n".join(header + rows)))
    # A spreadsheet respells the last day, 12/31, as Dec-31, 31.12.2024 or a count of days.
    last = {month_number(part) or int(part) for part in re.findall(r"\b\d\d?\b|[^\W\d]{3,}", periods[-1])}
    end = data.iloc[-1]
    early = last and not {end["month"], end["day"]} <= last and len(data) < 8760
    if early or end["hour"] != 24 or pd.isna(end["dhi"]):
        raise file.cut_short(f"it ends in hour {end['hour']} of {end['month']}/{end['day']}")

    per_hour = int(periods[2])
    step = 3600 / per_hour
    times = after(wall_clock(data.index), (np.arange(len(data)) % per_hour + 1) * step)
    facts: dict = _station_facts(meta) | {"step_s": step, "typical": len(data) == 8760 * per_hour or None}
    # Programs disagree on the unit of records shorter than an hour.
    records = file.records("EPW", times, data, unit=WATTS if per_hour == 1 else None, **facts)
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", header[6])
    if offset or meta["data_type"] == "ECMWF/ERA":
        note_shade(file.name)
        records = replace(records, format="PVGIS EPW")
    if offset:
        if records.zone:
            warn(
                f"{file.name}: PVGIS writes EPW rows in UTC, so the zone {meta['TZ']:+g} in its header is "
                "ignored."
            )
        records = replace(records, times=after(times, float(offset[1]) * 3600), zone=0, stamp="middle")
    return records


def read_tmy3(file: Download) -> Records:
    """Read an NREL TMY3 file: hour-ending, in local standard time."""
    first, _, body = file.text.partition("\n")
    body = re.sub(r"(?m)^,+$", "", body)
    data, meta = iotools.read_tmy3(
        StringIO(re.sub('"[^"]*,[^"]*"', "-", first) + "\n" + body), map_variables=False
    )
    if len(data) < 8760:
        raise file.cut_short(f"it has {len(data):,} of 8,760 hours")
    # pvlib's index moves 24:00 of 28 February in a leap year on by a day, so the file's own cells are used.
    days = wall_clock(pd.to_datetime(data["Date (MM/DD/YYYY)"], format="%m/%d/%Y"))
    index = data.index
    clock = np.asarray(index.hour * 3600 + index.minute * 60)
    clock = np.where(data["Time (HH:MM)"].str.startswith("24"), 86400, clock)
    own = {role: name for name, role in TMY3_NAMES.items()}
    typical = len(data) == 8760 or None
    return file.records("TMY3", after(days, clock), data, own, typical=typical, **_station_facts(meta))


def read_tmy2(file: Download) -> Records:
    """Read an NREL TMY2 file: hour-ending, in local standard time, with tenths of °C and of m/s."""
    first, *rows = (line.strip() for line in file.text.split("\n") if line.strip())
    # pvlib takes the city for one word, and counts on the blank that begins each row.
    first = re.sub(r"^\d+ .*?(?= +-?\d+ +[NS] )", "0 - -", first)
    data, meta = from_disk(iotools.read_tmy2, "".join(f" {line}\n" for line in (first, *rows)))
    data[["DryBulb", "Wspd"]] /= 10
    # pvlib's index puts every month in the year of the first row.
    days = dates(file.name, data["year"] + 1900, data["month"], data["day"])
    times, typical = after(days, data["hour"].to_numpy() * 3600), len(data) == 8760 or None
    return file.records(
        "TMY2", times, data, _TMY2_NAMES, step_s=3600.0, typical=typical, **_station_facts(meta)
    )


def read_solaranywhere(file: Download) -> Records:
    """Read a SolarAnywhere file: means that end at their stamps, in local standard time."""
    data, meta = from_disk(iotools.read_solaranywhere, file.text)
    return file.records("SolarAnywhere", wall_clock(data.index), data, complete=False, **_station_facts(meta))


def read_cams(file: Download) -> Records:
    """Read a CAMS Radiation Service file: sums over stated intervals, in UT or true solar time."""
    if "\n# Observation period" not in file.text:  # pvlib would look for this line for ever
        raise file.cut_short("it has no line of column names")
    data, meta = iotools.read_cams(StringIO(file.text), label="left")
    if "ghi" not in data and "ghi_clear" in data:
        raise InputError(
            f"{file.name} is CAMS McClear, a clear sky. Download the CAMS all-sky radiation instead."
        )
    step = meta["time_step"]
    facts: dict = station(meta) | {
        "zone": "solar" if "solar" in meta["Time reference"].lower() else 0,
        "kind": {"1M": "monthly", "1d": "daily"}.get(step, "series"),
        "step_s": {"1min": 60.0, "15min": 900.0, "1h": 3600.0}.get(step),
    }
    own = {role: role for role in ("ghi", "dni", "dhi")}
    return file.records("CAMS", wall_clock(data.index), data, own, stamp="start", **facts)
