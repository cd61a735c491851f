"""What a buyer must know before ordering: kits that are too large, and devices that the order lacks.

Each function takes the sizing, and the rows of the towers' table that are to be spoken of.
"""

import numpy as np
import pandas as pd

from solargis._core.spelling import plural
from solargis.devices.placement import LONG_SPAN, NO_KIT, NO_LOAD, NO_TERRAIN
from solargis.devices.sizing import Sizing
from solargis.offgrid.catalogue import for_a_tower, heaviest_battery_wh
from solargis.offgrid.requirements import SizingRequirements
from solargis.outputs.phrases import spread

_GAPS_NAMED = 3
_LONG_WAIT_DAYS = 10
_NEAR_M = 1000.0
_CAUSES = {
    NO_KIT: "no kit is enough there",
    NO_LOAD: "the towers there have no load",
    LONG_SPAN: "no tower stands in between",
}


def oversized_kits(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return the flag on kits that a tower cannot be taken to bear."""
    if not len(large := towers[sizing.too_large[towers.index]]):
        return []
    system, limits = sizing.requirements.system, for_a_tower(sizing.requirements)
    kit = max((sizing.kits[letter] for letter in large["fit_letter"].unique()), key=system.weight_kg)
    return [
        f"Do not order yet: the kit is too large to hang on {plural(len(large), 'tower')}, at up to "
        f"{kit.panel_wp:,.10g} Wp and {kit.battery_wh:,.10g} Wh, or about {system.weight_kg(kit):,.0f} kg. "
        f"A tower is taken to bear {limits.max_panel_wp:g} Wp and {limits.max_weight_kg:g} kg; `max_panel` "
        f"and `max_weight` set your own limits.{_ways_out(large, sizing, 'A kit that it bears')}"
    ]


def lacking_kits(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return where no kit is enough, by how much, and what would do."""
    if not len(lacking := towers[sizing.lacking[towers.index]]):
        return []
    requirements = sizing.requirements
    text = f"No {'listed kit' if requirements.kits else 'kit'}{limits_in_words(requirements)} is enough at "
    text += plural(len(lacking), "tower") + (
        "." if len(lacking) == 1 else f", such as {lacking['tower'].iloc[0]}."
    )
    largest = "The largest" if requirements.limited else "A kit that a tower bears"
    return [text + _ways_out(lacking, sizing, largest)]


def limits_in_words(requirements: SizingRequirements) -> str:
    """Return the words that follow 'no kit', after a blank; nothing without limits."""
    limits = []
    if requirements.max_panel_wp is not None:
        limits.append(f"{requirements.max_panel_wp:g} Wp")
    if requirements.max_weight_kg is not None:
        limits.append(f"{requirements.max_weight_kg:g} kg")
    elif limits and not requirements.kits:
        limits.append(f"{heaviest_battery_wh(requirements):,.0f} Wh (a battery that a tower bears)")
    return f" within {' and '.join(limits)}" if limits else ""


def _ways_out(towers: pd.DataFrame, sizing: Sizing, subject: str) -> str:
    """Return the sentences on what would do at some towers, each after a blank."""
    found, text = sizing.table.loc[towers.index], ""
    loads_w = found["remedy_w"][(found["remedy_w"] > 0) & (found["remedy_w"] < found["load_w"])]
    if len(loads_w):
        text += f" {subject} carries {spread(loads_w, 'g')} W there, not {spread(found['load_w'], '.4g')} W."
    if len(heights_m := found["enough_height_m"].dropna()):
        text += f" A height of {spread(heights_m, 'g')} m would do at {_named(towers.loc[heights_m.index])}."
    if len(near := towers[found["nearest_easy_m"] <= _NEAR_M]):
        text += f" An easier tower stands within {_NEAR_M / 1000:g} km of {_named(near)}."
    if _waits(found).any():
        text += " The battery is too cold to charge for days: try `box='heated'`, or one made for frost."
    return text


def _named(towers: pd.DataFrame) -> str:
    return f"tower {towers['tower'].iloc[0]}" if len(towers) == 1 else f"{len(towers):,} of them"


def _waits(found: pd.DataFrame) -> pd.Series:
    return (found["uncharged_days"] >= _LONG_WAIT_DAYS) | (found["frozen_hours"] > 0)


def waiting_batteries(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return the cause of large batteries that take no charge in the cold, unless it has been named."""
    found = sizing.table.loc[towers.index]
    waiting = _waits(found) & found["fit_letter"].notna()
    if not waiting.any() or (_waits(found) & (sizing.too_large | sizing.lacking)[towers.index]).any():
        return []
    return [
        f"At {plural(int(waiting.sum()), 'tower')} the battery is sized to wait out the cold. With "
        "`box='heated'`, or one that charges in frost, it can be far smaller."
    ]


def long_gaps(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return where devices lie farther apart than was asked, with a sentence for each cause."""
    if not sizing.placement or not (every_km := sizing.requirements.every_km):
        return []
    gaps, sentences = sizing.placement.gaps, []
    gaps = gaps[gaps["row"].isin(towers.index)].assign(km=gaps["to_km"] - gaps["from_km"])
    for cause, some in gaps.sort_values("km", ascending=False).groupby("cause", sort=False):
        missing = np.maximum(np.ceil(some["km"] / every_km) - 1, 1).sum()
        lacks = f"The order lacks about {plural(int(missing), 'device')}"
        if cause == NO_TERRAIN:  # the sentence on what was not studied gives the places
            sentences.append(f"{lacks} where the DEM has no terrain.")
            continue
        places = [
            f"{gap.line} from km {gap.from_km:,.1f} to {gap.to_km:,.1f}"
            for gap in some[:_GAPS_NAMED].itertuples()
        ]
        text = f"{plural(len(some), 'gap')} must be longer, up to {some['km'].max():,.2f} km, "
        text += (
            f"since {_CAUSES[cause]}: {', '.join(places)}{' and others' if len(some) > _GAPS_NAMED else ''}."
        )
        sentences.append(f"{text} {lacks} for that." if cause == NO_KIT else text)
    return sentences


def unstudied_towers(towers: pd.DataFrame, sizing: Sizing) -> list[str]:
    """Return how many kits the order lacks for want of terrain, where each tower is to get one."""
    count = int((towers["ground_m"].isna() & (towers["load_w"] > 0)).sum())
    if sizing.placement or not count:
        return []
    return [f"The order lacks the kits of {plural(count, 'tower')} where the DEM has no terrain."]
