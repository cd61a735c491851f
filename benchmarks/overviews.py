"""Print how far fetched terrain, whose distant part is an overview, moves the towers' monthly sums.

The SRTM of Davos is served as Copernicus tiles from this computer. It is read from ../shared, or from the
folder that $SOLARGIS_TEST_DATA names.
"""

import sys
import tempfile
from pathlib import Path

import shapely
from measurements import DATA

import solargis

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))

LINE = shapely.LineString([(9.72, 46.68), (9.83, 46.8), (9.88, 46.87), (9.7, 46.93)])
STUDY = {"reach": 20, "height": 12, "spacing": 200, "surface": "horizontal", "azimuths": 72}


def main() -> None:
    from loopback import Services, heights_from, tile

    heights = heights_from(DATA / "data/davos/srtm_1arcsec.tif")
    with tempfile.TemporaryDirectory() as folder, Services(heights, rows=3600) as services:
        got = solargis.fetch_inputs(folder, route=LINE, only="terrain", reach=20, **services.keywords)
        whole = [Path(folder, Path(far).name) for far in got.far_dem]
        for path in whole:
            path.write_bytes(tile(heights, int(path.name[1:3]), int(path.name[4:7]), 3600))
        fetched = solargis.corridor_study(got.dem, LINE, far_dem=got.far_dem, **STUDY).towers
        exact = solargis.corridor_study(whole, LINE, **STUDY).towers
    months = [f"m{month:02}" for month in range(1, 13)]
    worst = (fetched[months] / exact[months] - 1).abs().max(axis=None)
    print(f"{len(exact)} towers; the largest change in a monthly sum is {worst:.2%}.")


if __name__ == "__main__":
    main()
