"""Recognise the format of a weather file from its content, and hand it to its parser."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Callable
from itertools import dropwhile
from pathlib import Path

from solargis.errors import InputError
from solargis.inputs.archives import (
    OLD_EXCEL,
    archive_members,
    is_hidden,
    is_workbook,
    packing_of,
    read_bytes,
)
from solargis.inputs.local import FilePath, first_bytes, local_file
from solargis.inputs.tables.reader import TableOptions, collector_paused
from solargis.inputs.tables.rows import MAX_ROWS
from solargis.inputs.tables.text import decode
from solargis.inputs.weather.formats import networks, plain, power, pvgis, typical_years
from solargis.inputs.weather.formats.download import Download
from solargis.inputs.weather.records import Records

# What pvlib and pandas raise for a file that is not as its format has it.
_PARSER_FAULTS = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, Warning


@collector_paused()
def _read_json(file: Download) -> Records:
    try:
        document = json.loads(file.text)
    except json.JSONDecodeError as error:
        raise file.cut_short(f"its JSON breaks off at line {error.lineno}, column {error.colno}") from error
    if isinstance(document, list):
        if len(document) != 1:
            raise InputError(f"{file.name} is a JSON list of several places or rows. Give one place, as CSV.")
        document = document[0]
    if "inputs" in document and "outputs" in document:
        return pvgis.read_json(file, document)
    if "parameter" in document.get("properties", {}) or "features" in document and "parameters" in document:
        return power.read_json(file, document)
    if "utc_offset_seconds" in document:
        return plain.read_open_meteo(file.name, document, file.options)
    if said := next(filter(None, map(document.get, ("reason", "message", "messages", "detail"))), None):
        said = " ".join(map(str, said)) if isinstance(said, list) else str(said)
        raise InputError(f"{file.name} holds no weather but a service's message: {said[:300]}")
    raise InputError(
        f"{file.name} is JSON, but not weather from PVGIS, NASA POWER or Open-Meteo. Give a CSV table."
    )


# How each format begins.
_FORMATS: tuple[tuple[str, str, Callable[[Download], Records]], ...] = (
    ("JSON", r"\{|\[\s*\{", _read_json),
    ("EPW", r"(?i:LOCATION,.*\nDESIGN CONDITIONS)", typical_years.read_epw),
    ("TMY3", r".*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),ETR", typical_years.read_tmy3),
    ("TMY2", r"\d{5} .* -?\d+ +[NS] +\d+ +\d+ +[EW] +\d+ +\d+ +-?\d+\s*\n ?\d{20}", typical_years.read_tmy2),
    ("SolarAnywhere", r".*LatLon Resolution.*\nObservationTime\(LST\),", typical_years.read_solaranywhere),
    ("CAMS", r"(#.*\n){0,9}# Title: *CAMS", typical_years.read_cams),
    ("SURFRAD", r".*\n *-?[\d.]+ +-?[\d.]+ +\d+ +m version", networks.read_surfrad),
    ("SOLRAD", r".*\n *-?[\d.]+ +-?[\d.]+ +\d+ +-?\d+ +version", networks.read_solrad),
    ("USCRN", r"\d{5} \d{8} \d{4} \d{8} \d{4}( +\S+){18}(( +\S+){15})? *\n", networks.read_crn),
    ("SRML", r"\d{5}\t\d{4}(\t\d{3}\w\t0)+\s*\n\d", networks.read_srml),
    ("BSRN", r"\*[CU]0001", networks.read_bsrn),
    ("PVGIS CSV", r"Latitude \(decimal degrees\):(?!(?s:.*?)\n(time[(UTC)]*|year);)", pvgis.read_csv),
    (
        "NASA POWER CSV",
        r"-BEGIN HEADER-|(LAT,LON,)?(PARAMETER|YEAR,(MO,DY|DOY)),(.*\n)*?.*ALLSKY_",
        power.read_csv,
    ),
)
# Formats of commas that a spreadsheet may have saved with another separator.
_RESAVED = re.compile(
    r"LOCATION([;\t])|.*\nDate \(MM/DD/YYYY\)([;\t])"
    r"|Latitude \(decimal degrees\):(?s:.*?)\n(?:time[(UTC)]*|year)(;)"
)


def parse_file(source: FilePath, table: TableOptions) -> Records:
    """Return what a local weather file says."""
    path = local_file(source)
    if first_bytes(path).startswith(OLD_EXCEL) or is_workbook(path):
        return plain.read_file(path, None, table)
    members = archive_members(path) if packing_of(path) == "zip" else []
    data = read_bytes(path, _weather_member(path, members) if members else None)
    # A guessed code page alters no number, and a name that it garbles shows in the list of columns.
    text = decode(data, str(path), table.encoding, quiet=True)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{path.name} has over {MAX_ROWS:,} rows, the limit. Average it to longer steps.")
    for restore in (str.lstrip, _as_published):
        start = restore(text.lstrip()[:8000])
        for format_name, pattern, parser in _FORMATS:
            if re.match(pattern, start):
                return _parse(Download(path.name, restore(text.lstrip()), table), format_name, parser)
    return plain.read_file(path, text, table)


def _as_published(text: str) -> str:
    """Undo what a spreadsheet does to a format: its own separator, decimal commas and quotation marks."""
    text = re.sub(r'\A"?sep=.+\n', "", text)
    if resaved := _RESAVED.match(text[:8000].replace('"', "")):
        text = text.replace(",", ".").replace(resaved[resaved.lastindex or 0], ",")
    return re.sub(r'"([^"\n]*)"', lambda cell: cell[1].replace(",", " "), text)


def _weather_member(path: Path, members: list[str]) -> str:
    """Return an archive's only file, or its only EPW, which comes with the same year in other formats."""
    members = [name for name in members if not is_hidden(name)] or members
    fitting = [name for name in members if name.lower().endswith(".epw")] or members
    if len(fitting) > 1:
        raise InputError(
            f"{path.name} holds {len(fitting)} files ({', '.join(fitting[:6])}). Unpack it, and give the one "
            "with the weather."
        )
    return fitting[0]


