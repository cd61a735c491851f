"""What makes a corridor study open ready in QGIS: styles in its GeoPackage, a hillshade and a project."""

import contextlib
import sqlite3
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
from pyproj import CRS

from solargis._core.arrays import Floats
from solargis._core.grid import WGS84, Grid, Window, parse_crs, transformer
from solargis.corridor.study import StudyResults
from solargis.engine.scene import Scene
from solargis.outputs.qgis.hillshade import write_hillshade
from solargis.outputs.qgis.layer_styles import advice_style, span_style, tower_style
from solargis.outputs.qgis.qml import document, node
from solargis.outputs.qgis.raster_styles import hillshade_style

QGIS_FILES = ["hillshade.tif", "hillshade.qml", "study.qgz"]

_TITLES = {
    "towers": "Towers",
    "spans": "Line",
    "annual": "Annual insolation",
    "monthly": "Monthly insolation",
    "hillshade": "Hillshade",
}
_STYLE_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, f_table_schema TEXT,
    f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT,
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')))"""


class _Layer(NamedTuple):
    key: str  # a table of the GeoPackage, or a raster's stem
    title: str
    style: str
    geometry: str = ""  # empty for a raster
    shown: bool = True


def add_qgis_files(folder: Path, results: StudyResults, window: Window, inputs: dict[str, str]) -> None:
    """Add `QGIS_FILES` to a study's folder. `inputs` are the report's, by heading."""
    requirements = results.plan.requirements
    _add(
        folder, results.plan.scene, window, None if requirements and requirements.kit_given else results.order
    )


def _add(folder: Path, scene: Scene, window: Window, order: pd.DataFrame | None = None) -> None:
    """Style `towers.gpkg` and write `QGIS_FILES`, in a folder that holds the rest of a corridor study.

    `window` is that of `annual.tif` on the scene's grid. Given the kits to `order`, the towers show them.
    """
    styles = _style_geopackage(folder / "towers.gpkg", order)
    route = _route_cells(folder / "towers.gpkg", list(styles), scene.grid)
    write_hillshade(folder / "hillshade.tif", scene.pyramid, window, route)
    (folder / "hillshade.qml").write_text(hillshade_style(), encoding="utf-8")

    layers = []
    for key, title in _TITLES.items():
        if key in styles:
            layers.append(_Layer(key, title, styles[key], "Point" if key == "towers" else "Line"))
        elif (style := folder / f"{key}.qml").exists():
            layers.append(_Layer(key, title, style.read_text(encoding="utf-8"), shown=key != "monthly"))
    with zipfile.ZipFile(folder / "study.qgz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study.qgs", _project(layers, scene.grid.cut(window)))


def _style_geopackage(path: Path, order: pd.DataFrame | None) -> dict[str, str]:
    """Store a default style for each layer, and return them by layer."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        geometry = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
        columns = [row[1] for row in database.execute("PRAGMA table_info(towers)")]
        judged = "total(verdict IN ('pass', 'fail'))" if "verdict" in columns else "0"
        verdicts, low, high = database.execute(
            f"SELECT {judged}, min(worst_kwh_m2_day), max(worst_kwh_m2_day) FROM towers"
        ).fetchone()
        styles = {"towers": tower_style(bool(verdicts), low or 0.0, high or 0.0)}
        if order is not None:
            kits = order[["fit_kit", "fit_panel_wp", "fit_battery_wh"]].itertuples(index=False, name=None)
            styles["towers"] = advice_style(list(kits), "device" in columns)
        if "spans" in geometry:
            styles["spans"] = span_style()
        database.execute(_STYLE_TABLE)
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
        )
        database.executemany(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
            "styleName, styleQML, styleSLD, useAsDefault, description, owner) "
            "VALUES ('', '', ?, ?, 'solargis', ?, '', 1, '', '')",
            [(table, geometry[table], style) for table, style in styles.items()],
        )
    return styles


def _route_cells(path: Path, layers: list[str], grid: Grid) -> Floats:
    """Return points along the towers and spans that lie on the grid, as (column, row)."""
    # With this prefix, pyogrio does not take a ! in the path for the end of an archive's name.
    source = f'GPKG:"{path}"'
    shapes = np.concatenate([pyogrio.raw.read(source, layer=layer, columns=[])[2] for layer in layers])
    shapes = shapely.transform(
        shapely.from_wkb(shapes), lambda lonlat: np.column_stack(grid.locate(*lonlat.T))
    )
    shapes = shapes[np.isfinite(shapely.length(shapes) + shapely.bounds(shapes).sum(axis=1))]
    shapes = shapely.clip_by_rect(shapes, -1, -1, grid.width + 1, grid.height + 1)
    return shapely.get_coordinates(shapely.segmentize(shapes, 200))


def _project(layers: list[_Layer], study: Grid) -> str:
    """Return the project's XML, with `layers` from top to bottom."""
    crs = _map_crs(study)
    x, y = transformer(study.crs, crs.to_wkt()).transform(*study.xy(*study.mesh()))
    margin = 0.05 * max(np.ptp(x), np.ptp(y))
    limits = (x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin)
    view = dict(zip(("xmin", "ymin", "xmax", "ymax"), limits, strict=True))
    extent = node("extent", *(node(key, str(value)) for key, value in view.items()))
    tree, listed = node("layer-tree-group"), node("projectlayers")
    for layer in layers:
        identity, provider = f"solargis_{layer.key}", "ogr" if layer.geometry else "gdal"
        source = f"./towers.gpkg|layername={layer.key}" if layer.geometry else f"./{layer.key}.tif"
        checked, expanded = (
            "Qt::Checked" if layer.shown else "Qt::Unchecked",
            layer.key in ("towers", "annual"),
        )
        tree.append(node("layer-tree-layer", id=identity, checked=checked, expanded=int(expanded)))
        element = fromstring(layer.style)  # a layer of a project is its QML, with a source
        element.tag = "maplayer"
        element.attrib |= {"type": "vector" if layer.geometry else "raster", "geometry": layer.geometry}
        element.extend([node("id", identity), node("datasource", source), node("layername", layer.title)])
        element.extend([node("provider", provider), _crs("srs", WGS84 if layer.geometry else study.crs)])
        listed.append(element)
    properties = node(
        "properties",
        node("Paths", node("Absolute", "false", type="bool")),
        node("SpatialRefSys", node("ProjectionsEnabled", "1", type="int")),  # or QGIS ignores the CRS
        node("Measure", node("Ellipsoid", "EPSG:7030", type="QString")),  # measure in true metres
    )
    canvas = node("mapcanvas", extent, _crs("destinationsrs", crs), name="theMapCanvas")
    default_view = node("ProjectViewSettings", _crs("DefaultViewExtent", crs, **view))
    title = node("title", "Corridor study")
    return document(title, _crs("projectCrs", crs), tree, canvas, default_view, listed, properties)


def _map_crs(study: Grid) -> CRS:
    """Return the DEM's own projection; for one in degrees, which would look stretched, the UTM zone."""
    crs = parse_crs(study.crs)
    if not crs.is_geographic:
        return crs
    lon, lat = study.centre
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)


def _crs(tag: str, crs: CRS | str, **attributes: object) -> Element:
    # QGIS recognises a code from the WKT, which also serves where there is none.
    return node(tag, node("spatialrefsys", node("wkt", CRS(crs).to_wkt())), **attributes)
