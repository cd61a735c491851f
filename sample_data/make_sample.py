"""Remake the sample: four tiles cut from the Jacksboro DEM that ships in matplotlib, invented lines,
woods and a town, and the monthly means of the Greensboro year that ships in pvlib.
"""

import json
from pathlib import Path

import numpy as np
import pvlib
import rasterio
from matplotlib.cbook import get_sample_data
from pyproj import Transformer
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter

HERE = Path(__file__).parent
SPAN_CELLS = 3.6  # about 300 m between towers
# Corners as (column, row) of the whole DEM. Both lines join the same two invented substations.
CORNERS = {
    "Valley route (invented)": [(96, 92), (150, 84), (186, 104), (204, 140), (238, 192), (262, 236)],
    "Ridge route (invented)": [(96, 92), (112, 128), (132, 158), (166, 196), (196, 222), (262, 236)],
}
TOWN_CRS, TOWN_CORNER = "EPSG:32617", (594_400, 3_995_600)  # the north-west corner, at Greensboro
TOWN_WIDTH_M, TOWN_HEIGHT_M = 160, 120
# Name; metres east and south of the corner; length along the ridge, width and eaves in metres; the ridge's
# bearing and the roof's pitch in degrees.
BUILDINGS = [
    ("House 1", 24, 22, 16, 10, 5, 90, 35),
    ("House 2", 52, 22, 16, 10, 5, 90, 35),
    ("House 3", 80, 24, 16, 10, 5, 0, 40),
    ("House 4", 26, 56, 18, 10, 4, 60, 30),
    ("Hall", 68, 60, 30, 16, 6, 90, 20),
    ("Shop", 124, 44, 26, 16, 5, 90, 0),
    ("Office block", 124, 70, 28, 16, 24, 90, 0),
    ("School", 56, 98, 44, 18, 8, 90, 0),
]
# Metres east and south of the corner, the crown's radius and the height.
TOWN_TREES = [(48, 35, 5, 17), (57, 36, 5, 15), (12, 80, 6, 16), (96, 96, 7, 19), (140, 16, 5, 12)]


