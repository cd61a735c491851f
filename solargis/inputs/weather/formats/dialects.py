"""Formats that are plain tables but for what they leave unsaid: SAM, Open-Meteo, TOA5, PVsyst and ERA5."""

import re
from dataclasses import replace

import numpy as np

from solargis.inputs.tables.title import joined
from solargis.inputs.weather.columns import PlainTable
from solargis.inputs.weather.records import Records, Unit, seconds
from solargis.inputs.weather.units import WATTS
from solargis.sky.sun import DAY_S

# Words of a title or a header that give away a satellite or a model.
_MODELLED = re.compile(
    r"satellit|reanalys|typical|\btmy|era-?5|merra|nsrdb|sarah|\bcams\b|pvgis|solargis|solcast|meteonorm"
    r"|open-meteo|\b(?:ssrd|fdir|swgdn|rsds)\b|allsky_|shortwave_radiation"
    r"|clear.?sky|_clear\b|cloud.?(?:type|opacity)"
)
_SAM_TITLE = re.compile(r"(?=.*\blat)(?=.*\b(?:lon|lng))(?=.*\b(?:tz|time ?zone)\b)[^:=\n]*\n")
# As the NSRDB names its files: 401182_40.53_-108.54_2023.csv.
_NSRDB_NAME = re.compile(r"(?:\d+_)?(-?\d\d?\.\d+)_(-?\d{1,3}\.\d+)_(?:\d{4}|t[mdg]y(?:-\d{4})?)\.")


def _is_sam(source: PlainTable) -> bool:
    titled = _SAM_TITLE.match(joined(source.cells.statements))
    return bool(titled) and all(source.find(role) for role in ("month", "day", "hour"))


def _is_open_meteo(source: PlainTable) -> bool:
    return "utc_offset_seconds" in joined(source.cells.statements)


def with_own_names(source: PlainTable) -> PlainTable:
    """Return the table with the names whose meaning is sure only in its format."""
    if _is_open_meteo(source):
        return replace(source, own={"bhi": "direct_radiation"})
    return replace(source, own={"dni": "Beam", "snow_depth": "Snow"}) if _is_sam(source) else source


def with_conventions(source: PlainTable, records: Records) -> Records:
    """Return the records with what their format implies. Whatever the table states itself stands."""
    title, ghi = joined(source.cells.statements), (source.find("ghi") or "").lower()
    timed = (seconds(records.times) % DAY_S != 0).any()  # "end" would move a bare date back a day
    implied = replace(records, measured=not _MODELLED.search(joined([title, *source.cells.names])))
    stamp = None
    if _is_open_meteo(source):
        implied = replace(implied, format="Open-Meteo", measured=False)
        stamp = "middle" if "instant" in ghi else "end"
    elif _is_sam(source):
        name = "NSRDB" if "source: nsrdb" in title else "SAM"
        implied = replace(implied, format=name, unit=records.unit or WATTS, measured=False)
        stamp = "middle" if source.find("minute") else "start"
    elif title.startswith("toa5"):
        implied, stamp, timed = replace(implied, format="Campbell TOA5", measured=True), "end", True
    elif title.startswith("pvsyst"):
        implied, stamp = replace(implied, format="PVsyst", measured=False), "start"
    elif ghi.startswith("ssrd") and records.ghi is not None and (np.nan_to_num(records.ghi) > 5e4).any():
        # Smaller values have been converted, and perhaps their clock too.
        utc = records.zone is None and source.find("time") == "valid_time"
        implied = replace(implied, format="ERA5 table", unit=records.unit or Unit("J/m2", 1, None))
        implied, stamp = replace(implied, zone=0) if utc else implied, "end"
    if records.location is None and (named := _NSRDB_NAME.match(source.name)) and source.find("minute"):
        implied = replace(implied, location=(float(named[1]), float(named[2])), measured=False)
    return replace(implied, stamp=records.stamp or (stamp if timed else None))


def one_block(text: str) -> str:
    """Return an Open-Meteo CSV with its tables blanked, but for the first that holds the sun's light."""
    if "utc_offset_seconds" not in text[:200].lower():
        return text
    title, *blocks = re.split(r"(?mi)^(?=\"?(?:location_id\W+)?time\b)", text)
    lit = [block for block in blocks if "radiation" in block.partition("\n")[0].lower()]
    # Its table of current values has one row.
    kept = next((block for block in lit if block.strip(",;\n").count("\n") > 1), None)
    if kept is None:
        return text if len(blocks) < 2 else title + blocks[0]
    return title + "\n" * sum(block.count("\n") for block in blocks[: blocks.index(kept)]) + kept
