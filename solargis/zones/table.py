"""The columns that a zone study adds to the user's polygons."""

import re
from collections.abc import Iterator

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.columns import Column, Table
from solargis.engine.job import Band
from solargis.zones.sums import (
    MAP_AREA,
    MINUS_LEAST,
    MOST,
    SLOPE,
    SLOPING_AREA,
    TOTAL,
    WEIGHT,
    WEIGHTED,
    ZoneSums,
)

FLAGS = {
    "no-polygon": "The feature is a point or a line, or has no area. It has no result.",
    "repaired": "The outline crosses itself, or its parts overlap. The ground that it encloses counts once.",
    "off-dem": "The DEM has no height under the polygon. It has no result.",
    "partly-without-data": "Some of it is off the DEM or on a void. The results are of the rest.",
    "under-a-cell": "It is smaller than one cell of the DEM, which cannot show its own slope or shade.",
}

# fmt: off
ZONES = Table(
    "A row for each polygon, after your own columns. Other quantities have their name in front and their "
    "unit behind, as in `sunshine_mean_h`. With `by`, each period's columns follow, as in "
    "`mean_kwh_m2_2025_01`.",
    (
        Column("mean_kwh_m2", 4, "kWh/m²", "Mean", "The mean over the polygon's area on the map."),
        Column("min_kwh_m2", 4, "kWh/m²", "Least", "The least of any cell that it touches."),
        Column("max_kwh_m2", 4, "kWh/m²", "Most", "The most of any cell that it touches."),
        Column("total_kwh", 3, "kWh", "Total",
               "The energy on its sloping area; for another `surface`, on as many m² as it has on the map."),
        Column("usable_mean_kwh_m2", 4, "kWh/m²", "Usable part's mean", "The mean over the usable part."),
        Column("usable_total_kwh", 3, "kWh", "Usable part's total", "The energy on the usable part."),
        Column("area_m2", 3, "m²", "Area on the map", "The whole polygon's true area, seen from above."),
        Column("sloping_area_m2", 3, "m²", "Sloping area", "Of the surface itself, where it has data."),
        Column("usable_area_m2", 3, "m²", "Usable area", "The sloping area of the usable part."),
        Column("mean_slope", 2, "°", "Mean slope", "The mean over the area on the map."),
        Column("no_data_pct", 2, "%", "Without data", "The share of its area without a height."),
        Column("flags", None, "", "Flags", f"Any of {', '.join(f'`{flag}`' for flag in FLAGS)}."),
    ),
)
# fmt: on


def band_columns(band: Band, sums: Floats, label: str, kwp_per_m2: float) -> Iterator[tuple[Column, Floats]]:
    """Yield the columns of one band from its `sums` [part, WEIGHT to MOST, polygon].

    `label` names the band's period, and is empty for the whole period.
    """
    # An amount per m² or per kWp adds up over an area. Hours and per cents do not.
    total_unit = re.sub("/m2|/kWp", "", band.unit)
    per_m2 = kwp_per_m2 if "/kWp" in band.unit else 1.0

    def column(like: str, unit: str) -> Column:
        model = ZONES.by_name[like]
        quantity = "" if band.quantity == "global" else band.quantity
        words = quantity, like.partition("_kwh")[0], unit.replace("%", "pct").strip("1"), label
        name = "_".join(re.findall("[a-z0-9]+", " ".join(words).lower()))
        title = ", ".join(filter(None, (model.label, quantity, label)))
        return model._replace(name=name, unit=unit.replace("m2", "m²").strip("1"), label=title)

    for prefix, part in zip(("", "usable_"), sums, strict=False):
        known = part[WEIGHT] > 0
        yield column(f"{prefix}mean_kwh_m2", band.unit), _ratio(part[WEIGHTED], part[WEIGHT])
        if not prefix:
            yield column("min_kwh_m2", band.unit), np.where(known, -part[MINUS_LEAST], np.nan)
            yield column("max_kwh_m2", band.unit), np.where(known, part[MOST], np.nan)
        if total_unit != band.unit:  # a polygon with data and no usable part yields 0
            total = np.where(sums[0, WEIGHT] > 0, part[TOTAL] * per_m2, np.nan)
            yield column(f"{prefix}total_kwh", total_unit), total


def terrain_columns(sums: ZoneSums, missing_m2: Floats) -> Iterator[tuple[Column, Floats]]:
    """Yield the areas and the slope. `missing_m2` is each polygon's area on the map without data."""
    whole, columns = sums.terrain[0], ZONES.by_name
    area_m2, has_data = whole[MAP_AREA] + missing_m2, whole[MAP_AREA] > 0
    yield columns["area_m2"], area_m2
    for name, part in zip(("sloping_area_m2", "usable_area_m2"), sums.terrain, strict=False):
        yield columns[name], np.where(has_data, part[SLOPING_AREA], np.nan)
    yield columns["mean_slope"], _ratio(whole[SLOPE], whole[MAP_AREA])
    yield columns["no_data_pct"], np.where(has_data, 100 * _ratio(missing_m2, area_m2), 100)


def _ratio(amount: Floats, whole: Floats) -> Floats:
    return amount / np.where(whole > 0, whole, np.nan)
