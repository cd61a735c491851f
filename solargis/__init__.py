"""Solar insolation from DEM tiles.

The names in `__all__` are the public interface; all else is private. They load on first use, which
keeps the command line quick to start.
"""

import importlib
from typing import TYPE_CHECKING

from solargis._version import __version__
from solargis.errors import InputError, SolargisError, SolargisWarning

__all__ = [
    "BandSummary",
    "Check",
    "CorridorStudy",
    "Fetched",
    "InputError",
    "SiteStudy",
    "SolargisError",
    "SolargisWarning",
    "Written",
    "ZoneStudy",
    "__version__",
    "check_inputs",
    "corridor_study",
    "fetch_inputs",
    "insolation",
    "papers",
    "site_study",
    "terrain_layers",
    "write_map",
    "write_terrain",
    "zone_study",
]

if TYPE_CHECKING:
    from solargis import papers
    from solargis.api.check import Check, check_inputs
    from solargis.api.corridor import CorridorStudy, corridor_study
    from solargis.api.fetch import Fetched, fetch_inputs
    from solargis.api.rasters import Written, insolation, terrain_layers, write_map, write_terrain
    from solargis.api.site import SiteStudy, site_study
    from solargis.api.zones import ZoneStudy, zone_study
    from solargis.outputs.chunks import BandSummary
else:

    def __getattr__(name: str) -> object:
        if name == "papers":
            return importlib.import_module("solargis.papers")
        if name not in __all__:
            raise AttributeError(f"module 'solargis' has no attribute '{name}'")
        topics = ("check", "corridor", "fetch", "site", "zones")  # each public name has its module's in it
        topic = next((word for word in topics if word.rstrip("s") in name.lower()), "rasters")
        return getattr(importlib.import_module(f"solargis.api.{topic}"), name)


def __dir__() -> list[str]:
    return __all__
