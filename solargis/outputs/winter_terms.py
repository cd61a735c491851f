"""The sentences on what the advice rests on: the winters, the margin, the snow and the weather."""

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.spelling import plural
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.margin import LONG_RECORD_YEARS, Margin
from solargis.offgrid.requirements import SizingRequirements
from solargis.sky.network import WeatherNetwork

_FILLS_NAMED = 2


def basis(requirements: SizingRequirements, records: WeatherByTower) -> str:
    """Return what the advised kits were proved against, by the shortest weather series that a tower has."""
    system = requirements.system
    hours = min(records.sources, key=lambda hours: hours.years)
    margin, winters, passed = hours.margin, len(hours.winters), hours.must_pass(requirements.reliability)
    which = f"all {winters} winters" if passed == winters else f"at least {passed} of the {winters} winters"
    if winters == 1:
        which = "a typical year" if hours.typical else "the one winter on record"
    else:
        which += " on record"
    sentences = [
        f"Kits are sized for {which}, a {system.battery.name} battery at the end of its life "
        f"({system.battery.end_of_life:.0%} of its capacity), and at least {system.autonomy_days:g} days "
        "without sun."
    ]
    if margin != Margin():
        series = "A typical year" if hours.typical else f"A record of {plural(hours.whole_years, 'year')}"
        sentences.append(
            f"{series} lacks the worst winters, so the sizes have a margin for a cloudier one, with "
            f"{margin.battery - 1:.0%} more battery for longer dull spells. "
            f"{LONG_RECORD_YEARS} years of hourly weather would need none."
        )
    if not all(hours.has_temperature for hours in records.sources):
        sentences.append("The weather has no temperatures, so the battery's cold is only a guess.")
    return " ".join(sentences + _fills(records))


def _fills(records: WeatherByTower) -> list[str]:
    """Return a sentence on what the towers' sources did not measure themselves, if there is any such."""
    fills = [
        (len(fill.days), f"in {hours.weather.label}, {fill}")
        for hours in records.sources
        for fill in hours.weather.fills
        if fill.way != "days around"
    ]
    if not fills:
        return []
    named = [text for _, text in sorted(fills, reverse=True)[:_FILLS_NAMED]]
    if len(fills) > _FILLS_NAMED:
        named.append(f"and there are {len(fills) - _FILLS_NAMED:,} more such gaps")
    return [f"The sizes are less sure where the weather has gaps: {'; '.join(named)}."]


def snow_terms(requirements: SizingRequirements, records: WeatherByTower, snow_days: Floats) -> str:
    """Return what the advised kits allow for snow; nothing if the climate has none.

    `snow_days` has `Scenario.snow_days` of each tower's advised mounting, and NaN where it has no device.
    """
    stated = requirements.system.snow_days
    if stated == 0:
        return "The panels are taken to be kept clear of snow, as you said."
    if stated is not None:
        text = f"Snow is taken to stop the panels for {stated:g} days in a row in each winter, as you said"
        has_data = any(hours.snow_data for hours in records.sources)
        return f"{text}, in place of the weather's own snow." if has_data else f"{text}."
    fitted = np.isfinite(snow_days)
    if not fitted.any():
        return ""
    sources = [records.sources[index] for index in np.unique(records.source[fitted])]
    longest = int(snow_days[fitted].max())
    if not longest and not any(hours.frosty_c < 0 for hours in sources):
        return ""
    effect = (
        f"It stops a panel for up to {plural(longest, 'day')} in a row"
        if longest
        else "At the advised tilts it stops no panel for a whole day, but wind-driven snow and rime may"
    )
    told = " and ".join(dict.fromkeys(hours.snow_data for hours in sources if hours.snow_data))
    if all(hours.snow_data for hours in sources):
        gap_days = max(hours.snow_gap_days for hours in sources)
        gaps = f", and an allowance on {plural(gap_days, 'day')} of frost without data" if gap_days else ""
        return f"Snow on the panels is modelled from the weather's {told}{gaps}. {effect}."
    return (
        f"{'Some of the weather' if told else 'The weather'} has no snow data, so the kits have an allowance "
        f"for snow on dull days with frost. {effect}. Give `snow_days` if you know the site better, or 0 for "
        "panels that are kept clear."
    )


def network_terms(network: WeatherNetwork | None) -> list[str]:
    """Return a sentence on how well several sources of weather tell what lies between them."""
    if network is None or network.error is None:
        return []
    text = f"Expect some error between the weather's {len(network.sources):,} sources: {network.error}."
    if not any(source.measured for source in network.sources):
        text += " That leaves out the error which all of them share."
    return [text]
