"""Print the errors of reflection, of trees and on very steep ground, for docs/method/accuracy.md."""

import sys
import tempfile
import warnings
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from measurements import DATA
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter

from solargis import SolargisWarning, corridor_study, insolation, papers, site_study

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
import brute
from terrains import write

PANELS = ((60, 180), (90, 180), (90, 0), (20, 180))


def reflection_errors() -> pd.DataFrame:
    """Return the errors of December's global light in the Ötztal against radiosity. [%]"""
    reference = pd.read_csv(DATA / "reference/reflection/oetztal_december.csv")
    points = shapely.points(reference["lon"], reference["lat"])
    route = gpd.GeoDataFrame({"row": reference.index}, geometry=points, crs=4326)
    dem, weather = DATA / "data/dem/srtm_oetztal.tif", DATA / "data/weather/pvgis_tmy_45N_8E.csv"
    cells = {"x": xr.DataArray(reference["lon"].values), "y": xr.DataArray(reference["lat"].values)}
    errors: dict[str, list[np.ndarray]] = {"towers": [], "map": [], "map, open": []}
    for (tilt, azimuth), albedo in product(PANELS, (0.2, 0.7)):
        options = {"weather": weather, "diffuse": "hay", "height": 12, "albedo": albedo, "route": route}
        options["surface"] = (tilt, azimuth)
        found = {"towers": corridor_study(dem, **options).towers.sort_values("row")["m12"].to_numpy() * 31}
        for name, kind in (("map", "terrain"), ("map, open", "open")):
            light = insolation(dem, period="2025-12", buffer=0, reflection=kind, **options)["global"][0]
            found[name] = light.compute().sel(cells, method="nearest").values
        for name, values in found.items():
            errors[name].append(100 * (values / reference[f"global_{tilt}_{azimuth}_{albedo}"] - 1))
    return pd.DataFrame(
        {
            name: {"RMS": np.sqrt(np.mean(np.square(each))), "worst": np.abs(each).max()}
            for name, each in errors.items()
        }
    ).T


def sky_view_errors() -> pd.Series:
    """Return the errors of the sky view in gaps among the conifers of Davos, against fisheye photographs."""
    folder = DATA / "data/davos"
    photos = pd.read_csv(folder / "laret_sky_view_measured.tsv", sep="\t")
    points = shapely.points(photos["easting"], photos["northing"])
    towers = corridor_study(
        folder / "laret_dtm_1m.tif",
        gpd.GeoDataFrame(photos, geometry=points, crs=21781),
        canopy=folder / "laret_chm_50cm.tif",
        surface="horizontal",
        height=0.25,
        reach=0.1,
    ).towers
    error = (towers["sky_view"] - towers["SVF_flat"])[~towers["flags"].str.contains("under-canopy")]
    return pd.Series(
        {"points": len(error), "bias": error.mean(), "mean": error.abs().mean(), "worst": error.abs().max()}
    )


def peaks(size: int = 700) -> np.ndarray:
    """Return knife-edged ridges 4,000 m above flat valleys, as in the Karakoram, for cells of 3 seconds."""
    random = np.random.default_rng(1)

    def creases(cells: float) -> np.ndarray:
        waves = gaussian_filter(random.normal(size=(size, size)), cells, mode="wrap")
        return np.abs(waves) / waves.std()

    massifs = np.maximum(2600 - 2400 * creases(45) - 700 * creases(14), 0)
    return 4000 + massifs * (1.75 - 0.42 * creases(5) - 0.12 * creases(1.5))


def steep_errors(dem: Path, count: int = 300) -> pd.Series:
    """Return the errors against brute force of a panel's beam on 21 December, and of `sunless_days`.

    The first is the RMS in % of the sunniest cell, and the second the largest in days.
    """
    terrain, day = brute.Terrain(dem), "2025-12-21"
    rows, cols = np.random.default_rng(0).integers(50, np.array(terrain.z.shape) - 50, (count, 2)).T
    lon, lat = terrain.lonlat(rows, cols)
    panel = {"surface": (60, 200), "height": 15, "sky": "ashrae2001", "reflection": "open", "reach": 25}
    beam = insolation(dem, period=day, quantity="beam", **panel)["beam"].values[0, rows, cols]
    route = gpd.GeoDataFrame({"row": range(count)}, geometry=shapely.points(lon, lat), crs=4326)
    sunless = corridor_study(dem, route, **panel).towers.sort_values("row")["sunless_days"]
    year = brute.sun_through("2025-07-01", "2026-06-30", lat.mean(), lon.mean(), 1)
    true_beam, true_sunless, at_sites = [], [], []
    for row, col, x, y in zip(rows, cols, lon, lat, strict=True):
        skyline, sun = (
            terrain.skyline(row, col, np.arange(1440) / 4, 15, 25_000, steps=16),
            brute.sun_through(day, day, y, x, 1),
        )
        cosine = brute.vector(sun.apparent_elevation, sun.azimuth) @ brute.vector(30, 200)
        normal = papers.ashrae2001(sun.apparent_zenith, 12)[0]
        true_beam.append(normal * cosine.clip(0) @ brute.above(skyline, sun.apparent_elevation, sun.azimuth))
        at_sites.append(site_study(y, x, dem=dem, period=day, quantity="beam", **panel).total["beam"])
        # The sun stands higher by the difference in latitude, towards the south.
        elevation = year.apparent_elevation + (y - lat.mean()) * np.cos(np.radians(year.azimuth))
        lit = year.index[brute.above(skyline, elevation, year.azimuth)] + pd.Timedelta(hours=x / 15)
        true_sunless.append(lit.normalize().unique().diff().max().days - 1)
    truth = np.array(true_beam) / 60_000
    found = {
        f"{name}, RMS %": 100 * np.sqrt(np.mean((values - truth) ** 2)) / truth.max()
        for name, values in (("map", beam), ("site", at_sites))
    }
    days = {"towers with sunless days": np.count_nonzero(true_sunless)}
    return pd.Series(found | days | {"sunless days, worst": np.abs(sunless - true_sunless).max()})


if __name__ == "__main__":
    warnings.simplefilter("ignore", SolargisWarning)
    print(reflection_errors().round(1), sky_view_errors().round(3).to_string(), sep="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        dem = write(Path(folder, "steep.tif"), peaks(), from_origin(76, 36, 1 / 1200, 1 / 1200), "EPSG:4326")
        print("", steep_errors(dem).round(2).to_string(), sep="\n")
