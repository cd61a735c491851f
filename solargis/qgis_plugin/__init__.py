"""A QGIS Processing plugin that runs the `solargis` command.

It runs in QGIS's own Python (3.9 or later), so it imports only QGIS and the standard library.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """Return the plugin; QGIS calls this."""
    from .provider import Plugin

    return Plugin(iface)
