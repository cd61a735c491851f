"""Kits against real winters, and the panel beside NREL's SAM: `python benchmarks/winters.py [PART ...]`.

It prints the Markdown tables of docs/method/winters.md. The parts are `golden`, `allowance`, `typical`,
`sunless`, `short` and `sam`.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import climates
import geopandas as gpd
import numpy as np
import pandas as pd
import pvlib
from measurements import per_cent, print_table

from solargis import SolargisWarning
from solargis.offgrid.battery import HourlyInputs, simulate
from solargis.offgrid.kits import CHEMISTRIES, size_of
from solargis.offgrid.supply import PoaIrradiance, Supply

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))
from corridor_samples import ridge, study, write_dem

LOAD_W = 2
FIT = {"panel": "fit_panel_wp", "battery": "fit_battery_wh", "tilt": "fit_tilt", "azimuth": "fit_azimuth"}
SAMPLES = Path(pvlib.__file__).parent / "data"
SAM_PLACES = {
    "Boulder": climates.DATA / "weather/boulder_tmy2.epw",
    "Greensboro": SAMPLES / "723170TYA.CSV",
    "Sand Point, Alaska": SAMPLES / "703165TY.csv",
}
GOLDEN_WP = 3441  # what the measured array behaves as on snow-free winter days, with our default losses
OLD = 0.8  # of a battery's capacity
SNOW_COLUMNS = ["snowfall", "snow_depth"]


def at_tower(
    name: str,
    hours: pd.DataFrame,
    kits: pd.DataFrame | None = None,
    *,
    sunless: bool = False,
    **options: object,
) -> pd.DataFrame:
    """Return the advice for a tower in the open, or one that a ridge shades all winter; or judge `kits`."""
    lat, lon, _ = climates.record(name)
    side, count = 1 if lat > 0 else -1, 1 if kits is None else len(kits)
    places = gpd.GeoDataFrame(geometry=gpd.points_from_xy([lon] * count, [lat] * count), crs=4326)
    options |= {"weather": hours, "load": LOAD_W, "height": 0}
    if name != "Richland":  # whose values are instants
        options |= {"weather_stamp": "middle", "weather_timezone": "UTC"}
    if kits is not None:
        places = places.assign(
            tower=range(count), line=range(count), **kits[list(FIT.values())].to_dict("list")
        )
        options |= FIT
    with tempfile.TemporaryDirectory() as folder:
        dem = write_dem(Path(folder, "dem.tif"), ridge()[::side] if sunless else 0, lat, lon)
        towers = study(dem, places, **options).towers
    return towers if kits is None else towers.sort_values("tower", key=lambda names: names.astype(int))


def size(towers: pd.DataFrame, prefix: str = "fit") -> float:
    return float(size_of(towers[f"{prefix}_panel_wp"], towers[f"{prefix}_battery_wh"])[0])


def when_old(kits: pd.DataFrame) -> pd.DataFrame:
    return kits.assign(fit_battery_wh=OLD * kits["fit_battery_wh"])


def outage_on_measured_output(panel_wp: float, battery_wh: float) -> int:
    """Return the hours without power of a kit with an old battery, fed by Golden's measured array."""
    path, air_c = climates.DATA / "snow/golden_pv.csv.gz", climates.record("Golden").hours["temp_air"]
    watts = pd.read_csv(path, index_col=0, parse_dates=True).tz_localize("UTC")["ac_w"]
    for days in (7, 14, 21):  # the logger's gaps take the same hours of an earlier week
        watts = watts.fillna(watts.shift(24 * days))
    supply, battery = watts.fillna(0).to_numpy() / GOLDEN_WP, CHEMISTRIES["lead-acid"]
    cold = battery.in_the_cold(air_c[watts.index].to_numpy())
    inputs = HourlyInputs(supply, np.full(len(supply), float(LOAD_W)), *cold, 2 * 365 * 24)
    return int(np.count_nonzero(simulate(inputs, panel_wp, OLD * battery.depth * battery_wh).unmet))


