"""From a place alone to the inputs of a study."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solargis.api.public import public
from solargis.errors import SolargisError, warn
from solargis.fetch.download import Clients
from solargis.fetch.plan import footprint_of, plan_download, save_study
from solargis.fetch.self_test import WOOD, SelfTest
from solargis.inputs.manifest import origins
from solargis.inputs.places import place
from solargis.options.fetch import FetchRun


@dataclass(frozen=True)
class Fetched:
    """The result of `fetch_inputs`. After a dry run it names no files.

    Attributes
    ----------
    dem, far_dem, weather, canopy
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
    canopy: tuple[str, ...] | None = None


@public(FetchRun)
def fetch_inputs(options: FetchRun) -> Fetched:
    """Download the terrain and the weather for a route, or for `bounds` in degrees.

    The terrain is Copernicus GLO-30, whose heights include the forest. The weather is every year of PVGIS,
    or else NASA POWER. `fetch_trees` adds bare earth and the heights of trees, and `fetch_snow`
    precipitation. These services learn the place. What the folder holds already is not fetched again.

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


def check_services(say: Callable[[str], object], **keywords: Any) -> None:
    """Say of each service whether a small piece of it is as assumed, and raise an error if any fails.

    The keywords are those of `fetch_inputs`. A route or `bounds` replace the usual place by their middle.
    """
    if keywords.pop("output", None):
        warn("The self-test keeps nothing, so `output` is not written.")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = FetchRun(folder, **keywords)
        lon, lat = footprint_of(options).middle if options.has("route") or options.bounds else WOOD
        with closing(Clients(options)) as clients:
            hosts = ", ".join(dict.fromkeys(client.host for client in clients.all))
            say(f"The self-test asks {hosts} for about 40 MB at {place(lon, lat)}.")
            if options.dry_run:
                return
            states = []
            for verdict in SelfTest(clients, Path(folder), (lon + 180) % 360 - 180, lat).verdicts():
                say(str(verdict))
                states.append(verdict.state)
    if failed := states.count("FAILED"):
        raise SolargisError(
            f"{failed} of the {len(states)} checks failed. If all did, check the network and its proxy. If a "
            "service has moved, name its new address with an option such as `ground_url`."
        )
