"""The result of a zone study: a styled GeoPackage or a CSV file, and a few sentences."""

from pathlib import Path

import geopandas as gpd
import numpy as np

from solargis._core.columns import Column
from solargis._core.spelling import plural
from solargis.errors import InputError
from solargis.options.study_file import SAVED_MARK, study_text
from solargis.options.zones import ZoneRun
from solargis.outputs.qgis.geopackage import store_zone_style
from solargis.outputs.resuming import staging_for
from solargis.outputs.tower_files import write_csv, write_geopackage
from solargis.zones.study import ZonePlan, sum_zones, zone_table

_MAX_FIELDS = 1990  # SQLite's limit is 2,000


def write_zones(plan: ZonePlan, options: ZoneRun) -> tuple[gpd.GeoDataFrame, list[Column], tuple[Path, ...]]:
    """Claim the output, run the study, and return its table, our columns in it, and the files."""
    assert options.output is not None
    path = Path(options.output).expanduser()
    is_table = path.suffix.lower() == ".csv"
    count = len(plan.columns(plan.job.empty(np.arange(0)))) + len(plan.features.columns)
    if not is_table and count > _MAX_FIELDS:
        raise InputError(
            f"The result has {count:,} columns, and a GeoPackage holds {_MAX_FIELDS:,}. Ask for fewer "
            "periods or quantities, or give `output` a name that ends in .csv."
        )
    # The whole name, so that a map called roofs.tif keeps its own study file.
    study_name, study = f"{path.name}.study.toml", study_text("zones", options, path.parent, path.name)
    names = [path.name, study_name] if study else [path.name]
    with staging_for(plan.study_area.scene, options, path.parent, names, {study_name: SAVED_MARK}) as staging:
        table, columns = zone_table(plan, sum_zones(plan, options, staging.work))
        if is_table:
            write_csv(staging.draft / path.name, table)
        else:
            write_geopackage(staging.draft / path.name, {"zones": table})
            shown = _shown(columns)
            store_zone_style(
                staging.draft / path.name, "zones", columns, shown, table[shown], options.quantity[0]
            )
        if study:
            (staging.draft / study_name).write_text(study, encoding="utf-8")
    return table, columns, tuple(path.parent / name for name in names)


def _shown(columns: list[Column]) -> str:
    """Return the column that colours the layer: the first mean, of the usable part if there is one."""
    return next((column.name for column in columns if "usable_mean" in column.name), columns[0].name)


def zone_summary(plan: ZonePlan, table: gpd.GeoDataFrame, columns: list[Column]) -> str:
    """Return the range of each quantity's means over the whole period, and the sky that they rest on."""
    whole = plan.job.maps[0]
    polygons = plural(int(table["mean_slope"].count()), "polygon")
    lines = [f"{polygons} with a result, for {whole.model.period.label}:"]
    shown = columns[: [column.name for column in columns].index("mean_slope")]
    for column in shown:
        values = table[column.name].dropna()
        if len(values) and not column.label.startswith(("Least", "Most")):
            digits = 0 if values.max() >= 100 else 2
            spread = " to ".join(
                dict.fromkeys(f"{value:,.{digits}f}" for value in (values.min(), values.max()))
            )
            lines.append(f"  {column.label}: {spread} {column.unit}".rstrip())
    return "\n".join([*lines, f"{whole.model.describe()}."])
