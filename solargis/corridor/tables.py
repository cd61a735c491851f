"""The tables of a study: towers, spans and skylines."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from solargis._core.arrays import Flags, Floats
from solargis._core.grid import GEOD, WGS84
from solargis.corridor.tower_sun import MONTH_COLUMNS, Sun
from solargis.corridor.towers import Towers
from solargis.terrain.skyline import NO_TERRAIN

# Every column of `towers` in order, with its decimals. 0 is an integer, and None is text.
COLUMNS: dict[str, int | None] = {
    "tower": None, "line": None, "chainage_m": 1, "lon": 8, "lat": 8, "ground_m": 1, "height_m": 2,
    "tilt": 2, "azimuth": 2, "annual_kwh_m2": 2, **dict.fromkeys(MONTH_COLUMNS, 4), "worst_month": 0,
    "worst_kwh_m2_day": 4, "shading_loss_pct": 2, "sky_view": 4, "sunless_days": 0, "height_gain_pct": 2,
    "tree_loss_pct": 2, "clear_height_m": 1,
    "best_tilt": 2, "best_azimuth": 2, "best_gain_pct": 2, "flags": None,
    "load_w": 4, "rule_panel_wp": 2, "rule_battery_wh": 2,
    "panel_wp": 5, "battery_wh": 5, "verdict": None, "unmet_wh": 3, "unmet_pct": 4, "days_empty": 0,
    "longest_outage_h": 0, "lowest_charge_pct": 1, "min_panel_wp": 5, "min_battery_wh": 5,
    "kit": None, "kit_panel_wp": 4, "kit_battery_wh": 4, "kit_price": 2,
    "nearest_pass": None, "nearest_pass_number": 0, "nearest_pass_m": 1, "number": 0,
    "fit_kit": None, "fit_panel_wp": 4, "fit_battery_wh": 4, "fit_price": 2, "fit_tilt": 2, "fit_azimuth": 2,
    "fit_note": None, "device": 0, "winters": 0, "winters_failed": 0, "worst_winter": None, "served_pct": 3,
    "winters_failed_cautious": 0, "nearest_easy": None, "nearest_easy_number": 0, "nearest_easy_m": 1,
    "weather_source": None, "weather_km": 2, "weather_rise_m": 0,
}  # fmt: skip
_RESERVED = ("fid", "geom", "geometry")


def tower_table(towers: Towers, parts: list[pd.DataFrame], flags: dict[str, Flags]) -> gpd.GeoDataFrame:
    table = pd.concat([towers.table, *parts], axis=1)
    flags = flags | ({"weather-gap": table["unsure"].notna().to_numpy()} if "unsure" in table else {})
    words = np.array(list(flags))
    table["flags"] = [" ".join(words[row]) for row in np.column_stack(list(flags.values()))]
    table["number"] = table.index + 1
    ours = pd.DataFrame(
        {name: _typed(table[name], digits) for name, digits in COLUMNS.items() if name in table}
    )
    for name in ours.columns.intersection(["azimuth", "best_azimuth", "fit_azimuth"]):
        ours[name] %= 360
    return gpd.GeoDataFrame(
        ours.join(_renamed(towers.attributes, COLUMNS)), geometry=shapely.points(*towers.lonlat), crs=WGS84
    )


def _typed(column: "pd.Series", digits: int | None) -> "pd.Series":
    if digits is None:
        return column.astype(object).where(column.notna(), None)
    return column.astype(float).round(digits) + 0.0 if digits else column.astype(float).astype("Int64")


def _renamed(attributes: pd.DataFrame, ours: Iterable[str]) -> pd.DataFrame:
    """Prefix the user's columns whose names are taken. A GeoPackage ignores their case."""
    taken, names = {"", *ours, *_RESERVED}, []
    for name in attributes.columns:
        while name.lower() in taken:
            name = f"user_{name}"
        taken.add(name.lower())
        names.append(name)
    return attributes.set_axis(names, axis=1)


def span_table(towers: Towers, table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the straight lines between neighbouring towers, each with the worse of its ends."""
    first, second = (table.iloc[rows].reset_index(drop=True) for rows in towers.spans.T)
    ends = np.stack([end[["lon", "lat"]].to_numpy() for end in (first, second)], axis=1)
    length = GEOD.inv(*ends[:, 0].T, *ends[:, 1].T)[2]
    ends[:, 1, 0] -= 360 * np.round((ends[:, 1, 0] - ends[:, 0, 0]) / 360)  # the short way across 180°
    spans = pd.DataFrame(
        {
            "line": first["line"],
            "from_tower": first["tower"],
            "to_tower": second["tower"],
            "from_number": first["number"],
            "to_number": second["number"],
            "length_m": np.round(length, 1),
            "worst_kwh_m2_day": np.minimum(first["worst_kwh_m2_day"], second["worst_kwh_m2_day"]),
        }
    )
    own = _renamed(towers.of_lines.reindex(first["line"]).reset_index(drop=True), spans.columns)
    layer = gpd.GeoDataFrame(spans.join(own), geometry=shapely.linestrings(ends), crs=WGS84)
    return layer[length > 0].reset_index(drop=True)  # two towers in one place make no valid line


def elevations(tangents: Floats) -> Floats:
    """Return skylines in degrees; NaN where a ray meets no terrain."""
    return np.degrees(np.arctan(np.where(tangents > NO_TERRAIN, tangents, np.nan)))


def skyline_table(table: pd.DataFrame, sun: Sun, azimuths: Floats) -> pd.DataFrame:
    """Return a row for each azimuth of each tower that has ground; under a canopy, with the terrain apart."""
    rows = np.flatnonzero(np.isfinite(sun.tangents[:, 0]))
    return pd.DataFrame(
        {
            "tower": table["tower"].to_numpy()[rows].repeat(len(azimuths)),
            "number": (rows + 1).repeat(len(azimuths)),
            "azimuth": np.tile(azimuths, len(rows)).round(3),
            "elevation": elevations(sun.tangents[rows]).ravel().round(2),
        }
        | ({} if sun.bare is None else {"terrain": elevations(sun.bare[rows]).ravel().round(2)})
    )
