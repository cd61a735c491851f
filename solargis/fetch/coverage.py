"""Whether fetched rasters have values where a study needs them. At sea they need none."""

import numpy as np

from solargis._core.arrays import Flags, Floats, Singles
from solargis._core.grid import Window
from solargis.errors import warn
from solargis.fetch.footprint import Footprint
from solargis.fetch.store import Store
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.http import Client
from solargis.inputs.places import place

GAPS = "with gaps"  # the note of a file that lacks values on land
_MOST_TOWERS = 5000  # that are looked at


def is_land(heights_m: Floats | Singles) -> Flags:
    """Return where a DEM has ground. Copernicus puts the sea at exactly 0 m, and others leave it void."""
    return np.abs(heights_m) > 0.01


def check_coverage(
    names: list[str], footprint: Footprint, terrain: Mosaic, store: Store, client: Client, otherwise: str
) -> None:
    """Stop if files lack a value at a tower, or for most of the footprint, and warn of their other gaps.

    A line may span a lake, so a gap between towers is no reason to stop. `otherwise` says what a study
    does in a gap.
    """
    if not (gapped := [name for name in names if GAPS in store.note(name)]):
        return
    fetched = Mosaic(store.paths(names), kind="heights")
    towers = footprint.towers[:: len(footprint.towers) // _MOST_TOWERS + 1]
    for points, allowed in ((towers, 0.0), (footprint.samples(), 0.5)):
        on_land = points[is_land(_values_at(terrain, points))]
        lacking = on_land[np.isnan(_values_at(fetched, on_land))]
        if len(lacking) > allowed * len(on_land):
            store.ask_again(gapped)
            (lon, lat), folder = lacking[0], (store.folder / names[0]).parent
            by_hand = f"To go on although {otherwise} there, give the files in {folder} by hand"
            raise client.failure(
                f"has no values at {len(lacking):,} of {len(on_land):,} points on land, such as "
                f"{lat:.4f}, {lon:.4f}",
                by_hand if len(lacking) < len(on_land) else "Check that it covers the place",
            )
    where = place(*Mosaic(store.paths(gapped[:1]), kind="heights").sheets[0].grid.centre)
    warn(
        f"{client.service.name} has gaps on land or lakes near the area, such as around {where}. In them, "
        f"{otherwise}."
    )


def _values_at(mosaic: Mosaic, points: Floats) -> Floats:
    grid = mosaic.sheets[0].grid
    cells = np.floor(np.column_stack(grid.locate(*points.T))).astype(int).tolist()
    return np.array([mosaic.read(grid.cut(Window(row, col, 1, 1)))[0, 0] for col, row in cells], float)
