"""Moved to `solargis.outputs.qgis`."""

from solargis.outputs.qgis.project import QGIS_FILES  # noqa: F401
from solargis.outputs.qgis.project import _add as add_qgis_files  # noqa: F401
