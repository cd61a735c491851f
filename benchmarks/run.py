"""solargis beside its peers, in one run: `python benchmarks/run.py [PART ...]`."""

import json
import os
import shutil
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import peers
import terrain
import weather_sources
from peers import WORK, Run, band, in_turns, show, solargis, target, timed
from pyproj import Transformer
from truth import AZIMUTHS, TODAY, Truth

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SOLARGIS_TEST_DATA", ROOT.parent / "shared")) / "data"
TUJUNGA = DATA / "dem/srtm_bigtujunga30m_utm11.tif"
TUJUNGA_CELLS = 1197 * 643
ANDORRA = [
    DATA / "dem/N42E001.hgt.zip", DATA / "dem/N41E001.hgt.zip", "--route", DATA / "routes/andorra_power.gpkg",
    "--height", 12, "--load", 2,
]  # fmt: skip
DAYS = (80, 172, 355)  # an equinox, the longest and the shortest day


@cache
def tujunga_truth() -> Truth:
    return Truth(TUJUNGA, 100)


@cache
def grass() -> peers.Grass:
    return peers.Grass(TUJUNGA)


def mean_day(runs: list[Run]) -> float:
    """Return the seconds of r.sun's mean day, from its runs for `DAYS`; the equinox counts twice."""
    equinox, june, december = (
        show(f"r.sun, day {day}", run).seconds for day, run in zip(DAYS, runs, strict=True)
    )
    return (2 * equinox + june + december) / 4


@cache
def r_sun_day() -> float:
    return mean_day([grass().sun(day) for day in DAYS])


@cache
def tujunga_maps() -> list[Run]:
    """The annual map, the same by month, and with hourly weather."""
    kinds = {
        "annual map of Big Tujunga": [],
        "by month": ["--by", "month"],
        "hourly weather": ["--weather", DATA / "weather/boulder_tmy2.epw"],
    }
    runs = in_turns(5, *(partial(solargis, "map", TUJUNGA, *options) for options in kinds.values()))
    return [show(f"solargis, {kind}", run) for kind, run in zip(kinds, runs, strict=True)]


def our_sunshine(dem: Path, truth: Truth) -> tuple[Run, float]:
    run = solargis("map", dem, "--period", TODAY, "--quantity", "sunshine,beam,diffuse")
    error = truth.sunshine_error(band(WORK / "out.tif"))
    return show(f"solargis, {TODAY}", run, f"sunshine error {error:.1f} min"), error


def saga(dem: Path, truth: Truth) -> tuple[Run, float]:
    run, hours = peers.saga_day(dem)
    error = truth.sunshine_error(hours)
    return show(f"SAGA, {TODAY}", run, f"sunshine error {error:.1f} min"), error


def annual() -> None:
    """The annual map of Big Tujunga. The peers' years are 365 times a day."""
    ours, monthly, weather = (run.seconds for run in tujunga_maps())
    target("times faster than r.sun", 365 * r_sun_day() / ours, 2500)
    target("times faster than SAGA", 365 * saga(TUJUNGA, tujunga_truth())[0].seconds / ours, 400)
    target("twelve months over the annual map", monthly / ours, 2.5, least=False)
    target("hourly weather over a clear sky", weather / ours, 1.5, least=False)
    bare, helped = in_turns(
        15,
        partial(timed, sys.executable, "-c", "pass"),
        partial(timed, Path(sys.executable).with_name("solargis"), "--help"),
    )
    target("solargis --help over python -c pass", helped.seconds / bare.seconds, 10, least=False)


