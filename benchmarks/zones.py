"""100,000 small polygons beside the map of their area: `python benchmarks/zones.py`."""

from functools import partial

import geopandas as gpd
import numpy as np
import shapely
import terrain
from peers import WORK, in_turns, show, solargis, target

POLYGONS = 100_000
SIDE_M = 6000  # a town of 36 km², with a house on every 360 m²


def zones() -> None:
    """Houses of 8 x 12 m, turned at random, on 36 M cells of 1 m."""
    dem = terrain.write(WORK / "town.tif", SIDE_M, SIDE_M, 1)
    random = np.random.default_rng(0)
    middles = random.uniform(10, SIDE_M - 10, (POLYGONS, 2)) @ [1, -1j] + terrain.WEST + 1j * terrain.NORTH
    turns = np.exp(1j * random.uniform(0, np.pi, (POLYGONS, 1)))
    corners = middles[:, None] + turns * np.array([-4 - 6j, 4 - 6j, 4 + 6j, -4 + 6j])
    houses = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    gpd.GeoDataFrame(geometry=houses, crs=terrain.CRS).to_file(WORK / "houses.gpkg")
    study = partial(solargis, "zones", dem, "--zones", WORK / "houses.gpkg", output="zones.gpkg")
    kinds = {
        "the map": partial(solargis, "map", dem),
        "the polygons": study,
        "with their usable parts": partial(study, "--inset", 1, "--max-slope", 45),
    }
    whole, *runs = map(show, kinds, in_turns(1, *kinds.values()), strict=True)
    target("polygons over the map", max(run.seconds for run in runs) / whole.seconds, 2, least=False)
    target("peak memory, MB", max(run.megabytes for run in runs), 1500, least=False)


if __name__ == "__main__":
    WORK.mkdir(exist_ok=True)
    zones()
