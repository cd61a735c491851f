"""Read a route (lines, towers or areas) from a file, a GeoDataFrame or a geometry."""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from solargis._core.arrays import Floats
from solargis._core.grid import GEOD, WGS84
from solargis._core.spelling import plural
from solargis.errors import InputError, warn
from solargis.inputs.local import FilePath
from solargis.inputs.routes.files import read_file
from solargis.inputs.routes.joining import join
from solargis.inputs.routes.layers import (
    AREAS,
    LINES,
    POINTS,
    Contents,
    Layer,
    as_text,
    check_size,
    choose_layers,
)
from solargis.inputs.routes.osm import OSM, power_lines
from solargis.inputs.routes.placing import Extent, parse_crs, to_lonlat
from solargis.inputs.routes.towerlist import ROLES
from solargis.inputs.routes.where import matching
from solargis.inputs.tables.reader import DEFAULT_OPTIONS, TableOptions, find_column, name_key

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries

_LINE_NAMES = ["name", "line_name", *ROLES["line"], "id", "ref", "osm_id"]


@dataclass(frozen=True)
class Line:
    """One unbroken line. The parts of a multi-line share a name, and no other lines do."""

    name: str
    lonlat: Floats  # shape (n, 2), WGS 84
    attributes: dict[str, Any]


@dataclass(frozen=True)
class Route:
    """Lines, towers and areas in WGS 84, with longitudes from -180 to 180."""

    name: str
    lines: list[Line]
    points: Floats  # shape (m, 2), lon and lat; may be empty
    point_attributes: pd.DataFrame  # the user's own columns, a row for each point
    point_ids: list[str] | None
    point_lines: list[str] | None  # the name of each point's Line, where that is known
    polygons: list[shapely.Polygon]
    description: str
    points_chosen: bool = False  # by `layer` or `where`, so that few of them are no accident


def read_route(
    source: FilePath | GeoDataFrame | GeoSeries | shapely.Geometry,
    *,
    layer: str | None = None,
    where: str | None = None,
    crs: str | None = None,
    table: TableOptions = DEFAULT_OPTIONS,
    near: Extent | None = None,
) -> Route:
    """Read a route.

    Parameters
    ----------
    source : path, GeoDataFrame, GeoSeries or shapely geometry
        A file's format is recognised from its content. A bare geometry is in WGS 84.
    layer : str, optional
        A layer, KML folder or sheet; several with commas; "lines", "points" or "all".
    where : str, optional
        An SQL condition on the attributes. Lines keep their towers, and towers their lines.
    crs : str, optional
        The coordinate system, where the source lacks one or names a wrong one.
    table : TableOptions
        How to read a tower list. `columns` also names the id, line and seq attributes of other formats.
    near : (west, south, east, north), optional
        The DEM's extent, by which swapped axes and a route elsewhere are refused. [degrees]
    """
    from_file = isinstance(source, str | os.PathLike)
    label = str(source) if from_file else "the route"
    if from_file:
        read = read_file(source, layer, table, None if crs is None else parse_crs(crs)[0])
    else:
        read = Contents(type(source).__name__, [_from_object(source)])
    kind, layers, columns, notes = read.format, read.layers, read.columns, list(read.notes)
    if columns:
        notes.append(f"columns {' and '.join(columns)}")
    if kind.endswith(OSM):
        lesser = [power_lines(label, item, minor="power" in (where or "").lower()) for item in layers]
        layers, notes = [item for item, _ in lesser], notes + [note for _, more in lesser for note in more]
    several = len(layers) > 1
    layers = choose_layers(label, layers, None if read.is_sheet else layer)
    if several:
        noun = "layers" if len(layers) > 1 else "layer"
        notes.append(f"{noun} {' and '.join(item.name for item in layers)}")
    check_size(label, sum(int(shapely.get_num_coordinates(item.geometry).sum()) for item in layers))
    if blank := sum(int((shapely.get_num_coordinates(item.geometry) == 0).sum()) for item in layers):
        warn(f"{label}: {plural(blank, 'feature')} without a usable geometry left out. Check the export.")

    layers, system = to_lonlat(label, layers, crs, near, columns)
    lines, points, areas = (_gather(layers, dimension) for dimension in (LINES, POINTS, AREAS))
    lines, points = _with_names(label, lines, points, table.columns)
    chosen = "," in (layer or "")
    if where:
        lines, points, areas, by_points = _select(label, where, table.decimal, lines, points, areas)
        chosen |= by_points
        to_lonlat(label, [part for part in (lines, points, areas) if len(part)], None, near, columns)
        notes.append(f"where {where}")
    name = Path(source).name if from_file else "route"
    route = _assemble(label, name, lines, points, areas, table.columns)
    description = "; ".join([f"{kind}, {system}", *notes, route.description])
    return replace(route, description=description, points_chosen=chosen)


