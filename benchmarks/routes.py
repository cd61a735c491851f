"""What the profile of a line costs, and how well it ranks: `python benchmarks/routes.py [PART ...]`.

Each timed study runs in a process of its own, with one worker, and is measured in CPU seconds.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import rasterio
import shapely

import solargis
from solargis.towers.centrelines import Centrelines

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SOLARGIS_TEST_DATA", ROOT.parent / "shared")) / "data"
TILES = [DATA / "dem/N42E001.hgt.zip", DATA / "dem/N41E001.hgt.zip"]
TOWERS = {"height": 12, "weather": DATA / "weather/pvgis_tmy_45N_8E.csv", "workers": 1}
SPACINGS_M = (None, 50, 100, 250, 350)

warnings.simplefilter("ignore", solargis.SolargisWarning)


def _measured(route: object, profile: bool, options: dict) -> tuple[float, float]:
    with ExitStack() as stack:
        if not profile:  # no line to follow, and no tower dark enough to look for a spot
            stack.enter_context(mock.patch("solargis.corridor.plan.Centrelines", lambda _: Centrelines([])))
            options |= {"dark": 0.001}
        solargis.corridor_study(TILES, route, stack.enter_context(tempfile.TemporaryDirectory()), **options)
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def measured(route: object, *, profile: bool = True, **options: object) -> tuple[float, float]:
    """Return the CPU seconds and the peak megabytes of a whole study for a load, with its folder."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, route, profile, TOWERS | {"load": 2} | options).result()


def cost() -> None:
    """Andorra's 873 towers, with and without the profile, the stretches and the spots."""
    route = DATA / "routes/andorra_power.gpkg"
    turns = [[measured(route, profile=profile)[0] for profile in (False, True)] for _ in range(2)]
    without, whole = np.min(turns, axis=0)
    print(f"{without:.1f} s without, {whole:.1f} s with: {whole / without - 1:+.0%} (at most +25%)")


def memory() -> None:
    """1,000 km of line over the Pyrenees and their foreland, with a tower every 300 m and two workers."""
    ends = [
        (lon, lat)
        for turn, lon in enumerate(np.linspace(1.2, 1.8, 5))
        for lat in (41.1, 42.85)[:: (-1) ** turn]
    ]
    seconds, megabytes = measured(shapely.LineString(ends), spacing=300, workers=2)
    print(f"{megabytes:,.0f} MB (at most 1,500), {seconds:.0f} s")


def _sketches(seed: int, start: tuple[float, float], end: tuple[float, float], crs: int) -> gpd.GeoSeries:
    """Return three random routes between two places."""
    straight, random = np.linspace(start, end, 6), np.random.default_rng(seed)
    sway = 0.12 * np.linalg.norm(straight[-1] - straight[0]) * np.array([0, 1, 1, 1, 1, 0])[:, None]
    return gpd.GeoSeries(shapely.linestrings(straight + sway * random.normal(size=(3, 6, 2))), crs=crs)


def ranks() -> None:
    """The rank at each spacing, and the dark length beside that of towers every 20 m."""
    cases = {
        "Andorra, three routes": (TILES[0], DATA / "routes/andorra_three_routes.geojson", {}),
        "Andorra, random": (TILES[0], _sketches(1, (1.45, 42.45), (1.53, 42.55), 4326), {}),
        "Maritime Alps, random": (
            DATA / "dem/N43E007.hgt.zip",
            _sketches(2, (7.15, 43.88), (7.27, 43.95), 4326),
            {"dark": 1.5},
        ),
        "Big Tujunga, random": (
            DATA / "dem/srtm_bigtujunga30m_utm11.tif",
            _sketches(3, (-118.25, 34.29), (-118.19, 34.31), 4326),
            {"weather": None, "dark": 4, "height": 3, "reach": 10},
        ),
    }
    for name, (dem, route, options) in cases.items():
        options = TOWERS | options
        studies = [solargis.corridor_study(dem, route, spacing=each, **options) for each in SPACINGS_M]
        orders = {tuple(study.lines[["line", "rank"]].itertuples(index=False)) for study in studies}
        towers = solargis.corridor_study(dem, route, spacing=20, **options).towers
        gaps = towers.groupby("line")["chainage_m"]
        stands_for_km = (gaps.diff().fillna(0) - gaps.diff(-1).fillna(0)) / 2000
        counted = stands_for_km.where(towers["worst_kwh_m2_day"] < options.get("dark", 1), 0)
        dark_km = studies[0].lines.set_index("line")["dark_km"]
        error_km = (dark_km - counted.groupby(towers["line"]).sum()).abs().max()
        print(f"{name}: {len(orders)} order(s); dark {dark_km.tolist()} km, within {error_km:.3f} km")


def loads() -> None:
    """max_load.tif at the towers that calibrate it, and at other points of the same line."""
    route = DATA / "routes/andorra_150kv.geojson"
    for kit in ({"panel": 40, "battery": 600}, {"max_panel": 100}):
        options = TOWERS | {"load": 2} | kit
        with tempfile.TemporaryDirectory() as folder:
            own = solargis.corridor_study(TILES, route, folder, **options).towers
            others = solargis.corridor_study(TILES, route, spacing=170, **options).towers
            with rasterio.open(Path(folder, "max_load.tif")) as raster:
                for name, towers in (("its towers", own), ("other points", others)):
                    mapped = np.array(list(raster.sample(towers[["lon", "lat"]].to_numpy())))[:, 0]
                    near = np.abs(mapped / towers["max_load_w"] - 1) <= 0.1
                    print(f"{kit}, {len(towers)} {name}: {near.mean():.0%} within 10 %")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, memory, ranks, loads)}
    for chosen in sys.argv[1:] or parts:
        print(parts[chosen].__doc__)
        parts[chosen]()
