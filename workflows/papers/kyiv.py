"""The Kyiv Institute of Engineering Thermophysics: clear skies on south-facing planes at Odessa."""

import pandas as pd
from _output import figure, save_figure, save_table

from solargis import site_study

TILTS = [0, 30, 60, 90]
PRINTED = {"printed, calculated": [1129, 1446, 1374, 923], "printed, NASA": [1287, 1428, 1296, 971]}
# The paper states no cloud factor. These two are fitted, so only the shape is a test.
SKIES = [("ashrae2001", 1), ("ashrae2001", 0.625), ("hottel", 1), ("hottel", 0.74)]


def year(sky: str, factor: float, tilt: float) -> float:
    study = site_study(
        46.48,
        30.73,
        elevation=0,
        sky=sky,
        sky_option={"sun": "cooper", "cloud_factor": factor},
        diffuse="isotropic",
        albedo=0,
        surface=(tilt, 180),
        quantity="global",
    )
    return study.total["global"]


def main() -> None:
    ours = {f"ours, {sky} x {factor}": [year(sky, factor, tilt) for tilt in TILTS] for sky, factor in SKIES}
    table = pd.DataFrame(PRINTED | ours, pd.Index(TILTS, name="tilt"))
    save_table("kyiv_table1", "Table 1: kWh/m² a year", table.T)
    picture = figure("A year on south-facing planes at Odessa")
    plot = picture.subplots()
    for name, sums in table.items():
        plot.plot(sums, "o" if name in PRINTED else "-", label=name)
    plot.set(xlabel="tilt (°)", ylabel="kWh/m²", ylim=(0, None))
    plot.legend(ncols=2)
    save_figure("kyiv_table1", picture)


if __name__ == "__main__":
    main()