def _from_object(source: GeoDataFrame | GeoSeries | shapely.Geometry) -> Layer:
    if isinstance(source, shapely.Geometry):
        return Layer.from_features("route", [(source, {})], WGS84)
    if not hasattr(getattr(source, "geometry", None), "crs"):
        raise InputError(
            f"The route is a {type(source).__name__} with no geometry. "
            "Give a path, a GeoDataFrame or a shapely geometry."
        )
    return Layer.from_frame("route", source)


# Working columns, named so that no user's column can clash with them.
_NAME, _FEATURE = "\0line", "\0feature"


def _gather(layers: list[Layer], dimension: int) -> Layer:
    """Return the single points, lines or polygons of all layers, each with its feature's attributes."""
    geometries, frames, offset = [np.empty(0, dtype=object)], [], 0
    for layer in layers:
        parts, rows = layer.parts()
        keep = shapely.get_dimensions(parts) == dimension
        if keep.any():
            frame = layer.attributes.iloc[rows[keep]].rename(columns=str)
            frame = frame.loc[:, ~frame.columns.duplicated()]
            if not keep.all():
                frame = frame.dropna(axis=1, how="all")  # the columns of the other kinds
            geometries.append(parts[keep])
            frames.append(frame.assign(**{_FEATURE: rows[keep] + offset}))
        offset += len(layer)
    attributes = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame({_FEATURE: []})
    return Layer("route", np.concatenate(geometries), attributes, WGS84)


def _own(layer: Layer) -> pd.DataFrame:
    return layer.attributes.drop(columns=[_NAME, _FEATURE], errors="ignore")


def _candidates(layer: Layer, spellings: list[str]) -> list[str]:
    """Return the filled columns that have one of the spellings, the earliest spelling first."""
    rank = {key: index for index, key in enumerate(dict.fromkeys(map(name_key, spellings)))}
    names = [name for name in _own(layer) if name_key(name) in rank and any(as_text(layer.attributes[name]))]
    return sorted(names, key=lambda name: rank[name_key(name)])


def _column(label: str, points: Layer, role: str, chosen: Mapping[str, str]) -> str | None:
    if role in chosen and len(points):
        return find_column(label, list(_own(points)), role, ROLES, chosen)
    return next((name for name in _candidates(points, ROLES[role]) if name not in chosen.values()), None)


def _with_names(label: str, lines: Layer, points: Layer, chosen: Mapping[str, str]) -> tuple[Layer, Layer]:
    """Give each line a name of its own, and each point that of its line if the file tells it."""
    features = lines.attributes[_FEATURE].tolist()
    columns = _candidates(lines, _LINE_NAMES)
    if "line" in chosen and not len(points):
        columns = [str(find_column(label, list(_own(lines)), "line", ROLES, chosen))]
    texts = [as_text(lines.attributes[name]) for name in columns]
    wished: dict[int, str] = {}
    for row, feature in enumerate(features):
        first_filled = next((text[row] for text in texts if text[row]), None)
        wished.setdefault(feature, first_filled or f"line {len(wished) + 1}")
    taken: Counter[str] = Counter()
    for feature, wish in wished.items():
        while taken[wished[feature]]:
            taken[wish] += 1
            wished[feature] = f"{wish} ({taken[wish]})"
        taken[wished[feature]] += 1
    names = [wished[feature] for feature in features]
    lines = replace(lines, attributes=lines.attributes.assign(**{_NAME: names}))

    if (column := _column(label, points, "line", chosen)) is None:
        return lines, points
    owners = as_text(points.attributes[column])
    if len(lines):
        keys = (as_text(lines.attributes[name]) for name in [*columns, *_own(lines)])
        links = (set(zip(key, names, strict=True)) for key in keys)
        link = next(
            (dict(p) for p in links if len(dict(p)) == len(p) and dict(p).keys() >= set(owners)), None
        )
        if link is None or "" in owners:
            if len(wished) > 1:
                warn(f"{label}: '{column}' does not name one line for each tower; the nearest is used.")
            return lines, points
        owners = [link[owner] for owner in owners]
    elif "" in owners:
        raise InputError(
            f"{label}: tower {owners.index('') + 1} has no value in the column '{column}', which tells the "
            "lines apart. Fill it in on every row."
        )
    return lines, replace(points, attributes=points.attributes.assign(**{_NAME: owners}))


