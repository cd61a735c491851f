"""From a place alone to the inputs of a study."""

from dataclasses import dataclass
from pathlib import Path

from solargis.api.public import public
from solargis.fetch.plan import plan_download, save_study
from solargis.inputs.manifest import origins
from solargis.options.fetch import FetchRun


@dataclass(frozen=True)
class Fetched:
    """The result of `fetch_inputs`. After a dry run it names no files.

    Attributes
    ----------
    dem, far_dem, weather
        The files for the options of these names; None where there are none.
    study
        The study file that runs on them offline. None without terrain, or for a route held in memory.
    origin, credits
        Where the files are from, and the words to publish with results.
    megabytes
        The estimated size of what was missing from the folder. [MB]
    """

    megabytes: float
    dem: tuple[str, ...] | None = None
    far_dem: tuple[str, ...] | None = None
    weather: tuple[str, ...] | None = None
    study: Path | None = None
    origin: str = ""
    credits: str = ""


@public(FetchRun)
def fetch_inputs(options: FetchRun) -> Fetched:
    """Download the terrain and the weather for a route, or for `bounds` in degrees.

    The terrain is Copernicus GLO-30, whose heights include the forest. The weather is every year of PVGIS,
    or else NASA POWER. These services learn the place. What the folder holds already is not fetched again.

    Returns
    -------
    Fetched

    Examples
    --------
    >>> got = solargis.fetch_inputs("inputs", route="line.gpkg")  # doctest: +SKIP
    >>> more = dict(far_dem=got.far_dem, weather=got.weather, height=12)  # doctest: +SKIP
    >>> solargis.corridor_study(got.dem, "line.gpkg", **more)  # doctest: +SKIP
    <CorridorStudy of 115 towers>
    """
    download = plan_download(options)
    if options.dry_run:
        return Fetched(download.megabytes)
    files = download.run(options.progress)
    said = origins(path for paths in files.values() for path in paths)
    study = save_study(options, download, files) if "dem" in files else None
    return Fetched(download.megabytes, **files, study=study, origin=said["Origin"], credits=said["Credits"])
