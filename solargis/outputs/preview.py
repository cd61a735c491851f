"""The demo's picture: December's irradiation on the ground, and the towers."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure


def draw_preview(path: Path, december: Any, towers: Any) -> None:
    """Draw a DataArray in degrees and kWh/m² a day, under a study's towers."""
    figure = Figure(figsize=(8, 6.6), layout="constrained")
    axes = figure.subplots()
    west, south, east, north = december.rio.bounds()
    aspect = 1 / np.cos(np.radians((south + north) / 2))
    image = axes.imshow(december, extent=(west, east, south, north), aspect=aspect, cmap="inferno")
    figure.colorbar(image, label="kWh/m² a day on the ground", shrink=0.8)
    axes.plot(towers["lon"], towers["lat"], "o-", color="white", markeredgecolor="black", markersize=4)
    title = "December sun at Jacksboro, Tennessee (Greensboro's weather)"
    axes.set(title=title, xlabel="longitude", ylabel="latitude")
    figure.savefig(path, dpi=100)