def _select(
    label: str, where: str, decimal: str | None, lines: Layer, points: Layer, areas: Layer
) -> tuple[Layer, Layer, Layer, bool]:
    """Return the features that `where` keeps, and whether it chose among the points themselves."""
    doubts: list[str] = []
    masks = [
        matching(_own(part), where, decimal, doubts.append) if len(part) else None
        for part in (lines, points, areas)
    ]
    doubts = list(dict.fromkeys(doubts))
    if not any(mask is not None and mask.any() for mask in masks):
        names = ", ".join(dict.fromkeys(name for part in (lines, points, areas) for name in _own(part)))
        unknown = all(mask is None for mask in masks)
        fault = "names a column that is not in" if unknown else "matches nothing in"
        raise InputError(
            f'`where` "{where}" {fault} {label}. Its columns are: {names or "none"}. '
            + (" ".join(doubts) or "Put text in 'single quotes'.")
        )
    for doubt in doubts:
        warn(f"{label}: for `where`, {doubt}")
    keep_lines, keep_points, keep_areas = (
        np.zeros(len(part), dtype=bool) if mask is None else mask
        for part, mask in zip((lines, points, areas), masks, strict=True)
    )
    if len(lines) and len(points):
        names_of_lines = lines.attributes[_NAME].to_numpy()
        if _NAME in points.attributes:
            owners = points.attributes[_NAME].to_numpy()
        else:
            owners = names_of_lines[shapely.STRtree(lines.geometry).nearest(points.geometry)]
        if keep_lines.any():
            on_kept = np.isin(owners, names_of_lines[keep_lines])
            keep_points = keep_points & on_kept if (keep_points & on_kept).any() else on_kept
        else:
            keep_lines = np.isin(names_of_lines, owners[keep_points])
    by_points = masks[1] is not None and bool(masks[1].any())
    return lines.take(keep_lines), points.take(keep_points), areas.take(keep_areas), by_points


def _assemble(
    label: str, name: str, lines: Layer, points: Layer, areas: Layer, chosen: Mapping[str, str]
) -> Route:
    lonlat = shapely.get_coordinates(points.geometry)
    owners = points.attributes[_NAME].tolist() if _NAME in points.attributes and len(points) else None
    own = _own(lines)
    records = own.astype(object).where(own.notna(), None).to_dict("index").values()
    vertices = map(shapely.get_coordinates, lines.geometry)
    drawn = list(map(Line, lines.attributes[_NAME], vertices, records, strict=True))
    how = ""
    if not drawn and len(points) > 1:
        order = _column(label, points, "seq", chosen)
        owners = owners or ["line 1"] * len(points)
        joined, rule = join(label, lonlat, owners, None if order is None else points.attributes[order])
        # A lone tower gets a line of no length, so that every tower has one.
        drawn = [Line(key, lonlat[np.resize(rows, max(len(rows), 2))], {}) for key, rows in joined.items()]
        how = f" through the towers in {rule}"
    ids = None
    if column := _column(label, points, "id", chosen):
        ids = [text or f"row {row}" for row, text in enumerate(as_text(points.attributes[column]), 1)]
    km = sum(GEOD.line_length(*line.lonlat.T.copy()) for line in drawn) / 1000
    counts = [
        f"{plural(len({line.name for line in drawn}), 'line')} of {km:,.1f} km{how}" if drawn else "",
        plural(len(points), "tower") + (f" named by {column}" if column else "") if len(points) else "",
        plural(len(areas), "area") if len(areas) else "",
    ]
    # Digitised outlines often cross themselves, which would break buffering and masking.
    mended = shapely.get_parts(shapely.get_parts(shapely.make_valid(areas.geometry)))
    polygons = list(mended[shapely.get_dimensions(mended) == AREAS])
    if not (drawn or len(points) or polygons):
        raise InputError(f"{label} holds only areas of no size. Check the export.")
    description = ", ".join(filter(None, counts))
    return Route(name, drawn, lonlat, _own(points), ids, owners if drawn else None, polygons, description)
