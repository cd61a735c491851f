"""The commands that compute: thin callers of the public functions."""

import json as json_format
from pathlib import Path
from typing import Any

import click

import solargis
from solargis._core.spelling import plural
from solargis.cli.console import Console
from solargis.cli.flags import command
from solargis.cli.help import Flag
from solargis.cli.warm_up import compiling_ahead
from solargis.options import commands as takes
from solargis.options.light import RESULTS
from solargis.options.site import SiteRun
from solargis.options.zones import ZoneRun


@command(takes.MapRun)
def map_(out: Console, **options: Any) -> None:
    """Write an insolation raster, for a whole area or along a route.

    DEM is any number of files, folders, glob patterns or URLs. With --fetch it may be left out.

    \b
    Example:
      solargis map dem/ --period 2025 --by month -o months.tif
    """
    out.report(solargis.write_map(progress=out.progress, **options))


@command(ZoneRun)
def zones(out: Console, **options: Any) -> None:
    """Find the irradiation or the yield of each polygon, such as a roof or a field.

    DEM is any number of files, folders, glob patterns or URLs; for roofs it is a surface model. The options
    of `map` apply.

    \b
    Example:
      solargis zones dsm.tif --zones roofs.gpkg --weather weather.csv --inset 1.5 -o sun-on-roofs.gpkg
    """
    study = solargis.zone_study(progress=out.progress, **options)
    out.say(study.summary)
    out.say(f"Wrote {study.files[0]}.")


@command(takes.TerrainRun)
def terrain(out: Console, **options: Any) -> None:
    """Write slope, aspect, horizon angles and sky view.

    They are in true metres and from true north. DEM is any number of files, folders, glob patterns or URLs.

    \b
    Example:
      solargis terrain dem/ -o terrain/
    """
    out.report(solargis.write_terrain(progress=out.progress, **options))


@command(takes.CorridorRun)
def corridor(out: Console, **options: Any) -> None:
    """Find each tower's sun, its best mounting, and the kit that lasts the winter.

    DEM is any number of files, folders, glob patterns or URLs. With --fetch it may be left out.

    \b
    Example:
      solargis corridor dem/ --route line.geojson --height 12 --weather weather.csv --load 2 -o study/
    """
    with compiling_ahead(options.get("workers")):
        study = solargis.corridor_study(progress=out.progress, **options)
    out.say(study.summary)
    out.say(f"Wrote {len(study.files)} files to {options['output']}. Open report.html, or study.qgz in QGIS.")


@command(
    SiteRun, Flag(["--json"], RESULTS, common=True, is_flag=True, help="Print JSON instead of the table.")
)
def site(out: Console, json: bool = False, **options: Any) -> None:
    """Calculate the light on one surface at one place.

    The horizon is open and the ground level, unless --dem or --horizon says otherwise.

    \b
    Example:
      solargis site --lat 42.5 --lon 1.5 --surface best --by month
    """
    study = solargis.site_study(progress=out.progress, **options)
    if json:
        click.echo(json_format.dumps(study.to_dict(), indent=2, allow_nan=False))
    else:
        out.say(str(study))


@command(takes.CheckRun)
def check(out: Console, **options: Any) -> None:
    """Say what the inputs are, and about what a map of them would cost.

    It takes the options of `map`, and writes nothing.

    \b
    Example:
      solargis check dem/ --weather weather.csv
    """
    found = solargis.check_inputs(**options)
    seconds, minutes = found.seconds, found.seconds / 60
    time = f"{seconds:.0f} s" if minutes < 2 else f"{minutes:.0f} min"
    lines = found.inputs | {
        "Coverage": f"{found.on_dem:.0%} of the {'route' if options.get('route') else 'area'} is on the DEM; "
        f"{found.terrain_to_reach:.0%} of that has terrain out to the reach on its sunny side",
        "Work": f"up to {found.cells:,} cells, {plural(found.bands, 'band')}",
        "Time": f"about {time if minutes < 120 else f'{minutes / 60:.1f} h'} on this machine",
        "Memory": f"about {_size(found.memory_mb)}",
        "Disk": f"about {_size(found.output_mb)}, and {_size(found.scratch_mb)} more while it runs",
    }
    for name, text in lines.items():
        out.say(f"{name + ':':13}{text}".replace("\n", "\n" + " " * 13))


def _size(megabytes: float) -> str:
    if megabytes >= 1000:
        return f"{megabytes / 1000:,.1f} GB"
    return f"{max(megabytes, 0.1):.{int(megabytes < 10)}f} MB"


@command(takes.DemoRun)
def demo(out: Console, **options: Any) -> None:
    """Map the bundled sample, compare two routes on it, and advise their kits.

    \b
    Example:
      solargis demo -o solargis-demo
    """
    from solargis.api.demo import run_demo

    run = takes.DemoRun(**options)
    out.say(
        "The terrain is real (Jacksboro, Tennessee). The lines and the woods are invented, and the "
        "weather is Greensboro's."
    )
    with compiling_ahead():
        out.say(run_demo(run.output, run.overwrite, out.progress).summary)
    out.say(f"Wrote {run.output}. Open preview.png or report.html; in QGIS, study.qgz or december.tif.")
    out.say(f"The inputs that the manual's examples use are in {Path(run.output, 'inputs')}.")


STUDIES = {str(each.name): each for each in (map_, zones, terrain, corridor, site, check, demo)}
