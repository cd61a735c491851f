"""The plugin, and its entry in the Processing Toolbox."""

from __future__ import annotations

from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import CheckInstallation, CorridorStudy, InsolationMap, Terrain
from .engine import SETTING

_RASTERS = (("GTiff", "tif"), ("GTiff", "tiff"), ("VRT", "vrt"))


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "solargis"

    def name(self) -> str:
        return "solargis"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        setting = Setting(self.name(), SETTING, "The solargis program", "", valuetype=Setting.FILE)
        setting.placeholder = "Leave blank for the one that installed this plugin"
        ProcessingConfig.addSetting(setting)
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (InsolationMap, Terrain, CorridorStudy, CheckInstallation):
            self.addAlgorithm(algorithm())

    def supportedOutputRasterLayerExtensions(self) -> list[str]:  # QGIS 3 asks this
        return [extension for _, extension in _RASTERS]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:  # and QGIS 4 this
        return list(_RASTERS)

    def supportsNonFileBasedOutput(self) -> bool:
        return False


class Plugin:
    provider: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
