"""What makes a corridor study open ready in QGIS: styles in its GeoPackage, a hillshade and a project."""

import contextlib
import sqlite3
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import shapely
from pyproj import CRS

from solargis._core.arrays import Floats
from solargis._core.grid import WGS84, Grid, Window, parse_crs, transformer
from solargis.corridor.study import StudyResults
from solargis.outputs.kit_summary import own_kit_terms
from solargis.outputs.qgis.hillshade import write_hillshade
from solargis.outputs.qgis.layer_styles import device_style, span_style, tower_style
from solargis.outputs.qgis.qml import document, node
from solargis.outputs.qgis.raster_styles import hillshade_style

QGIS_FILES = ["hillshade.tif", "hillshade.qml", "study.qgz"]

_TITLES = {
    "devices": "Devices",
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
    """Style `towers.gpkg` and add `QGIS_FILES`, in a folder that holds the rest of a corridor study.

    `window` is that of `annual.tif` on the scene's grid. `inputs` are the report's, by heading.
    """
    scene, sun = results.plan.scene, results.towers["worst_kwh_m2_day"]
    styles = {"towers": tower_style(own_kit_terms(results), sun.min(), sun.max()), "spans": span_style()}
    if results.devices is not None:
        styles["devices"] = device_style(results.order)
    store_styles(folder / "towers.gpkg", styles)
    write_hillshade(folder / "hillshade.tif", scene.pyramid, window, _route_cells(results, scene.grid))
    (folder / "hillshade.qml").write_text(hillshade_style(), encoding="utf-8")

    layers = []
    for key, title in _TITLES.items():
        if key in styles:
            layers.append(_Layer(key, title, styles[key], "Line" if key == "spans" else "Point"))
        elif (style := folder / f"{key}.qml").exists():
            layers.append(_Layer(key, title, style.read_text(encoding="utf-8"), shown=key != "monthly"))
    with zipfile.ZipFile(folder / "study.qgz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study.qgs", _project(layers, scene.grid.cut(window)))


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


def _route_cells(results: StudyResults, grid: Grid) -> Floats:
    """Return points along the towers and spans that lie on the grid, as (column, row)."""
    shapes = np.concatenate([results.towers.geometry, results.spans.geometry])
    shapes = shapely.transform(shapes, grid.locate, interleaved=False)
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
        checked = "Qt::Checked" if layer.shown else "Qt::Unchecked"
        tree.append(node("layer-tree-layer", id=identity, checked=checked, expanded=int(layer.shown)))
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
