"""Moved to `solargis.outputs.qgis`."""

from solargis.outputs.qgis.project import QGIS_FILES, add_qgis_files  # noqa: F401
