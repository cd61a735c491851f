"""`solargis fetch`."""

from typing import Any

import solargis
from solargis.cli.console import Console
from solargis.cli.flags import command
from solargis.cli.help import Flag
from solargis.options.fetch import DOWNLOADS, FetchRun

_SELF_TEST = Flag(
    ["--self-test"],
    DOWNLOADS,
    common=True,
    is_flag=True,
    help="Fetch one small piece from each service, say whether it is as expected, and keep nothing.",
)


@command(FetchRun, _SELF_TEST)
def fetch(out: Console, self_test: bool = False, **options: Any) -> None:
    """Download the terrain, the trees and the weather for a route.

    Give --route, or --bounds in degrees. The terrain is Copernicus GLO-30, whose heights include the forest.
    The weather is every year of PVGIS, or else NASA POWER. These services learn the place.

    \b
    Example:
      solargis fetch --route line.geojson --fetch-trees --fetch-snow -o fetched/
    """
    if self_test:
        from solargis.api.fetch import check_services

        check_services(out.say, **options)
        return
    out.task, out.after_a_stop = "Downloading", "What has been fetched is kept: the same command goes on."
    fetched = solargis.fetch_inputs(announce=out.say, progress=out.progress, **({"output": None} | options))
    if not options.get("dry_run"):
        out.say(f"Origin: {fetched.origin}\nCredits: {fetched.credits}")
    if fetched.study:
        out.say(f"Wrote {fetched.study}. It runs offline: solargis run {fetched.study}")


# The self-test needs no folder, and `FetchRun` asks for one in every other case.
next(flag for flag in fetch.params if flag.name == "output").required = False
