"""The variables of weather, and the names under which tables, grids and station NetCDF hold them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from solargis.inputs.tables.reader import name_key, spellings
from solargis.inputs.weather.clock import ZONE_WORDS
from solargis.inputs.weather.units import parse_unit, plain_label, without_unit


@dataclass(frozen=True)
class Variable:
    """How a variable is recognised.

    Attributes
    ----------
    words, unit
        What messages call it, and the unit in which it is held.
    names
        Its names, with blanks between them. Case, accents, punctuation and a unit are ignored.
    longer
        A pattern of names that go on with an instrument, a height or a model, in the form of `bare`.
    codes
        The short names that ERA5 and other grids give it, which might mean anything in a user's table.
    standard_names
        Its CF standard names.
    other
        A pattern of the words which show that a name stands for something else.
    alike
        A pattern of the words which suggest it, so that a column that is left out gets a warning.
    weather_field
        Its attribute of `Weather`, if that is not its role.
    """

    words: str
    unit: str
    names: str = ""
    longer: str = ""
    codes: str = ""
    standard_names: str = ""
    other: str = ""
    alike: str = ""
    weather_field: str = ""


_QUALITY = r"\b(?:std|flag|qc|spread|attributes|units?$|source$)\b|uncert"
_STATISTIC = rf"(?<![/\d])(?<!\d[ -])\bmin\b|\b(?:max|minimum|maximum)\b|{_QUALITY}"
_OTHER_LIGHT = rf"{_STATISTIC}|tilt|poa|inclin|plane|clear|south|vertical|\btoa\b|\d\s*(?:°|deg)|%"
_NO_AMOUNT = (
    r"albedo|temp|densit|cover|fraction|probab|%|\bdays\b|hours|durat|type|free|melt|loss|precipitable"
)

VARIABLES = {
    "ghi": Variable(
        "global horizontal irradiance",
        "W/m2",
        "ghi global_horizontal global_horiz global_horizontal_irradiance global_horizontal_irradiation "
        "global_horizontal_radiation global global_radiation global_irradiance global_irradiation "
        "global_solar_radiation globalstrahlung globale_straling rayonnement_global radiación_global "
        "radiazione_globale radiação_global globhor gh allsky_sfc_sw_dwn shortwave_radiation swdown sw_in "
        "dw_solar iswr ssrd surface_solar_radiation_downwards rsds swgdn sis",
        longer=r"global(cmp?\d+|psp|li200)|shortwaveradiation.+|globalhorizontalirradiance.+",
        codes="ssrd sis influx avg_sdswrf msdwswrf qq",
        standard_names="surface_downwelling_shortwave_flux_in_air "
        "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
        other=_OTHER_LIGHT,
        alike=r"radia|strahl|insol|\bghi|shortwave|/m.?[2²]",
    ),
    "dni": Variable(
        "direct normal irradiance",
        "W/m2",
        "dni direct_normal direct_normal_irradiance direct_normal_irradiation direct_normal_radiation bni "
        "dn gbn allsky_sfc_sw_dni",
        longer=r"direct(chp?1|nip)\d?|directnormalirradiance.+",
        other=_OTHER_LIGHT,
    ),
    "dhi": Variable(
        "diffuse horizontal irradiance",
        "W/m2",
        "dhi diffuse_horizontal diffuse_horiz diffuse_horizontal_irradiance diffuse_horizontal_irradiation "
        "diffuse_horizontal_radiation diffuse diffuse_radiation diffuse_irradiance dif df diffhor gdh "
        "diffusstrahlung allsky_sfc_sw_diff rsdsdiff",
        longer=r"diffuse(cmp?\d+|psp|848)\d?|diffuse(radiation|horizontalirradiance).+",
        codes="influx_diffuse",
        standard_names="surface_diffuse_downwelling_shortwave_flux_in_air",
        other=_OTHER_LIGHT,
    ),
    "bhi": Variable(
        "direct horizontal irradiance",
        "W/m2",
        "bhi direct_horizontal direct_horizontal_irradiance beam_horizontal beamhor fdir rsdsdir",
        codes="sid influx_direct avg_sdirswrf msdrswrf",
        standard_names="surface_direct_downwelling_shortwave_flux_in_air",
        other=_OTHER_LIGHT,
    ),
    "temp_air": Variable(
        "air temperature",
        "°C",
        "temp_air air_temperature air_temp temperature temp t2m temperature_2m tair tamb dry_bulb tdry ta "
        "tas airtc airtf airt ambient tmean tavg mean_temperature daily_mean_temperature 2m_temperature "
        "temperatur temperatura temperatuur температура",
        longer=r".*(air|amb|drybulb|outdoor|outside|luft|aussen).*temp.*"
        r"|temp[a-z]*(air|amb|out|2m|bulboseco).*",
        codes="tg 2t",
        standard_names="air_temperature",
        other=rf"{_STATISTIC}|dew|wet|soil|water|module|panel|cell|batt|logger|apparent|indoor"
        r"|(?<!above )(?<!near.)(?:ground|surface)(?! air)",
        alike=r"(?<!at)temp(?!o|s\b)|dry.?bulb|°\s*[cf]\b|deg\w*\W*[cf]\b|celsius|fahrenheit|kelvin|темп|[気气]温"
        r"|^t[ -]?(?:[acdglmnstx]|2m|10m?|air|amb|ext|out|min|max|mean|avg|moy|med|re\d+\w+)?(?![a-z])",
    ),
    "albedo": Variable(
        "albedo", "", "albedo surface_albedo alb allsky_srf_alb", codes="fal", standard_names="surface_albedo"
    ),
    "wind_speed": Variable(
        "wind speed",
        "m/s",
        "wind_speed wind wspd ws ws10m ws2m ws_ms ws_mph windvel wind_velocity sfcwind "
        "windgeschwindigkeit windsnelheid",
        longer=r".*windspe*d.*|ventovelocidad.*",
        codes="si10 fg",
        standard_names="wind_speed",
        other=rf"{_STATISTIC}|gust|peak|dir|°|deg|chill|rajada",
        alike=r"wind(?!ow)|\bv(?:ento?|iento)\b|ветер|ветра|\bm/s\b|km/h|\bmph\b|knots|^(?:ff|vw|awnd)\b",
    ),
    "wind_east": Variable("eastward wind", "m/s", "u10 u10m uas 10u"),
    "wind_north": Variable("northward wind", "m/s", "v10 v10m vas 10v"),
    "snowfall": Variable(
        "snowfall",
        "cm",
        "snowfall fresh_snow new_snow neuschnee precsnoland precsno prsn",
        longer=r".*(snowfall|solidprecip|neuschnee).*",
        codes="sf avg_tsrwe msr",
        standard_names="snowfall_flux snowfall_amount lwe_thickness_of_snowfall_amount lwe_snowfall_rate "
        "thickness_of_snowfall_amount",
        other=rf"{_STATISTIC}|{_NO_AMOUNT}|height|level|since|cumul|season|convective|large.scale",
        alike=r"sno(?!r)|schnee|neige|\bnie?ve\b|sneeuw|\bsn[öø]|\blumi|[sś]nieg|сне[гж]|雪"
        r"|\b(?:swe|snwd|snw|sf|hn|hs|sde?)\b",
        weather_field="snowfall_cm",
    ),
    "snow_depth": Variable(
        "snow depth",
        "cm",
        "snow_depth snodp schneehöhe gesamtschneehöhe snow_height snow_on_ground snow_on_grnd",
        longer=r".*(snowdepth|depthofsnow).*",
        codes="sde snd",
        standard_names="surface_snow_thickness",
        other=rf"{_STATISTIC}|{_NO_AMOUNT}|change|water|new|fresh",
        weather_field="snow_depth_cm",
    ),
    "snow_water": Variable(
        "snow water equivalent",
        "mm",
        "snow_water_equivalent snow_depth_water_equivalent swe wteq",
        longer=r"snowwaterequivalent.*",
        codes="sd snw snomas",
        standard_names="lwe_thickness_of_surface_snow_amount surface_snow_amount",
        other=rf"{_STATISTIC}|{_NO_AMOUNT}|change|median|normal",
    ),
    "precipitation": Variable(
        "precipitation",
        "mm",
        "precipitation precip prcp prectotcorr prectot total_precipitation total_precip precipitation_amount "
        "niederschlag niederschlagshöhe neerslag précipitations precipitación precipitazione осадки",
        longer=r"precipitacaototal.*|precipitation(increment|rate).*|.*precip(itation)?amount",
        codes="tp pr rr avg_tprate mtpr",
        standard_names="precipitation_flux precipitation_amount lwe_thickness_of_precipitation_amount "
        "lwe_precipitation_rate",
        other=rf"{_STATISTIC}|{_NO_AMOUNT}|cumul|convective|large.scale",
        alike=r"pr[eé]cip|niederschl|^(?:rr|tp)\b",
        weather_field="precipitation_mm",
    ),
    "station_height": Variable(
        "height above the sea",
        "m",
        "station_height station_elevation site_elevation elevation altitude elev alt",
        codes="z height orog",
        standard_names="surface_altitude surface_geopotential",
    ),
}
# What some names are in, where a file does not say or leaves out that the amount is of water.
CUSTOMARY_UNITS = {
    **dict.fromkeys(("ssrd", "fdir", "ssr"), "J/m2"),
    **dict.fromkeys(("prsn", "pr", "avg_tsrwe", "avg_tprate", "msr", "mtpr"), "kg m-2 s-1"),
    **dict.fromkeys(("tp", "sd", "sde", "snd"), "m"),
    **dict.fromkeys(("precsnoland", "precsno"), "mm of water"),
    "sf": "m of water",
    "z": "m2 s-2",
}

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
    "doy": spellings("doy day_of_year jday yday julian_day"),
    "hour": spellings("hour hr hh hhmm stunde heure hora час hour_utc hora_utc"),
    "minute": spellings("minute min"),
}
QUANTITY_ROLES = {role: spellings(one.names) for role, one in VARIABLES.items() if role != "station_height"}
# These never mark the header, since a title may have a row of them.
PLACE_ROLES = {
    "latitude": spellings("latitude lat"),
    "longitude": spellings("longitude lon long lng"),
    "station_height": spellings(VARIABLES["station_height"].names),
    "station": spellings("station station_name station_id site site_id stn"),
}
ROLES = TIME_ROLES | QUANTITY_ROLES | PLACE_ROLES
_KEYS = {role: {name_key(word) for word in words} for role, words in ROLES.items()}
_VAGUE = re.compile(
    r"(solar|sol)?(irradiance|irradiation|insolation|radiation|rad)|solar|value|srad|pyranometer"
    r"|slr(k?w|[mk]j)|radiacionsolar|ghi\d+"
)

EXACT, LONGER, VAGUE = 1, 2, 3


@lru_cache(maxsize=4096)
def bare(label: str) -> str:
    """Return a name's key without its remarks in brackets, its unit or a logger's suffix."""
    text = re.sub(r"[(\[](?![hn]\))[^(\[]*[)\]]", " ", plain_label(label))
    suffix = r"[ _](?:avg|mean|sum|tot|total|deg_?[cf]|°?[cfk]|cm|mm|m|ft|in|inch(?:es)?|kmh|kph|mph)"
    return name_key(re.sub(rf"(?:{suffix}\s*)+$|(?:utc|gmt)\s*[+-].*", "", without_unit(text)))


def is_off(wanted: str) -> bool:
    """Tell whether the name that `column` gives a role says that no column is to play it."""
    return wanted.strip().lower() == "none"


def without_added_unit(wanted: str) -> str:
    """Return a name without the brackets at its end, in which `column` may add a unit to it."""
    return re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", wanted) or wanted


def _has(pattern: str, label: str) -> bool:
    return bool(pattern and re.search(pattern, plain_label(label).replace("_", " ")))


def likeness(label: str, role: str) -> int | None:
    """Return how surely a name stands for a role: EXACT, LONGER, VAGUE (for GHI only) or None."""
    key, variable = bare(label), VARIABLES.get(role)
    if {key, name_key(label)} & _KEYS[role]:
        rank = EXACT
    elif variable and variable.longer and re.fullmatch(variable.longer, key):
        rank = LONGER
    elif role == "ghi" and (_VAGUE.fullmatch(key) if key else parse_unit(label)):
        rank = VAGUE
    else:
        return None
    return None if variable and _has(variable.other, label) else rank


@lru_cache(maxsize=4096)
def header_roles(label: str) -> set[str]:
    """Return the roles by which a name marks its row as the header."""
    return {role for role in (*TIME_ROLES, *QUANTITY_ROLES) if bare(label) and likeness(label, role)}


def gridded_name(role: str, attributes: Mapping[str, Mapping[str, str]]) -> str | None:
    """Return which of a NetCDF file's variables plays a role: by its name, or else by its standard name."""
    variable = VARIABLES[role]
    by_name = {name.lower(): name for name in attributes}
    found = [by_name[code] for code in spellings(variable.codes) if code in by_name]
    found += [name for name in attributes if likeness(name, role) in (EXACT, LONGER)]
    found += [
        name
        for name, stated in attributes.items()
        if stated.get("standard_name") in spellings(variable.standard_names)
        and not _has(variable.other, f"{stated.get('long_name', '')} {stated.get('cell_methods', '')}")
    ]
    return next(iter(found), None)


def seems_to_be(label: str, role: str) -> bool:
    """Tell whether a name suggests a variable. Any temperature does, since the air's may be mislabelled."""
    excluded = {"temp_air": _QUALITY, "wind_speed": VARIABLES["wind_speed"].other}
    other = excluded.get(role, _QUALITY if role == "ghi" else f"{_QUALITY}|{_NO_AMOUNT}")
    return _has(VARIABLES[role].alike, label) and not _has(other, label)
