"""The map and the profiles of alternative routes, as pictures for a document."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from pyproj import Proj
from rasterio.enums import Resampling
from rasterio.fill import fillnodata
from rasterio.transform import from_bounds
from rasterio.vrt import WarpedVRT
from scipy.spatial import KDTree

from solargis._core.arrays import Floats
from solargis.corridor.stretches import DARK, NOT_STUDIED
from solargis.corridor.study import StudyResults
from solargis.towers.layout import local_projection

FIGURES = tuple(f"routes_{name}.{form}" for name in ("map", "profiles") for form in ("png", "svg"))
FIGURE_MARK = "solargis: routes compared"  # in their metadata
# Okabe and Ito's colours, which colour-blind readers can tell apart. Only so many lines are drawn.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C6D31", "#7B3FA0")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a line's name may hold dollar signs
    "svg.fonttype": "none",  # text stays text, to be edited
    "svg.hashsalt": "solargis",
}
_WIDTH_IN, _DPI = 6.7, 200  # the text's width on A4
_NAME_LETTERS = 28
_SHADE_PIXELS = 900
_DARK_MARK: dict[str, Any] = {"color": "black", "lw": 7, "solid_capstyle": "round", "zorder": 3}
_UNKNOWN_MARK: dict[str, Any] = {"color": "white", "lw": 2.6, "ls": (0, (1, 1)), "zorder": 5}
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)])


def write_route_figures(folder: Path, results: StudyResults, hillshade: Path) -> None:
    """Write `FIGURES`, of a study that has alternatives."""
    rivals = results.lines.dropna(subset="alternatives")
    lines = rivals[: len(_COLOURS)]
    lines = lines.assign(colour=_COLOURS[: len(lines)], label=[_label(line) for _, line in lines.iterrows()])
    with rc_context(_STYLE):
        figures = {"map": _map(results, lines, hillshade), "profiles": _profiles(results, lines)}
        for name, figure in figures.items():
            if len(rivals) > len(lines):
                figure.supxlabel(f"The first {len(lines)} of {len(rivals):,} alternatives", fontsize=8)
            figure.savefig(folder / f"routes_{name}.png", dpi=_DPI, metadata={"Software": FIGURE_MARK})
            figure.savefig(
                folder / f"routes_{name}.svg", dpi=_DPI, metadata={"Creator": FIGURE_MARK, "Date": None}
            )


def _label(line: pd.Series) -> str:
    name = "".join(letter if letter.isprintable() else " " for letter in line["line"])
    name = name if len(name) <= _NAME_LETTERS else f"{name[: _NAME_LETTERS - 1]}…"
    return f"{line['rank']}{'=' if line['tied'] else '.'} {name}"


def _figures(line: pd.Series) -> str:
    text = f"{line['label']}: {line['dark_km']:,.2f} of {line['route_km']:,.1f} km dark"
    return f"{text}, {line['not_studied_km']:,.2f} km not studied" if line["not_studied_km"] else text


def _map(results: StudyResults, lines: pd.DataFrame, hillshade: Path) -> Figure:
    points = results.survey.points[results.survey.points["line"].isin(lines["line"])]
    plane = local_projection(points["lon"].to_numpy(), points["lat"].to_numpy())
    places = _in_metres(plane, points[["lon", "lat"]].to_numpy())
    middle, size = (places.min(axis=0) + places.max(axis=0)) / 2, np.ptp(places, axis=0)
    size += 0.25 * size.max()  # room for the labels
    size = np.maximum(size, size[::-1] * [1.3, 0.5])
    (west, south), (east, north) = middle - size / 2, middle + size / 2
    figure = Figure(
        figsize=(_WIDTH_IN, _WIDTH_IN * size[1] / size[0] + 0.6 + 0.18 * len(lines)), layout="constrained"
    )
    axes = figure.subplots()
    shade = _shade(hillshade, plane, (west, south, east, north))
    axes.imshow(shade, "gray", vmin=-330, vmax=255, extent=(west, east, south, north))  # pale
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="grey")
    axes.set_title("The routes in rank, and their dark stretches", loc="left", weight="bold")

    stretches = results.stretches[results.stretches["line"].isin(lines["line"])]
    for status, shape in zip(stretches["status"], stretches.geometry, strict=True):
        mark = _DARK_MARK if status == DARK else _UNKNOWN_MARK
        axes.plot(*_in_metres(plane, shapely.get_coordinates(shape)).T, **mark)
    for _, line in lines[::-1].iterrows():  # the winner is drawn last
        for part in points.loc[points["line"] == line["line"], "part"].unique():
            path = places[points["part"] == part].T
            axes.plot(*path, color="white", lw=4, zorder=2)
            axes.plot(*path, color=line["colour"], lw=2.2, zorder=4)
    _name_lines(axes, lines, points["line"].to_numpy(), places)

    dark = f"Dark: under {results.plan.siting.dark_kwh_m2_day:g} kWh/m² a day in the worst month"
    key = [Line2D([], [], color=line["colour"], lw=2.2, label=_figures(line)) for _, line in lines.iterrows()]
    key.append(Line2D([], [], **_DARK_MARK, label=dark))
    if (stretches["status"] == NOT_STUDIED).any():
        key.append(Line2D([], [], color="grey", lw=2.6, ls=_UNKNOWN_MARK["ls"], label="Not studied"))
    axes.legend(handles=key, loc="upper left", bbox_to_anchor=(0, 0), handletextpad=1.2)
    _scale_and_north(axes)
    return figure


def _in_metres(plane: Proj, lonlat: Floats) -> Floats:
    return np.column_stack(plane(lonlat[:, 0], lonlat[:, 1]))


def _shade(path: Path, plane: Proj, box: tuple[float, float, float, float]) -> np.ma.MaskedArray:
    west, south, east, north = box
    width, height = _SHADE_PIXELS, round(_SHADE_PIXELS * (north - south) / (east - west))
    grid = {"width": width, "height": height, "transform": from_bounds(*box, width, height)}
    with (
        rasterio.open(path) as raster,
        WarpedVRT(raster, crs=plane.crs.to_wkt(), resampling=Resampling.cubic_spline, **grid) as warped,
    ):
        shade = warped.read(1)
    # Small voids would look like dirt on the page.
    return np.ma.masked_equal(fillnodata(shade, shade > 0, max_search_distance=12), 0)


def _name_lines(axes: Axes, lines: pd.DataFrame, owners: np.ndarray, places: Floats) -> None:
    """Put each line's label beside it, where it keeps furthest from other lines, labels and the frame."""
    low, high = np.array([axes.get_xlim(), axes.get_ylim()]).T
    point_m = (high - low)[0] / (_WIDTH_IN * 72)  # a typographic point, on the ground
    taken = np.empty(0, object)
    for _, line in lines.iterrows():
        own, others = places[owners == line["line"]], places[owners != line["line"]]
        half = np.array([3 * len(line["label"]) + 4, 9]) * point_m
        anchors = own[np.linspace(0.1 * len(own), 0.9 * len(own), 30).astype(int)].repeat(len(_SIDES), axis=0)
        centres = anchors + np.resize(_SIDES, anchors.shape) * (half + 8 * point_m)
        boxes = shapely.box(*(centres - half).T, *(centres + half).T)
        obstacles = shapely.geometrycollections([shapely.multipoints(others), *taken])
        room = np.minimum(shapely.distance(boxes, obstacles), 40 * point_m)
        hides = shapely.intersects(boxes, shapely.multipoints(own))
        outside = ((centres - half < low) | (centres + half > high)).any(axis=1)
        apart = KDTree(others).query(anchors)[0]
        best = np.lexsort([-apart, -room, hides | (room == 0), outside])[0]
        axes.annotate(
            line["label"],
            tuple(anchors[best]),
            tuple(centres[best]),
            ha="center",
            va="center",
            bbox={"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": line["colour"], "lw": 1.5},
            arrowprops={"arrowstyle": "-", "color": line["colour"], "shrinkA": 0, "shrinkB": 0},
            zorder=6,
        )
        taken = np.append(taken, boxes[best])


