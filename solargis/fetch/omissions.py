"""What a study's summary says of the trees and the snow that its inputs lack."""

from collections.abc import Iterable

from solargis._core.spelling import plural
from solargis.engine.scene import Scene
from solargis.fetch.services import GLO30, GLO90, POWER, PVGIS
from solargis.inputs.manifest import fetched_entries
from solargis.inputs.weather.sources import weather_files


def under_crowns(scene: Scene, count: int) -> list[str]:
    """Return a sentence if `count` towers stand under crowns and no clearing is given."""
    if not count or not scene.canopy or scene.canopy.clearing:
        return []
    return [
        f"The canopy has crowns over the panels of {plural(count, 'tower')}, and no clearing is given. A "
        "line through a wood has one, which a map of trees may lack: give its full width, such as "
        "--clearing 40."
    ]


def left_out(scene: Scene, weather: Iterable[object]) -> list[str]:
    """Return a sentence if fetched terrain has no trees of its own, or fetched weather no snow."""
    terrain = fetched_entries(tile.source.path for tile in scene.pyramid.main.tiles)
    files = [str(path) for path in weather_files(tuple(weather))]
    series = fetched_entries(files)
    lacks = {}
    if scene.canopy is None and terrain.keys() & {GLO30.name, GLO90.name}:
        lacks["--fetch-trees"] = "the trees (a tower in a wood starts on the treetops)"
    if files and len(files) == sum(len(series.get(service.name, ())) for service in (PVGIS, POWER)):
        lacks["--fetch-snow"] = "the snowfall of the place"
    return [f"Left out: {' and '.join(lacks.values())}. Add {' and '.join(lacks)}."] if lacks else []
