"""The kit for a site, as plain values with its sentences."""

import json
from typing import Any

import pandas as pd

from solargis.devices.one_place import size_at_place
from solargis.devices.sizing import Sizing
from solargis.outputs.kit_summary import basis, own_sizes
from solargis.outputs.kit_warnings import limits_in_words, waiting_batteries
from solargis.site.study import SiteResults
from solargis.towers.tables import as_declared


def site_kit(results: SiteResults) -> dict[str, Any]:
    """Return the site's kit by the columns of towers.csv, and under ``summary`` the answer in sentences."""
    place, site = results.place, results.site
    horizons = site.tangents, site.bare
    sizing = size_at_place(place.options, place.scene, site.model, site.cells(1), horizons, site.ground)
    table = as_declared("towers", sizing.table)
    names = [name for name in table if name != "fit_letter" and not name.startswith("nearest")]
    if not sizing.requirements.kit_given:  # nothing passes or fails but a kit of the user's own
        names = [name for name in names if name.startswith(("fit_", "rule_")) or name.endswith(("_w", "_m"))]
    kit = json.loads(table[names].to_json(orient="records"))[0]
    return kit | {"summary": _sentences(kit, table, sizing)}


def _sentences(kit: dict[str, Any], table: pd.DataFrame, sizing: Sizing) -> list[str]:
    mounting = f"tilt {kit['fit_tilt']:g}° and azimuth {kit['fit_azimuth']:g}°"
    if sizing.records is None:
        return [f"No kit is advised: that needs hourly weather. A dull month favours {mounting}."]
    load = f"a load of {kit['load_w']:g} W"
    if kit["fit_kit"] is None:
        answer = f"No kit{limits_in_words(sizing.requirements)} is enough for {load}."
    else:
        sizes = f"{kit['fit_panel_wp']:,.10g} Wp and {kit['fit_battery_wh']:,.10g} Wh"
        if sizing.requirements.kits:
            sizes = f"{kit['fit_kit']} ({sizes})"
        answer = f"Fit {sizes} at {mounting}, for {load}."
        if kit["fit_too_large"]:
            answer = f"Do not order yet: {load} takes {sizes} at {mounting}, too large to hang on a tower."
    sentences = [*_own_kit(kit, sizing), answer]
    if note := kit["fit_note"]:
        sentences.append(f"Note: {note}.")
    return [*sentences, *waiting_batteries(table, sizing), *basis(table, sizing)]


def _own_kit(kit: dict[str, Any], sizing: Sizing) -> list[str]:
    if not kit.get("verdict"):
        return []
    fate = "passes" if kit["verdict"] == "pass" else f"fails, for up to {kit['longest_outage_h']:,} hours,"
    enough = "It also allows" if sizing.table["own_enough"][0] else "Buy by the advice: yours does not allow"
    return [
        f"Your kit of {own_sizes(sizing.requirements)} {fate} with a new battery, in this weather alone; it "
        f"carries {kit['max_load_w']:g} W. {enough} for an old battery, a bad winter and days without sun."
    ]
