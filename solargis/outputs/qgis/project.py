"""What makes a corridor study open ready in QGIS: styles in its GeoPackage, a hillshade and a project."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from solargis._core.arrays import Floats
from solargis._core.grid import WGS84, Grid, Window, parse_crs, transformer
from solargis.corridor.study import StudyResults
from solargis.outputs.qgis.geopackage import store_styles
from solargis.outputs.qgis.hillshade import write_hillshade
from solargis.outputs.qgis.layout import Extent, print_layout
from solargis.outputs.qgis.layout_texts import page_texts
from solargis.outputs.qgis.qml import crs_node, document, node, properties
from solargis.outputs.qgis.raster_styles import hillshade_style
from solargis.outputs.qgis.study_layers import Group, Layer, study_layers
from solargis.outputs.qgis.temporal import TIME_STEPS, Steps, time_settings

QGIS_FILES = ["hillshade.tif", "hillshade.qml", "study.qgz"]

_OF_A_STUDY = "solargis/study"  # the custom property by which the plugin knows what a rerun replaces
_RAMP_IN_A_LAYOUT = {"legend/title-style": "subgroup", "legend/symbol-size-1": "6,20"}  # mm
_ROWS_OF_A_RAMP = 5  # of a legend, which are as tall as that


def add_qgis_files(folder: Path, results: StudyResults, window: Window, inputs: dict[str, str]) -> None:
    """Style `towers.gpkg` and add `QGIS_FILES`, in a folder that holds the rest of a corridor study.

    `window` is that of `annual.tif` on the scene's grid. `inputs` are the report's, by heading.
    """
    scene = results.plan.scene
    write_hillshade(folder / "hillshade.tif", scene.pyramid, window, _route_cells(results, scene.grid))
    (folder / "hillshade.qml").write_text(hillshade_style(), encoding="utf-8")
    tree = study_layers(folder, results)
    store_styles(folder / "towers.gpkg", {each.name: each.style for each in _layers(tree) if each.geometry})
    with zipfile.ZipFile(folder / "study.qgz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study.qgs", _project(tree, scene.grid.cut(window), results, inputs))


def _route_cells(results: StudyResults, grid: Grid) -> Floats:
    """Return points along the towers and spans that lie on the grid, as (column, row)."""
    shapes = np.concatenate([results.towers.geometry, results.spans.geometry])
    shapes = shapely.transform(shapes, grid.locate, interleaved=False)
    shapes = shapes[np.isfinite(shapely.length(shapes) + shapely.bounds(shapes).sum(axis=1))]
    shapes = shapely.clip_by_rect(shapes, -1, -1, grid.width + 1, grid.height + 1)
    return shapely.get_coordinates(shapely.segmentize(shapes, 200))


def _project(tree: list[Layer | Group], study: Grid, results: StudyResults, inputs: dict[str, str]) -> str:
    """Return the project's XML. `study` is the grid of its rasters."""
    crs = _map_crs(study)
    extent, texts = _extent(study, results.towers, crs), page_texts(results, inputs, crs.name)
    view = dict(zip(("xmin", "ymin", "xmax", "ymax"), extent, strict=True))
    limits = node("extent", *(node(key, str(value)) for key, value in view.items()))
    listed = node("projectlayers", *(_map_layer(layer, study.crs) for layer in _layers(tree)))
    steps = listed.find(f".//Option[@name='{TIME_STEPS}']")
    legend = [_entry(layer._replace(shown=True)) for layer in _layers(tree) if layer.name != "hillshade.tif"]
    rows = sum(map(_legend_rows, _layers(tree, only_shown=True)))
    settings = node(
        "properties",
        node("Paths", node("Absolute", "false", type="bool")),
        node("SpatialRefSys", node("ProjectionsEnabled", "1", type="int")),  # or QGIS ignores the CRS
        node("Measure", node("Ellipsoid", "EPSG:7030", type="QString")),  # measure in true metres
    )
    return document(
        node("title", texts.title),
        crs_node("projectCrs", crs),
        node("layer-tree-group", *map(_entry, tree)),
        node("mapcanvas", limits, crs_node("destinationsrs", crs), name="theMapCanvas"),
        node("ProjectViewSettings", crs_node("DefaultViewExtent", crs, **view)),
        listed,
        settings,
        print_layout(texts, extent, crs.axis_info[0].unit_conversion_factor, legend, rows),
        *([] if steps is None else [time_settings(Steps(*steps.attrib["value"].split()))]),
    )


