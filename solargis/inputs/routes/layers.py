"""A layer of features from any route format, and the choice of layers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from solargis.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from pyproj import CRS

MAX_VERTICES = 1_000_000
MAX_NESTING = 100
POINTS, LINES, AREAS = 0, 1, 2  # shapely's dimensions
FORMATS = (
    "GeoPackage, shapefile (the .shp), file geodatabase, FlatGeobuf, GeoParquet, GeoJSON, Esri JSON, KML, "
    "KMZ, GPX, DXF, OpenStreetMap, CSV or Excel"
)
KINDS = {LINES: "lines", POINTS: "points", AREAS: "areas"}

Feature = tuple[shapely.Geometry | None, dict[str, Any]]  # with the attributes, which are the user's own


@dataclass(frozen=True)
class Layer:
    """Features in the file's own coordinates, with one row of attributes each."""

    name: str  # the folders of a KML file are joined by "/"
    geometry: NDArray[np.object_]
    attributes: pd.DataFrame
    crs: CRS | str | None

    @classmethod
    def from_features(cls, name: str, features: Sequence[Feature], crs: str | None) -> Layer:
        """Build a layer from pairs of a geometry and its attributes."""
        geometry = np.array([feature[0] for feature in features], object)
        return cls(name, geometry, pd.DataFrame([f[1] for f in features], index=range(len(features))), crs)

    @classmethod
    def from_frame(cls, name: str, frame: GeoDataFrame | GeoSeries) -> Layer:
        """Build a layer from a GeoDataFrame or a GeoSeries."""
        attributes = pd.DataFrame(index=frame.index)
        if isinstance(frame, pd.DataFrame):
            attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
        # A named index usually holds the towers' IDs.
        unnamed = frame.index.name is None or frame.index.name in attributes.columns
        return cls(name, np.asarray(frame.geometry.array), attributes.reset_index(drop=unnamed), frame.crs)

    def __len__(self) -> int:
        return len(self.geometry)

    def take(self, rows: NDArray[Any]) -> Layer:
        """Return the features that a mask or an array of positions selects."""
        attributes = self.attributes.iloc[rows].reset_index(drop=True)
        return replace(self, geometry=self.geometry[rows], attributes=attributes)

    def parts(self) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
        """Return every single point, line and polygon, and the feature that each belongs to."""
        parts, rows = self.geometry, np.arange(len(self))
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts, index = shapely.get_parts(parts, return_index=True)
            rows = rows[index]
        present = shapely.get_num_coordinates(parts) > 0
        return parts[present], rows[present]

    def only(self, kinds: Sequence[int]) -> Layer:
        """Return the features of some kinds, of POINTS, LINES and AREAS."""
        return self.take(np.isin(shapely.get_dimensions(self.geometry), kinds))

    def kinds(self) -> set[int]:
        """Return which of POINTS, LINES and AREAS the layer holds."""
        return set(shapely.get_dimensions(self.parts()[0]).tolist())


@dataclass(frozen=True)
class Contents:
    """What a route's file holds."""

    format: str
    layers: list[Layer]
    notes: tuple[str, ...] = ()  # for the description
    columns: tuple[str, ...] = ()  # that gave a table's x and y
    is_sheet: bool = False  # a table, for which `layer` has chosen the sheet already


def path_through(vertices: Sequence[Sequence[float]] | NDArray[np.float64]) -> shapely.LineString:
    """Return a line, or nothing for the stubs of one vertex that GPS receivers leave."""
    return shapely.LineString(vertices) if len(vertices) > 1 else shapely.LineString()


def check_size(source: object, vertices: int) -> None:
    """Refuse a route with more vertices than the stated limit."""
    if vertices > MAX_VERTICES:
        raise InputError(
            f"{source} has more than {MAX_VERTICES:,} vertices or points, which is the limit. "
            "Export only the part that you need, or simplify it."
        )


def named(source: object, names: Sequence[str], wanted: str) -> tuple[list[str], list[int]]:
    """Return the layers that `layer` asks for, and the kinds of feature that it asks for from all layers.

    It is a name, a folder with all in it, lines, points or areas, a comma list of those, or all.
    """

    def matches(word: str) -> list[str]:
        key = word.strip().casefold()
        for pattern in ("{}(/.*)?", ".*/{}(/.*)?"):
            if found := [n for n in names if re.fullmatch(pattern.format(re.escape(key)), n.casefold())]:
                return found
        return list(names) if key == "all" else []

    words = [wanted] if matches(wanted) else wanted.split(",")
    others = {word.strip().casefold() for word in words if not matches(word)}
    if others - set(KINDS.values()):
        raise InputError(f"{source} has no layer '{wanted}'. Give `layer` one of: {', '.join(names)}.")
    chosen = {name for word in words for name in matches(word)}
    return [name for name in names if name in chosen], [kind for kind in KINDS if KINDS[kind] in others]


def choose_layers(source: object, layers: list[Layer], wanted: str | None) -> list[Layer]:
    """Return the layers that were asked for, or else the only lines and the only points."""
    if wanted is not None:
        names, kinds_wanted = named(source, [layer.name for layer in layers], wanted)
        layers = [layer if layer.name in names else layer.only(kinds_wanted) for layer in layers]
    filled = [(layer, kinds) for layer in layers if (kinds := layer.kinds())]
    if not filled:
        raise InputError(f"{source} holds no lines, points or areas. Check the export and `layer`.")
    if wanted is None:
        filled = [(layer, kinds) for layer, kinds in filled if kinds != {AREAS}] or filled
        if any(sum(kind in kinds for _, kinds in filled) > 1 for kind in KINDS):
            listing = "; ".join(
                f"'{layer.name}' ({len(layer)} {' and '.join(KINDS[kind] for kind in sorted(kinds))})"
                for layer, kinds in filled[:30]
            )
            raise InputError(
                f"{source} has several layers that may be the route: {listing}. "
                "Choose with `layer=NAME`, `layer='NAME,NAME'` or `layer='all'`."
            )
    return [layer for layer, _ in filled]


def as_text(column: pd.Series) -> list[str]:
    """Return values as a user would write them: 7 for 7.0, and nothing where missing."""
    return [
        "" if missing else f"{value:.15g}" if isinstance(value, float | bool) else str(value).strip()
        for value, missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]


def has_leading_zeros(cells: Iterable[str]) -> bool:
    """Tell whether a column holds codes such as 007, which are not numbers."""
    return any(cell[:1] == "0" and cell.isdigit() and len(cell) > 1 for cell in cells)
