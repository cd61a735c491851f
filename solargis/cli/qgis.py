"""`solargis qgis`."""

from pathlib import Path
from typing import Any

import click

from solargis.cli.console import Console
from solargis.cli.flags import command
from solargis.options import commands as takes


@command(takes.PluginInstall)
def install(out: Console, **options: Any) -> None:
    """Put the plugin into your QGIS profile, switched on and set to run this solargis.

    \b
    Example:
      solargis qgis install
    """
    from solargis.outputs.qgis.profile import find_profiles, install_plugin

    run = takes.PluginInstall(**options)
    for folder in install_plugin(find_profiles(run.profile), overwrite=run.overwrite):
        out.say(f"Installed {folder}")
    out.say("Restart QGIS, and run Check installation under solargis in the Processing Toolbox.")


@command(takes.PluginArchive)
def zip_(out: Console, **options: Any) -> None:
    """Write the plugin as an archive, for Install from ZIP in QGIS's plugin manager.

    \b
    Example:
      solargis qgis zip -o solargis_processing.zip
    """
    from solargis.outputs.qgis.profile import pack_plugin

    run = takes.PluginArchive(**options)
    pack_plugin(path := Path(run.output).expanduser(), overwrite=run.overwrite)
    out.say(f"Wrote {path}. In QGIS, install it from ZIP, and then run Set up solargis.")


qgis = click.Group("qgis", [install, zip_], help="Install or pack the QGIS Processing plugin.")
