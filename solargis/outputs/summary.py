"""The answer of a study in plain sentences, for the terminal and the report."""

import calendar

from solargis._core.spelling import plural
from solargis.corridor.study import StudyResults
from solargis.outputs.comparison import comparison_sentences, ground_sentences, not_studied_sentences
from solargis.outputs.kit_summary import kit_answer
from solargis.outputs.phrases import spread


def answer(results: StudyResults) -> list[str]:
    """Return the headline, and then what qualifies it."""
    towers, plan = results.towers, results.plan
    known = towers.dropna(subset="worst_kwh_m2_day")
    studied = len(known)
    known = known if not results.built[known.index].any() else known[results.built[known.index]]
    darkest = known.loc[known["worst_kwh_m2_day"].idxmin()]
    light = (
        f"The worst month gives {spread(known['worst_kwh_m2_day'], '.2f')} kWh/m² a day on the panel"
        f"{'' if plan.model.climate.sky.real else ', under a modelled sky'}."
    )
    dark = f"The darkest tower is {darkest['tower']}, in {calendar.month_name[darkest['worst_month']]}"
    sunless = darkest["sunless_days"]
    dark += f", with {plural(sunless, 'day')} of no direct sun." if sunless else "."
    sentences = [light, dark]
    if results.sizing and plan.records:
        sentences = [*kit_answer(towers, results.sizing, results.built), f"{light} {dark}"]
        if idle := int((towers["load_w"] == 0).sum()):
            sentences.append(f"Not counted: {plural(idle, 'tower')} without a load.")
    elif plan.requirements:
        panel, battery = (spread(towers[name], ",.0f") for name in ("rule_panel_wp", "rule_battery_wh"))
        sentences = [
            "No kit is advised: that needs hourly weather.",
            *sentences,
            f"The rule of thumb gives {panel} Wp and {battery} Wh. Do not order from it: it knows no dark "
            "spell or cold, and real winters can need several times as much.",
        ]
        if unlit := int((towers["rule_panel_wp"].isna() & towers["rule_battery_wh"].notna()).sum()):
            sentences.append(
                f"The rule has no panel for {plural(unlit, 'tower')} with a month without light."
            )
    if studied < len(towers):
        sentences.append(
            f"No result for {plural(len(towers) - studied, 'tower')}: the DEM has no ground there."
        )
    return [
        *comparison_sentences(results),
        *sentences,
        *not_studied_sentences(results),
        *ground_sentences(results),
    ]