def _layers(tree: Sequence[Layer | Group], *, only_shown: bool = False) -> Iterator[Layer]:
    for member in tree:
        if member.shown or not only_shown:
            yield from (
                _layers(member.members, only_shown=only_shown) if isinstance(member, Group) else [member]
            )


def _identity(layer: Layer) -> str:
    # When it adds a layer definition, QGIS 3.22 takes the last 17 characters of an id for a time stamp.
    return f"solargis_{'_'.join(re.findall('[a-z]+', layer.title.lower()))}_{'0' * 17}"


def _entry(member: Layer | Group) -> Element:
    """Return an entry of the layer tree."""
    state = {"checked": "Qt::Checked" if member.shown else "Qt::Unchecked", "expanded": int(member.shown)}
    if isinstance(member, Group):
        if member.one_at_a_time:
            chosen = [each.shown for each in member.members].index(True)
            state |= {"mutually-exclusive": 1, "mutually-exclusive-child": chosen}
        members = map(_entry, member.members)
        return node("layer-tree-group", properties({_OF_A_STUDY: 1}), *members, name=member.title, **state)
    # A raster's legend would begin with "Band 1 (Gray)", and only its second part is the ramp.
    ramp = {"legend/node-order": "empty" if member.name == "hillshade.tif" else "1"}
    legend = {"legend/title-style": "subgroup"} if member.geometry else ramp | _RAMP_IN_A_LAYOUT
    return node("layer-tree-layer", properties(legend), id=_identity(member), name=member.title, **state)


def _legend_rows(layer: Layer) -> int:
    style = fromstring(layer.style)
    return 1 + len(style.findall(".//rule")) + _ROWS_OF_A_RAMP * len(style.findall(".//colorrampshader"))


def _map_layer(layer: Layer, raster_crs: str) -> Element:
    """Return a layer of a project, which is its QML with a source."""
    element = fromstring(layer.style)
    element.tag = "maplayer"
    if layer.geometry:
        kind, provider, source, crs = "vector", "ogr", f"./towers.gpkg|layername={layer.name}", WGS84
    else:
        kind, provider, source, crs = "raster", "gdal", f"./{layer.name}", raster_crs
    element.attrib |= {"type": kind, "geometry": layer.geometry}
    element.extend([node("id", _identity(layer)), node("datasource", source), node("layername", layer.title)])
    element.extend([node("provider", provider), crs_node("srs", crs), properties({})])
    element.findall("customproperties/Option")[0].extend(properties({_OF_A_STUDY: 1})[0])
    return element


def _extent(study: Grid, towers: pd.DataFrame, crs: CRS) -> Extent:
    """Return a box around the rasters and the towers, also those off the DEM, with a margin."""
    corners = transformer(study.crs, crs.to_wkt()).transform(*study.xy(*study.mesh()))
    places = transformer(WGS84, crs.to_wkt()).transform(towers["lon"].to_numpy(), towers["lat"].to_numpy())
    points = np.hstack([np.reshape(corners, (2, -1)), places])
    x, y = points[:, np.isfinite(points).all(axis=0)]
    margin = 0.05 * max(np.ptp(x), np.ptp(y))
    return x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin


def _map_crs(study: Grid) -> CRS:
    """Return the DEM's own projection; for one in degrees, which would look stretched, the UTM zone."""
    crs = parse_crs(study.crs)
    if not crs.is_geographic:
        return crs
    lon, lat = study.centre
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)
