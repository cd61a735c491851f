"""The sentences on the kits, for a buyer: the answer, the order, and what it rests on.

Each function takes the sizing, and the rows of the towers' table that are to be spoken of.
"""

from typing import Any

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags
from solargis._core.spelling import plural
from solargis.devices.sizing import Sizing
from solargis.devices.tables import fitted, order_table
from solargis.offgrid.advice import costs
from solargis.offgrid.requirements import SizingRequirements
from solargis.outputs import winter_terms
from solargis.outputs.kit_warnings import (
    lacking_kits,
    long_gaps,
    oversized_kits,
    unstudied_towers,
    waiting_batteries,
)
from solargis.outputs.phrases import spread

_KITS_NAMED = 8


def kit_answer(towers: pd.DataFrame, sizing: Sizing, built: Flags | None = None) -> list[str]:
    """Return all sentences in order. Of alternatives, only the towers that would be `built` are counted."""
    towers = towers if built is None else towers[built]
    return [
        *own_kit(towers, sizing),
        *oversized_kits(towers, sizing),
        *headline(towers, sizing),
        *order(towers, sizing),
        *_shortfalls(towers, sizing),
        *basis(towers, sizing),
        *hardest(towers, sizing),
    ]


def warnings(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return what must be known before ordering: kits that are too large, and what the order lacks."""
    return [*oversized_kits(towers, sizing), *_shortfalls(towers, sizing)]


def _shortfalls(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    parts = lacking_kits, long_gaps, unstudied_towers, waiting_batteries
    return [sentence for part in parts for sentence in part(towers, sizing)]


def headline(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return what to fit; nothing if no kit is."""
    if not len(devices := fitted(towers)):
        return []
    kits = [kit for letter, kit in sizing.kits.items() if letter in set(devices["fit_letter"])]
    least, most = (f"{kit.panel_wp:,.10g} Wp and {kit.battery_wh:,.10g} Wh" for kit in (kits[0], kits[-1]))
    places = f"{plural(len(devices), 'tower')}, for a load of {spread(devices['load_w'], '.4g')} W"
    if every_km := sizing.requirements.every_km:
        places = f"{places} every {every_km:g} km"
    routes = " and ".join(devices["line"][sizing.alternative[devices.index] > 0].unique())
    fit = f"With {routes}, fit" if routes else "Fit"
    if len(kits) == 1:
        return [f"{fit} {least} at {places}."]
    return [f"{fit} {len(kits)} sizes of kit at {places}: from {least} to {most}."]


def order(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return the kits by letter, their price if it is known, and how they are to be mounted."""
    if not len(devices := fitted(towers)):
        return []
    rows = order_table(towers, sizing)
    counts = rows.groupby("fit_letter")["towers"].sum()
    named = [
        f"{counts[letter]:,} × {letter} ({kit.name})"
        for letter, kit in sizing.kits.items()
        if letter in counts
    ]
    others = " and others" if len(named) > _KITS_NAMED else ""
    price = f", for {rows['total_price'].sum():,.10g} in all" if "total_price" in rows else ""
    text = f"Order {', '.join(named[:_KITS_NAMED])}{others}{price}."
    tilts = spread(devices["fit_tilt"], ".0f")
    return [f"{text} Mount each panel as devices.csv says, at tilts of {tilts}°.", *_saving(towers, sizing)]


def _saving(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    if not (placement := sizing.placement):
        return []
    cost, chosen, even = (
        values[towers.index] for values in (placement.cost, placement.chosen, placement.even)
    )
    if cost[chosen].sum() >= 0.995 * cost[even].sum():
        return []
    what = "of the cost" if "fit_price" in towers else "in panels and batteries"
    return [
        f"Choosing the easy towers saves {1 - cost[chosen].sum() / cost[even].sum():.0%} {what} against even "
        f"spacing, which takes {plural(int(even.sum()), 'tower')}."
    ]


def basis(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return what the advice rests on: the winters, the snow and the equipment."""
    requirements, records = sizing.requirements, sizing.records
    assert records is not None
    spoken_of = sizing.table.index.isin(towers.index) & (sizing.table["fit_letter"].notna() | sizing.lacking)
    snow_days = sizing.table["snow_days"].where(spoken_of).to_numpy(float)
    snow = winter_terms.snow_terms(requirements, records, snow_days)
    return list(filter(None, [winter_terms.basis(requirements, records), snow, equipment(towers, sizing)]))


def equipment(towers: pd.DataFrame, sizing: Sizing) -> str:
    """Return what a kit must hold besides its panel and battery."""
    system = sizing.requirements.system
    text = "The kits need an MPPT controller; a PWM one gives about a quarter less in winter."
    if system.controller == "pwm":
        text = "The kits are sized for a PWM controller and a panel that matches the battery's voltage."
    if system.box:
        text += (
            f" The battery and the device share an insulated box that loses {system.box.loss_w_per_c:g} W/°C."
        )
    if "heater_w" in towers and len(devices := fitted(towers)):
        text += f" The kit also powers its heater, {spread(devices['heater_w'], '.2f')} W over the year."
    if others := {kit.chemistry.name for kit in sizing.kits.values() if kit.chemistry}:
        text += f" Kits that are listed as {' or '.join(sorted(others))} are sized as such."
    return text


def hardest(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return the device that needs most for its load, if something sets it apart."""
    devices = fitted(hard_towers(towers))
    if (
        len(devices) < 2
        or sizing.too_large[devices.index].any()
        or pd.isna(note := devices["fit_note"].iloc[0])
    ):
        return []
    return [
        f"The hardest tower is {devices['tower'].iloc[0]}, with kit {devices['fit_letter'].iloc[0]}: {note}."
    ]


def hard_towers(towers: pd.DataFrame) -> pd.DataFrame:
    """Return the loaded towers: those without a kit, then by its cost for a watt, then the darkest."""
    powered = towers[towers["rule_battery_wh"].notna()]
    per_watt = np.nan_to_num(costs(powered) / powered["load_w"].to_numpy(), nan=np.inf)
    return powered.iloc[np.lexsort([powered["worst_kwh_m2_day"], -per_watt])]


def own_sizes(requirements: SizingRequirements) -> str:
    """Return the panel and the battery that the user gave."""
    panel, battery = (
        f"the rule's {noun}" if sizes is None else f"{spread(pd.Series(sizes), ',.10g')} {unit}"
        for sizes, noun, unit in (
            (requirements.panel_wp, "panel", "Wp"),
            (requirements.battery_wh, "battery", "Wh"),
        )
    )
    return f"{panel} and {battery}"


def own_kit_terms(results: Any) -> str | None:
    """Return the user's own kit and the terms of its verdicts; None if a study judged no kit."""
    requirements = results.plan.requirements
    if not (requirements and requirements.kit_given and results.plan.records):
        return None
    return f"{own_sizes(requirements)}, new battery, weather as given"


def own_kit(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return the verdict on the user's own kit, and whether to buy it; nothing if none was given."""
    if not sizing.requirements.kit_given:
        return []
    towers = towers[towers["rule_battery_wh"].notna()]
    passing, fails = int((towers["verdict"] == "pass").sum()), towers[towers["verdict"] == "fail"]
    text = (
        f"{passing:,} of {plural(len(towers), 'tower')} {'passes' if passing == 1 else 'pass'} with "
        f"{own_sizes(sizing.requirements)}. That is for a new battery, in this weather alone."
    )
    if not passing + len(fails):  # "0 pass" would read as if all fail
        text = f"No tower has a verdict on {own_sizes(sizing.requirements)}."
    if towers["max_load_w"].notna().any():
        text += f" On those terms the kit carries {spread(towers['max_load_w'], 'g')} W."
    sentences = [text, *_failures(fails)]
    if unsure := len(towers) - passing - len(fails):
        sentences.append(
            f"No verdict for {plural(unsure, 'tower')}: the weather has gaps, or a month has no sun."
        )
    return [*sentences, _what_to_buy(towers, sizing)]


def _failures(fails: pd.DataFrame) -> list[str]:
    if not len(fails):
        return []
    worst = fails.sort_values(["winters_failed", "unmet_pct"]).iloc[-1]
    text = f"{plural(len(fails), 'fails', 'fail')}, with outages of up to "
    text += f"{plural(fails['longest_outage_h'].max(), 'hour')}. The worst, {worst['tower']}, "
    if worst["winters"] > 1 and worst["winters_failed"]:
        text += f"fails {worst['winters_failed']} of {worst['winters']} winters, "
        text += f"{worst['worst_winter']} most of all, and "
    return [f"{text}is served in {np.floor(worst['served_pct'] * 10) / 10:g}% of the hours."]


def _what_to_buy(towers: pd.DataFrame, sizing: Sizing) -> str:
    """A pass is no advice, since it allows for neither an old battery nor a worse winter."""
    devices = towers[towers["device"] == 1] if "device" in towers else towers
    enough = int((sizing.table["own_enough"][devices.index] == 1).sum())
    terms = f"an old battery, a bad winter and {sizing.requirements.system.autonomy_days:g} days without sun"
    if 0 < enough == len(devices):
        return f"You can buy your kit: mounted as advised, it allows for {terms}. The least kits follow."
    where = f"{f'only {enough:,}' if enough else 'none'} of the {plural(len(devices), 'device')}"
    return f"Buy what follows, not your kit: with {terms}, yours is enough at {where}."
