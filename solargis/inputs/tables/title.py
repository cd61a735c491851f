"""What the lines above a table's header state: its place, its height and the meaning of its columns."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from solargis.errors import warn
from solargis.inputs.tables.rows import is_value
from solargis.inputs.units import FOOT_M

_NUMBER = r"\d+(?:[.,]\d+)?"
# Between a word and its value: a remark in brackets, and whatever separates cells.
GAP = r"(?![a-z])[ \t]*(?P<remark>[(\[][^()\[\]\n]{0,40}[)\]])?[ \t:=,;|]*"
_ANGLE = (
    rf"(?:(?P<before>[nsew])[ ]*)?(?P<sign>[+-]?)(?P<degrees>{_NUMBER})(?![.,]?\d)"
    rf"(?:[ ]*[°º][ ]*(?P<minutes>{_NUMBER})[ ]*['′’](?:[ ]*(?P<seconds>{_NUMBER})[ ]*(?:[\"″”]|'')?)?)?"
    r"(?![ ]*[°º:][ ]*\d)(?:[ °º,;\t]|deg\w*\.?)*(?P<after>(?:[nsew]|north|south|east|west)\b)?"
)
_PAIR = re.compile(
    r"(?:lat\w*\W{1,3}lon\w*|location|coordinates|position)[ \t:=,;(]*"
    r"([+-]?\d+\.\d+)[ °]*([ns]?)[ \t,;/]+([+-]?\d+\.\d+)[ °]*([ew]\b)?"
)
_HEIGHT = re.compile(
    r"(?<![a-z])(?<!sun )(?<!solar )(?:elevation|elev|el|altitude|alt|(?:station|site)[ _]height"
    rf"|(?:stations)?höhe)(?P<suffix>_(?:m|ft))?{GAP}(?P<value>-?\d{{1,2}}[,.' ]\d{{3}}(?!\d)|-?{_NUMBER})"
    r"[ \t,;]*(?P<unit>f(?:ee|oo)?t\b|°|deg)?"
)


def paired(rows: Sequence[list[str]]) -> list[str]:
    """Return each row of names that stands over a row of values as lines of 'name: value'."""
    split = [cells if any(cells[1:]) else cells[0].split() for cells in rows]
    return [
        f"{name}: {value}"
        for names, values in pairwise(split)
        if not any(map(is_value, names)) and any(map(is_value, values))
        for name, value in zip(names, values, strict=False)
        if name and value
    ]


def joined(lines: Iterable[str]) -> str:
    """Return title lines as one text in lower case, for patterns to search."""
    return "\n".join(line[:2000] for line in lines).lower().replace("\N{MINUS SIGN}", "-")


def stated_place(lines: Iterable[str]) -> tuple[float, float] | None:
    """Return the latitude and longitude in title lines, if they give both. [degrees north, east]"""
    title = joined(lines)
    if pair := _PAIR.search(title):
        north, east = float(pair[1]), float(pair[3])
        return -abs(north) if pair[2] == "s" else north, -abs(east) if pair[4] == "w" else east
    latitude = _angle(title, "lat(?:itude?)?|(?:geo)?breite", "n", "s")
    longitude = _angle(title, "lon(?:g|gitude?)?|lng|(?:geo)?länge", "e", "w")
    return None if latitude is None or longitude is None else (latitude, longitude)


def _angle(title: str, words: str, plus: str, minus: str) -> float | None:
    match = re.search(rf"(?<![a-z])(?:{words})\.?{GAP}{_ANGLE}", title)
    if not match:
        return None
    parts = (float((match[key] or "0").replace(",", ".")) for key in ("degrees", "minutes", "seconds"))
    size = sum(part / 60**power for power, part in enumerate(parts))
    remarked = {
        word[0] for word in re.findall(r"\b(?:[nsew]|north|south|east|west)\b", match["remark"] or "")
    }
    if minus in (match["before"], (match["after"] or " ")[0]):
        return -size
    # 'Longitude (west)' counts westward, unless the remark only explains a minus sign.
    turned = remarked & {plus, minus} == {minus} and not re.search("neg|-", match["remark"])
    return -size if match["sign"] == "-" or turned else size


def stated_height(lines: Iterable[str]) -> float | None:
    """Return the height above the sea in title lines, if they give one. [m]"""
    title = joined(lines)
    for match in _HEIGHT.finditer(title):
        unit = " ".join(part or "" for part in match.group("suffix", "remark", "unit"))
        if re.search("°|deg", unit):
            continue
        feet = re.search(r"f(?:ee|oo)?t\b", unit) is not None
        grouped = re.fullmatch(r"-?[1-9]\d?[,.' ]\d{3}", match["value"])
        scale = FOOT_M if feet else 1
        value = float(re.sub("[,.' ]", "" if grouped else ".", match["value"])) * scale
        if grouped and "." in match["value"]:
            # No one gives a height to a millimetre, unless the other numbers have three decimals too.
            small = float(match["value"]) * scale
            if value > 8900 or len(re.findall(r"\d\.\d{3}(?!\d)", title)) > 2:
                value = small
            else:
                warn(f"The height '{match['value']}' is read as {value:,.0f} m: its point marks thousands.")
        if -450 <= value <= 8900:  # beyond lie the codes for 'unknown'
            return value
    return None


def legend(lines: Iterable[str], name: str) -> str:
    """Return what a line such as '# Q = Global radiation (J/cm2)' says of a column, or ""."""
    start = re.compile(rf"[#%*/\s]*{re.escape(name)}(?: units?)?\s*(?:[:=]|\s-\s)\s*", re.IGNORECASE)
    return next((line[match.end() :][:300] for line in lines if (match := start.match(line))), "")
