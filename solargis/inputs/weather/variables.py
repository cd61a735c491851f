"""The names under which tables of weather hold their columns."""

import re
from functools import lru_cache

from solargis.inputs.tables.reader import name_key, spellings
from solargis.inputs.weather.clock import ZONE_WORDS
from solargis.inputs.weather.units import parse_unit, without_unit

_TIME = spellings("time timestamp datetime dateandtime local_time zeit uhrzeit zeitstempel datum_zeit время")
_MARKS = [*ZONE_WORDS, "local", "lst", "start", "end"]
TIME_ROLES = {
    "time": [
        *_TIME,
        *(f"{word}_{mark}" for word in _TIME[:3] for mark in _MARKS),
        *(f"{mark}_{word}" for word in _TIME[:3] for mark in _MARKS),
        *(word for word in ZONE_WORDS if len(word) > 2),
        *spellings("period_start period_end interval_start interval_end valid_time"),
    ],
    "date": spellings("date datum fecha data yyyymmdd дата"),
    "year": spellings("year yr yyyy jahr année año anno год"),
    "month": spellings("month mo mon months monat mois mes mese месяц"),
    "day": spellings("day dy tag jour día giorno день"),
    "doy": spellings("doy day_of_year jday julian_day"),
    "hour": spellings("hour hr hh hhmm stunde heure hora час"),
    "minute": spellings("minute min"),
}
QUANTITY_ROLES = {
    "ghi": spellings(
        "ghi global_horizontal global_horiz global_horizontal_irradiance global_horizontal_irradiation "
        "global_horizontal_radiation global global_radiation global_irradiance global_irradiation "
        "global_solar_radiation globalstrahlung globale_straling rayonnement_global radiación_global "
        "radiazione_globale radiação_global "
        "globhor gh allsky_sfc_sw_dwn shortwave_radiation swdown sw_in dw_solar iswr "
        "ssrd surface_solar_radiation_downwards rsds swgdn"
    ),
    "dni": spellings(
        "dni direct_normal direct_normal_irradiance direct_normal_irradiation direct_normal_radiation bni "
        "dn gbn allsky_sfc_sw_dni"
    ),
    "dhi": spellings(
        "dhi diffuse_horizontal diffuse_horiz diffuse_horizontal_irradiance diffuse_horizontal_irradiation "
        "diffuse_horizontal_radiation diffuse diffuse_radiation diffuse_irradiance dif df diffhor gdh "
        "diffusstrahlung allsky_sfc_sw_diff"
    ),
    "bhi": spellings("bhi direct_horizontal direct_horizontal_irradiance beam_horizontal beamhor fdir"),
    "temp_air": spellings(
        "temp_air air_temperature air_temp temperature temp t2m temperature_2m tair tamb dry_bulb tdry ta "
        "tas airtc airtf airt ambient tmean tavg mean_temperature daily_mean_temperature 2m_temperature "
        "temperatur temperatura temperatuur температура"
    ),
    "albedo": spellings("albedo surface_albedo alb allsky_srf_alb"),
    "wind_speed": spellings(
        "wind_speed wind wspd ws ws10m ws2m ws_ms ws_mph windvel wind_velocity "
        "windgeschwindigkeit windsnelheid"
    ),
    "snowfall": spellings("snowfall fresh_snow new_snow neuschnee"),
    "snow_depth": spellings("snow_depth snodp schneehöhe"),
}
# These never mark the header, since a title may have a row of them.
PLACE_ROLES = {
    "latitude": spellings("latitude lat"),
    "longitude": spellings("longitude lon long lng"),
    "station_height": spellings(
        "station_height station_elevation site_elevation elevation altitude elev alt"
    ),
}
ROLES = TIME_ROLES | QUANTITY_ROLES | PLACE_ROLES
_KEYS = {role: {name_key(word) for word in words} for role, words in ROLES.items()}

