"""Formats that are plain tables but for what they leave unsaid: SAM, Open-Meteo, FLUXNET, SMET and others."""

import re
from dataclasses import replace
from io import StringIO

import numpy as np
import pandas as pd

from solargis.errors import InputError
from solargis.inputs.tables.title import joined
from solargis.inputs.weather.columns import PlainTable
from solargis.inputs.weather.records import AIR, Records, Unit, seconds
from solargis.inputs.weather.units import WATTS
from solargis.inputs.weather.variables import bare, gridded_name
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
# The name and the unit of each role.
_FLUXNET = {
    "ghi": ("SW_IN", "W/m2"),
    "dhi": ("SW_DIF", "W/m2"),
    "temp_air": ("TA", "C"),
    "wind_speed": ("WS", "m/s"),
    "snow_depth": ("D_SNOW", "cm"),
    "precipitation": ("P", "mm"),
}
_SMET_SCALES = ("units_multiplier", "units_offset")
_SMET = {
    "ghi": ("ISWR", "W/m2"),
    "temp_air": ("TA", "K"),
    "wind_speed": ("VW", "m/s"),
    "snow_depth": ("HS", "m"),
    "precipitation": ("PSUM", "mm"),
}


def _is_sam(source: PlainTable) -> bool:
    titled = _SAM_TITLE.match(joined(source.cells.statements))
    return bool(titled) and all(source.find(role) for role in ("month", "day", "hour"))


def _is_open_meteo(source: PlainTable) -> bool:
    return "utc_offset_seconds" in joined(source.cells.statements)


def _is_fluxnet(source: PlainTable) -> bool:
    """There, _F marks a variable whose gaps are filled, and not degrees Fahrenheit."""
    return any(re.fullmatch(r"TIMESTAMP_START|SW_IN_F\w*|\w+_F_QC", name) for name in source.cells.names)


def _is_smet(source: PlainTable) -> bool:
    return joined(source.cells.statements).startswith("smet ")


def with_own_names(source: PlainTable) -> PlainTable:
    """Return the table with the names and units whose meaning is sure only in its format."""
    names = source.cells.names
    if source.own:
        return source
    if _is_open_meteo(source):
        return replace(source, own={"bhi": "direct_radiation"})
    if _is_sam(source):
        return replace(source, own={"dni": "Beam", "snow_depth": "Snow"})
    if _is_smet(source):
        return _with_format(source, _SMET)
    if _is_fluxnet(source):
        return _with_format(source, _FLUXNET, "(_F|_F_MDS|_PI_F|_1_1_1)?")
    if _daymet_day_length(source):
        return replace(source, own={"ghi": "srad"})
    if "ssrd" in map(bare, names):
        listed: dict = {name.partition(" (")[0]: {} for name in names}
        return replace(source, own={role: name for role in AIR if (name := gridded_name(role, listed))})
    return source


def _with_format(source: PlainTable, variables: dict[str, tuple[str, str]], suffix: str = "") -> PlainTable:
    """Return the table with a format's name and unit for each role."""
    own = {}
    for role, (code, _) in variables.items():
        if found := [name for name in source.cells.names if re.fullmatch(code + suffix, name)]:
            own[role] = min(found, key=lambda name: not name.endswith("_F"))
    return replace(source, own=own, units={role: unit for role, (_, unit) in variables.items()})


def _daymet_day_length(source: PlainTable) -> str | None:
    """Return Daymet's column of the seconds of daylight, over which its srad is the mean."""
    names = {bare(name): name for name in source.cells.names}
    return names.get("dayl") if "srad" in names else None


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
    elif _is_smet(source):
        implied = replace(implied, format="SMET")
    elif _is_fluxnet(source):
        implied = replace(implied, format="FLUXNET", measured=True)
    elif (length := _daymet_day_length(source)) and bare(ghi) == "srad" and records.ghi is not None:
        whole_days = records.ghi * source.cells.numbers(length) / DAY_S
        implied = replace(implied, format="Daymet", ghi=whole_days, unit=WATTS, measured=False)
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


def as_plain_table(name: str, text: str) -> str:
    """Return a text whose header stands over its only table."""
    if text.startswith("SMET "):
        return _smet_table(name, text)
    return _one_block(text) if "utc_offset_seconds" in text[:200].lower() else text


def _smet_table(source: str, text: str) -> str:
    """Return a SMET file as its title over a CSV table, in the SI units that its header may scale to."""
    head, _, body = text.partition("[DATA]")
    keys = {key: value.split() for key, value in re.findall(r"(?m)^(\w+)[ \t]*=([^#;\n]*)", head)}
    try:
        frame = pd.read_csv(StringIO(body), sep=r"\s+", names=keys["fields"], comment="#", index_col=False)
        factors, offsets = (
            dict(zip(keys["fields"], keys.get(key, []), strict=False)) for key in _SMET_SCALES
        )
        for name in frame.columns.drop("timestamp"):
            values = frame[name].where(frame[name] != float(keys.get("nodata", ["nan"])[0]))
            frame[name] = values * float(factors.get(name, 1)) + float(offsets.get(name, 0))
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{source} begins like SMET, but its fields are not a timestamp and numbers. Correct them."
        ) from error
    title = [f"{key}: {keys[key][0]}" for key in ("latitude", "longitude", "altitude", "tz") if keys.get(key)]
    return "\n".join([text.partition("\n")[0], *title, frame.to_csv(index=False, lineterminator="\n")])


def _one_block(text: str) -> str:
    """Return an Open-Meteo CSV with its tables blanked, but for the first that holds irradiance."""
    title, *blocks = re.split(r"(?mi)^(?=\"?(?:location_id\W+)?time\b)", text)
    lit = [block for block in blocks if "radiation" in block.partition("\n")[0].lower()]
    # Its table of current values has one row.
    kept = next((block for block in lit if block.strip(",;\n").count("\n") > 1), None)
    if kept is None:
        return text if len(blocks) < 2 else title + blocks[0]
    return title + "\n" * sum(block.count("\n") for block in blocks[: blocks.index(kept)]) + kept
