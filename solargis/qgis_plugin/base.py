"""What the plugin's algorithms share: their entry in the toolbox, their fields and their help."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

from .engine import PLUGIN_FOLDER
from .fields import Field

ICON = str(PLUGIN_FOLDER / "icon.svg")


class Algorithm(QgsProcessingAlgorithm):
    key = ""  # its id in QGIS
    title = ""
    about = ""
    keywords = ""  # for the toolbox's search, with commas
    fields: list[Field] = []

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def tags(self) -> list[str]:
        return self.keywords.split(", ")

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        return type(self)()

    def shortDescription(self) -> str:
        return self.about.partition(". ")[0]

    def shortHelpString(self) -> str:
        notes = [f"<b>{html.escape(field.title)}</b>: {html.escape(field.help)}" for field in self.fields]
        return "\n".join([self.about, *notes])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for field in self.fields:
            self.addParameter(field.parameter())
