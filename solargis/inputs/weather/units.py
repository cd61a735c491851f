"""Units of irradiance: parsed from labels, and checked against the extraterrestrial irradiance."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.period import days_in_month
from solargis.errors import InputError, warn
from solargis.inputs.units import FOOT_M
from solargis.inputs.weather.records import LIGHT, Records, Unit
from solargis.inputs.weather.sun_fit import SunPath, top_of_atmosphere
from solargis.sky.sun import DAY_S

WATTS = Unit("W/m2", 1, "second")

_JOULES = {
    **{"mW": 1e-3, "W": 1, "kW": 1e3, "mWh": 3.6, "Wh": 3600, "kWh": 3.6e6, "J": 1, "kJ": 1e3, "MJ": 1e6},
    **{"cal": 4.184, "kcal": 4184, "Btu": 1055.056},
}
_SQUARE_METRES = {"m": 1, "cm": 1e-4, "ft": FOOT_M**2}
_LABEL = re.compile(
    r"(?<![a-z])(?P<energy>(?:k[ _]?|m)?w(?:[ .*·-]?h(?:ours?|rs?)?|atts?)?|[km]?j|joules?|k?cal|btu"
    r"|langleys?|ly)"
    r"(?P<area>[ /_.*·]*(?:per[ _]?)?\(?(?:sq(?:uare)?[ ._]?(?P<squared>c?m|ft)(?:et(?:er|re)s?)?"
    r"|(?P<side>c?m|ft)(?:et(?:er|re)s?)?[ ^*_(]*(?:-?2|squared)))?"
    r"(?:[ /_.*·)]*(?:per[ _]?)?(?P<per>(?<=/)s|sec|min|hour|hr|h|day|d|month|mth|mo))?(?![a-z])"
)
_FOREIGN = re.compile(
    r"(?<![a-z])(?:[µμu]?mol|k?lu?x|[mµμ]v|volts?|k?cal|ft|[μu]e)(?![a-z])"
    r"|/ ?(?:c?m|in)\W?2|\((?:h|hours|v)\)$"
)

_SUMS = ("Wh/m2", "kWh/m2", "MJ/m2", "kJ/m2", "J/m2")
# These lie so near each other, or a dull spell in watts, that they are asked about and never guessed.
_CLOSE_SUMS = ("J/cm2", "cal/cm2", "Btu/ft2")
_SUNNY = 0.8  # the share of the light above the atmosphere that a clear noon lets through
# The least such share that the peaks of so many days reach. The dullest spells at De Bilt (2011 to 2024) and
# Fairbanks (2023) have 0.19, 0.40, 0.52 and 0.60.
_DULLEST = {10: 0.15, 30: 0.38, 60: 0.5, 120: 0.58}


def parse_unit(label: str) -> Unit | None:
    """Return the unit in a label such as 'GHI (kW-hr/m^2/day)', 'ghi_wm2' or 'Q (0.01 MJ/m2)', or None."""
    text = plain_label(label)
    for match in _LABEL.finditer(text):
        word = re.sub(r"atts?|oules?|(?:ou)?rs?$|[^a-z]", "", match["energy"])
        if word in ("w", "j", "mw", "cal") and not match["area"] and text.strip() != word:
            continue  # a lone W is as likely west
        side = match["side"] or match["squared"] or ("ft" if word == "btu" else "m")
        if word.startswith("l"):
            word, side = "cal", "cm"  # a langley
        energy = next(key for key in _JOULES if key.lower() == word)
        scale = stated_scale(text)
        name = f"{f'{scale:g} ' if scale != 1 else ''}{energy}/{side}2"
        joules = scale * _JOULES[energy] / _SQUARE_METRES[side]
        per = match["per"] or " "
        if energy.endswith("W"):
            return Unit(name, joules, "second")
        if per in ("s", "sec", "min"):
            return Unit(f"{name}/{per}", joules / (60 if per == "min" else 1), "second")
        for span in ("hour", "day", "month"):
            if span[0] == per[0]:
                return Unit(f"{name}/{span}", joules, span)  # type: ignore[arg-type]
        return Unit(name, joules, None)
    return None


def known_unit(text: str) -> Unit:
    """Parse `weather_unit`."""
    if (unit := parse_unit(text)) is None:
        raise InputError(
            f"`weather_unit` '{text}' is not known. Give W/m2, Wh/m2, kWh/m2, MJ/m2, kJ/m2, J/m2, J/cm2, "
            "langley or Btu/ft2; a sum may end in /day or /month."
        )
    return unit


def stated_scale(label: str) -> float:
    """Return the factor in a label such as 'T (in 0.1 °C)' or '10 kJ/m2'; 1 where there is none."""
    if tens := re.search(r"(?:^|[(\[])\s*(10+)[ *]*k?j/", label):
        return float(tens[1])
    factor = r"(?:0[.,](0*)1|1/10(0*)|tenths)(?![\d.,])"
    match = re.search(rf"(?:^|[(\[]|\bin )\s*{factor}(?!\s*m\s*(?:[)\]]|above|$))", label, re.MULTILINE)
    return 10.0 ** -(1 + len(match[1] or match[2] or "")) if match else 1.0


def is_foreign(label: str) -> bool:
    """Tell whether a label states a unit that is not one of energy, such as lux or µmol/m²/s."""
    name, _, legend = plain_label(label).replace("g(h)", "").partition("\n")
    said = [name, *re.findall(r"[(\[].*?[)\]]", legend)]  # the rest of a legend is prose
    return parse_unit(label) is None and any(map(_FOREIGN.search, said))


def without_unit(label: str) -> str:
    """Return a label in lower case, less its unit."""
    return _LABEL.sub(" ", plain_label(label))


def plain_label(label: str) -> str:
    """Return a label in lower case, with plain digits and signs for its exponents."""
    # A wrong code page leaves anything but a digit where the ² stood.
    label = re.sub(r"(?<=/m)[^\0-\x7f]+|(?<=/cm)[^\0-\x7f]+|(?<=/m)\?", "2", label.replace("⁻²", "-2"))
    return unicodedata.normalize("NFKC", label).lower().replace("\N{MINUS SIGN}", "-")


def to_watts(records: Records, latitude: float) -> Records:
    """Return the records in mean W/m², refusing a unit that the sun contradicts or cannot settle."""
    if records.foreign_unit:
        name = records.foreign_unit.partition("\n")[0]
        raise InputError(
            f"{records.name}: the unit of '{name}' is not supported. Convert the column to "
            "W/m2, Wh/m2, kWh/m2 or MJ/m2 and rename it, or correct the label with `weather_unit`."
        )
    unit, *rivals = _fitting(records, latitude)
    if rivals or (records.unit is None and unit.name.startswith(_CLOSE_SUMS)):
        names = " and ".join(each.name for each in (unit, *rivals))
        raise InputError(
            f"{records.name} does not state its unit, and its values fit {names}"
            f"{' alike' if rivals else ', or a very dull spell in another'}. Say which with `weather_unit`."
        )
    if records.unit is None and not (records.kind == "series" and unit == WATTS):
        warn(
            f"{records.name} does not state its unit. It is read as {unit.name}, the only one that fits "
            "the light above the atmosphere; `weather_unit` overrides this."
        )
    factor = _factor(unit, records)
    light = {key: getattr(records, key) for key in LIGHT}
    watts: dict = {key: values * factor for key, values in light.items() if values is not None}
    origins = {
        key: replace(one, unit=unit.name) if key in LIGHT else one for key, one in records.origins.items()
    }
    return replace(records, unit=WATTS, origins=origins, **watts)


def _factor(unit: Unit, records: Records) -> Floats | float:
    """Return what turns each value into mean W/m²."""
    if unit.per == "month":
        return unit.joules / (days_in_month(records.times) * DAY_S)
    span_s = {"second": 1.0, "hour": 3600.0, "day": DAY_S, None: records.step_s or DAY_S}[unit.per]
    return unit.joules / span_s


def _candidates(records: Records) -> list[Unit]:
    """Return the units in which the records may be, each with the span that it sums."""
    series = records.kind == "series"
    names = ("W/m2", *_SUMS, *_CLOSE_SUMS, "kW/m2")
    units = [records.unit] if records.unit else [unit for name in names if (unit := parse_unit(name))]
    if series:
        # Over an hour, Wh and W are the same number.
        return list({_factor(unit, records): unit for unit in reversed(units)}.values())[::-1]
    spans = ["day", "month"] if records.kind == "monthly" else ["day"]
    if records.format == "ERA5 table":  # the Climate Data Store's daily means are of hourly sums
        spans.append("hour")
    return [unit for unit in units if unit.per] + [
        Unit(f"{unit.name}/{per}", unit.joules, per)  # type: ignore[arg-type]
        for unit in units
        if not unit.per
        for per in spans
    ]


def _fitting(records: Records, latitude: float) -> list[Unit]:
    """Return the one or more units in which the light is plausible."""
    series = records.kind == "series"
    values = records.ghi if records.ghi is not None else np.add(records.dhi, np.multiply(records.dni, 0.6))  # type: ignore[arg-type]
    if series:
        dates, day = np.unique(records.times.astype("datetime64[D]"), return_inverse=True)
        top = SunPath.at(dates + np.timedelta64(12 * 3600, "s"), 0).noon(latitude)[day]
    else:
        top = top_of_atmosphere(records.times, records.kind == "monthly", latitude)
    lit = (top > (100 if series else 20)) & (values >= 0)
    days = lit.sum() * (30 if records.kind == "monthly" else (records.step_s or DAY_S) / DAY_S)
    fits = _candidates(records)
    # At the edge of a polar night the sunlit dates may amount to a few dark hours, which prove nothing.
    if lit.any() and not (series and days < 2 and top.min() <= 100):
        watts = {unit: (values * _factor(unit, records))[lit] for unit in fits}
        peaks = {unit: float(np.percentile(watts[unit] / top[lit], 99 if series else 95)) for unit in fits}
        # A series is judged by its peaks, which depend neither on its clock nor on whether it lists nights.
        shares = peaks if series else {unit: float(watts[unit].sum() / top[lit].sum()) for unit in fits}
        # The longer the record, the surer it is to hold some sunshine.
        if series:
            low, high = (0.45 if days >= 10 else 0.05), 1.25
        else:
            low, high = (0.25 if days >= 300 else 0.15 if days >= 20 else 0.03), 0.85
        if records.unit:
            low, high = low * 0.4, high * 1.15
        fits = [unit for unit in fits if low <= shares[unit] <= high]
        if series and fits != [WATTS]:
            _refuse_running_totals(records, values)
        if not fits:
            nearest = min(shares, key=lambda unit: _distance(shares[unit]))
            raise InputError(
                f"{records.name}: read as {nearest.name}, its GHI {'peaks at' if series else 'is'} "
                f"{shares[nearest]:.1%} of the light above the atmosphere at latitude {latitude:.1f}, which "
                "is not plausible. Give the right unit with `weather_unit` or the station with "
                "`weather_location=(LAT,LON)`, and check the decimal sign (`decimal`)."
            )
        if series and WATTS in fits and (len(fits) == 1 or _watts_stand(records, fits, peaks)):
            _note_rivals(records, fits, peaks, days)
            fits = [WATTS]
        elif records.kind == "daily" and days >= 20:  # some days in twenty are fairly clear
            fits = [unit for unit in fits if 0.4 <= peaks[unit] <= 0.9] or fits
    elif not (values > 0).any():
        fits = fits[:1]
    if records.unit is None and records.location is None and not series and top.mean() < 120:
        # This near a polar night, an error of some degrees in latitude would pass for another unit.
        raise InputError(
            f"{records.name} states neither its unit nor its place, and the sun at latitude {latitude:.1f} "
            "is too low on its dates to settle them. Give `weather_unit` or `weather_location=(LAT,LON)`."
        )
    return fits


def _watts_stand(records: Records, fits: list[Unit], peaks: dict[Unit, float]) -> bool:
    """Watts are the rule in a series. They stand if they show sunshine, and no rival shows it better."""
    brightest = 0.95 if (records.step_s or 0) >= 1800 else 1.25  # cloud edges lift only short records
    best = min(_distance(peaks[unit]) for unit in fits)
    return 0.45 <= peaks[WATTS] <= brightest and _distance(peaks[WATTS]) <= best + 0.15


def _note_rivals(records: Records, fits: list[Unit], peaks: dict[Unit, float], days: float) -> None:
    """Warn of the other units in which a series that is read as W/m² may be.

    A name of GHI implies watts, except against kJ/m²: loggers write those, and over 17 to 30 minutes they are
    1 to 1.8 times the watts. Over 15 minutes, the commonest step, they can only understate the light.
    """
    rivals = [] if records.named_ghi else [unit for unit in fits if unit != WATTS]
    if records.format.startswith("plain") and 1000 < (records.step_s or 0) <= 1800:
        dullest = np.interp(days, list(_DULLEST), list(_DULLEST.values()))
        rivals += [unit for unit, peak in peaks.items() if unit.name == "kJ/m2" and dullest <= peak <= 1]
    if names := " or ".join(dict.fromkeys(unit.name for unit in rivals)):
        warn(f"{records.name} states no unit, and is read as W/m2. If it is {names}, give `weather_unit`.")


def _distance(share: float) -> float:
    return abs(float(np.log(max(share, 1e-9) / _SUNNY)))


def _refuse_running_totals(records: Records, values: Floats) -> None:
    """Light falls as often as it rises; a total falls only when it starts again."""
    change = np.diff(values[values >= 0])
    change = change[np.abs(change) > 1e-5 * np.nanmax(values)]
    if len(change) >= 20 and (change < 0).sum() < 0.17 * len(change) and (values > 0).mean() > 0.6:
        raise InputError(
            f"{records.name}: its GHI is a running total, as in ERA5-Land. Give the amount of each record: "
            "subtract from each value the one before it, except where the total starts again."
        )
