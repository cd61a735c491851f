"""`solargis fetch`."""

from typing import Any

import solargis
from solargis.cli.console import Console
from solargis.cli.flags import command
from solargis.options.fetch import FetchRun


@command(FetchRun, computes=False)
def fetch(out: Console, **options: Any) -> None:
    """Download the terrain and the weather for a route.

    Give --route, or --bounds in degrees. The terrain is Copernicus GLO-30, whose heights include the forest.
    The weather is every year of PVGIS, or else NASA POWER. These services learn the place.

    \b
    Example:
      solargis fetch --route line.geojson -o fetched/
    """
    out.task, out.after_a_stop = "Downloading", "What has been fetched is kept: the same command goes on."
    fetched = solargis.fetch_inputs(announce=out.say, progress=out.progress, **options)
    if not options.get("dry_run"):
        out.say(f"Origin: {fetched.origin}\nCredits: {fetched.credits}")
    if fetched.study:
        out.say(f"Wrote {fetched.study}. It runs offline: solargis run {fetched.study}")
