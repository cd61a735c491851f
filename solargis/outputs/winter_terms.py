"""The sentences on what the advice rests on: the winters, the margin and the snow."""

from solargis._core.spelling import plural
from solargis.corridor.study import StudyResults
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.simulate import LONG_RECORD_YEARS, Margin


def basis(results: StudyResults, records: WeatherByTower) -> str:
    """Return what the advised kits were proved against, by the shortest record that a tower has."""
    requirements = results.plan.requirements
    assert requirements is not None
    hours = min(records.sources, key=lambda hours: hours.years)
    margin, winters = Margin.of(hours), len(hours.winters)
    terms = (
        f"a {requirements.system.battery.name} battery at the end of its life "
        f"({requirements.system.battery.end_of_life:.0%} of its capacity), and at least "
        f"{requirements.system.autonomy_days:g} days without sun"
    )
    passed = hours.must_pass(requirements.reliability)
    which = f"all {winters} winters" if passed == winters else f"at least {passed} of the {winters} winters"
    text = f"Kits are sized for {which} on record, {terms}."
    if margin != Margin():
        record = "A typical year" if hours.typical else f"A record of {plural(hours.whole_years, 'year')}"
        battery = f", with {margin.battery - 1:.0%} more battery" if margin.battery > 1 else ""
        terms = f"{which}, {terms}" if passed < winters else terms
        text = (
            f"{record} lacks the worst winters, so the sizes rest on a margin, not on proof: they count on "
            f"{margin.direct:.0%} of its direct sun and {margin.diffuse:.0%} of its skylight{battery}. "
            f"They are for {terms}. {LONG_RECORD_YEARS} years of hourly weather would replace the margin."
        )
    if not all(hours.has_temperature for hours in records.sources):
        text += " The weather has no temperatures, so the battery's cold is only a guess."
    return text
