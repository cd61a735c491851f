"""Which lines are alternatives to each other, and their rank."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from solargis.inputs.routes.reader import Line
from solargis.sky.sun import direction

_NEAR = 0.15  # ends are the same within this share of the distance between the shorter line's own ends
# Differences that are too small to trust. A dark length is known to about 0.1 km, a cost moves by some per
# cent with the places of the towers, and two mean irradiations share most of their errors.
TIE_KM = 0.1
TIE_SHARES = {"dark-length": 0.05, "cost": 0.05, "light": 0.02}


def find_alternatives(lines: Sequence[Line]) -> dict[str, int]:
    """Number from 1 the sets of lines with near the same ends, either way round. Lone lines are left out."""
    starts = {line.name: line.lonlat[0] for line in reversed(lines)}
    ends = {line.name: [starts[line.name], line.lonlat[-1]] for line in lines}
    if len(ends) < 2:
        return {}
    lon, lat = np.array(list(ends.values())).T
    both = direction(lat, lon)  # [end, line, 3]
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
    return {name: number for name, number in zip(ends, sets.tolist(), strict=True) if number}


def ranked(lines: pd.DataFrame, rank_by: str) -> pd.DataFrame:
    """Return the table of lines with `rank` and `tied`: each set of alternatives in rank, then the others.

    A line ties with the best line of a rank unless the two `differ`.
    """
    lines = lines.sort_values("darkest_kwh_m2_day", ascending=False, kind="stable", ignore_index=True)
    lines = lines.assign(rank=np.nan, tied=np.nan)
    if lines["alternatives"].isna().all():
        return lines
    lines = lines.assign(**_scores(lines, rank_by))
    rivals = lines.dropna(subset="alternatives").sort_values(["shortfall_km", "score"])
    for _, group in rivals.groupby("alternatives"):
        leader, rank = group.iloc[0], 1
        for place, (row, line) in enumerate(group.iterrows(), 1):
            falls_short = line["shortfall_km"] - leader["shortfall_km"] > TIE_KM
            if falls_short or differ(rank_by, line["score"], leader["score"]):
                leader, rank = line, place
            rivals.loc[row, "rank"] = rank
    ranks = rivals.groupby(["alternatives", "rank"])
    rivals = pd.concat(break_tie(tied)[0] for _, tied in ranks)
    rivals["tied"] = rivals.duplicated(["alternatives", "rank"], keep=False).astype(float)
    return pd.concat([rivals, lines[lines["alternatives"].isna()]], ignore_index=True)


def break_tie(tied: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Return lines of one rank with the preferred one first, and what sets it apart.

    That is ``dark-length`` or ``light`` where the difference can be trusted, and else ``length``.
    """
    leading = tied
    for measure in ("dark-length", "light"):
        scores = pd.Series(_scores(leading, measure)["score"])
        near = np.array([not differ(measure, scores.min(), score) for score in scores])
        if len(leading := leading[near]) == 1:
            break
    else:
        measure = "length"
    first = leading.sort_values(["route_km", "line"])[:1]
    return pd.concat([first, tied.drop(first.index).sort_values(["dark_km", "line"])]), measure


def differ(measure: str, one: float, other: float) -> bool:
    """Return whether two values of a measure are further apart than `TIE_KM` and `TIE_SHARES`."""
    least = TIE_KM if measure == "dark-length" else 0
    return abs(one - other) > max(least, TIE_SHARES[measure] * max(abs(one), abs(other)))


def shortfall_km(lines: pd.DataFrame) -> pd.Series:
    """Return the length that each line's plan of devices does not cover, where that is worth counting."""
    uncovered_km = lines[["gap_km", "not_studied_km"]].max(axis=1)
    return uncovered_km.where(uncovered_km > TIE_KM, 0)


def _scores(lines: pd.DataFrame, rank_by: str) -> dict[str, pd.Series | float]:
    """Return what lines are sorted by, least first. What was not studied counts against a line."""
    if rank_by == "cost":  # a plan that leaves devices out is cheap, but is not the plan that was asked for
        return {"shortfall_km": shortfall_km(lines), "score": lines["plan_cost"]}
    if rank_by == "light":
        studied = 1 - lines["not_studied_km"] / lines["route_km"]
        return {"shortfall_km": 0.0, "score": -(lines["mean_kwh_m2_day"] * studied).fillna(0)}
    return {"shortfall_km": 0.0, "score": lines["dark_km"] + lines["not_studied_km"]}
