"""The answer for a load: the towers that get a device, and the kits to order."""

import geopandas as gpd
import numpy as np
import pandas as pd

from solargis.corridor.columns import TABLES
from solargis.corridor.tables import as_declared
from solargis.offgrid.advice import costs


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
    return towers[towers["fit_kit"].notna() & (towers["device"] == 1 if "device" in towers else True)]


def order_table(towers: pd.DataFrame) -> pd.DataFrame:
    """Return the kits to order, with the number of towers for each, from the cheapest up."""
    names = [name for name in TABLES["order"].by_name if name.startswith("fit_") and name in towers]
    kits = fitted(towers).groupby(names, dropna=False).size().reset_index(name="towers")
    if "fit_price" in kits:
        kits["total_price"] = kits["fit_price"] * kits["towers"]
    return kits.iloc[np.lexsort([kits["fit_battery_wh"], costs(kits)])].reset_index(drop=True)
