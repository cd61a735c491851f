"""Hours, sunrise and PV yield: `python benchmarks/clock.py [cost] [grass] [accuracy] [terrain] [pv]`.

Costs are CPU seconds of one worker, for computing and writing, with both sides in one run.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import shapely
from peers import WORK, Grass

import solargis
from solargis.offgrid.simulate import Scenario

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("SOLARGIS_TEST_DATA", ROOT.parent / "shared"))
TUJUNGA = SHARED / "data/dem/srtm_bigtujunga30m_utm11.tif"
OETZTAL = SHARED / "data/dem/srtm_oetztal.tif"
ALPINE_WEATHER = SHARED / "data/weather/pvgis_tmy_45N_8E.csv"
sys.path.insert(0, str(ROOT / "tests/support"))  # the brute-force method and the pvlib chain
DAY = {"period": "2025-02-10", "timezone": "-08:00"}


def seconds(dem: Path, **options: Any) -> float:
    """Return the CPU seconds of a map, once a small run has loaded its libraries and kernels."""
    with tempfile.TemporaryDirectory() as folder:
        solargis.write_map(
            ROOT / "sample_data/invented_town.tif", Path(folder, "warm.tif"), reach=0.1, **options
        )
        start = time.process_time()
        solargis.write_map(dem, Path(folder, "map.tif"), workers=1, **options)
        return time.process_time() - start


def cost() -> None:
    weather = {"weather": ALPINE_WEATHER}
    for name, dem, plain, more in [
        ("a day by the hour", TUJUNGA, {"period": DAY["period"]}, {"by": "hour", **DAY}),
        ("pv, clear sky", OETZTAL, {}, {"quantity": "pv"}),
        ("pv, weather", OETZTAL, weather, {"quantity": "pv"}),
        ("pv by month", OETZTAL, weather | {"by": "month"}, {"quantity": "pv"}),
        ("pv on the best surface", OETZTAL, weather | {"surface": "best"}, {"quantity": "pv"}),
    ]:
        before, after = seconds(dem, **plain), seconds(dem, **plain | more)
        print(f"{name}: {after:.1f} s against {before:.1f} s, {after / before:.2f} times")


def grass() -> None:
    """r.sun's instants in the middle of each hour of daylight, against the whole day by the hour."""
    WORK.mkdir(exist_ok=True)
    location, before = Grass(TUJUNGA), os.times()
    maps = ("elevation=dem", "slope=slope", "aspect=aspect", "glob_rad=global", "nprocs=1", "--overwrite")
    instants = np.arange(7.5, 17)
    for hour in instants:
        location.run("r.sun", *maps, "day=41", f"time={hour}")
    after = os.times()
    for _ in instants:  # GRASS's own start-up does not count
        location.run("g.version")
    theirs = sum(2 * np.array(after[2:4]) - before[2:4] - os.times()[2:4])
    ours = seconds(TUJUNGA, by="hour", **DAY)
    print(f"r.sun, {len(instants)} instants: {theirs:.1f} s; solargis, 24 hourly sums: {ours:.1f} s")


def accuracy() -> None:
    """Against brute force at 100 cells of the Ötztal."""
    reference = pd.read_csv(SHARED / "reference/clock/srtm_oetztal.csv")

    def at_cells(quantity: str, **options: Any) -> np.ndarray:
        sky = {"sky": "ashrae2001", "diffuse": "hay", "albedo": 0.2, "timezone": "+01:00"}
        maps = solargis.insolation(OETZTAL, quantity=quantity, **sky, **options)
        return maps[quantity.replace("-", "_")].values[:, reference.row, reference.col]

    hours = reference.filter(like="feb10_h").to_numpy().T
    error = rms(at_cells("global", period="2025-02-10", by="hour") - hours) / hours.max()
    print(f"hours: {error:.2%} RMS of the brightest")
    print(f"09:00-12:00: {rms(at_cells('global', hours='9-12')[0] / reference.year_0900_1200 - 1):.2%} RMS")
    for name in ("sunrise", "sunset"):
        minutes = 60 * np.abs(at_cells(name, period="2025-02-10")[0] - reference[f"feb10_{name}"])
        print(f"{name}: nine cells in ten within {np.nanpercentile(minutes, 90):.1f} minutes")
    days = np.abs(at_cells("sunless-days")[0] - reference.year_sunless_days)
    print(
        f"sunless days: nine cells in ten within {np.percentile(days, 90):.0f}, all within {days.max():.0f}"
    )


