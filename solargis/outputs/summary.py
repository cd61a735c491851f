"""The answer of a study in plain sentences, for the terminal and the report."""

import calendar

import pandas as pd

from solargis._core.spelling import plural
from solargis.corridor.study import StudyResults
from solargis.fetch.omissions import left_out, under_crowns
from solargis.outputs.comparison import comparison_sentences, ground_sentences, not_studied_sentences
from solargis.outputs.kit_summary import kit_answer
from solargis.outputs.phrases import spread
from solargis.outputs.winter_terms import network_terms


def answer(results: StudyResults) -> list[str]:
    """Return the headline, and then what qualifies it. Of alternatives, it speaks of the winner alone."""
    plan, comparison = results.plan, comparison_sentences(results)
    return [
        *comparison[:1],
        *under_crowns(plan.scene, int(results.sun.flags["under-canopy"].sum())),
        *comparison[1:],
        *_towers(results),
        *network_terms(plan.model.climate.network),
        *ground_sentences(results),
        *left_out(plan.scene, plan.raster_options.stated.get("weather") or ()),
        *_variants(results.variants),
    ]


def _variants(table: pd.DataFrame | None) -> list[str]:
    if table is None:
        return []
    return [f"variants.csv sets the orders of {plural(len(table) - 1, 'variant')} beside this one."]


def _towers(results: StudyResults) -> list[str]:
    plan, towers = results.plan, results.towers[results.built]
    if results.sizing and plan.records:
        # The towers' irradiation is left out: it is not that of the advised mountings.
        sentences = kit_answer(results.towers, results.sizing, results.built)
        after_order = next((n for n, text in enumerate(sentences, 1) if text.startswith("Order ")), 1)
        sentences[after_order:after_order] = not_studied_sentences(results)
        if idle := int((towers["load_w"] == 0).sum()):
            sentences.append(f"Not counted: {plural(idle, 'tower')} without a load.")
        return sentences
    known = towers.dropna(subset="worst_kwh_m2_day")
    sentences = _irradiation(known, real=plan.model.climate.sky.real) if len(known) else []
    if plan.requirements:
        sentences = ["No kit is advised: that needs hourly weather.", *sentences, *_rule_of_thumb(towers)]
    if missing := len(towers) - len(known):
        sentences.append(f"No result for {plural(missing, 'tower')}: the DEM has no ground there.")
    return [*sentences, *not_studied_sentences(results)]


def _irradiation(towers: pd.DataFrame, *, real: bool) -> list[str]:
    worst = towers["worst_kwh_m2_day"]
    darkest = towers.loc[worst.idxmin()]
    sky = "" if real else ", under a modelled sky"
    sunless = f", with {plural(days, 'day')} of no direct sun" if (days := darkest["sunless_days"]) else ""
    return [
        f"At the towers, the worst month gives {spread(worst, '.2f')} kWh/m² a day on the panel{sky}. "
        f"The darkest tower is {darkest['tower']}, in {calendar.month_name[darkest['worst_month']]}{sunless}."
    ]


def _rule_of_thumb(towers: pd.DataFrame) -> list[str]:
    panel, battery = (spread(towers[name], ",.0f") for name in ("rule_panel_wp", "rule_battery_wh"))
    sentences = [
        f"The rule of thumb gives {panel} Wp and {battery} Wh. Do not order from it: it knows no dark "
        "spell or cold, and real winters can need several times as much."
    ]
    if unlit := int((towers["rule_panel_wp"].isna() & towers["rule_battery_wh"].notna()).sum()):
        sentences.append(f"The rule has no panel for {plural(unlit, 'tower')} with a month without light.")
    return sentences
