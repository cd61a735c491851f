"""Bolshakov and Bolshakov: the beam above and just under water at Odessa, at the June solstice."""

from typing import Any

import numpy as np
import pandas as pd
from _output import figure, save_figure, save_table

from solargis import site_study

PLANES = {"horizontal": (0, 180), "north wall": (90, 0), "south wall": (90, 180)}
# Unattenuated MJ/m², then the per cent left after the atmosphere, and after reflection too.
PRINTED = {
    "above": {"horizontal": (44, 64, np.nan), "north wall": (10, 19, np.nan), "south wall": (11, 71, np.nan)},
    "under": {"horizontal": (62, 56, 53), "north wall": (7, 20, 16), "south wall": (8, 71, 69)},
}


def day(plane: str, side: str, transparency: float, **water: Any) -> Any:
    return site_study(
        46.48,
        30.73,
        elevation=0,
        period="2025-06-21",
        surface=PLANES[plane],
        quantity="beam",
        units="MJ/m2",
        sky="bouguer",
        sky_option={"sun": "cooper", "dni_extra": 1367, "transparency": transparency},
        **({"depth": 0, "water_option": water} if side == "under" else {}),
    )


def main() -> None:
    columns, picture = {}, figure("The beam above and just under water, with energy conserved", (11, 4))
    for plane, plot in zip(PLANES, picture.subplots(1, 3, sharey=True), strict=True):
        for side, printed in PRINTED.items():
            bare, dimmed, reflected = (
                day(plane, side, transparency, form="published", fresnel=fresnel).total["beam"]
                for transparency, fresnel in ((1, False), (0.75, False), (0.75, True))
            )
            conserving = day(plane, side, 0.75)
            columns[side, plane] = {
                "unattenuated, printed": printed[plane][0],
                "unattenuated, ours": bare,
                "% after the atmosphere, printed": printed[plane][1],
                "% after the atmosphere, ours": 100 * dimmed / bare,
                "% after reflection, printed": printed[plane][2],
                "% after reflection, ours": 100 * reflected / bare if side == "under" else np.nan,
                "with energy conserved": conserving.total["beam"],
            }
            rows = conserving.series(5)
            plot.plot(rows["hours"].cumsum() - rows["hours"] / 2, rows["beam"], label=side)
        plot.set(title=plane, xlabel="solar time (h)", ylabel="W/m²")
    plot.legend()
    save_figure("bolshakov_day", picture)
    save_table("bolshakov_table2", "Table 2: MJ/m² a day", pd.DataFrame(columns).sort_index(axis=1))


if __name__ == "__main__":
    main()
