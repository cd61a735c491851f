"""A quick look at the heights before any long work: units, damage, and tiles that disagree."""

import itertools
from collections.abc import Iterator

import numpy as np

from solargis._core.arrays import Singles
from solargis._core.grid import Grid, Window, parse_crs
from solargis.errors import InputError, warn
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.sampling import Patches, middle_of, shared_with
from solargis.inputs.dem.scale import has_scale, settle_scale
from solargis.inputs.dem.sheet import Sheet, touching
from solargis.inputs.dem.tile import Tile
from solargis.inputs.places import regional_heights
from solargis.inputs.units import FOOT_M

_SAMPLED_TILES = 6
_SAMPLED_PATCHES = 200
_PROBED_TILES = 200
_PATCH = 96  # cells a side
_MOST_COMPARED = 1000  # cells of a finer tile, on either side of the middle of an overlap
_DISAGREEMENT_M = 5.0


def survey(mosaic: Mosaic, area: Grid) -> tuple[float, float]:
    """Settle the unit of the heights, check the tiles on `area`, and return the range of a sample."""
    on_area, option = [sheet.tiles_on(area) for sheet in mosaic.sheets], mosaic.unit_option
    near = [tile for tiles in on_area for tile in tiles]
    for tile in near[:_PROBED_TILES]:
        if tile.header.reader == "gdal" and not tile.source.url:  # a truncated file fails at its last cell
            last_row = 0 if tile.header.transform[4] > 0 else tile.grid.height - 1
            mosaic.read_tile(tile, Window(last_row, tile.grid.width - 1, 1, 1))
    if not mosaic.scale_given:
        _settle_scales(mosaic, near, area)
    heights: list[Singles] = []
    for sheet, mine in zip(mosaic.sheets, on_area, strict=True):
        sampled = mine[:: -(-len(mine) // _SAMPLED_TILES)] if mine else []
        crs = parse_crs(sheet.grid.crs)
        across = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1.0
        if across != 1 and (silent := [tile for tile in sheet.tiles if tile.z_factor is None]):
            probe = next((tile for tile in sampled if tile.z_factor is None), silent[0])
            in_metres = 0.6 < _against_the_world(probe, _patches(mosaic, probe)) < 1.6
            for tile in silent:
                tile.z_factor = 1.0 if in_metres else across
            warn(
                f"{probe.source.name} has coordinates in feet and does not state the unit of its heights. "
                f"They are taken as {'metres' if in_metres else 'feet'}; {option} says otherwise."
            )
        for tile in sampled if len(heights) < _SAMPLED_PATCHES else ():
            patches = _patches(mosaic, tile)
            _check_plausible(tile, patches, option)
            heights += [patch for _, patch in patches]
    _check_overlaps(mosaic, on_area)
    values = np.concatenate([patch.ravel() for patch in heights] + [np.array([np.nan])])
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def _settle_scales(mosaic: Mosaic, near: list[Tile], area: Grid) -> None:
    """Check each scale once, for all the tiles that store their heights alike."""
    alike: dict[tuple[float, str], list[Tile]] = {}
    for tile in filter(has_scale, mosaic.tiles):
        alike.setdefault((tile.header.scale, tile.header.dtype), []).append(tile)
    for tiles in alike.values():
        members, samples = set(tiles), []
        chosen = [tile for tile in near if tile in members] or tiles
        for tile in chosen[:: -(-len(chosen) // _SAMPLED_TILES)]:
            samples.append((tile, _patches(mosaic, tile, shared_with(tile.grid, area))))
        settle_scale(tiles, samples)


def _patches(mosaic: Mosaic, tile: Tile, also: Window | None = None) -> Patches:
    """Return the patches that hold any heights, along a tile's diagonal and `also` amid a window."""
    height, width = min(_PATCH, tile.grid.height), min(_PATCH, tile.grid.width)
    shares = (0.5,) if tile.source.url else (0.1, 0.3, 0.5, 0.7, 0.9)
    rows, cols = tile.grid.height - height, tile.grid.width - width
    windows = sorted({Window(int(rows * share), int(cols * share), height, width) for share in shares})
    if also:
        windows.append(middle_of(also, _PATCH // 2))
    patches = [(window, mosaic.read_tile(tile, window)) for window in windows]
    return [(window, patch) for window, patch in patches if np.isfinite(patch).any()]


def _against_the_world(tile: Tile, patches: Patches) -> float:
    """Return the ratio of the heights to pvlib's 5' altitude grid, or NaN on ground too low to tell."""
    ours = world = 0.0
    for window, patch in patches:
        ours += float(np.nanmean(patch))
        world += float(np.nansum(regional_heights(*tile.grid.cut(window).centre)))
    return ours / world if world > 200 * len(patches) else np.nan


def _check_plausible(tile: Tile, patches: Patches, option: str) -> None:
    if not patches:
        return
    name = tile.source.name
    values = np.concatenate([patch[np.isfinite(patch)] for _, patch in patches])
    rises = np.concatenate([np.abs(np.diff(patch, axis=1)).ravel() for _, patch in patches])
    rises = rises[np.isfinite(rises)]
    steepness = float(np.median(rises)) / tile.grid.cell_m[0] if len(rises) else 0.0
    ratio = _against_the_world(tile, patches)
    cure = f"If they are not in metres, say so with {option}, for example {option} ft."
    bytes_only = 0 <= values.min() < 60 and 220 < values.max() <= 255 and (values % 1 == 0).all()
    kinks = np.concatenate([np.abs(np.diff(patch, 2)).ravel() for _, patch in patches] + [np.zeros(1)])
    if tile.z_factor is None and bytes_only and np.nanmedian(kinks) > 3 and not 0.4 < ratio < 2:
        raise InputError(
            f"{name} holds rough whole numbers from 0 to 255, so it looks like a hillshade, not a DEM. "
            f"Give the raster of heights; if these really are heights, say so with {option} m."
        )
    if values.max() > 9000:
        warn(f"{name} has heights of {values.max():,.0f} m, above any mountain. They may be feet. {cure}")
    elif tile.z_factor is None and 0.8 / FOOT_M < ratio < 1.25 / FOOT_M:
        warn(f"{name} has heights {ratio:.1f} times those of its region, so they may be feet. {cure}")
    elif tile.z_factor is None and "int" in tile.header.dtype and 8 < ratio < 12.5:
        warn(f"{name} has heights {ratio:.0f} times those of its region, so they may be decimetres. {cure}")
    elif tile.depths and np.median(values) > 0 and np.isnan(regional_heights(*tile.grid.centre)).all():
        warn(
            f"{name} states depths, but they are negative, so its sea bed rises above the sea. Check their "
            "sign."
        )
    elif steepness > 1.2:
        warn(
            f"Half of {name} is steeper than {np.degrees(np.arctan(steepness)):.0f} degrees. Check "
            f"its heights. {cure}"
        )


def _overlapping(mosaic: Mosaic, on_area: list[list[Tile]]) -> Iterator[tuple[Tile, Tile]]:
    """Yield a tile, and one that may hide it."""
    for sheet, mine in zip(mosaic.sheets, on_area, strict=True):
        wanted = set(mine[:_PROBED_TILES])
        for index in (index for index, tile in enumerate(sheet.tiles) if tile in wanted):
            inner = Window(*map(int, sheet.windows[index])).pad(-4)
            for later in (other for other in touching(sheet.windows, inner) if other > index):
                yield sheet.tiles[later], sheet.tiles[index]
    few = [mine[:: -(-len(mine) // 20)] for mine in on_area if mine][:40]
    for finer, coarser in itertools.combinations(few, 2):
        yield from ((tile, other) for other, tile in itertools.product(finer, coarser))


def _check_overlaps(mosaic: Mosaic, on_area: list[list[Tile]]) -> None:
    compared = ((*pair, np.abs(_height_gaps(*pair))) for pair in _overlapping(mosaic, on_area))
    for tile, other, gaps in itertools.islice((one for one in compared if one[2].size), _SAMPLED_TILES):
        if (gap := np.median(gaps)) > _DISAGREEMENT_M + 0.1 * max(other.grid.cell_m + tile.grid.cell_m):
            warn(
                f"{tile.source.name} and {other.source.name} overlap and differ by {gap:,.0f} m. The step "
                "between them will cast a false shadow. Check that both are heights in one unit and datum."
            )
        elif tile.grid == other.grid and not tile.source.named and np.mean(gaps > 1) > 0.02:
            warn(
                f"{other.source.name} hides {tile.source.name}, which has other heights for the same ground. "
                "If that is the one you want, name it alone."
            )


def _height_gaps(tile: Tile, other: Tile) -> Singles:
    """Return by how much a tile is above another in the middle of their overlap; one 0 if that is void."""
    shared = shared_with(tile.grid, other.grid)
    if shared is None or min(shared.shape) <= 8:
        return np.zeros(0, np.float32)
    finer_by = max(tile.grid.cell_m) / max(other.grid.cell_m)
    window = middle_of(shared, int(min(_PATCH / 2, _MOST_COMPARED / finer_by)))
    sheet = Sheet(other.grid, [other], np.array([other.grid.window]))
    gaps = tile.read(window) - sheet.heights(tile.grid.cut(window), Tile.read)
    return gaps[np.isfinite(gaps)] if np.isfinite(gaps).any() else np.zeros(1, np.float32)


def check_far_dem(main: Mosaic, far: Mosaic) -> None:
    """Warn where the far DEM stands above the main one: at their join that would be a wall."""
    compared = ((other, _height_gaps(main.tiles[0], other)) for other in far.tiles)
    for other, gaps in itertools.islice((one for one in compared if one[1].size), 1):
        if abs(gap := float(np.median(gaps))) > _DISAGREEMENT_M + 0.3 * max(other.grid.cell_m):
            warn(
                f"`far_dem` lies {abs(gap):,.0f} m {'below' if gap > 0 else 'above'} the DEM where they "
                "overlap, so their join is a false step. Check that both have one vertical datum and unit."
            )
