"""The table of lines: the ground that each crosses, its towers, and its kits."""

import pandas as pd

from solargis.corridor.plan import Plan
from solargis.corridor.ranking import ranked
from solargis.corridor.stretches import DARK, by_length
from solargis.corridor.survey import Survey
from solargis.devices.placement import NO_LOAD
from solargis.devices.sizing import Sizing
from solargis.devices.tables import fitted
from solargis.offgrid.advice import costs
from solargis.towers.tables import as_declared

_SUMS = ["towers", "no_result", "length_km", "route_km", "dark_km", "longest_dark_km", "not_studied_km"]
_SUMS += ["passing", "failing", "fit_kits", "fit_cost", "gap_km"]  # which are 0 where a line has none


def line_table(
    plan: Plan, survey: Survey, towers: pd.DataFrame, spans: pd.DataFrame, sizing: Sizing | None
) -> pd.DataFrame:
    """Return the sets of alternatives, each in rank, and then the other lines."""
    parts, stretches = plan.centrelines.parts, survey.stretches
    names = pd.Index(dict.fromkeys([*parts["line"], *towers["line"]]), name="line")
    lines = _of_towers(towers).reindex(names).join(by_length(survey.points, "line"))
    lines["length_km"] = spans.groupby("line")["length_m"].sum() / 1000
    lines["route_km"] = parts.groupby("line")["length_m"].sum() / 1000
    lines["longest_dark_km"] = stretches[stretches["status"] == DARK].groupby("line")["length_km"].max()
    lines["alternatives"] = pd.Series(plan.towers.alternatives, dtype=float)
    if "fit_kit" in towers:
        kits = fitted(towers)
        cost = pd.Series(costs(kits), kits.index).groupby(kits["line"])
        lines["fit_kits"], lines["fit_cost"] = cost.count(), cost.sum()
    if sizing and sizing.placement:
        gaps = sizing.placement.gaps[sizing.placement.gaps["cause"] != NO_LOAD]
        gap_km = (gaps["to_km"] - gaps["from_km"]).astype(float).groupby(gaps["line"]).sum()
        lines["gap_km"] = gap_km.reindex(names).mask(lines["towers"].isna(), lines["route_km"])
    lines = lines.fillna(dict.fromkeys(_SUMS, 0))
    if plan.requirements and "gap_km" in lines:
        lines["plan_cost"] = lines["fit_cost"] + plan.requirements.device_cost * lines["fit_kits"]
    return as_declared("lines", ranked(lines.reset_index(), plan.rank_by))


def _of_towers(towers: pd.DataFrame) -> pd.DataFrame:
    groups = towers.groupby("line")
    worst = groups["worst_kwh_m2_day"]
    darkest = towers.sort_values("worst_kwh_m2_day").dropna(subset="worst_kwh_m2_day").groupby("line")
    lines = groups.size().to_frame("towers")
    lines["no_result"] = groups.size() - worst.count()
    lines["darkest_tower"], lines["darkest_kwh_m2_day"] = darkest["tower"].first(), worst.min()
    lines["mean_worst_kwh_m2_day"] = worst.mean()
    lines["mean_annual_kwh_m2"] = groups["annual_kwh_m2"].mean()
    lines["max_sunless_days"] = groups["sunless_days"].max()
    if "verdict" in towers:
        for word in ("pass", "fail"):
            lines[f"{word}ing"] = (towers["verdict"] == word).groupby(towers["line"]).sum()
    return lines
