"""Print solargis beside measurements, as the Markdown tables of docs/method/accuracy.md.

The data are read from ../shared, or from the folder that $SOLARGIS_TEST_DATA names.
"""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import iotools, irradiance

from solargis import SolargisWarning, site_study

DATA = Path(os.environ.get("SOLARGIS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))
WEATHER = DATA / "data" / "weather"
PLANES = {"s40": (40, 180), "n90": (90, 0), "e90": (90, 90), "s90": (90, 180), "w90": (90, 270)}
DIFFUSE = ("perez", "hay", "reindl", "allen", "klucher", "cie", "isotropic")
TAUS = {"tau_b": 0.3, "tau_d": 2.5}  # round values for clean air, not the handbook's for these stations
SKIES: dict[str, dict[str, float]] = {"ineichen": {}, "allen": {}, "ashrae2001": {}}
SKIES |= {"ashrae2009": TAUS, "ashrae2013": TAUS, "hottel": {}, "bouguer": {}}


def print_table(header: list[str], rows: dict[str, list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *([name, *row] for name, row in rows.items())):
        print(f"| {' | '.join(cells)} |")
    print()


def per_cent(ours: float, measured: float) -> str:
    return f"{100 * (ours / measured - 1):+z.1f} %"


def tilted_planes() -> None:
    path = WEATHER / "nrel_srrl_tilted_2014-07.csv"
    data = pd.read_csv(path, index_col=0, parse_dates=True)
    measured = {plane: data[f"gti_{name}"].sum() / 4000 for name, plane in PLANES.items()}

    def ours(plane: tuple[int, int], diffuse: str) -> float:
        options = {"diffuse": diffuse, "albedo": "weather", "surface": plane, "quantity": "global"}
        return site_study(39.74, -105.18, weather=path, **options).total["global"]

    def pvlib_perez(plane: tuple[int, int]) -> float:
        light = irradiance.get_total_irradiance(
            *plane,
            data["zenith"],
            data["azimuth"],
            data["dni"],
            data["ghi"],
            data["dhi"],
            irradiance.get_extra_radiation(data.index),
            albedo=data["albedo"],
            model="perez",
        )
        return light["poa_global"].sum() / 4000

    rows = {"measured, kWh/m²": [f"{value:.1f}" for value in measured.values()]}
    for model in DIFFUSE:
        rows[f"`{model}`"] = [per_cent(ours(plane, model), value) for plane, value in measured.items()]
    rows["pvlib's Perez"] = [per_cent(pvlib_perez(plane), value) for plane, value in measured.items()]
    print_table(["`--diffuse`", "south 40°", "north wall", "east wall", "south wall", "west wall"], rows)


def clear_days() -> None:
    alamosa = iotools.read_surfrad(WEATHER / "surfrad_alamosa_20160101.dat")[0][["ghi", "dhi"]]
    tucson = pd.read_csv(WEATHER / "midc_tucson_20181018.txt")
    tucson = tucson[["Global Horiz (tracker) [W/m^2]", "Diffuse Horiz [W/m^2]"]]
    days: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "Alamosa": (alamosa, {"lat": 37.70, "lon": -105.92, "elevation": 2317, "period": "2016-01-01"}),
        "Tucson": (tucson, {"lat": 32.23, "lon": -110.96, "elevation": 786, "period": "2018-10-18"}),
    }
    header, rows = ["`--sky`"], {name: [] for name in ("measured, kWh/m²", *(f"`{sky}`" for sky in SKIES))}
    for station, (minutes, place) in days.items():
        ghi, dhi = np.maximum(minutes, 0).sum() / 60_000
        measured = {"global": ghi, "beam": ghi - dhi, "diffuse": dhi}
        header += [f"{station} global", "beam", "diffuse"]
        rows["measured, kWh/m²"] += [f"{value:.2f}" for value in measured.values()]
        for sky, options in SKIES.items():
            # Beam and diffuse are then just the model's own, on the horizontal.
            total = site_study(**place, sky=sky, sky_option=options, diffuse="isotropic").total
            rows[f"`{sky}`"] += [per_cent(total[name], value) for name, value in measured.items()]
    print_table(header, rows)


if __name__ == "__main__":
    if not WEATHER.is_dir():
        sys.exit(f"{WEATHER} is missing. Set SOLARGIS_TEST_DATA to the folder that holds data/weather.")
    warnings.simplefilter("ignore", SolargisWarning)  # NREL's file names neither its place nor its stamps
    tilted_planes()
    clear_days()
