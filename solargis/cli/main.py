"""The `solargis` command. Nothing heavy is imported until a command runs."""

import gc
import importlib
import os
import signal
import sys
from functools import partialmethod

import click

from solargis._version import __version__

# Where each command is, and its line in the help, which therefore loads no declaration.
_COMMANDS = {
    "corridor": ("commands", "Compare routes, and advise each tower the kit that lasts the winter."),
    "map": ("commands", "Insolation raster, for a whole area or along a route."),
    "zones": ("commands", "Irradiation or yield for each polygon, such as a roof or a field."),
    "terrain": ("commands", "Slope, aspect, horizon angles and sky view."),
    "site": ("commands", "Calculator for one place and surface."),
    "fetch": ("fetch", "Download the terrain, the trees and the weather for a route."),
    "check": ("commands", "What the inputs are, and what the run will cost."),
    "run": ("run", "Run a command and its options from a study file."),
    "demo": ("commands", "A map and a corridor study of the bundled sample."),
    "qgis": ("qgis", "Install or pack the QGIS Processing plugin."),
}


class _Group(click.Group):
    # On Windows click would expand --far-dem "dem/*.tif" into one far tile and many main ones.
    main = partialmethod(click.Group.main, windows_expand_args=False)  # type: ignore[assignment]

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        names = vars(importlib.import_module(f"solargis.cli.{_COMMANDS[cmd_name][0]}"))
        return names.get(cmd_name) or names[f"{cmd_name}_"]

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in _COMMANDS.items()])


@click.group(
    cls=_Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="solargis")
def cli() -> None:
    """Solar insolation from DEM tiles, for whole areas and along power lines."""


def _keep_freed_memory() -> None:
    """Stop glibc from returning each batch's arrays to the system, only to fault their pages in again."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(-3, 32 << 20)  # M_MMAP_THRESHOLD
            mallopt(-1, 128 << 20)  # M_TRIM_THRESHOLD


def main() -> None:
    """Run as a process of its own."""
    # The chunks use all cores already; a thread pool inside each would only fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million lasting objects as they load; searching those for garbage is wasted time.
    gc.set_threshold(1_000_000)
    sys.setswitchinterval(0.0005)  # a thread back from a kernel should not wait 5 ms for the GIL
    _keep_freed_memory()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # On Windows a redirected stream would take the code page, which lacks most letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        cli(prog_name="solargis")
    finally:
        gc.freeze()
