"""In a few words: what makes a tower harder to power than the others, and what would do if no kit does."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from solargis.offgrid.advice import costs

_DAYS_TO_MENTION = 10
_LOSS_TO_MENTION_PCT = 15
_APART = 1.3  # times the median of the towers, from which the weather sets one apart
_DEARER = 1.1  # times the median cost for a watt, from which a tower is owed a reason
_RISE_TO_MENTION_M = 300
_TROPIC = 23.5  # degrees of latitude
# Each measure of the weather, with the least that is worth a word.
_WEATHER = {
    "frozen_hours": (1, "too cold for the battery to deliver in {:,.0f} hours"),
    "uncharged_days": (_DAYS_TO_MENTION, "too cold to charge for {:.0f} days in a row"),
    "snow_days": (_DAYS_TO_MENTION, "snow stops the panel for {:.0f} days"),
    "polar_days": (_DAYS_TO_MENTION, "darkness stops the panel for {:.0f} days"),
    "cold_loss_pct": (35, "cold takes up to {:.0f}% of the battery"),
}


def notes(towers: pd.DataFrame) -> pd.Series:
    """Return `fit_note` for loaded towers, from their place, their sun, their advice and their trials.

    Weather that all towers share is named only where it helps to explain why no kit will do.
    """
    towers = towers.assign(polar_days=towers["dark_days"].where(towers["dark_days"] > towers["snow_days"], 0))
    towers["per_watt"] = costs(towers) / towers["load_w"]
    usual = towers[[*_WEATHER, "per_watt", "worst_kwh_m2_day", "ground_m"]].median().to_dict()
    texts = ["; ".join(_words(tower, usual)) or None for tower in towers.to_dict("records")]
    return pd.Series(texts, towers.index, object)


def _words(tower: dict[str, Any], usual: dict[str, float]) -> Iterator[str]:
    lacking = pd.isna(tower["fit_kit"])
    troubled = lacking or tower["fit_too_large"]
    if troubled:
        yield "no kit is enough" if lacking else "the kit is too large for a tower"
    causes = list(_shade(tower))
    for name, (least, text) in _WEATHER.items():
        stops_the_kit = troubled and name != "cold_loss_pct"
        if tower[name] >= least and (stops_the_kit or tower[name] >= _APART * usual[name]):
            causes.append(text.format(tower[name]))
    dear = troubled or tower["per_watt"] >= _DEARER * usual["per_watt"]
    yield from causes or (_differences(tower, usual) if dear else ())
    if troubled and (ways := list(_ways_out(tower))):
        yield f"what would do: {', or '.join(ways)}"


def _shade(tower: dict[str, Any]) -> Iterator[str]:
    trees = tower.get("tree_loss_pct", 0) >= _LOSS_TO_MENTION_PCT
    if trees:
        yield f"trees take {tower['tree_loss_pct']:.0f}% of the winter's irradiation"
    if tower["sunless_days"] >= _DAYS_TO_MENTION:
        yield f"no direct sun for {tower['sunless_days']:.0f} days"
        poleward = np.cos(np.radians(tower["fit_azimuth"])) * np.sign(tower["lat"]) > 0.1
        if poleward and abs(tower["lat"]) > _TROPIC:
            yield "the panel faces away from the hidden sun, to open sky and sunlit slopes"
    elif tower["shading_loss_pct"] >= _LOSS_TO_MENTION_PCT and not trees:
        yield f"shade takes {tower['shading_loss_pct']:.0f}% of the year's irradiation"


def _differences(tower: dict[str, Any], usual: dict[str, float]) -> Iterator[str]:
    """Yield what sets apart a tower that needs more than most, though nothing is extreme there."""
    if tower["worst_kwh_m2_day"] < 0.9 * usual["worst_kwh_m2_day"]:
        share, month = tower["worst_kwh_m2_day"] / usual["worst_kwh_m2_day"], int(tower["worst_month"])
        yield f"in {calendar.month_name[month]} it gets {share:.0%} of the usual tower's irradiation"
    if (rise_m := tower["ground_m"] - usual["ground_m"]) >= _RISE_TO_MENTION_M:
        yield f"it stands {rise_m:,.0f} m above the usual tower, and is colder"


def _ways_out(tower: dict[str, Any]) -> Iterator[str]:
    if tower["remedy_w"] >= tower["load_w"]:
        yield "another kit, which `max_panel` or `max_weight` finds"
        return
    if tower["remedy_w"] > 0:
        yield f"a load of {tower['remedy_w']:g} W"
    if tower["enough_height_m"] > 0:
        yield f"a height of {tower['enough_height_m']:g} m"
    if tower["nearest_easy_m"] >= 0:
        yield f"tower {tower['nearest_easy']}, {tower['nearest_easy_m']:,.0f} m away"
