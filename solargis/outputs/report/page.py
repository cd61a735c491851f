"""report.html: one file that holds its data, its scripts and plotly, and so opens offline."""

import calendar
import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from solargis._core.spelling import respell
from solargis._version import __version__
from solargis.corridor.study import StudyResults
from solargis.fetch.omissions import left_out, under_crowns
from solargis.outputs import kit_summary
from solargis.outputs.assumptions import assumptions
from solargis.outputs.comparison import (
    comparison_sentences,
    comparison_table,
    ground_sentences,
    not_studied_sentences,
)
from solargis.outputs.qgis.layer_styles import kit_colours
from solargis.outputs.report.data import packed_study
from solargis.outputs.report.map_pictures import data_url
from solargis.outputs.summary import answer
from solargis.outputs.winter_terms import network_terms
from solargis.towers.columns import TABLES

_WORST_SHOWN = 6
_LINES_SHOWN = 30
_SCRIPTS = ("charts.js", "pointing.js", "map.js", "profile.js", "kits.js", "card.js", "table.js", "page.js")
_FIGURES = {"routes_map.png": "The routes on a map", "routes_profiles.png": "The routes' profiles"}


class _Opening(NamedTuple):
    """The sentences of the first screen."""

    headline: str
    details: list[str]
    on_kits: list[str]  # beside the order
    shortfalls: list[str]  # what the order lacks
    basis: list[str]


def write_report(
    folder: Path, results: StudyResults, title: str, inputs: Mapping[str, str], warnings: list[str]
) -> None:
    """Write report.html in a folder that holds the study's rasters, and any figures of its routes."""
    page = files("solargis.outputs.report") / "assets"
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"figure": _figure, "flags": respell, "words": _in_words, "fact": _fact_and_cure}
    plan, sizing = results.plan, results.sizing
    advised = bool(sizing and sizing.records)
    # Pass and fail are shown only for a kit that the user gave.
    own_kit = kit_summary.own_kit_terms(results)
    letters = list(sizing.kits) if sizing else []
    colours = dict(zip(letters, kit_colours(len(letters)), strict=True))
    worst = _worst(results, judged=bool(own_kit), advised=advised)
    topics = ({"Weather": results.sources.sentence()} if results.sources else {}) | assumptions(plan)
    scripts = [files("plotly") / "package_data" / "plotly.min.js", *(page / name for name in _SCRIPTS)]
    html = environment.from_string((page / "page.html").read_text(encoding="utf-8")).render(
        title=title,
        version=__version__,
        opening=_opening(results),
        ground=ground_sentences(results),
        warnings=warnings,
        own_kit=own_kit,
        advised=advised,
        has_rivals=bool(results.winners),
        figures={
            text: data_url((folder / name).read_bytes()) for name, text in _FIGURES.items() if results.winners
        },
        lines=comparison_table(results)[:_LINES_SHOWN] if len(results.lines) > 1 else None,
        line_count=len(results.lines),
        orders=_orders(results),
        colours=colours,
        variants=_with_headings("variants", results.variants),
        worst=worst.to_dict("records"),
        months=list(calendar.month_abbr),
        inputs=inputs,
        assumptions=topics,
        # Packed, which also keeps users' text out of the markup.
        data=packed_study(folder, results, int(worst.index[0]), own_kit, colours),
        style=(page / "page.css").read_text(encoding="utf-8"),
        scripts=[path.read_text(encoding="utf-8") for path in scripts],
    )
    (folder / "report.html").write_text(html, encoding="utf-8", errors="replace")


def _opening(results: StudyResults) -> _Opening:
    """Sort the summary's sentences into the answer, what is said beside the order, and what it rests on."""
    plan, sizing, gaps = results.plan, results.sizing, not_studied_sentences(results)
    crowns = under_crowns(plan.scene, int(results.sun.flags["under-canopy"].sum()))
    on_inputs = network_terms(plan.model.climate.network)
    on_inputs += left_out(plan.scene, plan.raster_options.stated.get("weather") or ())
    if not (sizing and sizing.records):
        shown_apart = [*crowns, *gaps, *on_inputs, *ground_sentences(results)]
        headline, *details = (sentence for sentence in answer(results) if sentence not in shown_apart)
        basis = [f"{plan.model.climate.sky.description}.", *on_inputs]
        return _Opening(headline, [*crowns, *details], [], gaps, basis)
    towers = results.towers[results.built]
    shortfalls = kit_summary.warnings(towers, sizing)
    on_kits = [*kit_summary.own_kit(towers, sizing), *kit_summary.headline(towers, sizing)]
    on_kits = on_kits or [shortfalls.pop(0) if shortfalls else "No tower needs a kit."]
    leading = comparison_sentences(results)
    if not leading:
        leading, on_kits = on_kits, []
    # The heading is one sentence, though a verdict comes with its terms.
    headline, *terms = re.split(r"(?<=\.) (?=That |On those )", leading[0], maxsplit=1)
    basis = [*kit_summary.basis(towers, sizing), *on_inputs]
    return _Opening(headline, [*terms, *crowns, *leading[1:]], on_kits, [*gaps, *shortfalls], basis)


def _orders(results: StudyResults) -> list[tuple[str, list[dict[str, Any]]]]:
    """Return each order with the alternative that it is for, in rank; the other lines' has no name."""
    if results.order is None:
        return []
    line = results.order.get("line", pd.Series("", results.order.index)).fillna("")
    names = [name for name in ("", *results.lines["line"]) if (line == name).any()]
    return [(name, results.order[line == name].to_dict("records")) for name in names[:_LINES_SHOWN]]


def _with_headings(name: str, table: pd.DataFrame | None) -> pd.DataFrame | None:
    if table is None:
        return None
    columns = TABLES[name].columns
    headings = {each.name: f"{each.label} ({each.unit})" if each.unit else each.label for each in columns}
    return table.rename(columns=headings)


def _worst(results: StudyResults, *, judged: bool, advised: bool) -> pd.DataFrame:
    """Return the devices that are hardest to power, or the towers that fail most, or else the darkest."""
    towers = results.towers[results.towers.columns.intersection(list(TABLES["towers"].by_name))]
    known = towers.dropna(subset="worst_kwh_m2_day")
    if (built := results.built[known.index]).any():
        known = known[built]
    if advised and not judged and results.sizing:
        hard = kit_summary.hard_towers(known)
        if len(hard := hard[hard["fit_letter"].notna() | results.sizing.lacking[hard.index]]):
            return hard[:_WORST_SHOWN]
    keys = [known["worst_kwh_m2_day"].to_numpy()]
    if judged:
        keys.append(-known["unmet_pct"].where(known["verdict"] == "fail", -1).to_numpy())
    return known.iloc[np.lexsort(keys)[:_WORST_SHOWN]]


def _fact_and_cure(message: str) -> tuple[str, str]:
    """Split a message before its first later sentence that names an option. A buyer reads only the fact."""
    sentences = re.split(r"(?<=\.) (?=[A-Z`])", message)
    first_cure = next((i for i, text in enumerate(sentences) if i and "`" in text), len(sentences))
    return " ".join(sentences[:first_cure]), " ".join(sentences[first_cure:])


def _in_words(text: str) -> str:
    """Return a text with options named in words, and without the names of the table's flags."""
    text = re.sub(r" \(flag [\w-]+\)", "", text)
    return re.sub(r"`(\w+)(=[^`]*)?`", lambda option: f"the setting “{option[1].replace('_', ' ')}”", text)


def _figure(value: Any, decimals: int | None = None) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, str):
        return value
    return format(value, ",.10g" if decimals is None else f",.{decimals}f")
