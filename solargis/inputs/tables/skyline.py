"""Read a skyline that was measured or computed elsewhere."""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.grid import GEOD
from solargis.errors import InputError, warn
from solargis.inputs.local import FilePath, first_bytes, local_file
from solargis.inputs.tables.reader import DEFAULT_OPTIONS, Table, TableOptions, read_table, spellings
from solargis.inputs.tables.text import read_text
from solargis.inputs.tables.title import stated_place

ROLES = {
    "azimuth": spellings("azimuth azimuth_deg azimut az a direction horizon_azimuth азимут"),
    "from_north": spellings("azimuth_from_north bearing compass compass_heading heading"),
    "from_south": ["azimuth_from_south"],
    "elevation": spellings(
        "elevation elevation_deg height horizon h_hor horizon_elevation horizon_height horizon_deg "
        "elevation_angle altitude alt el elev skyline skyline_deg höhe hauteur altura высота"
    ),
}
WIDEST_GAP = 90.0  # degrees between neighbouring points, beyond which a part of the skyline is missing
ELSEWHERE_KM = 10.0  # beyond the rounding of a place that is given to a tenth of a degree

# Words that give away a longer name, such as SunEye's 'Maximum Elevation (0-90) Session'.
_WORDS = {
    "from_north": re.compile(r"compass|bearing|heading"),
    "azimuth": re.compile(r"azimut"),
    "elevation": re.compile(r"elevation|horizon(?!tal)|skyline|obstruction|altitude|height"),
}
_NOT_DEGREES = re.compile(r"(?<![a-z])(?:k?m|ft|feet|met(?:er|re)s|rad|radians?|gon|percent|tan)(?![a-z])|%")


def read_skyline(
    path: FilePath,
    table: TableOptions = DEFAULT_OPTIONS,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
) -> tuple[Floats, Floats]:
    """Read PVGIS's horizon (CSV, JSON or upload form), a PVsyst .hor file, a SunEye export or a table.

    Parameters
    ----------
    path : path
    table : TableOptions
    latitude, longitude : float, optional
        The site, held against the place that the file states. PVsyst's azimuths need the latitude, since
        they start from the equator. [degrees north, east]

    Returns
    -------
    azimuth : ndarray
        Clockwise from north, rising strictly, from 0 to below 360. [degrees]
    elevation : ndarray
        [degrees]
    """
    file = local_file(path)
    if first_bytes(file, 64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        azimuth, elevation, place = _pvgis_json(file, table.encoding)
        _note_place(file, place, latitude, longitude)
        return _ordered(file, azimuth, elevation)
    if b"PVObject_" in first_bytes(file, 64):
        raise InputError(
            f"{file} is in PVsyst's internal format. Copy its points to a table of azimuth and height."
        )
    rows = _read_rows(file, table)
    _note_place(file, stated_place(rows.statements), latitude, longitude)
    if not rows.has_header and not any(rows.text("elevation")):
        heights = _angles(rows, "azimuth", 90)
    elif len(rows.names) == 1:
        heights = _elevation(rows)
    else:
        elevation = _elevation(rows)
        return _ordered(file, _compass(rows, latitude), elevation)
    return _ordered(file, np.arange(heights.size) * 360 / heights.size, heights)


def _read_rows(file: Path, options: TableOptions) -> Table:
    """Return the table. Mere words make a header only of several columns, since a title has them too."""
    with suppress(InputError):
        rows = read_table(file, ROLES, options, other_roles=_roles_by_words)
        if sum(bool(rows.find(role) or _by_words(rows, role)) for role in ROLES) > 1:
            return rows
    return read_table(file, ROLES, options, headerless=["azimuth", "elevation"])


def _pvgis_json(file: Path, encoding: str | None) -> tuple[Floats, Floats, tuple[float, float] | None]:
    """Return the azimuths from north, the elevations and the place."""
    text = read_text(file, encoding)
    try:
        document = json.loads(text)
        profile = document["outputs"]["horizon_profile"]
        azimuth, elevation = np.array([[point["A"], point["H_hor"]] for point in profile], dtype=float).T
        location = document.get("inputs", {}).get("location")
        place = (float(location["latitude"]), float(location["longitude"])) if location else None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{file} is JSON, but not a PVGIS horizon with A and H_hor in outputs.horizon_profile. "
            "Give PVGIS's horizon, or a table of azimuth and elevation."
        ) from error
    if not ((np.abs(azimuth) <= 180) & (np.abs(elevation) <= 90)).all():
        raise InputError(f"{file}: an A or H_hor is missing or is no angle. Correct it.")
    return azimuth + 180, elevation, place


def _note_place(
    file: Path, place: tuple[float, float] | None, latitude: float | None, longitude: float | None
) -> None:
    if place is not None and latitude is not None and longitude is not None:
        distance_km = GEOD.inv(place[1], place[0], longitude, latitude)[2] / 1000
        if distance_km > ELSEWHERE_KM:
            warn(
                f"{file} is the skyline of {place[0]:.2f}, {place[1]:.2f}, which is {distance_km:,.0f} km "
                "from the site. Check `lat` and `lon`."
            )


def _roles_by_words(name: str) -> set[str]:
    """Return the one role that the words of a name suggest, or none. A title is longer than a name."""
    words = re.sub(r"[(\[].*?[)\]]", " ", name.lower()).replace("_", " ")
    if len(words.split()) > 4 or re.search(r"\b(?:sun|solar)\b|[:=]|\d\.\d", words):
        return set()
    return {next((role for role, pattern in _WORDS.items() if pattern.search(words)), "")} - {""}