# Names that go on with an instrument (MIDC), a height or a model (Open-Meteo).
_LONGER = {
    "ghi": r"global(cmp?\d+|psp|li200)|shortwaveradiation.+",
    "dni": r"direct(chp?1|nip)\d?|directnormalirradiance.+",
    "dhi": r"diffuse(cmp?\d+|psp|848)\d?|diffuseradiation.+",
    "temp_air": r".*(air|amb|drybulb|outdoor|outside|luft|aussen).*temp.*|temp[a-z]*(air|amb|out|2m).*",
    "wind_speed": r".*windspeed.*",
}
_VAGUE = re.compile(
    r"(solar|sol)?(irradiance|irradiation|insolation|radiation|rad)|solar|value|srad|pyranometer"
    r"|slr(k?w|[mk]j)|radiacionsolar|ghi\d+"
)
_OTHER_STATISTIC = (
    r"(?<![/\d])(?<!\d[ -])\bmin\b|\b(?:max|minimum|maximum|std|flag|qc|spread|units?$|source$)\b|uncert"
)
_OTHER_LIGHT = re.compile(
    rf"{_OTHER_STATISTIC}|tilt|poa|inclin|plane|clear|south|vertical|\btoa\b|\d\s*(?:°|deg)|%"
)
_OTHER_QUANTITY = {
    **dict.fromkeys(("ghi", "dni", "dhi", "bhi"), _OTHER_LIGHT),
    "temp_air": re.compile(
        rf"{_OTHER_STATISTIC}|dew|wet|soil|water|module|panel|cell|batt|logger|apparent|indoor"
        r"|(?<!above )(?<!near.)(?:ground|surface)(?! air)"
    ),
    "wind_speed": re.compile(rf"{_OTHER_STATISTIC}|gust|peak|dir|°|deg"),
}
_TEMPERATURE = re.compile(
    r"(?<!at)temp(?!o|s\b)|dry.?bulb|°\s*[cf]\b|deg\w*\W*[cf]\b|celsius|fahrenheit|kelvin"
    r"|^t[ _-]?(?:[acdgmnstx]|2m|10m?|air|amb|ext|out|min|max|mean|avg|moy|med|re\d+\w+)?(?![a-z])"
)

EXACT, LONGER, VAGUE = 1, 2, 3


@lru_cache(maxsize=4096)
def bare(label: str) -> str:
    """Return a name's key without its remarks in brackets, its unit or a logger's suffix."""
    text = re.sub(r"[(\[](?![hn]\))[^(\[]*[)\]]", " ", label)
    suffix = r"[ _](?:avg|mean|sum|tot|total|deg_?[cf]|°?[cfk]|cm|mm|m|ft)"
    text = re.sub(rf"(?:{suffix}\s*)+$|(?:utc|gmt)\s*[+-].*", "", without_unit(text))
    return name_key(re.sub(r"\sin\s*$", "", text))


def likeness(label: str, role: str) -> int | None:
    """Return how surely a name stands for a role: EXACT, LONGER, VAGUE (for GHI only) or None."""
    key = bare(label)
    if {key, name_key(label)} & _KEYS[role]:
        rank = EXACT
    elif role in _LONGER and re.fullmatch(_LONGER[role], key):
        rank = LONGER
    elif role == "ghi" and (_VAGUE.fullmatch(key) if key else parse_unit(label)):
        rank = VAGUE
    else:
        return None
    other = _OTHER_QUANTITY.get(role)
    return None if other and other.search(label.lower().replace("_", " ")) else rank


@lru_cache(maxsize=4096)
def header_roles(label: str) -> set[str]:
    """Return the roles by which a name marks its row as the header."""
    return {role for role in (*TIME_ROLES, *QUANTITY_ROLES) if bare(label) and likeness(label, role)}


def looks_like_temperature(label: str) -> bool:
    """Tell whether a column may hold a temperature, of the air or of anything else."""
    return _TEMPERATURE.search(label.lower()) is not None and not label.lower().endswith("flag")