def write_geojson(name: str, features: list[dict]) -> None:
    (HERE / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def invent_town() -> None:
    """Write a surface model with cells of 1 m, of buildings and trees on a gentle slope, and the roofs."""
    east, south = np.meshgrid(np.arange(TOWN_WIDTH_M) + 0.5, np.arange(TOWN_HEIGHT_M) + 0.5)
    ground = 274 - 0.02 * south
    surface, roofs = ground.copy(), []
    to_degrees = Transformer.from_crs(TOWN_CRS, "EPSG:4326", always_xy=True).transform
    for name, x, y, length, width, eaves, bearing, pitch in BUILDINGS:
        sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
        along, across = (east - x) * sin - (south - y) * cos, (east - x) * cos + (south - y) * sin
        roof = ground[y, x] + eaves + (width / 2 - abs(across)) * np.tan(np.radians(pitch))
        surface = np.where((abs(along) < length / 2) & (abs(across) < width / 2), roof, surface)
        along, across = np.array([[-1, -1, 1, 1, -1], [-1, 1, 1, -1, -1]]) * [[length / 2], [width / 2]]
        outline = to_degrees(
            TOWN_CORNER[0] + x + along * sin + across * cos, TOWN_CORNER[1] - y + along * cos - across * sin
        )
        roofs.append(
            {
                "type": "Feature",
                "properties": {"name": name, "roof": "pitched" if pitch else "flat"},
                "geometry": {"type": "Polygon", "coordinates": [np.round(outline, 7).T.tolist()]},
            }
        )
    for x, y, radius, height in TOWN_TREES:
        inside = 1 - ((east - x) ** 2 + (south - y) ** 2) / radius**2
        crown = ground + height - radius + radius * np.sqrt(np.maximum(inside, 0))
        surface = np.where(inside > 0, np.maximum(surface, crown), surface)
    profile = {"driver": "GTiff", "count": 1, "dtype": "float32", "crs": TOWN_CRS, "compress": "deflate"}
    grid = {"width": TOWN_WIDTH_M, "height": TOWN_HEIGHT_M, "transform": from_origin(*TOWN_CORNER, 1, 1)}
    with rasterio.open(HERE / "invented_town.tif", "w", **profile, **grid) as raster:
        raster.write(surface.round(2).astype(np.float32), 1)
        raster.units, raster.descriptions = ("m",), ("Invented surface heights",)
        raster.update_tags(NOTE="Invented for the solargis sample. No such town exists.")
    write_geojson("invented_roofs.geojson", roofs)


def invent_trees(transform: rasterio.Affine, corners: np.ndarray) -> None:
    """Write patches of woodland around a line, in cells an eighth of the DEM's."""
    (left, top), (right, bottom) = corners.min(axis=0) - 12, corners.max(axis=0) + 12
    noise = np.random.default_rng(5).normal(size=(2, (bottom - top) * 8, (right - left) * 8))
    woods, crowns = (gaussian_filter(part, sigma) for part, sigma in zip(noise, (45, 6), strict=True))
    heights = np.where(woods > 0.3 * woods.std(), 22 + 2 * np.round(1.5 * crowns / crowns.std()), 0)
    profile = {"driver": "GTiff", "count": 1, "dtype": "uint8", "crs": "EPSG:4326", "compress": "deflate"}
    cells = transform @ transform.translation(left, top) @ transform.scale(1 / 8)
    grid = {"width": heights.shape[1], "height": len(heights), "transform": cells}
    with rasterio.open(
        HERE / "invented_trees.tif", "w", zlevel=9, blockysize=256, **profile, **grid
    ) as raster:
        raster.write(heights.astype(np.uint8), 1)
        raster.units, raster.descriptions = ("m",), ("Invented tree heights",)
        raster.update_tags(NOTE="Invented for the solargis sample. No such woods exist.")


def main() -> None:
    sample = get_sample_data("jacksboro_fault_dem.npz")
    heights = sample["elevation"]
    # The file's ymin is its northern edge.
    transform = from_origin(float(sample["xmin"]), float(sample["ymin"]), 1 / 1200, 1 / 1200)
    (HERE / "dem").mkdir(exist_ok=True)
    rows, cols = heights.shape
    profile = {"driver": "GTiff", "count": 1, "dtype": "int16", "crs": "EPSG:4326", "compress": "deflate"}
    for north_south, top, bottom in (("n", 0, rows // 2), ("s", rows // 2, rows)):
        for west_east, left, right in (("w", 0, cols // 2), ("e", cols // 2, cols)):
            path = HERE / "dem" / f"jacksboro_{north_south}{west_east}.tif"
            cells = transform @ transform.translation(left, top)
            grid = {"width": right - left, "height": bottom - top, "transform": cells}
            with rasterio.open(path, "w", predictor=2, **profile, **grid) as tile:
                tile.write(heights[top:bottom, left:right], 1)
                tile.units = ("m",)

    features = []
    for name, corners in CORNERS.items():
        points = [np.array(corners[0], float)]
        for start, end in zip(np.array(corners[:-1]), np.array(corners[1:]), strict=True):
            spans = round(np.hypot(*(end - start)) / SPAN_CELLS)
            points += [start + (end - start) * (span + 1) / spans for span in range(spans)]
        line = [[round(float(degrees), 6) for degrees in transform @ tuple(point)] for point in points]
        properties = {"name": name, "note": "Invented for the solargis sample. No such line exists."}
        features.append(
            {
                "type": "Feature",
                "properties": properties,
                "geometry": {"type": "LineString", "coordinates": line},
            }
        )
    write_geojson("line.geojson", features[1:])
    write_geojson("rival_routes.geojson", features)
    invent_town()
    invent_trees(transform, np.array(CORNERS["Ridge route (invented)"]))

    year, _ = pvlib.iotools.read_tmy3(
        Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", coerce_year=2025
    )
    months = year[["ghi", "dhi"]].groupby(year.index.shift(-30, "min").month).mean() * 24 / 1000
    months.add_suffix(" (kWh/m2/day)").rename_axis("month").round(2).to_csv(HERE / "greensboro_months.csv")


if __name__ == "__main__":
    main()
