"""From the options of a run to its download, and back to options that name the downloaded files."""

import hashlib
import sys
from pathlib import Path

from solargis._core.cache import cache_folder
from solargis._core.grid import WGS84, transformer
from solargis.engine.study_area import StudyArea, open_scene
from solargis.errors import InputError, tell, warn
from solargis.fetch.download import AnyRun, Download
from solargis.fetch.footprint import Footprint
from solargis.fetch.store import checksum, write_whole
from solargis.inputs.dem.mosaic import Mosaic
from solargis.inputs.dem.reference import split_crs
from solargis.inputs.manifest import origins
from solargis.inputs.places import Box
from solargis.inputs.routes.reader import read_route
from solargis.options.area import AreaOptions, table_options
from solargis.options.commands import CorridorRun, MapRun
from solargis.options.fetch import Fetching, FetchRun
from solargis.options.site import SiteRun
from solargis.options.study_file import study_text

_FOLDER = "fetched"
_DOWNLOAD_SHARE = 0.4  # of the progress of a run that also computes
_HINTS = """
# Any option of the command may be added as a key, for example:
# height = 12  # of the panels above the ground, in m
# load = 2  # the device's power, in W
"""
_CLEARING_HINT = "# clearing = 40  # the full width of the strip without trees along the line, in m\n"


def plan_download(options: FetchRun) -> Download:
    """Announce and return the download of `solargis fetch`."""
    return _announced(options, Path(options.output), footprint_of(options))


def with_downloads[Run: (MapRun, CorridorRun, SiteRun)](options: Run) -> Run:
    """Fetch what a run lacks, and return the options of the same run on the files."""
    if options.fetch_snow and not isinstance(options, CorridorRun):
        warn("`fetch_snow` changes nothing here: snow counts only for the kits of `solargis corridor`.")
    own_dem = None
    if options.dem and options.will_fetch("canopy"):
        own_dem = open_scene(options.dem, options).pyramid.main
    download = _announced(options, _folder(options), _footprint_of_run(options), own_dem)
    progress = options.progress or (lambda _: None)
    share = 1 if isinstance(options, SiteRun) else _DOWNLOAD_SHARE if download.megabytes else 0
    files: dict[str, tuple[str, ...]] = download.run(lambda done: progress(share * done))
    if isinstance(options, SiteRun):  # it has no tags or report to carry them
        for name, text in origins(path for paths in files.values() for path in paths).items():
            tell(f"{name}: {text}")
    if options.far_dem and "far_dem" in files:
        files["far_dem"] = (*options.stated["far_dem"], *files["far_dem"])
    spent = dict.fromkeys(Fetching.declared) | {"progress": lambda done: progress(share + (1 - share) * done)}
    return type(options).like(options, **(spent | files))


def _announced(
    options: FetchRun | AnyRun, folder: Path, footprint: Footprint, own_dem: Mosaic | None = None
) -> Download:
    buffer_km = options.buffer / 1000 if isinstance(options, AreaOptions) and options.has("route") else 0
    download = Download(options, folder.expanduser(), footprint, buffer_km, own_dem)
    (options.announce or (lambda text: print(text, file=sys.stderr)))(str(download))
    return download


def _folder(options: AnyRun) -> Path:
    """Return where a run keeps its downloads. In the cache, a mirror's never stand in for a service's."""
    if options.fetch_dir is not None:
        return Path(options.fetch_dir)
    if not isinstance(options, SiteRun) and options.output is not None:
        output = Path(options.output)
        return (output.parent if isinstance(options, MapRun) else output) / _FOLDER
    if mirrors := " ".join(sorted(options.mirrors.values())):
        return cache_folder() / f"{_FOLDER}-{hashlib.sha256(mirrors.encode()).hexdigest()[:8]}"
    return cache_folder() / _FOLDER


def _footprint_of_run(options: AnyRun) -> Footprint:
    if isinstance(options, SiteRun):
        return Footprint.of_point(options.lon, options.lat)
    if options.will_fetch("dem"):
        return footprint_of(options, options.crs)
    own = StudyArea.open(options)  # the user's own DEM settles what `bounds` mean, and checks the route
    box = own.scene.grid.cut(own.area.window).extent
    return Footprint.of_route(own.route).within(box) if own.route else Footprint.of_box(box)


def footprint_of(options: AreaOptions, crs: str | None = None) -> Footprint:
    """Return what the route and `bounds` cover, before there is a DEM."""
    box = None if options.bounds is None else _degrees(options.bounds, crs)
    if options.route is None:
        if not box:
            raise InputError("Nothing says where to fetch for. Give `route`, or `bounds` in degrees.")
        return Footprint.of_box(box)
    route = read_route(
        options.route,
        layer=options.layer,
        where=options.where,
        crs=options.route_crs,
        table=table_options(options),
    )
    footprint = Footprint.of_route(route).within(box) if box else Footprint.of_route(route)
    if footprint.is_empty:
        raise InputError(f"{route.name} lies outside `bounds`. Check that they belong together.")
    return footprint


def _degrees(bounds: tuple[float, ...], crs: str | None) -> Box:
    """Return `bounds` in degrees, with east beyond 180 where they cross it."""
    west, south, east, north = bounds
    if not (max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90):
        system = crs and split_crs(crs, "`crs`").wkt
        if system and west < east and south < north:
            west, south, east, north = transformer(system, WGS84).transform_bounds(west, south, east, north)
    if west > 90 and east < -90:
        east += 360
    if not (-360 <= west < east <= min(west + 360, 360) and -90 <= south < north <= 90):
        raise InputError(
            "With no DEM yet, `bounds` must be WEST,SOUTH,EAST,NORTH in degrees, with west below east and "
            "south below north."
        )
    return west, south, east, north


def save_study(options: FetchRun, download: Download, files: dict[str, tuple[str, ...]]) -> Path | None:
    """Write the study file, unless that would lose what a person has changed in it."""
    store, towers = download.store, len(download.footprint.points) > 0
    keys = {name: value for name, value in options.stated.items() if name in AreaOptions.declared}
    keys |= {"reach": options.reach, **files}
    if towers:
        text = study_text("corridor", CorridorRun.of(keys), store.folder, "results")
    else:
        text = study_text("map", MapRun.of(keys | {"output": "map.tif"}), store.folder, "results/map.tif")
    if text is None:
        return None
    if towers:
        text += _HINTS + _CLEARING_HINT if "canopy" in files else _HINTS
    path, data = store.folder / "study.toml", text.encode()
    saved, new = store.fact(path.name), hashlib.sha256(data).hexdigest()
    if path.exists() and checksum(path) not in (saved, new) and not options.overwrite:
        if saved == new:
            return path
        raise InputError(
            f"The downloads are done, but {path} was written or changed by someone else. Add "
            "`overwrite=True` to replace it, or move it away first."
        )
    write_whole(path, data)
    store.learn(path.name, new)
    return path
