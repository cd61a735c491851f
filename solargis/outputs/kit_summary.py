"""The sentences on the kits: the verdict on the user's own, and the advice."""

import numpy as np
import pandas as pd

from solargis._core.spelling import plural
from solargis.corridor.devices import fitted
from solargis.corridor.study import StudyResults
from solargis.offgrid.advice import costs
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.kits import WH_PER_WP
from solargis.offgrid.requirements import SizingRequirements
from solargis.outputs.phrases import spread
from solargis.outputs.winter_terms import basis

_KITS_NAMED = 8


def _own_kit(requirements: SizingRequirements) -> str:
    panel, battery = (
        f"the rule's {noun}" if sizes is None else f"{spread(pd.Series(sizes), ',.10g')} {unit}"
        for sizes, noun, unit in (
            (requirements.panel_wp, "panel", "Wp"),
            (requirements.battery_wh, "battery", "Wh"),
        )
    )
    return f"{panel} and {battery}"


def own_kit_terms(results: StudyResults) -> str | None:
    """Return the user's own kit and the terms of its verdicts; None if no kit was judged."""
    requirements = results.plan.requirements
    if not (requirements and requirements.kit_given and results.plan.records):
        return None
    return f"{_own_kit(requirements)}, new battery, weather as given"


def verdicts(results: StudyResults) -> list[str]:
    towers, requirements = results.towers, results.plan.requirements
    assert requirements is not None
    passes, fails = (towers[towers["verdict"] == word] for word in ("pass", "fail"))
    passing, failing = len(passes), len(fails)
    loaded = plural(int((towers["load_w"] > 0).sum()), "tower")
    verb = "passes" if passing == 1 else "pass"
    sentences = [f"{passing:,} of {loaded} {verb} with {_own_kit(requirements)}."]
    if not passing + failing:  # "0 pass" would read as if all fail
        sentences = ["No tower has a verdict."]
    if failing:
        worst = fails.sort_values(["winters_failed", "unmet_pct"]).iloc[-1]
        text = f"{plural(failing, 'fails', 'fail')}, with outages of up to "
        text += f"{plural(fails['longest_outage_h'].max(), 'hour')}. The worst, {worst['tower']}, "
        if worst["winters"] > 1 and worst["winters_failed"]:
            text += f"fails {worst['winters_failed']} of {worst['winters']} winters, "
            text += f"{worst['worst_winter']} most of all, and "
        text += f"is served in {np.floor(worst['served_pct'] * 10) / 10:g}% of the hours."
        sentences.append(text)
    sentences.append("That verdict is for your kit with a new battery, in this weather alone.")
    if narrow := int((passes["winters_failed_cautious"] > 0).sum()):
        sentences[-1] += f" On the cautious terms of the advice, {narrow:,} of those that pass would fail."
    if unsure := int(towers["rule_battery_wh"].notna().sum()) - passing - failing:
        sentences.append(
            f"No verdict for {plural(unsure, 'tower')}: the weather has gaps, or a month has no light."
        )
    return sentences


def advice(results: StudyResults, records: WeatherByTower) -> list[str]:
    towers, requirements = results.towers, results.plan.requirements
    assert requirements is not None
    kits, sentences = results.order, []
    assert kits is not None
    if len(kits):
        least, most = (f"{kit[1]:,.10g} Wp and {kit[2]:,.10g} Wh" for kit in kits.iloc[[0, -1]].to_numpy())
        places = plural(kits["towers"].sum(), "tower")
        places += f", for a load of {spread(fitted(towers)['load_w'], '.4g')} W"
        sentences.append(
            f"Fit {least} at {places}."
            if len(kits) == 1
            else f"Fit {len(kits)} sizes of kit at {places}: from {least} to {most}."
        )
    hard = hard_towers(towers)
    if len(lacking := hard[hard["fit_kit"].isna()]):
        kit = "listed kit" if requirements.kits else "kit"
        text = f"No {kit} is enough at {plural(len(lacking), 'tower')}"
        first = lacking.iloc[0]
        sentences.append(text + (f" ({first['tower']}: {first['fit_note']})." if first["fit_note"] else "."))
        if "too cold" in " ".join(lacking["fit_note"].dropna()):
            sentences[-1] += " Choose a battery that works in the cold, or heat it."
    if not len(kits):
        return [*sentences, basis(results, records)] if sentences else ["No tower needs a kit."]
    if len(kits) > 1 or requirements.kits:
        named = [f"{kit.towers:,} × ({kit.fit_kit})" for kit in kits[:_KITS_NAMED].itertuples()]
        price = f", for {kits['total_price'].sum():,.10g} in all" if "total_price" in kits else ""
        others = " and others" if len(kits) > _KITS_NAMED else ""
        sentences.append(f"Order {', '.join(named)}{others}{price}.")
    sentences += [basis(results, records), *_placing(results)]
    tilts = spread(fitted(towers)["fit_tilt"], ".0f")
    sentences.append(f"The sizes hold for the mountings in devices.csv, with tilts of {tilts}°.")
    unseen = requirements.system.snow_loss is None and any(hours.storms is None for hours in records.sources)
    if unseen and results.sizing and results.sizing.frosty:
        sentences[-1] += " Snow on the panel is not counted, since the weather has none: see `snow_loss`."
    if len(noted := fitted(hard).dropna(subset="fit_note")):
        top = noted.iloc[0]
        sentences.append(f"The hardest tower is {top['tower']}, with {top['fit_kit']}: {top['fit_note']}.")
    if cold := sum("too cold" in note for note in fitted(towers)["fit_note"].dropna()):
        sentences.append(
            f"At {plural(cold, 'tower')} the battery is sized to wait out the cold. "
            "One that charges in frost, or a heated one, can be far smaller."
        )
    if dim := int((fitted(towers)["sunless_days"] >= 10).sum()):
        sentences.append(
            f"{plural(dim, 'tower')} {'lives' if dim == 1 else 'live'} on dim light for ten days or more. "
            "Models of a panel differ widely there, and the advice takes the cautious one."
        )
    return sentences


def _placing(results: StudyResults) -> list[str]:
    placement, requirements = results.sizing and results.sizing.placement, results.plan.requirements
    if not placement or not requirements:
        return []
    unit = "" if "fit_price" in results.towers else f" (Wp + Wh / {WH_PER_WP:g})"
    saved = 1 - placement.cost / placement.even_cost if placement.even_cost else 0
    sentences = [
        f"A device at least every {requirements.every_km:g} km takes "
        f"{plural(int(placement.chosen.sum()), 'tower')}, at "
        f"a cost of {placement.cost:,.0f}{unit}. That saves {saved:.0%} against even spacing, which takes "
        f"{placement.even.sum():,} at {placement.even_cost:,.0f}."
    ]
    if gaps := placement.long_gaps_m:
        sentences.append(
            f"{plural(len(gaps), 'gap')} must be longer, up to {max(gaps) / 1000:,.2f} km, for want of a "
            "tower that can take a kit."
        )
    return sentences


def hard_towers(towers: pd.DataFrame) -> pd.DataFrame:
    """Return the loaded towers: those without a kit, then by its cost for a watt, then the darkest."""
    powered = towers[towers["rule_battery_wh"].notna()]
    per_watt = np.nan_to_num(costs(powered) / powered["load_w"].to_numpy(), nan=np.inf)
    return powered.iloc[np.lexsort([powered["worst_kwh_m2_day"], -per_watt])]
