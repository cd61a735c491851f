"""The sentences and the table on the lines: which alternative to choose, and where the ground is dark."""

import numpy as np
import pandas as pd

from solargis._core.spelling import plural
from solargis.corridor.ranking import TIE_KM, break_tie, differ, shortfall_km
from solargis.corridor.stretches import DARK, NOT_STUDIED
from solargis.corridor.study import StudyResults
from solargis.offgrid.kits import WH_PER_WP

_NAMED = 3  # sets of alternatives, rivals or stretches in a sentence; the tables have them all
_SHIFT = 0.2  # of the threshold; a winter month can differ by so much from the weather series'
_SIZE = f"Wp + Wh / {WH_PER_WP:g}"
_MERITS = {
    "dark-length": "has less dark ground",
    "light": "has more irradiation in the worst month",
    "length": "is the shorter way",
}
_CAUSES = {"terrain": "the terrain", "trees": "trees"}


def comparison_sentences(results: StudyResults) -> list[str]:
    """Return a sentence on each set of alternatives, naming its winner and the reason; then any doubts."""
    sets = [lines for _, lines in results.lines.groupby("alternatives")]
    sentences = [sentence for lines in sets[:_NAMED] for sentence in _choice(results, lines)]
    if len(sets) > _NAMED:
        sentences.append(f"lines.csv ranks {plural(len(sets) - _NAMED, 'more set')} of alternatives.")
    for lines in sets[:_NAMED]:
        sentences += _doubts(results, lines)
    if sets and len(results.lines) > len(sets[0]):
        sentences.append(
            "Lines with near the same ends are taken for alternatives, of which one will be built. "
            "If all are to be, give `rank_by='none'`."
        )
    return sentences


def _choice(results: StudyResults, lines: pd.DataFrame) -> list[str]:
    best, others = lines[lines["rank"] == 1], lines[lines["rank"] > 1]
    rank_by, dark = results.plan.rank_by, results.plan.siting.dark_kwh_m2_day
    if rank_by == "cost" and len(others) and shortfall_km(others).min() > shortfall_km(best).min() + TIE_KM:
        measure, column, form = (
            "the least length in gaps between devices that are too long",
            "gap_km",
            "{:,.1f} km",
        )
    elif rank_by == "cost":
        measure = "the lowest cost of devices" if _priced(results) else f"the least in kits ({_SIZE})"
        column, form = "plan_cost", "{:,.0f}"
    elif rank_by == "light":
        measure, column = "the most irradiation in the worst month", "mean_kwh_m2_day"
        form = "{:.2f} kWh/m² a day"
    else:
        measure = f"the least dark ground (under {dark:g} kWh/m² a day in the worst month)"
        if lines["not_studied_km"].max() > TIE_KM:
            measure += " and unstudied ground together"
        column, form = "dark_km", "{:,.2f} km"

    def figure(line: pd.Series) -> str:
        text = "no result" if pd.isna(line[column]) else form.format(line[column])
        unknown_km = line["not_studied_km"]
        return f"{text} (and {unknown_km:,.2f} km not studied)" if unknown_km >= 0.005 else text

    def listed(some: pd.DataFrame) -> str:
        return _joined([f"{figure(line)} for {line['line']}" for _, line in some.iterrows()])

    against = f", against {listed(others)}" if len(others) else ""
    winner = best.iloc[0]
    if len(best) == 1:
        return [f"Choose {winner['line']}: it has {measure}, {figure(winner)}{against}."]
    topic = {"dark-length": "dark ground", "light": "irradiation", "cost": "their devices"}[rank_by]
    merit = _MERITS[break_tie(best)[1]]
    return [
        f"{_joined(best['line'].tolist())} tie on {topic}; {winner['line']} {merit}, so prefer it.",
        f"They have {measure}, with a difference too small to trust: {listed(best)}{against}.",
    ]


def _doubts(results: StudyResults, lines: pd.DataFrame) -> list[str]:
    """Return what a planner should know before following the rank."""
    winner, best, sentences = lines.iloc[0], lines[lines["rank"] == 1], []
    if lines["not_studied_km"].max() > TIE_KM:
        sentences.append(
            "The rank is provisional: what was not studied counts against a line, and may prove to be fine."
        )
    if results.plan.rank_by == "dark-length":
        return sentences + _at_other_thresholds(results, lines)
    least_dark = lines.loc[(lines["dark_km"] + lines["not_studied_km"]).idxmin()]
    if least_dark["dark_km"] + least_dark["not_studied_km"] + TIE_KM < best["dark_km"].min():
        sentences.append(
            f"{least_dark['line']} has less dark ground than {winner['line']}: "
            f"{least_dark['dark_km']:,.2f} km against {winner['dark_km']:,.2f} km."
        )
    return sentences


def _at_other_thresholds(results: StudyResults, lines: pd.DataFrame) -> list[str]:
    """Return a warning if the winner runs so near the threshold that a slightly different one unseats it."""
    points = results.survey.points[results.survey.points["line"].isin(lines["line"])]
    winner = lines["line"].iloc[0]
    for dark in results.plan.siting.dark_kwh_m2_day * np.array([1 + _SHIFT, 1 - _SHIFT]):
        bright = points["worst_kwh_m2_day"] >= dark
        dark_km = points["length_m"].mask(bright, 0).groupby(points["line"]).sum() / 1000
        rival = dark_km.idxmin()
        if differ("dark-length", dark_km[winner], dark_km[rival]):
            return [
                f"The choice depends on the threshold: under {dark:.3g} kWh/m² a day, {rival} would lead, "
                f"with {dark_km[rival]:,.1f} km against {dark_km[winner]:,.1f} km for {winner}. Set `dark` "
                "to what your devices need."
            ]
    return []


