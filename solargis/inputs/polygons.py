"""Read the polygons of a zone study. Every feature keeps its row, whatever its geometry is."""

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from solargis._core.grid import WGS84
from solargis.errors import InputError, warn
from solargis.inputs.routes.files import read_file
from solargis.inputs.routes.layers import AREAS, Layer, named
from solargis.inputs.routes.where import matching
from solargis.inputs.tables.reader import TableOptions

_EXAMPLE = "for example `zones_crs='EPSG:25831'`"


def name_of(source: object) -> str:
    """Return what messages call the polygons."""
    return Path(source).name if isinstance(source, str | os.PathLike) else "`zones`"


def read_polygons(
    source: Any, layer: str | None, where: str | None, crs: str | None, table: TableOptions
) -> gpd.GeoDataFrame:
    """Return the features of a file, a GeoDataFrame or a geometry, in their own CRS.

    Parameters
    ----------
    layer
        The layer's name, or several with commas. It is needed only if several hold polygons.
    where
        An SQL condition on the attributes.
    crs
        The coordinate system, where the source lacks one or names a wrong one.
    """
    name = name_of(source)
    frames = [_as_frame(name, each, crs) for each in _chosen(name, _layers(source, layer, table), layer)]
    features = pd.concat([frame.to_crs(frames[0].crs) for frame in frames], ignore_index=True)
    if where:
        attributes = pd.DataFrame(features.drop(columns="geometry"))
        kept = matching(attributes, where, table.decimal, lambda doubt: warn(f"{name}: for `where`, {doubt}"))
        if kept is None or not kept.any():
            raise InputError(
                f'`where` "{where}" matches nothing in {name}. Its columns are: '
                f"{', '.join(attributes) or 'none'}. Put text in 'single quotes'."
            )
        features = features[kept].reset_index(drop=True)
    return features


def _layers(source: Any, wanted: str | None, table: TableOptions) -> list[Layer]:
    if isinstance(source, str | os.PathLike):
        return read_file(source, wanted, table, None).layers
    if isinstance(source, shapely.Geometry):
        return [Layer.from_features("zones", [(source, {})], WGS84)]
    if not isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"`zones` is a {type(source).__name__}. Give a path, a GeoDataFrame or a polygon.")
    return [Layer.from_frame("zones", source)]


def _chosen(name: str, layers: list[Layer], wanted: str | None) -> list[Layer]:
    if wanted is not None:
        names, kinds = named(name, [layer.name for layer in layers], wanted)
        layers = [layer for layer in layers if kinds or layer.name in names]
    layers = [layer for layer in layers if (shapely.get_dimensions(layer.geometry) == AREAS).any()]
    if not layers:
        raise InputError(
            f"{name} holds no polygons. Buffer points or lines first, or use `solargis corridor` for them."
        )
    if len(layers) > 1 and wanted is None:
        raise InputError(
            f"{name} has several layers of polygons: {', '.join(layer.name for layer in layers)}. "
            "Choose with `layer=NAME` or `layer='all'`."
        )
    return layers


def _as_frame(name: str, layer: Layer, given: str | None) -> gpd.GeoDataFrame:
    stated = given or layer.crs
    if stated is None:
        raise InputError(f"{name} does not say which coordinate system it is in. Name it, {_EXAMPLE}.")
    try:
        crs = CRS.from_user_input(stated)
    except ProjError:
        raise InputError(f"The coordinate system of {name} is not known. Give a code, {_EXAMPLE}.") from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{name} is not in a map's coordinate system. Give one, {_EXAMPLE}.")
    attributes = layer.attributes.rename(columns=str).rename(columns={"geometry": "user_geometry"})
    return gpd.GeoDataFrame(attributes, geometry=layer.geometry, crs=crs)
