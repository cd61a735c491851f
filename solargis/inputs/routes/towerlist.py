"""A table of towers as a layer of points."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from solargis._core.arrays import Floats
from solargis._core.grid import WGS84
from solargis.errors import InputError
from solargis.inputs.local import FilePath
from solargis.inputs.routes.layers import Layer, check_size, has_leading_zeros
from solargis.inputs.tables.numbers import MISSING, plain_numbers
from solargis.inputs.tables.reader import Table, TableOptions, name_key, read_table
from solargis.inputs.units import FOOT_M, US_SURVEY_FOOT_M


def _spellings(words: str, *endings: str) -> list[str]:
    return [f"{word}{ending}" for ending in ("", *endings) for word in words.split()]


_DEGREES = ("_deg", "_dd", "_dms", "_wgs84", "_degrees")
_METRES = {
    "m": 1.0,
    "km": 1000.0,
    "usft": US_SURVEY_FOOT_M,
    "ftus": US_SURVEY_FOOT_M,
    "ft": FOOT_M,
    "feet": FOOT_M,
}
_LENGTHS = tuple(f"_{unit}" for unit in _METRES)
_NUMBERED = ("_id", "_no", "_nr", "_num", "_number", "_name", "_ref")
# Where a file has several of these, the earliest spelling is the ID.
ROLES = {
    "lat": _spellings("lat latitude latitud latitudine breite breitengrad широта gps_lat", *_DEGREES),
    "lon": _spellings(
        "lon longitude long lng longitudine länge längengrad долгота gps_lon longitud", *_DEGREES
    ),
    "x": _spellings(
        "x easting east e point_x x_coord coord_x x_coordinate utm_x x_utm utm_e utm_easting x_easting "
        "easting_x eastings rechtswert ostwert",
        *_LENGTHS,
    ),
    "y": _spellings(
        "y northing north n point_y y_coord coord_y y_coordinate utm_y y_utm utm_n utm_northing y_northing "
        "northing_y northings hochwert nordwert",
        *_LENGTHS,
    ),
    "wkt": ["wkt", "geometry", "geom", "wkt_geom"],
    "id": _spellings("tower pylon pole mast structure torre apoyo pylône опора", *_NUMBERED)
    + _spellings("id name ref label number no nr site point osm_id"),
    "line": _spellings("line route circuit linea ligne leitung линия", *_NUMBERED),
    "seq": ["seq", "sequence", "order", "seq_no", "vertex_index"],
}

_PART = r"(\d+(?:[.,]\d+)?)"
_DMS = re.compile(
    rf"([NSEW]?)\s*([-+−]?){_PART}(?:(?:\s*[°º˚D:]\s*|[\s-]+)(?:{_PART}"
    rf"(?:(?:\s*['′’´M:]\s*|[\s-]+)(?:{_PART}\s*(?:[\"″”]|''|′′|’’)?)?)?)?)?\s*([NSEW]?)"
)
_HEMISPHERES = {"lat": ("N", "S"), "y": ("N", "S"), "lon": ("E", "W"), "x": ("E", "W")}


def read_tower_list(
    path: FilePath, options: TableOptions, given: CRS | None
) -> tuple[Layer, tuple[str, ...]]:
    """Return a table's rows as features, and the columns that gave x and y.

    A table with both degrees and a grid is read by its grid only if the user has `given` a projected CRS.
    """
    projected = given is not None and given.is_projected
    table = read_table(path, ROLES, options)
    check_size(path, len(table))
    pairs = [("lon", "lat"), ("x", "y")]
    if (projected or options.columns.keys() & {"x", "y"}) and not options.columns.keys() & {"lon", "lat"}:
        pairs.reverse()
    roles = next((pair for pair in pairs if all(map(table.find, pair))), None)
    if roles is None and (name := table.find("wkt")):
        geometry = shapely.from_wkt(table.text(name), on_invalid="ignore")
        table.refuse_first(name, shapely.is_missing(geometry), "is not a geometry in WKT")
        return Layer("table", geometry, _attributes(table, {}).drop(columns=name), None), ()
    roles = roles or (("x", "y") if table.find("x") and not table.find("lat") else ("lon", "lat"))
    names = tuple(table.require(role) for role in roles)
    x, y = (_coordinates(table, name, role, projected) for name, role in zip(names, roles, strict=True))
    if np.median(np.hypot(x, y)) > 2:
        table.refuse_first(names[0], (x == 0) & (y == 0), "puts the tower at 0, 0, far from the others")
    attributes = _attributes(table, dict(zip(names, (x, y), strict=True)))
    if given is not None and projected:
        x, y = (values * _to_unit_of(given, name) for name, values in zip(names, (x, y), strict=True))
    crs = WGS84 if roles[0] == "lon" else None
    return Layer("table", shapely.points(x, y), attributes, crs), names


def _to_unit_of(crs: CRS, name: str) -> float:
    """Return what turns the unit of a column such as 'Easting (ft)' into that of a CRS."""
    own = crs.axis_info[0].unit_conversion_factor
    stated = re.search(
        rf"(?i)[\s_(\[]({'|'.join(_METRES)})[)\]]?$", re.sub(r"(?i)us\W+(survey )?f(ee)?t", "usft", name)
    )
    ratio = _METRES[stated[1].lower()] / own if stated else 1.0
    return 1.0 if abs(ratio - 1) < 1e-4 else ratio  # "ft" is whichever foot the CRS has


def _coordinates(table: Table, name: str, role: str, projected: bool) -> Floats:
    cells = table.text(name)
    letters = _HEMISPHERES[role]
    angle = re.compile(r"[°º˚:′]|^[NSEW]|[NSEW]$|^\W?\d{1,3}[ dD-]+\d\d?\b", re.IGNORECASE)
    # No latitude has thousands, so 42,547 is not in doubt.
    values = plain_numbers([cell.replace(",", ".") for cell in cells])
    if values is None and not projected and any(angle.search(c) and c.lower() not in MISSING for c in cells):
        values = np.array([_degrees(cell, letters) for cell in cells])
        fault = f"is not an angle like 42°30'15\"{letters[0]} (if columns are swapped, use `column`)"
        table.refuse_first(name, np.isnan(values), fault)
    elif values is None or projected or role in ("x", "y"):
        values = table.numbers(name)
        table.refuse_first(name, np.isnan(values), "is not a coordinate")
    # The hemisphere may stand in the header, as in "Longitude (°W)", or in the next column.
    stated = re.sub("^deg(rees)?", "", name_key(table.unit(name)))
    negative = np.full(len(table), stated in {"S": ("s", "south"), "W": ("w", "west")}[letters[1]])
    for following in table.names[table.names.index(name) + 1 :][:1]:
        signs = [cell.upper() for cell in table.text(following)]
        if set(signs) <= set(letters) and re.fullmatch(
            r"ns|ew|we|column\d+|.*(hemi|lat|lon).*", name_key(following)
        ):
            negative = np.array(signs) == letters[1]
    return np.where(negative, -np.abs(values), values)


def _degrees(cell: str, letters: tuple[str, str]) -> float:
    """Return the angle in decimal degrees, degrees and minutes, or DMS; NaN if it is none of them."""
    # In 42d30m15s the s stands for seconds, not south.
    text = re.sub(r"(?<=[mM])(\s*[\d.,]+)s", r'\1"', cell).upper()
    if not (match := _DMS.fullmatch(text)):
        return np.nan
    letter, sign = match[1] + match[6], match[2]
    parts = [float(part.replace(",", ".")) for part in match.group(3, 4, 5) if part]
    negative = sign in ("-", "−")
    if letter not in ("", *letters) or (negative and letter == letters[0]):
        return np.nan
    if any(part > 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        return np.nan
    size = sum(part / 60**power for power, part in enumerate(parts))
    return -size if negative or letter == letters[1] else size


def _attributes(table: Table, known: dict[str, Floats]) -> pd.DataFrame:
    return pd.DataFrame({name: known[name] if name in known else _typed(table, name) for name in table.names})


def _typed(table: Table, name: str) -> Any:
    """Return a column as numbers if it is that throughout, and names nothing."""
    cells = table.text(name)
    labels = {name_key(spelling) for role in ("id", "line") for spelling in ROLES[role]}
    chosen = {name_key(table.options.columns.get(role, "")) for role in ("id", "line")}
    if name_key(name) in labels | chosen or has_leading_zeros(cells):
        return cells
    try:
        values = table.numbers(name)
    except InputError:
        return cells
    if np.isnan(values).all() or np.nanmax(np.abs(values)) >= 1e15:
        return cells
    return values.astype("int64") if (values == np.round(values)).all() else values
