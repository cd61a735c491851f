"""From a profile's points to lengths of line: dark stretches, segments, and statistics by length."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from solargis._core.grid import WGS84
from solargis.towers.centrelines import Centrelines
from solargis.towers.tables import as_declared

DARK, NOT_STUDIED = "dark", "not studied"
_SLIVER_M = 1e-3  # an overlap of rounding alone


def with_extents(points: pd.DataFrame, dark_kwh_m2_day: float) -> pd.DataFrame:
    """Give each point its `status`, and the piece of line that it stands for.

    A piece runs `from_m` `to_m` in stations. It ends halfway to the next point, or where a straight line
    between the two crosses the threshold.
    """
    worst, station_m = points["worst_kwh_m2_day"], points["station_m"]
    status = np.select([worst < dark_kwh_m2_day, worst.isna()], [DARK, NOT_STUDIED], "")
    following = points.groupby("part")[["worst_kwh_m2_day", "station_m"]].shift(-1)
    crossing = (dark_kwh_m2_day - worst) / (following["worst_kwh_m2_day"] - worst)
    share = crossing.where(crossing.between(0, 1), 0.5)
    to_m = station_m + share * (following["station_m"] - station_m).fillna(0)
    from_m = to_m.groupby(points["part"]).shift().fillna(station_m)
    return points.assign(status=status, from_m=from_m, to_m=to_m, length_m=to_m - from_m)


def profile_table(points: pd.DataFrame) -> gpd.GeoDataFrame:
    dark = (points["status"] == DARK).astype(float).where(points["status"] != NOT_STUDIED)
    places = shapely.points(points[["lon", "lat"]].to_numpy())
    return gpd.GeoDataFrame(as_declared("profile", points.assign(dark=dark)), geometry=places, crs=WGS84)


def stretch_table(points: pd.DataFrame, centrelines: Centrelines) -> gpd.GeoDataFrame:
    """Return each run of points that are dark, or that are not studied for one reason."""
    kind = points["cause"].where(points["status"] == NOT_STUDIED, points["status"])
    run = ((kind != kind.shift()) | (points["part"] != points["part"].shift())).cumsum()
    listed = points.assign(run=run)[points["status"] != ""]
    groups = listed.groupby("run")
    table = _extents(groups).join(groups["status"].first())
    table["worst_kwh_m2_day"] = groups["worst_kwh_m2_day"].min()
    table["sunless_days"] = groups["sunless_days"].max()
    by_cause = listed.groupby(["run", "cause"], as_index=False)["length_m"].sum()
    table["cause"] = by_cause.sort_values("length_m").groupby("run")["cause"].last()
    needed_m = groups["clear_height_m"].max()
    table["clear_height_m"] = needed_m.where((table["status"] == DARK) & np.isfinite(needed_m))
    pieces = centrelines.between(table["from_m"].to_numpy(), table["to_m"].to_numpy())
    return gpd.GeoDataFrame(_in_km("stretches", table), geometry=pieces, crs=WGS84)


def segment_table(points: pd.DataFrame, centrelines: Centrelines, length_m: float) -> gpd.GeoDataFrame:
    """Return each line in segments of a length from its start; its last is shorter."""
    offset_m = points["station_m"] - points["chainage_m"]
    first = (points["from_m"] - offset_m + _SLIVER_M) // length_m
    last = (points["to_m"] - offset_m - _SLIVER_M) // length_m
    # A point counts in each segment that its piece reaches into, by the length within it.
    cut = points.assign(segment=first, offset_m=offset_m)
    cut = cut.loc[cut.index.repeat((last - first + 1).clip(lower=0).astype(int))]
    cut["segment"] += cut.groupby(level=0).cumcount()
    cut = cut.reset_index(drop=True)
    start_m = cut["offset_m"] + cut["segment"] * length_m
    cut["from_m"], cut["to_m"] = cut["from_m"].clip(lower=start_m), cut["to_m"].clip(upper=start_m + length_m)
    cut["length_m"] = cut["to_m"] - cut["from_m"]
    cut["row"] = cut.groupby(["line", "segment"], sort=False).ngroup()

    pieces = _extents(cut.groupby(["row", "part"]))
    lines = centrelines.between(pieces["from_m"].to_numpy(), pieces["to_m"].to_numpy())
    shapes = shapely.multilinestrings(lines, indices=pieces.index.get_level_values("row")) if len(cut) else []
    table = _extents(cut.groupby("row")).join(by_length(cut, "row"))
    return gpd.GeoDataFrame(_in_km("segments", table), geometry=shapes, crs=WGS84)


def by_length(points: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return the statistics of the points that share a `key`, each weighted by the length it stands for."""
    length_m, keys = points["length_m"], points[key]
    studied_m = length_m.where(points["status"] != NOT_STUDIED, 0)

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(keys, sort=False).sum()

    rising = points.dropna(subset="worst_kwh_m2_day").sort_values("worst_kwh_m2_day")
    lengths = rising.groupby(key)["length_m"]
    past_tenth = rising[lengths.cumsum() >= 0.1 * lengths.transform("sum")]
    columns = {
        "dark_km": total(length_m.where(points["status"] == DARK, 0)) / 1000,
        "not_studied_km": total(length_m - studied_m) / 1000,
        "mean_kwh_m2_day": total(points["worst_kwh_m2_day"] * studied_m) / total(studied_m),
        "lowest_tenth_kwh_m2_day": past_tenth.groupby(key)["worst_kwh_m2_day"].first(),
        "lowest_kwh_m2_day": points.groupby(key)["worst_kwh_m2_day"].min(),
        "annual_kwh_m2": total(points["annual_kwh_m2"] * studied_m) / total(studied_m),
        "sunless_days": points.groupby(key)["sunless_days"].max(),
    }
    return pd.DataFrame(columns, index=keys.unique())


def _extents(groups: pd.api.typing.DataFrameGroupBy) -> pd.DataFrame:
    """Return where groups of points begin and end: in stations, and as `from_km` of chainage."""
    first = groups[["line", "from_m", "station_m", "chainage_m"]].first()
    return first[["line", "from_m"]].assign(
        to_m=groups["to_m"].last(),
        from_km=(first["chainage_m"] + first["from_m"] - first["station_m"]) / 1000,
        length_km=groups["length_m"].sum() / 1000,
    )


def _in_km(name: str, table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(to_km=table["from_km"] + table["length_km"])
    return as_declared(name, table).reset_index(drop=True)
