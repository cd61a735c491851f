"""Styles inside a GeoPackage, which QGIS applies when it opens a layer."""

import contextlib
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from solargis._core.columns import Column
from solargis.outputs.qgis.layer_styles import GREY, Rule, fill, graduated, vector_style
from solargis.outputs.qgis.raster_styles import ramp_of

_STYLE_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT,
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""


def store_styles(path: Path, styles: dict[str, str]) -> None:
    """Store the default style of some layers of a GeoPackage, as QML by layer."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute(_STYLE_TABLE)
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
        )
        database.executemany(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
            "styleName, styleQML, useAsDefault) SELECT '', '', table_name, column_name, 'solargis', ?2, 1 "
            "FROM gpkg_geometry_columns WHERE table_name = ?1",
            styles.items(),
        )


def store_zone_style(
    path: Path, layer: str, columns: Sequence[Column], shown: str, values: ArrayLike, quantity: str = "global"
) -> None:
    """Style polygons in classes of the column `shown`, which holds `values` of a quantity."""
    column = next(column for column in columns if column.name == shown)
    classes = graduated(column, values, ramp_of(quantity))
    rules = [Rule(label, condition, fill(colour)) for label, condition, colour in classes]
    rules.append(Rule("no result", "ELSE", fill(GREY, "b_diagonal")))
    store_styles(path, {layer: vector_style(rules, columns)})