def terrain() -> None:
    """Against brute force at 40 random cells of other terrain: the beam of each hour, and the sun's times."""
    import brute

    for name, day in [
        ("exploradores_aster_utm18s.tif", "2025-05-10"),
        ("slovenia_lidar_1m.tif", "2025-02-10"),
        ("gothenburg_dsm_1m.tif", "2025-03-10"),
    ]:
        dem, month = SHARED / "data/dem" / name, int(day[5:7])
        land, options = brute.Terrain(dem), {"sky": "ashrae2001", "reach": 10}
        ground = solargis.terrain_layers(dem, azimuths=1, reach=0.1)[["slope", "aspect"]].compute()
        beam = solargis.insolation(dem, period=day, by="hour", quantity="beam", **options)["beam"].values
        times = solargis.insolation(dem, period=day, quantity="sunrise,sunset", **options).compute()
        sunless = solargis.insolation(dem, quantity="sunless-days", **options)["sunless_days"].values[0]
        known = np.argwhere(np.isfinite(ground["aspect"].values))
        lon, lat = land.lonlat(*np.array(land.z.shape) / 2)
        year = brute.sun_through("2025-01-01", "2025-12-31", lat, lon, 2)
        year_days = (year.index + pd.Timedelta(hours=lon / 15)).day_of_year
        hourly, minutes, days = [], [], []
        for row, col in known[np.random.default_rng(0).choice(len(known), 40)]:
            skyline = land.skyline(row, col, np.arange(0, 360, 0.5), reach_m=10_000)
            normal = brute.vector(90 - ground["slope"].values[row, col], ground["aspect"].values[row, col])

            def incidence(sun: pd.DataFrame, skyline: Any = skyline, normal: Any = normal) -> np.ndarray:
                cosine = np.maximum(brute.vector(sun.apparent_elevation, sun.azimuth) @ normal, 0)
                return cosine * brute.above(skyline, sun.apparent_elevation, sun.azimuth)

            lon, lat = land.lonlat(row, col)
            sun = brute.sun_through(day, day, lat, lon, 1)
            solar = sun.index + pd.Timedelta(hours=lon / 15)
            hour, cosine = np.array(solar.hour + (solar.minute + 0.5) / 60), incidence(sun)
            dni = solargis.papers.ashrae2001(sun.apparent_zenith.to_numpy(), month)[0]
            hourly.append(beam[:, row, col] - np.bincount(hour.astype(int), dni * cosine / 60_000, 24))
            ends = hour[cosine > 0][[0, -1]] if cosine.any() else np.zeros(2)
            found = np.nan_to_num([times[end].values[0, row, col] for end in ("sunrise", "sunset")])
            minutes.extend(60 * np.abs(found - ends))
            days.append(abs(sunless[row, col] - 365 + year_days[incidence(year) > 0].nunique()))
        print(
            f"{name}: hours {rms(hourly) / np.nanmax(beam):.2%} RMS of the brightest; nine cells in ten "
            f"within {np.percentile(minutes, 90):.1f} minutes and {np.percentile(days, 90):.0f} sunless days"
        )


def pv() -> None:
    """The yield against pvlib on open ground, and against the hours that size the towers' kits."""
    from pv_chain import ELEVATION_M, GREENSBORO, PLACE, greensboro, hourly_yield

    weather = greensboro()
    for surface in [(0, 180), (35, 180), (60, 0), (90, 180), (90, 90), (90, 270), (90, 0)]:
        options = {"weather": GREENSBORO, "elevation": ELEVATION_M, "losses": 0}
        ours = solargis.site_study(*PLACE, surface=surface, quantity="pv", **options).total["pv"]
        print(f"open ground, {surface}: {ours / hourly_yield(weather, *surface).sum() - 1:+.1%} from pvlib")

    hourly, as_new = {}, Scenario.as_new

    def note(light: Any, requirements: Any, row: int, colder: float) -> Scenario:
        hourly[row] = light.supply(requirements.system, colder, cautious=False).output.sum()
        return as_new(light, requirements, row, colder)

    line = shapely.LineString([(10.70, 46.80), (10.85, 46.90), (11.00, 46.82)]).segmentize(0.003)
    for surface in ("best-worst-month", "ground", (90, 90)):
        with patch.object(Scenario, "as_new", note):
            study = solargis.corridor_study(
                OETZTAL, line, weather=ALPINE_WEATHER, surface=surface, load=1, snow_loss=0, workers=1
            )
        errors = study.towers["pv_kwh_kwp"].to_numpy()[list(hourly)] / list(hourly.values()) - 1
        print(f"{len(errors)} towers, {surface}: {rms(errors):.2%} RMS, at worst {np.abs(errors).max():.1%}")


def rms(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


if __name__ == "__main__":
    warnings.simplefilter("ignore", solargis.SolargisWarning)
    parts = {part.__name__: part for part in (cost, grass, accuracy, terrain, pv)}
    for name in sys.argv[1:] or parts:
        parts[name]()
