"""The plugin, and its entry in the Processing Toolbox."""

from __future__ import annotations

from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import Qgis, QgsApplication, QgsProcessingException, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QPushButton

from .algorithms import CorridorStudy, InsolationMap, Terrain, ZoneStudy
from .base import ICON
from .engine import SETTING, command
from .installation import CheckInstallation, SetUp

_RASTERS = (("GTiff", "tif"), ("GTiff", "tiff"), ("VRT", "vrt"))


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "solargis"

    def name(self) -> str:
        return "solargis"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        setting = Setting(self.name(), SETTING, "The solargis program", "", valuetype=Setting.FILE)
        setting.placeholder = "Leave blank for the one that came with this plugin"
        ProcessingConfig.addSetting(setting)
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (InsolationMap, ZoneStudy, Terrain, CorridorStudy, CheckInstallation, SetUp):
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:  # QGIS 3 asks this
        return [extension for _, extension in _RASTERS]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:  # and QGIS 4 this
        return list(_RASTERS)

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "csv"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add the algorithms, and offer to set solargis up if they could not run."""
        self.initProcessing()
        try:
            command()
        except QgsProcessingException:
            bar = self.iface.messageBar()
            message = bar.createMessage("solargis", "One step is left before the plugin can be used.")
            button = QPushButton("Set up solargis", message)
            button.clicked.connect(lambda: _open_set_up(bar, message))
            message.layout().addWidget(button)
            bar.pushWidget(message, Qgis.MessageLevel.Info, 0)

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None


def _open_set_up(bar: Any, message: Any) -> None:
    from processing import execAlgorithmDialog

    bar.popWidget(message)
    execAlgorithmDialog("solargis:set_up")