def errors() -> None:
    """Sunshine and skylines on Big Tujunga, against brute force."""
    truth, day = tujunga_truth(), TODAY.timetuple().tm_yday
    our_sunshine(TUJUNGA, truth)
    horizons = grass().horizons()
    angles = np.degrees([grass().read(f"horizon_{(90 - azimuth) % 360:03}") for azimuth in AZIMUTHS])
    show(
        f"r.horizon, {horizons.seconds / 24 / TUJUNGA_CELLS * 1e9:.0f} ns a cell and azimuth",
        horizons,
        truth.skyline_error(angles, truth.from_grid_north),
    )
    grass().level_horizons()
    for stored in (False, True):
        run = grass().sun(day, stored=stored)
        show(
            f"r.sun, {TODAY}{', 24 stored horizons' * stored}",
            run,
            f"sunshine error {truth.sunshine_error(grass().read('sunshine')):.1f} min",
        )
    print(
        "  with stored horizons, a year of such days is "
        f"{(horizons.seconds + 365 * run.seconds) / tujunga_maps()[0].seconds:,.0f} times ours"
    )


def kernel() -> None:
    """The skyline alone, on Big Tujunga."""
    truth, listing = tujunga_truth(), []

    def our_round() -> Run:
        with tempfile.TemporaryDirectory() as empty:
            script = Path(__file__).with_name("kernel.py")
            run = timed("env", f"NUMBA_CACHE_DIR={empty}", sys.executable, script, TUJUNGA, len(AZIMUTHS))
        *listing[:], seconds = run.output.splitlines()
        return Run(float(seconds), run.megabytes)

    theirs, ours = in_turns(5, partial(peers.topocalc, TUJUNGA, AZIMUTHS), our_round)
    their_ns, our_ns = (run.seconds / len(AZIMUTHS) / TUJUNGA_CELLS * 1e9 for run in (theirs, ours))
    show(
        f"topocalc, {their_ns:.0f} ns a cell and azimuth",
        theirs,
        truth.skyline_error(np.load(WORK / "topocalc.npy"), truth.from_grid_north),
    )
    show(f"solargis, {our_ns:.1f} ns a cell and azimuth", ours, "; ".join(listing))
    run = solargis("terrain", TUJUNGA, "--azimuths", 24, output="terrain")
    with peers.rasterio.open(WORK / "terrain/horizon.tif") as raster:
        show(
            "solargis terrain, 24 azimuths",
            run,
            truth.skyline_error(raster.read()[1::3], truth.from_true_north),
        )
    target("times faster than topocalc", their_ns / our_ns, 100)


def day() -> None:
    """One day on 8 M generated cells."""
    dem = terrain.mosaic(WORK / "8M", 8e6, 1) / "tile_0_0.tif"
    truth = Truth(dem, 60)
    (ours, our_error), (theirs, their_error) = our_sunshine(dem, truth), saga(dem, truth)
    target("times faster than SAGA", theirs.seconds / ours.seconds, 3)
    target("our sunshine error over SAGA's", our_error / their_error, 1, least=False)


def large() -> None:
    """The annual map of 50 M generated cells."""
    dem = terrain.mosaic(WORK / "50M", 50e6, 3)
    days: list[Run] = []

    def r_sun() -> Run:
        days.append(grass().sun(DAYS[len(days)]))
        return days[-1]

    _, one, two = in_turns(3, r_sun, *(partial(solargis, "map", dem, cores=cores) for cores in (1, 2)))
    show("solargis, one core", one)
    show("solargis, two cores", two)
    their_year = 365 * mean_day(days) * 50e6 / TUJUNGA_CELLS
    target("times faster than r.sun, per cell", their_year / one.seconds, 10_000)
    target("two cores over one", one.seconds / two.seconds, 1.7)


