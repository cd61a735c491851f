"""The tables of a study: towers, spans and skylines."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from solargis._core.arrays import Flags, Floats
from solargis._core.columns import renamed_apart
from solargis._core.grid import GEOD, WGS84
from solargis.terrain.skyline import NO_TERRAIN
from solargis.towers.columns import TABLES
from solargis.towers.irradiation import Sun
from solargis.towers.layout import Towers

COLUMNS = {column.name: column.kind for column in TABLES["towers"].columns}


def tower_table(towers: Towers, parts: list[pd.DataFrame], flags: dict[str, Flags]) -> gpd.GeoDataFrame:
    table = pd.concat([towers.table, *parts], axis=1)
    flags = flags | ({"weather-gap": table["unsure"].notna().to_numpy()} if "unsure" in table else {})
    words = np.array(list(flags))
    table["flags"] = [" ".join(words[row]) for row in np.column_stack(list(flags.values()))]
    table["number"] = table.index + 1
    ours = as_declared("towers", table)
    for name in ours.columns.intersection(["azimuth", "best_azimuth", "fit_azimuth"]):
        ours[name] %= 360
    return gpd.GeoDataFrame(
        ours.join(renamed_apart(towers.attributes, COLUMNS)),
        geometry=shapely.points(*towers.lonlat),
        crs=WGS84,
    )


def as_declared(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Return those of a table's declared columns that it has, in order and rounded."""
    present = (column for column in TABLES[name].columns if column.name in table)
    return pd.DataFrame({column.name: _typed(table[column.name], column.kind) for column in present})


def _typed(column: pd.Series, digits: int | None) -> pd.Series:
    if digits is None:
        return column.astype(object).where(column.notna(), None)
    return column.astype(float).round(digits) + 0.0 if digits else column.astype(float).astype("Int64")


def span_table(towers: Towers, table: pd.DataFrame) -> gpd.GeoDataFrame:
    """Return the straight lines between neighbouring towers, each with the worse of its ends."""
    first, second = (table.iloc[rows].reset_index(drop=True) for rows in towers.spans.T)
    ends = np.stack([end[["lon", "lat"]].to_numpy() for end in (first, second)], axis=1)
    length = GEOD.inv(*ends[:, 0].T, *ends[:, 1].T)[2]
    ends[:, 1, 0] -= 360 * np.round((ends[:, 1, 0] - ends[:, 0, 0]) / 360)  # the short way across 180°
    worst = np.minimum(first["worst_kwh_m2_day"], second["worst_kwh_m2_day"])
    named = first.add_prefix("from_").join(second.add_prefix("to_"))
    spans = as_declared("spans", named.assign(line=first["line"], length_m=length, worst_kwh_m2_day=worst))
    own = renamed_apart(towers.of_lines.reindex(first["line"]).reset_index(drop=True), spans.columns)
    layer = gpd.GeoDataFrame(spans.join(own), geometry=shapely.linestrings(ends), crs=WGS84)
    return layer[length > 0].reset_index(drop=True)  # two towers in one place make no valid line


def elevations(tangents: Floats) -> Floats:
    """Return horizons in degrees; NaN where a ray meets no terrain."""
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
