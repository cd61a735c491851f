"""The answer for a load: the towers that get a device, and the kits to order."""

import geopandas as gpd
import pandas as pd

from solargis.devices.sizing import Sizing
from solargis.towers.columns import TABLES
from solargis.towers.tables import as_declared


def device_table(towers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Return the towers that are to have a device, with or without a kit that is enough."""
    chosen = towers[towers["device"] == 1 if "device" in towers else towers["load_w"] > 0]
    devices = as_declared("devices", chosen.reindex(columns=list(TABLES["devices"].by_name)))
    if "fit_kit" not in towers:
        devices["fit_note"] = "no kit is advised without hourly weather"
    devices.loc[chosen["ground_m"].isna(), "fit_note"] = "not studied: the DEM has no height here"
    return gpd.GeoDataFrame(devices, geometry=chosen.geometry).reset_index(drop=True)


def fitted(towers: pd.DataFrame) -> pd.DataFrame:
    """Return the towers at which a kit is to be fitted."""
    return towers[towers["fit_letter"].notna()]


def order_table(towers: pd.DataFrame, sizing: Sizing) -> pd.DataFrame:
    """Return the kits to order from the cheapest up, with the number of towers for each.

    Each of several alternatives has rows of its own, after those of the lines that are built anyway.
    """
    ours = towers[towers.columns.intersection(list(TABLES["towers"].by_name))]
    devices, system = fitted(ours), sizing.requirements.system
    keys = {
        "alternative": sizing.alternative[devices.index],
        "rank": devices["fit_letter"].map(list(sizing.kits).index),
    }
    groups = devices.assign(**keys).groupby(list(keys))
    order = groups.first().assign(towers=groups.size()).reset_index()
    kits = [sizing.kits[letter] for letter in order["fit_letter"]]
    order["fit_chemistry"] = [(kit.chemistry or system.battery).name for kit in kits]
    order["fit_weight_kg"] = [system.weight_kg(kit) for kit in kits]
    order["line"] = order["line"].where(order["alternative"] > 0)
    if "fit_price" in order:
        order["total_price"] = order["fit_price"] * order["towers"]
    return as_declared("order", order if sizing.alternative.any() else order.drop(columns="line"))