def scale() -> None:
    """From 20 M to 200 M generated cells, and a diagonal corridor over 3 % of those."""
    small_dem, big_dem = terrain.mosaic(WORK / "20M", 20e6, 2), terrain.mosaic(WORK / "200M", 200e6, 6)
    small, monthly = in_turns(
        3, *(partial(solargis, "map", small_dem, *by) for by in ([], ["--by", "month"]))
    )
    show("solargis, 20 M cells", small)
    show("solargis, 20 M cells by month", monthly)
    target("twelve months over the annual map", monthly.seconds / small.seconds, 2.5, least=False)
    big = show("solargis, 200 M cells", solargis("map", big_dem))
    target("200 M over 20 M", big.seconds / small.seconds, 11, least=False)
    target("peak memory, MB", max(small.megabytes, big.megabytes), 1500, least=False)
    side = 30 * 200e6**0.5
    ends = Transformer.from_crs(terrain.CRS, 4326, always_xy=True).itransform(
        [(terrain.WEST + s, terrain.NORTH - s) for s in (100, side - 100)]
    )
    (WORK / "diagonal.geojson").write_text(json.dumps({"type": "LineString", "coordinates": list(ends)}))
    for name in ("line.tif", "line.vrt"):
        run = solargis(
            "map",
            big_dem,
            "--route",
            WORK / "diagonal.geojson",
            "--buffer",
            0.03 * side / 8**0.5,
            output=name,
        )
        target(
            f"corridor to {name}, % of the whole map's time",
            100 * show("solargis, corridor", run).seconds / big.seconds,
            15,
            least=False,
        )


def strip() -> None:
    """A diagonal strip of 1 m cells, 20 km by 200 m, inside a 30 m far DEM, with a reach of 50 km."""
    far = terrain.write(WORK / "far.tif", 4000, 4000, 30)
    near = terrain.write(
        WORK / "strip.tif", 14_142, 14_142, 1, terrain.WEST + 53_000, terrain.NORTH - 53_000, strip_m=200
    )
    target(
        "peak memory, MB",
        show("solargis, 4 M cells of 1 m", solargis("map", near, "--far-dem", far)).megabytes,
        1500,
        least=False,
    )


def towers() -> None:
    """The corridor study of Andorra's lines, with sizing and report."""
    study = [*ANDORRA, "--weather", DATA / "weather/pvgis_tmy_45N_8E.csv", "--panel", 40, "--battery", 600]
    real = show("solargis, 873 towers", *in_turns(3, partial(solargis, "corridor", *study, output="study")))
    target("its time over one r.sun day", real.seconds / r_sun_day(), 1, least=False)
    many = show(
        "solargis, a tower every 18 m (8,758)", solargis("corridor", *study, "--spacing", 18, output="study")
    )
    target("ten times the towers, over 873", many.seconds / real.seconds, 12, least=False)


def grids() -> None:
    """Weather grids: 100 cells under one tile, and 2 GB of cells around one line."""
    tile, line = DATA / "dem/N42E001.hgt.zip", DATA / "routes/andorra_150kv.geojson"
    grid = weather_sources.write_grid(WORK / "grid.nc", 42.95, 1.05, 10, 0.1)
    weathers = {"one file": weather_sources.write_cell(WORK / "cell.csv", grid), "a grid of 100 cells": grid}
    runs = in_turns(5, *(partial(solargis, "map", tile, "--weather", path) for path in weathers.values()))
    one, many = (
        show(f"annual map of N42E001, {name}", run) for name, run in zip(weathers, runs, strict=True)
    )
    target("the grid's time over the file's", many.seconds / one.seconds, 1.5, least=False)
    for name, engine in (("NetCDF-4", "h5netcdf"), ("NetCDF-3", "scipy")):
        weather_sources.write_grid(grid, 49.5, -5.5, 140, 0.1, engine)
        run = solargis("corridor", tile, "--route", line, "--weather", grid, "--load", 2, output="study")
        show(f"115 towers under {grid.stat().st_size / 1e9:.1f} GB of {name}", run)
        target("peak memory, MB", run.megabytes, 1500, least=False)
    grid.unlink()