def _scale_and_north(axes: Axes) -> None:
    width_m = np.ptp(axes.get_xlim())
    bar_m = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, width_m)[1]
    start, stop = 0.03, 0.03 + bar_m / width_m
    axes.plot([start, stop], [0.03, 0.03], "k|-", lw=1.5, transform=axes.transAxes)
    length = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
    axes.text((start + stop) / 2, 0.04, length, ha="center", va="bottom", transform=axes.transAxes)
    arrow = {"arrowstyle": "-|>", "color": "black"}
    axes.annotate("N", (0.035, 0.98), (0, -32), "axes fraction", "offset points", arrow, ha="center")


def _profiles(results: StudyResults, lines: pd.DataFrame) -> Figure:
    heights_in = [2.7, 0.2 * len(lines) + 0.1, 1.3]
    figure = Figure(figsize=(_WIDTH_IN, sum(heights_in) + 1.4), layout="constrained")
    irradiation, strips, ground = figure.subplots(3, sharex=True, height_ratios=heights_in)
    for row, (_, line) in enumerate(lines.iterrows()):
        own = results.profile[results.profile["line"] == line["line"]]
        look = {"color": line["colour"], "lw": 1.1 if row else 1.8, "zorder": 2 + (len(lines) - row) / 10}
        irradiation.plot(own["chainage_m"] / 1000, own["worst_kwh_m2_day"], label=line["label"], **look)
        ground.plot(own["chainage_m"] / 1000, own["ground_m"], **look)
        strips.plot([0, line["route_km"]], [row, row], color=line["colour"], lw=2, solid_capstyle="butt")
        stretches = results.stretches[results.stretches["line"] == line["line"]]
        for status, fill in (
            (DARK, {"color": "black"}),
            (NOT_STUDIED, {"fc": "white", "ec": "grey", "hatch": "////"}),
        ):
            spans = stretches.loc[stretches["status"] == status, ["from_km", "length_km"]].to_numpy()
            strips.broken_barh(spans.tolist(), (row - 0.3, 0.6), zorder=3, **fill)

    dark = results.plan.siting.dark_kwh_m2_day
    irradiation.axhspan(0, dark, color="0.88", label=f"Dark (under {dark:g})")
    irradiation.set(ylabel="kWh/m² a day", ylim=(0, None))
    strips.set(ylim=(len(lines) - 0.4, -0.6), yticks=range(len(lines)), yticklabels=lines["label"])
    strips.spines["left"].set_visible(False)
    strips.tick_params(left=False)
    ground.set(ylabel="m", xlabel="Distance from each route's start (km)", xlim=(0, lines["route_km"].max()))
    hatched = "; hatched where not studied" if lines["not_studied_km"].any() else ""
    titles = ("Irradiation on the panel in the worst month", f"Dark stretches{hatched}", "Ground elevation")
    for axes, title in zip((irradiation, strips, ground), titles, strict=True):
        axes.set_title(title, loc="left", weight="bold", fontsize=9.5)
        axes.grid(axis="x" if axes is strips else "both", color="0.8", lw=0.5)
    figure.legend(loc="outside upper center", ncols=4 if lines["label"].str.len().max() < 18 else 2)
    return figure