def _by_words(rows: Table, role: str) -> list[str]:
    return [name for name in rows.names if role in _roles_by_words(name)]


def _elevation(rows: Table) -> Floats:
    """Return the skyline's elevations. Of several skylines, a column of their maximum serves."""
    names = [name] if (name := rows.find("elevation")) else _by_words(rows, "elevation")
    first, *others = (_angles(rows, name, 90) for name in names or [rows.require("elevation")])
    if rows.names == ["azimuth", "horizon_height"] and 0 < np.abs(first).max() <= np.pi / 2:
        warn(
            f"{rows.path} is read in degrees, clockwise from north. If it is from GRASS's r.horizon, which "
            "writes radians and counts from the east, make it with -d and -c."
        )
    if all(np.array_equal(first, other) for other in others):
        return first
    listed = f"{rows.path} holds several skylines: {', '.join(names)}."
    if (highest := next((name for name in names if "max" in name.lower()), None)) is None:
        raise InputError(f"{listed} Choose with `column=dict(elevation={names[0]!r})`.")
    warn(f"{listed} '{highest}' is used; `column=dict(elevation='NAME')` chooses another.")
    return _angles(rows, highest, 90)


def _angles(rows: Table, name: str, limit: float) -> Floats:
    if _NOT_DEGREES.search(name.lower()) and not re.search("deg|°", name.lower()):
        raise InputError(
            f"{rows.path}: the column '{name}' is not in degrees. Convert it to angles in degrees."
        )
    values = rows.numbers(name, strip="[°º]$")
    cure = "Give an azimuth and an elevation in degrees on every row, in that order if there is no header"
    rows.refuse_first(name, ~(np.abs(values) <= limit), f"is not an angle from -{limit} to {limit}", cure)
    return values


def _compass(rows: Table, latitude: float | None) -> Floats:
    """Return azimuths clockwise from north, by what the file says or else by their range."""
    found = [(role, name) for role in ("from_north", "from_south", "azimuth") if (name := rows.find(role))]
    found.sort(key=lambda pair: pair[0] not in rows.options.columns)
    found += [(role, name) for role in ("from_north", "azimuth") for name in _by_words(rows, role)]
    role, name = found[0] if found else ("azimuth", rows.require("azimuth"))
    azimuth = _angles(rows, name, 360)
    if "magnet" in name.lower():
        warn(f"{rows.path}: '{name}' is taken from true north. If it is not, add the magnetic declination.")
    if role != "azimuth":
        return azimuth + (180 if role == "from_south" else 0)
    words = " ".join([*rows.preamble, name, *rows.footer]).lower()
    north, south = (
        re.search(
            rf"(?<![\d.])0\W?\s*(?:=|is|at)\s*{side}\b|\b{side}\s*(?:=|is|at)\s*0(?![\d.])"
            rf"|from (?:true )?{side}\b",
            words,
        )
        for side in ("n(?:orth)?", "s(?:outh)?")
    )
    backwards = re.search(r"(?:counter|anti)\W?clockwise", words)
    east_negative = re.search(r"-90\W?\s*(?:=|is)\s*e|\be(?:ast)?\s*(?:=|is)?\s*(?:-90|negative)", words)
    if north and not south:
        return -azimuth if backwards or east_negative else azimuth
    if not north and (south or "H_hor" in rows.names):
        return 180 + (-azimuth if backwards else azimuth)
    if azimuth.min() >= 0 and azimuth.max() > 180 and not backwards and not south:
        return azimuth
    if azimuth.min() < 0 and (rows.path.suffix.lower() == ".hor" or "pvsyst" in words):
        if latitude is None:
            warn(
                f"{rows.path} was read as PVsyst's north of the equator (0 is south, east is negative). "
                "If not, head its columns azimuth_from_north and elevation, with compass bearings."
            )
        # PVsyst counts from the equator's side, with east negative in both hemispheres.
        return -azimuth if latitude is not None and latitude < 0 else azimuth + 180
    choice = f', or give `column=dict(from_north="{name}")` or `column=dict(from_south="{name}")`'
    raise InputError(
        f"{rows.path} has azimuths from {azimuth.min():g} to {azimuth.max():g}, and does not say whether "
        "0 is north or south. Head the columns azimuth_from_north or azimuth_from_south (both clockwise) "
        f"and elevation{choice if rows.has_header else ''}."
    )


def _ordered(file: Path, azimuth: Floats, elevation: Floats) -> tuple[Floats, Floats]:
    if azimuth.size < 3:
        raise InputError(f"{file} has only {azimuth.size} points. A skyline needs at least three.")
    # A wall's edge is two heights at one azimuth. Parting them slightly keeps their order when sorted.
    step = np.diff(azimuth, prepend=np.nan)
    edge = (step == 0) & (np.diff(elevation, prepend=np.nan) != 0)
    azimuth = np.round(azimuth + 1e-6 * edge * np.sign(np.nansum(np.sign(step))), 9) % 360
    distinct, index = np.unique(azimuth, return_inverse=True)
    highest = np.full(distinct.size, -90.0)
    np.maximum.at(highest, index, elevation)
    gaps = np.diff(distinct, append=distinct[0] + 360)
    if gaps.max() > WIDEST_GAP:
        warn(
            f"{file} has no point for {gaps.max():.0f}° clockwise from {distinct[gaps.argmax()]:.0f}°, "
            "so the skyline is drawn straight across. Add points if that is wrong."
        )
    return distinct, highest