def golden() -> dict[str, tuple[float, int]]:
    """Kits on the mounting of a measured array. Returns each one's size, and its hours without power."""
    hours, rows, found = climates.record("Golden").hours, {}, {}
    bare = hours.drop(columns=SNOW_COLUMNS)
    cases = {
        "no snow data": (bare, None),
        "daily snowfall": (hours.drop(columns="snow_depth"), None),
        "snow depth": (hours.drop(columns="snowfall"), None),
        "`--snow-days 0`": (bare, 0),
    }
    for case, (weather, snow_days) in cases.items():
        kit = at_tower("Golden", weather, tilt=45, azimuth=158, snow_days=snow_days)
        found[case] = size(kit), outage_on_measured_output(kit["fit_panel_wp"][0], kit["fit_battery_wh"][0])
        rows[case] = [kit["fit_kit"][0], *(f"{value:g}" for value in found[case])]
    print_table(["Golden, advised with", "kit", "size", "hours without power"], rows)
    return found


def allowance(tilts: tuple[int | None, ...] = (45, 60, 75, None)) -> list[float]:
    """Kits without and with a record's snowfall. Returns the ratios of their sizes."""
    rows, ratios = {}, []
    for name in ("Reynolds", "Sapporo"):
        hours, rows[name] = climates.record(name).hours, []
        for tilt in tilts:
            without, known = (
                size(at_tower(name, one, tilt=tilt)) for one in (hours.drop(columns="snowfall"), hours)
            )
            ratios.append(without / known)
            rows[name].append(f"{without:,.0f} / {known:,.0f}")
    print_table(
        ["size without / with snowfall", *(f"{tilt}°" if tilt else "advised tilt" for tilt in tilts)], rows
    )
    return ratios


def typical(
    names: tuple[str, ...] = (*climates.REAL, "Reynolds", "Sapporo", *climates.MADE), *, sunless: bool = False
) -> dict[str, tuple[float, float]]:
    """Kits from a typical year, kept clear of snow. Returns the share of winters passed, and the size."""
    rows, found = {}, {}
    for name in names:
        advised = at_tower(name, climates.typical_year(name), sunless=sunless, snow_days=0)
        hours = climates.record(name).hours
        real = at_tower(name, hours, pd.concat([advised, when_old(advised)]), sunless=sunless, snow_days=0)
        over_least = size(advised) / size(at_tower(name, hours, sunless=sunless, snow_days=0), "kit")
        winters, failed = real["winters"].iloc[0], real["winters_failed"].iloc[1]
        found[name] = 1 - failed / winters, over_least
        cautious = real["winters_failed_cautious"].iloc[0]
        rows[name] = [advised["fit_kit"][0], str(winters), str(failed), str(cautious), f"{over_least:.2f}"]
    header = ["advised kit", "winters", "failed when old", "failed on the advice's terms", "size / least"]
    print_table(["sunless" if sunless else "in the open", *header], rows)
    return found


def short() -> None:
    """Kits at 60° from some years of a real record, kept clear of snow, and old in its other winters."""
    found = []
    for name in climates.REAL:
        hours, kits = climates.record(name).hours, []
        julys = pd.date_range(hours.index[0], hours.index[-1], freq="YS-JUL", normalize=True)
        for years in (1, 5, 9):
            for first in range(0, len(julys) - years, 4):
                some = hours[(hours.index >= julys[first]) & (hours.index < julys[first + years])]
                kits.append(at_tower(name, some, surface="60,180", snow_days=0).assign(years=years))
        advised = pd.concat(kits)
        real = at_tower(name, hours, when_old(advised), snow_days=0).assign(years=advised["years"].to_numpy())
        found.append(real.assign(others=real["winters"] - real["years"]))
    sums = pd.concat(found).groupby("years")[["winters_failed", "others"]].sum()
    rows = {
        str(years): [f"{failed / others:.1%}", str(others)] for years, failed, others in sums.itertuples()
    }
    print_table(["years of weather", "other winters failed", "of"], rows)


