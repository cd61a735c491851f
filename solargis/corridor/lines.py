"""The table of lines, which ranks those that are alternatives to each other."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from solargis._core.arrays import Indices
from solargis.offgrid.advice import costs
from solargis.sky.sun import direction

_NEAR = 0.15  # ends are the same within this share of the distance between the shorter line's own ends


def line_table(table: pd.DataFrame, spans: pd.DataFrame, *, by_verdict: bool) -> pd.DataFrame:
    """Return the sets of alternatives, each in rank, and then the other lines without one.

    The rank is by the share of towers that pass if `by_verdict`, and then by the light at the darkest tower.
    A line with towers that have no result comes after all whole ones, since its darkest may be among them.
    """
    groups = table.groupby("line", sort=False)
    worst = groups["worst_kwh_m2_day"]
    darkest = table.sort_values("worst_kwh_m2_day").dropna(subset="worst_kwh_m2_day").groupby("line")
    lines = groups.size().to_frame("towers")
    lines["length_km"] = (
        (spans.groupby("line")["length_m"].sum() / 1000).round(3).reindex(lines.index, fill_value=0.0)
    )
    lines["no_result"] = groups.size() - worst.count()
    lines["darkest_tower"], lines["darkest_kwh_m2_day"] = darkest["tower"].first(), worst.min()
    lines["mean_worst_kwh_m2_day"] = worst.mean().round(4)
    lines["mean_annual_kwh_m2"] = groups["annual_kwh_m2"].mean().round(1)
    lines["max_sunless_days"] = groups["sunless_days"].max()
    keys = [-lines["darkest_kwh_m2_day"].to_numpy()]
    if "verdict" in table:
        for word in ("pass", "fail"):
            lines[f"{word}ing"] = (table["verdict"] == word).groupby(table["line"]).sum()
        if by_verdict:
            keys.append((-lines["passing"] / lines["towers"]).to_numpy())
        cost = pd.Series(costs(table)).where(
            table["device"] == 1 if "device" in table else table["load_w"] > 0
        )
        lines["fit_kits"], lines["fit_cost"] = (
            cost.groupby(table["line"]).agg(how) for how in ("count", "sum")
        )
    sets = _alternatives(*(ends[["lat", "lon"]] for ends in (groups.head(1), groups.tail(1))))
    lines["alternatives"] = pd.Series(sets, lines.index, "Int64").where(sets > 0)
    order = np.lexsort([*keys, lines["no_result"].to_numpy() > 0, np.where(sets > 0, sets, len(sets))])
    lines = lines.iloc[order].rename_axis("line").reset_index()
    lines.insert(0, "rank", (lines.groupby("alternatives").cumcount() + 1).astype("Int64"))
    return lines


def _alternatives(starts: pd.DataFrame, ends: pd.DataFrame) -> Indices:
    """Number from 1 the sets of lines with near the same ends, either way round; a line alone gets 0."""
    both = np.array([direction(*places.to_numpy().T) for places in (starts, ends)])
    near, middle = _NEAR * np.linalg.norm(both[1] - both[0], axis=1), both.mean(axis=0)
    tree, sets = KDTree(middle), np.zeros(len(middle), np.int64)
    for line in np.flatnonzero(near > 0):
        if sets[line]:
            continue
        others = np.array(tree.query_ball_point(middle[line], near[line]))
        own = both[:, line, None]
        apart = [np.linalg.norm(both[:, others] - way, axis=2).max(axis=0) for way in (own, own[::-1])]
        same = others[(np.minimum(*apart) <= np.minimum(near[others], near[line])) & (sets[others] == 0)]
        if len(same) > 1:
            sets[same] = sets.max() + 1
    return sets
