"""300 towers under many long weather series, beside one year of each: `python benchmarks/long_weather.py`.

The series are De Bilt's 14 years, each with its own cloud, in the files that `--fetch` brings from PVGIS. The
arguments are numbers of sources; the default is 30.
"""

import sys
from pathlib import Path

import climates
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from peers import WORK, show, solargis, target
from pvlib import irradiance, solarposition

TOWERS = 300
TILES = [climates.DATA / f"dem/{name}.hgt.zip" for name in ("N42E001", "N41E001")]
HEADER = """Latitude (decimal degrees):\t{:.3f}
Longitude (decimal degrees):\t{:.3f}
Elevation (m):\t700
Radiation database:\tPVGIS-SARAH3


Slope: 0 deg.
Azimuth: 0 deg.
time,Gb(i),Gd(i),Gr(i),H_sun,T2m,WS10m,Int
"""


def write_towers(path: Path) -> np.ndarray:
    """Write towers at even steps along the line from Andorra to Catalonia, and return their places."""
    line = gpd.read_file(climates.DATA / "routes/andorra_catalonia_120km.geojson").geometry[0]
    places = shapely.get_coordinates(line.interpolate(np.linspace(0, 1, TOWERS), normalized=True))
    pd.DataFrame(places, columns=["lon", "lat"]).to_csv(path, index_label="tower")
    return places


def write_sources(folder: Path, places: np.ndarray, years: slice) -> None:
    """Write a file for each place, with De Bilt's clearness under the sun of the first."""
    lat, lon, hours = climates.record("De Bilt")
    hours = hours.loc[years]
    there = solarposition.ephemeris(hours.index, lat, lon)["zenith"]
    zenith = solarposition.ephemeris(hours.index, *places[0, ::-1])["zenith"]
    gain = np.cos(np.radians(zenith)).clip(0) / np.cos(np.radians(there)).clip(0.1)
    ghi = (hours["ghi"] * gain).clip(upper=1100 * np.cos(np.radians(zenith)).clip(0))
    dhi = irradiance.erbs(ghi, zenith, hours.index)["dhi"]
    stamps = hours.index.strftime("%Y%m%d:%H%M")
    rest = [
        f"0,{up:.2f},{air:.2f},2,0" for up, air in zip((90 - zenith).clip(0), hours["temp_air"], strict=True)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for index, (east, north) in enumerate(places):
        cloud = np.random.default_rng(index).uniform(0.8, 1, len(hours) // 24 + 1).repeat(24)[: len(hours)]
        rows = map(
            "{},{:.2f},{:.2f},{}\n".format, stamps, (ghi - dhi) * cloud, dhi * cloud, rest, strict=True
        )
        text = HEADER.format(north, east) + "".join(rows) + "\nPVGIS (c) European Union\n"
        (folder / f"pvgis_{index:03}.csv").write_text(text)


def compare(count: int) -> None:
    places = write_towers(WORK / "towers.csv")
    sources = places[np.linspace(0, TOWERS - 1, count).round().astype(int)]
    runs = []
    for name, years in (("one year", slice("2018", "2018")), ("14 years", slice(None))):
        write_sources(folder := WORK / f"{count} sources, {name}", sources, years)
        options = "--route", WORK / "towers.csv", "--height", 12, "--load", 2, "--weather", folder
        runs.append(show(folder.name, solargis("corridor", *TILES, *options, output="study")))
    target("14 years over one", runs[1].seconds / runs[0].seconds, 4, least=False)
    target("peak memory, MB", runs[1].megabytes, 1200, least=False)


if __name__ == "__main__":
    WORK.mkdir(parents=True, exist_ok=True)
    for argument in sys.argv[1:] or ["30"]:
        compare(int(argument))