def _parse(file: Download, format_name: str, parser: Callable[[Download], Records]) -> Records:
    try:
        with warnings.catch_warnings():
            # pandas only warns when it drops surplus cells or meets text among numbers.
            warnings.filterwarnings("error", message="Length of header|Columns .* have mixed types")
            for category in (DeprecationWarning, FutureWarning):  # pandas speaks to pvlib, not to our user
                warnings.simplefilter("ignore", category)
            return parser(file)
    except InputError:
        raise
    except _PARSER_FAULTS as error:
        fault = "it lacks a part that the format requires" if format_name == "JSON" else _odd_line(file.text)
        raise InputError(
            f"{file.name} begins like {format_name}, but {fault}. Correct that, or save the file as a plain "
            "table of time and GHI."
        ) from error


def _odd_line(text: str) -> str:
    """Return the words for the first row that is shaped unlike the others, or else for the header."""
    lines = text.split("\n")
    rows = {number: line.strip() for number, line in enumerate(lines[1:], 2) if re.match(r"\s*\d.{20}", line)}
    separator = "," if sum("," in row for row in rows.values()) > len(rows) / 2 else None
    shapes = {
        number: tuple(re.fullmatch(r"[\d\s.:/+-]*", cell) is not None for cell in row.split(separator))
        if separator or " " in row
        else len(row)
        for number, row in rows.items()
    }
    counts = Counter(shapes.values())
    rare = {number: counts[shape] * 10 < len(rows) for number, shape in shapes.items()}
    odd = next(filter(rare.get, dropwhile(rare.get, rare)), None)  # the first rare ones are the header
    if odd is None:
        return "its header or its dates are not as that format has them" if rows else "it has no rows of data"
    if odd == max(rows) and not text.endswith("\n"):
        return f"it breaks off in line {odd}, so it needs to be copied again or cut before that line"
    return f"line {odd} is unlike the other rows: '{rows[odd][:60]}'"
