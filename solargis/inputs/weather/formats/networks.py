"""The networks of measuring stations that pvlib parses: SURFRAD, SOLRAD, USCRN, SRML and BSRN."""

from dataclasses import replace
from io import StringIO

import pandas as pd
from pvlib import iotools

from solargis.inputs.tables.frame import wall_clock
from solargis.inputs.weather.formats.download import Download, from_disk
from solargis.inputs.weather.formats.typical_years import station
from solargis.inputs.weather.records import Records

# The first columns of the hourly product, which pvlib does not read.
_CRN_HOURLY = (
    "station date time local_date local_time version longitude latitude temp_last temp_air temp_max "
    "temp_min precipitation ghi ghi_flag"
)


def _records(file: Download, network: str, data: pd.DataFrame, stamp: str, meta: dict | None) -> Records:
    zone, place = round(data.index[0].utcoffset().total_seconds()), station(meta) if meta else {}
    return file.records(network, wall_clock(data.index), data, zone=zone, stamp=stamp, measured=True, **place)


def _unflagged(data: pd.DataFrame, bad: int) -> pd.DataFrame:
    """Return the data with gaps where a column's flag is `bad`."""
    flagged = [name for name in data if f"{name}_flag" in data]
    return data.assign(**{name: data[name].where(data[f"{name}_flag"] != bad) for name in flagged})


def _require_whole_rows(file: Download, skip: int) -> None:
    rows = file.text.rstrip().split("\n")[skip:]
    if not rows or len(rows[-1].split()) < len(rows[0].split()):
        raise file.cut_short("its last row lacks values")


def read_surfrad(file: Download) -> Records:
    """Read a SURFRAD day: means that end at their stamps, in UTC."""
    _require_whole_rows(file, 2)
    data, meta = from_disk(iotools.read_surfrad, file.text)
    # Flag 1 marks a value known to be bad; higher flags only ask for scrutiny.
    data = _unflagged(data, 1)
    data["albedo"] = data["uw_solar"] / data["ghi"].where(data["ghi"] > 100)
    # All stations lie west; headers have it with either sign.
    return _records(file, "SURFRAD", data, "end", {**meta, "longitude": -abs(meta["longitude"])})


def read_solrad(file: Download) -> Records:
    """Read a SOLRAD day: as SURFRAD, without the air. Madison's further columns come after the light."""
    _require_whole_rows(file, 2)
    data, meta = from_disk(iotools.read_solrad, f" {file.text}")
    light = _unflagged(data, 1)[["ghi", "dni", "dhi"]]
    return _records(file, "SOLRAD", light, "end", {**meta, "longitude": -abs(meta["longitude"])})


def read_crn(file: Download) -> Records:
    """Read a file of the US Climate Reference Network: means over 5 minutes or an hour, ending in UTC."""
    _require_whole_rows(file, 0)
    if len(file.text.partition("\n")[0].split()) > 23:
        names = _CRN_HOURLY.split()
        data = pd.read_csv(StringIO(file.text), sep=r"\s+", names=names, usecols=range(len(names)))
        data.index = pd.to_datetime(data["date"] * 10000 + data["time"], format="%Y%m%d%H%M", utc=True)
    else:
        data = from_disk(iotools.read_crn, file.text)
    return _records(file, "USCRN", _unflagged(data, 3), "end", dict(data.iloc[0]))


def read_srml(file: Download) -> Records:
    """Read a file of the University of Oregon's SRML, which names no place. Its first sensors serve."""
    data = iotools.read_srml(StringIO(file.text))
    first = {name.rpartition("_")[0]: name for name in data.columns[::2][::-1]}
    data = data.rename(columns={name: key for key, name in first.items()})
    return _records(file, "SRML", data, "start", None)


def read_bsrn(file: Download) -> Records:
    """Read a BSRN station-to-archive file: minutes that start at their stamps, in UTC."""
    data, meta = from_disk(iotools.read_bsrn, file.text)
    if data.empty:
        raise file.cut_short("it has no record 0100, which holds the light")
    return replace(_records(file, "BSRN", data, "start", meta), kind="series")
