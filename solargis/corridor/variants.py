"""The variants of a study, and the table that sets their orders side by side."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from solargis._core.declare import as_shared_text
from solargis.corridor.plan import Plan, plan_study
from solargis.corridor.study import StudyResults, run_study
from solargis.devices.requirements import check_faces, sizing_requirements
from solargis.devices.tables import order_table
from solargis.errors import InputError, collecting_warnings, warn
from solargis.offgrid.kits import size_of
from solargis.options.area import table_options
from solargis.options.commands import CorridorRun
from solargis.options.kit import KitOptions
from solargis.options.variants import changed
from solargis.towers.tables import as_declared
from solargis.towers.values import TowerValues
from solargis.towers.variant_columns import VARIANTS

AS_GIVEN = "as given"


class Variant(NamedTuple):
    name: str
    changes: str
    plan: Plan
    same_survey: bool  # as the study's own, since only the load or the kit differs
    notes: list[str]  # the warnings of its planning


def plan_variants(plan: Plan, options: CorridorRun) -> list[Variant]:
    """Read and check each variant's inputs, before any long work."""
    variants = []
    for name, changes in (options.variants or {}).items():
        with _naming(name), collecting_warnings() as notes:
            own = CorridorRun.of(changed(CorridorRun, options.stated, {**changes, "variants": None}))
            same_survey = changes.keys() <= KitOptions.declared.keys()
            varied = _with_kit_of(plan, own) if same_survey and plan.records else plan_study(own)[1]
            if varied.records is None:
                raise InputError("`variants` compares orders, which only hourly `weather` can give. Add it.")
        words = (f"{key} {as_shared_text(own.stated.get(key), own.declared[key])}" for key in changes)
        variants.append(Variant(name, "; ".join(words), varied, same_survey, list(notes)))
    return variants


def _with_kit_of(plan: Plan, options: CorridorRun) -> Plan:
    requirements = sizing_requirements(TowerValues(plan.towers, table_options(options)), options)
    if options.faces:
        check_faces(plan.towers, plan.mounting)
    return replace(plan, requirements=requirements)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In the variant '{name}': {error}") from error


def with_variants(
    first: StudyResults, variants: list[Variant], options: CorridorRun, known: list[str]
) -> StudyResults:
    """Run any variants, and add their table to the study's results. `known` warnings are not repeated."""
    if not variants:
        return first
    rows = [{"variant": AS_GIVEN, "changes": ""} | _totals(first)]
    for variant in variants:
        survey = first.survey if variant.same_survey else None
        with _naming(variant.name), collecting_warnings() as notes:
            results = run_study(variant.plan, options.workers, scheduler=options.scheduler, survey=survey)
        for note in dict.fromkeys([*variant.notes, *notes]):
            if note not in known:
                warn(f"In the variant '{variant.name}': {note}")
        rows.append({"variant": variant.name, "changes": variant.changes} | _totals(results))
    table = pd.DataFrame(rows, columns=list(VARIANTS.by_name))
    return replace(first, variants=as_declared("variants", table.dropna(axis="columns", how="all")))


def _totals(results: StudyResults) -> dict[str, object]:
    """Return what is ordered for the lines that would be built."""
    sizing, built = results.sizing, results.built
    assert sizing is not None
    order = order_table(results.towers[built], sizing)
    counts = order.groupby("fit_kit", sort=False)["towers"].sum()
    each = order.reindex(columns=["fit_panel_wp", "fit_battery_wh", "fit_weight_kg", "fit_price"])
    totals = each.mul(order["towers"].astype(float), axis=0).sum(min_count=1, skipna=False)
    panel_wp, battery_wh, weight_kg, price = totals
    return {
        "line": ", ".join(results.winners) or None,
        "devices": counts.sum(),
        "without_kit": sizing.lacking[built].sum(),
        "too_large": sizing.too_large[built].sum(),
        "order": "; ".join(f"{count} × {kit}" for kit, count in counts.items()),
        "total_panel_wp": panel_wp,
        "total_battery_wh": battery_wh,
        "total_weight_kg": weight_kg,
        "total_price": price,
        "total_size": size_of(panel_wp, battery_wh).item(),
    }