def surroundings() -> None:
    """A year's map of Big Tujunga on a panel, with the light of the terrain and with a raster of trees."""
    trees = terrain.woods(WORK / "trees.tif", TUJUNGA)
    kinds = {
        "open": ["--reflection", "open"],
        "terrain": [],
        "open, trees": ["--reflection", "open", "--canopy", trees],
        "terrain, trees": ["--canopy", trees],
    }
    panel = partial(solargis, "map", TUJUNGA, "--surface", "60,180", "--height", 12)
    runs = in_turns(3, *(partial(panel, *options) for options in kinds.values()))
    plain, lit, wooded, both = (show(kind, run).seconds for kind, run in zip(kinds, runs, strict=True))
    target("terrain over open", lit / plain, 4, least=False)
    target("trees over none, open", wooded / plain, 2.5, least=False)
    target("trees over none, terrain", both / lit, 2.5, least=False)


def days() -> None:
    """Maps of Big Tujunga with a band for each day."""
    kinds = {
        "21 December": ["--period", "2025-12-21"],
        "December by day": ["--period", "2025-12", "--by", "day"],
        "the year by day": ["--by", "day"],
    }
    runs = in_turns(3, *(partial(solargis, "map", TUJUNGA, *options) for options in kinds.values()))
    one, month, year = (show(kind, run).seconds for kind, run in zip(kinds, runs, strict=True))
    target("the year by day, times faster than r.sun", 365 * r_sun_day() / year, 400)
    target("December by day over one day", month / one, 2, least=False)


def best() -> None:
    """Maps of Big Tujunga with the best orientation of each cell, beside a fixed panel."""
    surfaces = ("35,180", "best", "best-worst-month")
    for reflection in ("open", "terrain"):
        panel = partial(solargis, "map", TUJUNGA, "--reflection", reflection, "--surface")
        runs = in_turns(3, *(partial(panel, surface) for surface in surfaces))
        fixed, *found = (
            show(f"{s}, {reflection}", run).seconds for s, run in zip(surfaces, runs, strict=True)
        )
        for surface, seconds, limit in zip(surfaces[1:], found, (2, 5), strict=True):
            if reflection == "open":
                target(f"{surface} over a fixed panel", seconds / fixed, limit, least=False)


def site() -> None:
    """A clear sky at one site, beside loading the libraries that a map needs."""
    ours, loading = in_turns(
        9,
        partial(timed, Path(sys.executable).with_name("solargis"), "site", "--lat", 42.5, "--lon", 1.5),
        partial(timed, sys.executable, "-c", "import numba, pvlib, pyproj, rasterio"),
    )
    show("solargis site", ours)
    show("import numba, pvlib, pyproj, rasterio", loading, f"site takes {ours.seconds / loading.seconds:.2f}")


def years() -> None:
    """The advice for Andorra's 873 towers from 14 years of De Bilt's weather, and from one of them."""
    record, one = DATA / "winters/debilt.csv", WORK / "one_year.csv"
    lines = record.read_text().splitlines(keepends=True)
    year = lines[len(lines) // 2][:4]
    one.write_text("".join(lines[:4] + [line for line in lines if line.startswith(year)]))
    study = partial(solargis, "corridor", *ANDORRA, "--weather", output="study")
    short, long = in_turns(3, partial(study, one), partial(study, record))
    target("14 years over one", show("14 years", long).seconds / show(year, short).seconds, 2.5, least=False)
    target("peak memory, MB", long.megabytes, 1500, least=False)


PARTS = {
    part.__name__: part
    for part in (
        annual, errors, kernel, days, best, surroundings, site, towers, years, grids,
        day, large, scale, strip,
    )
}  # fmt: skip

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"Unknown part {unknown.pop()}. Choose from: {', '.join(PARTS)}.")
    if not TUJUNGA.exists() or not (shutil.which("grass") and shutil.which("saga_cmd")):
        sys.exit("The benchmark needs the test data ($SOLARGIS_TEST_DATA), and Debian's grass-core and saga.")
    WORK.mkdir(exist_ok=True)
    solargis("demo", output="demo")  # fills the compile cache
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
        PARTS[name]()
