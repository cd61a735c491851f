"""The demo's picture: December on the whole sample, and the rival routes with their devices."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from solargis.outputs.qgis.layer_styles import kit_colours

_LINE_COLOURS = ("#0072B2", "#D55E00")


def draw_preview(
    path: Path,
    december: Path,
    lines: pd.DataFrame,
    stretches: gpd.GeoDataFrame,
    towers: gpd.GeoDataFrame,
    order: pd.DataFrame,
) -> None:
    """Draw a raster in degrees and kWh/m² a day, beside the tables of a study of two alternatives."""
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    area, routes = figure.subplots(1, 2)
    figure.colorbar(_show(area, december, cmap="inferno"), label="kWh/m² a day on the ground", shrink=0.75)
    area.set_title("A map: December at Jacksboro, Tennessee", loc="left", weight="bold")

    _show(routes, december, cmap="gray", alpha=0.45)
    routes.set_title("A corridor study: the route to choose, and its kits", loc="left", weight="bold")
    for number, stretch in enumerate(stretches.geometry):
        label = None if number else "dark stretch"
        routes.plot(*shapely.get_coordinates(stretch).T, "k", lw=7, solid_capstyle="round", label=label)
    for line, colour in zip(lines.itertuples(), _LINE_COLOURS, strict=True):
        own = towers[towers["line"] == line.line]
        label = f"{line.rank}. {line.line}: {line.dark_km:.1f} km dark"
        routes.plot(own["lon"], own["lat"], color=colour, lw=2, label=label)
    winner = lines["line"].iloc[0]
    kits = order[order["line"] == winner]
    for kit, colour in zip(kits.itertuples(), kit_colours(len(kits)), strict=True):
        devices = towers[(towers["line"] == winner) & (towers["fit_letter"] == kit.fit_letter)]
        label = f"{kit.towers} × {kit.fit_kit}"
        routes.plot(devices["lon"], devices["lat"], "o", color=colour, mec="black", ms=8, label=label)
    west, south, east, north = shapely.buffer(shapely.box(*towers.total_bounds), 0.025).bounds
    routes.set(xlim=(west, east), ylim=(south, north))
    routes.legend(loc="lower left", fontsize=9)
    figure.savefig(path, dpi=100)


def _show(axes: Axes, path: Path, cmap: str, alpha: float = 1.0) -> AxesImage:
    with rasterio.open(path) as raster:
        values, (west, south, east, north) = raster.read(1), raster.bounds
    axes.set(xticks=[], yticks=[])
    aspect = 1 / np.cos(np.radians((south + north) / 2))
    return axes.imshow(values, cmap, alpha=alpha, extent=(west, east, south, north), aspect=aspect)