def _priced(results: StudyResults) -> bool:
    return "fit_price" in results.towers


def ground_sentences(results: StudyResults) -> list[str]:
    """Return what is dark on the lines to be built, and where dark towers could stand instead."""
    lines, stretches = results.lines, results.stretches
    built = lines[lines["alternatives"].isna() | lines["line"].isin(results.winners)]
    studied_km = (built["route_km"] - built["not_studied_km"]).sum()
    if studied_km < 0.001:
        return []
    where = built["line"].iloc[0] if len(built) == 1 and results.winners else "line"
    where = f"{studied_km:,.1f} km of {where}"
    if results.winners and len(built) > 1:
        where += " on the first choices and the other lines"
    threshold = f"under {results.plan.siting.dark_kwh_m2_day:g} kWh/m² a day in the worst month"
    dark = stretches[(stretches["status"] == DARK) & stretches["line"].isin(built["line"])]
    if not len(dark):
        return [f"None of the {where} is dark ({threshold})."]
    total = f"Of {where}, {built['dark_km'].sum():,.2f} km are dark ({threshold})."
    sentences = [f"{total} {_longest(dark, named=len(built) > 1)}"]
    spots = results.spots[results.spots["line"].isin(built["line"])]
    if len(found := spots["distance_m"].dropna()):
        sentences.append(
            f"{len(found):,} of {plural(len(spots), 'dark tower')} would not be dark if moved by at most "
            f"{found.max():,.0f} m: see spots.csv."
        )
    return sentences


def _longest(dark: pd.DataFrame, *, named: bool) -> str:
    longest = dark.loc[dark["length_km"].idxmax()]
    if longest["cause"] == "climate":
        return "Even open ground is dark here, so give a lower `dark` to tell the places apart."
    which = "The only stretch" if len(dark) == 1 else f"The longest of {len(dark):,} stretches"
    text = f"{which} is {_place(longest, named=named)}, shaded by {_CAUSES[longest['cause']]}"
    if longest["sunless_days"]:
        text += f", with up to {plural(longest['sunless_days'], 'day')} of no direct sun"
    if pd.isna(height_m := longest["clear_height_m"]):
        return f"{text}."
    return f"{text}; a panel would have to be {height_m:,.0f} m high to clear it."


def not_studied_sentences(results: StudyResults) -> list[str]:
    """Return where lines were not studied, with a sentence for each cause."""
    stretches, sentences = results.stretches, []
    for cause, some in stretches[stretches["status"] == NOT_STUDIED].groupby("cause", sort=False):
        longest = some.sort_values("length_km", ascending=False)
        places = [_place(stretch, named=len(results.lines) > 1) for _, stretch in longest.iterrows()]
        why = "the DEM has no terrain there" if cause == "no terrain" else "outside `bounds`"
        sentences.append(f"Not studied ({why}): {_joined(places)}.")
    return sentences


def comparison_table(results: StudyResults) -> pd.DataFrame:
    """Return the alternatives, or without any all lines, as text under headings for a reader."""
    lines = results.lines.dropna(subset="alternatives") if results.winners else results.lines
    columns = [
        ("route_km", "Length (km)", 2),
        ("dark_km", "Dark (km)", 2),
        ("longest_dark_km", "Longest dark stretch (km)", 2),
        ("not_studied_km", "Not studied (km)", 2),
        ("mean_kwh_m2_day", "Worst month, mean (kWh/m² a day)", 2),
        ("lowest_tenth_kwh_m2_day", "Worst month, lowest tenth (kWh/m² a day)", 2),
        ("sunless_days", "Most sunless days", 0),
        ("gap_km", "In gaps that are too long (km)", 1),
    ]
    if "plan_cost" in lines:  # without a plan, the kits only count the towers
        cost = "Cost" if _priced(results) else f"Size of the kits ({_SIZE})"
        columns += [("fit_kits", "Devices", 0), ("plan_cost", cost, 0)]
    table = pd.DataFrame({"Line": lines["line"]})
    if results.winners:
        table.insert(0, "Rank", [rank_label(line) for _, line in lines.iterrows()])
    if len(results.winners) > 1:
        table.insert(0, "Set", lines["alternatives"].astype(str))
    for name, heading, decimals in columns:
        if name in lines and (name not in ("not_studied_km", "gap_km") or lines[name].any()):
            table[heading] = ["–" if pd.isna(value) else f"{value:,.{decimals}f}" for value in lines[name]]
    return table


def rank_label(line: pd.Series) -> str:
    return f"{line['rank']} (tie)" if line["tied"] else str(line["rank"])


def _place(stretch: pd.Series, *, named: bool) -> str:
    place = f"km {stretch['from_km']:,.2f} to {stretch['to_km']:,.2f}"
    return f"{place} of {stretch['line']}" if named else place


def _joined(items: list[str]) -> str:
    if len(items) > _NAMED + 1:
        items = [*items[:_NAMED], f"{len(items) - _NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