def sam() -> list[float]:
    """A panel at 60 degrees beside PVWatts, and a battery beside SAM's. Returns the panel's errors."""
    from PySAM import BatteryStateful, Pvwattsv8

    battery = BatteryStateful.default("LFPGraphite")  # PySAM frees a model's groups with it
    curve = battery.ParamsPack.cap_vs_temp
    sams = {"capacity": {celsius: percent / 100 for celsius, percent in curve}, "discharge_from": -100}
    rows, errors = {}, []
    for name, path in SAM_PLACES.items():
        model = Pvwattsv8.default("PVWattsNone")
        model.SolarResource.assign(
            {"solar_resource_file": str(path), "use_wf_albedo": 0, "albedo": [0.2] * 12}
        )
        design = {
            "system_capacity": 1,
            "array_type": 0,
            "gcr": 0.01,
            "tilt": 60,
            "azimuth": 180,
            "losses": 13,
        }
        model.SystemDesign.assign(design)
        model.execute()
        out = model.Outputs
        panel_wp = 100 if out.lat > 50 else 30
        place = path, out.lat, out.lon, out.elev, panel_wp
        (ours, months), (alike, _) = _ours(*place, {"discharge_from": -100}), _ours(*place, sams)
        theirs = np.array(out.dc_monthly)
        errors += [months[11] / theirs[11] - 1, months.sum() / theirs.sum() - 1]
        worst = np.abs(months / theirs - 1).argmax()
        least = _sam_battery(np.array(out.dc) * panel_wp / 1000, np.array(out.tamb))
        rows[name] = [
            per_cent(months[11], theirs[11]), per_cent(months.sum(), theirs.sum()),
            per_cent(months[worst], theirs[worst]), str(panel_wp),
            *(f"{wh:.0f}" for wh in (least, alike, ours)),
        ]  # fmt: skip
    batteries = ["SAM's least battery, Wh", "ours with SAM's cold curve", "with Victron's"]
    print_table(["place", "December", "year", "furthest month", "Wp", *batteries], rows)
    return errors


def _ours(
    path: Path, lat: float, lon: float, height_m: float, panel_wp: float, figures: dict[str, object]
) -> tuple[float, np.ndarray]:
    """Return the least battery on open ground, and each month's Wh for each Wp in that simulation."""
    # SAM's battery charges in any cold.
    kit = {"chemistry": "lithium", "discharge_depth": 0.5, "battery_option": figures | {"charge_from": -100}}
    kit["snow_days"] = 0
    output, months = PoaIrradiance.supply, []

    def noting(light: PoaIrradiance, *arguments: object, cautious: bool) -> Supply:
        supply = output(light, *arguments, cautious=cautious)
        if not cautious:
            months.append(np.bincount(light.hours.month, supply.output))
        return supply

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(PoaIrradiance, "supply", noting):
        dem, place = (
            write_dem(Path(folder, "dem.tif"), height_m, lat, lon),
            gpd.points_from_xy([lon], [lat])[0],
        )
        towers = study(dem, place, weather=path, load=LOAD_W, surface="60,180", panel=panel_wp, **kit).towers
    return towers["min_battery_wh"][0], months[0]


def _sam_battery(panel_w: np.ndarray, air_c: np.ndarray) -> float:
    """Return the least lithium battery, used to half, with which the load is met in SAM."""
    from PySAM import BatteryStateful, BatteryTools

    def lasts(battery_wh: float) -> bool:
        battery = BatteryStateful.default("LFPGraphite")
        battery.ParamsCell.assign({"initial_SOC": 100, "minimum_SOC": 50, "maximum_SOC": 100})
        battery.Controls.assign({"control_mode": 1, "dt_hr": 1, "input_power": 0})
        BatteryTools.battery_model_sizing(battery, -1, battery_wh, 500)  # its kW stand for our W
        battery.setup()
        for hour in np.roll(np.arange(8760), -181 * 24):  # from midsummer, when it is full
            wanted = LOAD_W - panel_w[hour]
            battery.value("T_room", air_c[hour])
            battery.Controls.input_power = wanted
            battery.execute(0)
            if wanted > 0.1 and battery.StatePack.P / wanted < 0.9:
                return False
        return True

    low, high = 20.0, 5000.0
    while high > 1.01 * low:
        middle = np.sqrt(low * high)
        low, high = (low, middle) if lasts(middle) else (middle, high)
    return high


if __name__ == "__main__":
    warnings.simplefilter("ignore", SolargisWarning)
    parts = {part.__name__: part for part in (golden, allowance, typical, short, sam)}
    parts["sunless"] = partial(typical, (*climates.REAL, "Reynolds", "Sapporo"), sunless=True)
    for part in sys.argv[1:] or parts:
        parts[part]()
