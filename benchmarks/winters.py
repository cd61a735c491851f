"""Kits against real winters, and the panel beside NREL's SAM: `python benchmarks/winters.py [PART ...]`.

It prints the Markdown tables of docs/accuracy.md. The parts are `typical`, `short` and `sam`.
"""

import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import climates
import geopandas as gpd
import numpy as np
import pandas as pd
import pvlib
from measurements import per_cent, print_table

from solargis import SolargisWarning
from solargis.offgrid.kits import size_of
from solargis.offgrid.supply import PoaIrradiance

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


def at_towers(name: str, hours: pd.DataFrame, kits: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return an open tower and one that a ridge shades all winter, each advised alone; or judge `kits`."""
    lat, lon, _ = climates.record(name)
    side = 1 if lat > 0 else -1
    places = gpd.GeoDataFrame(
        {"tower": ["open", "sunless"]},
        geometry=gpd.points_from_xy([lon] * 2, [lat - side * 0.02, lat]),
        crs=4326,
    )
    options = {"weather": hours, "load": LOAD_W}
    if name != "Richland":  # whose values are instants
        options |= {"weather_stamp": "middle", "weather_timezone": "UTC"}
    with tempfile.TemporaryDirectory() as folder:
        dem = write_dem(Path(folder, "dem.tif"), ridge()[::side], lat, lon)
        if kits is None:
            return pd.concat([study(dem, places[row : row + 1], **options).towers for row in (0, 1)])
        given = kits[["geometry", *FIT.values()]].assign(tower=range(len(kits)), line=range(len(kits)))
        towers = study(dem, given, **options, **FIT).towers
    return towers.sort_values("tower", key=lambda names: names.astype(int))


def size(towers: pd.DataFrame, prefix: str) -> np.ndarray:
    return size_of(towers[f"{prefix}_panel_wp"], towers[f"{prefix}_battery_wh"])


def typical() -> dict[str, tuple[int, int, float]]:
    """Kits from a typical year. Returns, for the open tower, the winters passed, all winters and the size."""
    rows, found = {}, {}
    for name in climates.REAL + climates.MADE:
        hours, advised = climates.record(name).hours, at_towers(name, climates.typical_year(name))
        bare = advised.assign(
            fit_panel_wp=advised["kit_panel_wp"], fit_battery_wh=advised["kit_battery_wh"],
            fit_tilt=advised["tilt"], fit_azimuth=advised["azimuth"],
        )  # fmt: skip
        judged, best = at_towers(name, hours, pd.concat([advised, bare])), at_towers(name, hours)
        over_new, over_advised = (size(advised, "fit") / size(best, prefix) for prefix in ("kit", "fit"))
        for row, tower in enumerate(("open", "sunless")):
            real = judged.iloc[row]
            rows[f"{name}, {tower}"] = [
                str(real["winters"]), str(judged["winters_failed"].iloc[row + 2]),
                advised["fit_kit"].iloc[row],
                str(real["winters_failed"]), str(real["winters_failed_cautious"]),
                f"{over_new[row]:.2f}", f"{over_advised[row]:.2f}",
            ]  # fmt: skip
        real = judged.iloc[0]
        found[name] = real["winters"] - real["winters_failed_cautious"], real["winters"], over_new[0]
    header = ["record, tower", "winters", "failed without a margin", "advised kit", "failed when new"]
    print_table([*header, "failed when old", "size / least", "size / advised on all"], rows)
    return found


def short() -> None:
    """Kits from some years of each real record, judged on its other winters."""
    windows: dict[int, list[pd.DataFrame]] = {years: [] for years in (1, 3, 5, 9)}
    for name in climates.REAL:
        hours, kits = climates.record(name).hours, []
        for years in windows:
            firsts = range(hours.index[0].year, hours.index[-1].year - years + 2, max(years, 2))
            for first in firsts:
                some = hours.loc[str(first) : str(first + years - 1)]
                kits.append(at_towers(name, some).assign(years=years))
        advised = pd.concat(kits)
        judged = at_towers(name, hours, advised).assign(years=advised["years"].to_numpy())
        judged["others"] = judged["winters"] - (judged["years"] - 1)
        for years, some in judged.groupby("years"):
            windows[years].append(some)
    rows = {}
    for years, parts in windows.items():
        trials = pd.concat(parts)
        failed = (trials[column].sum() for column in ("winters_failed", "winters_failed_cautious"))
        rows[str(years)] = [str(len(trials)), *(f"{count / trials['others'].sum():.1%}" for count in failed)]
    print_table(["years of weather", "kits", "other winters failed when new", "when old"], rows)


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
    output, months = PoaIrradiance.output, []

    def noting(light: PoaIrradiance, *arguments: object, cautious: bool) -> np.ndarray:
        supply = output(light, *arguments, cautious=cautious)
        months.extend([np.bincount(light.hours.month, supply)] * (not cautious))
        return supply

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(PoaIrradiance, "output", noting):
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
    for part in sys.argv[1:] or ("typical", "short", "sam"):
        {"typical": typical, "short": short, "sam": sam}[part]()
