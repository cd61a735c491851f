"""The algorithms that compute: each fills in a command of the engine, and shows what it wrote."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis import core
from qgis.core import QgsProcessingException

from . import dialogs, engine, process, results
from . import fields as f
from .base import Algorithm

_OUTPUTS = {
    ".tif": core.QgsProcessingOutputRasterLayer,
    ".html": core.QgsProcessingOutputHtml,
    ".qgz": core.QgsProcessingOutputFile,
}
_SUN = "sun, solar, radiation, irradiation, irradiance, insolation, shadow, shade, shading, dem, terrain"


class _Command(Algorithm):
    """An algorithm whose `key` is a command of the engine, and whose output is one file."""

    _released: Any = None

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        call = f.Call(self, parameters, context, feedback)
        if call.read("Boolean", "OVERWRITE") and results.Released.can_reach(context.project()):
            self._released = results.Released(self._replaced(self._output(call)), context.project(), feedback)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        call, answer = f.Call(self, parameters, context, feedback), None
        try:
            call.output = self._output(call)
            answer = self._run(call)
        finally:
            if self._released:
                self._released.finished.emit(answer is not None)
        return self._results(call, answer)

    def _output(self, call: f.Call) -> str:
        return call.read("OutputLayer", "OUTPUT")

    def _written(self, output: str) -> list[str]:
        """Return the files that every run writes."""
        return [output]

    def _replaced(self, output: str) -> list[str]:
        """Return the files that a run may replace."""
        return self._written(output)

    def _results(self, call: f.Call, answer: list[str]) -> dict[str, Any]:
        results.show_layer(call.output, answer, call.context)
        return {"OUTPUT": call.output}

    def _run(self, call: f.Call) -> list[str]:
        given = {field.name: field.arguments(call) for field in self.fields}
        for field in self.fields:
            # Of a flag that is given twice, the engine would take the last without a word.
            if isinstance(field, f.Raster) and given[field.name] and given[field.option]:
                raise QgsProcessingException(f"'{field.label}' replaces the field above it. Leave one empty.")
        arguments = [word for words in given.values() for word in words]
        words = [*engine.command(), self.key, *arguments, f"--output={call.output}"]
        proxy = process.proxy() if any(word.startswith("--fetch") for word in arguments) else {}
        label = self.parameterDefinition("OUTPUT").description()
        answer = engine.run(
            words, call.feedback, lambda line: f.naming_fields(line, self.fields, label), proxy
        )
        for path in self._written(call.output):
            if not os.path.exists(path):
                raise QgsProcessingException(f"solargis did not write {path}. Check 'Further options'.")
        return answer


class InsolationMap(_Command):
    key, title = "map", "Insolation map"
    keywords = f"{_SUN}, sunshine, sunrise, sunset, hours, photovoltaic, pv, yield, panel, r.sun"
    about = (
        "The solar energy that reaches each cell of a DEM, under its own horizon. It is in kWh per m² of the "
        "receiving surface, summed over the period. An instant is in W/m², sunshine in hours, and shading "
        "loss in %."
    )
    fields = dialogs.MAP

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(core.QgsProcessingParameterRasterDestination("OUTPUT", "Insolation"))


class ZoneStudy(_Command):
    key, title = "zones", "Insolation by polygon"
    keywords = f"{_SUN}, zonal statistics, zones, roof, building, parcel, field, photovoltaic, pv, yield"
    about = (
        "The solar energy or the yield of each polygon, such as a roof or a field. The result is a copy of "
        "the layer with the mean, the least and the most, the sloping area and the total. A limit on slope, "
        "value or edge adds the same for the usable part."
    )
    fields = dialogs.ZONES

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(core.QgsProcessingParameterVectorDestination("OUTPUT", "Insolation by polygon"))


class _FolderCommand(_Command):
    files: list[tuple[str, str, str]] = []  # output, file and title

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(
            core.QgsProcessingParameterBoolean("ADD_LAYERS", "Add the results to the map", True)
        )
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        for output, file, title in self.files:
            self.addOutput(
                _OUTPUTS.get(Path(file).suffix, core.QgsProcessingOutputVectorLayer)(output, title)
            )

    def _output(self, call: f.Call) -> str:
        return os.path.abspath(call.read("FileOutput", "OUTPUT"))

    def _written(self, output: str) -> list[str]:
        return list(dict.fromkeys(f"{output}/{file.partition('|')[0]}" for _, file, _ in self.files))

    def _results(self, call: f.Call, answer: list[str]) -> dict[str, Any]:
        if call.read("Boolean", "ADD_LAYERS") and call.context.project():
            self._show(call, answer)
        return {"OUTPUT": call.output, **{name: f"{call.output}/{file}" for name, file, _ in self.files}}

    def _show(self, call: f.Call, answer: list[str]) -> None:
        for depth, (output, file, title) in enumerate(self.files):
            source = results.load(f"{call.output}/{file}", title, output, call.context, depth)
            results.show_layer(source, [], call.context)


class Terrain(_FolderCommand):
    key, title = "terrain", "Terrain"
    keywords = "slope, aspect, horizon, skyline, sky view factor, svf, shadow, dem, r.horizon"
    about = (
        "Slope, aspect, horizon angles and sky view, in true metres for a DEM in any CRS. Angles are in "
        "degrees, and aspect and azimuths run clockwise from true north. Flat ground has no aspect."
    )
    fields = dialogs.TERRAIN
    files = [
        ("SKY_VIEW", "sky_view.tif", "Sky view"),
        ("SLOPE", "slope.tif", "Slope"),
        ("ASPECT", "aspect.tif", "Aspect"),
        ("HORIZON", "horizon.tif", "Horizon"),
    ]


class CorridorStudy(_FolderCommand):
    key, title = "corridor", "Corridor study"
    keywords = f"{_SUN}, horizon, battery, panel, pv, kit, off-grid, tower, pylon, power line, route"
    about = (
        "The solar panel and the battery that last the winter at each tower of a line, and how to mount "
        "them. The advice needs a load and hourly weather, best of many years; without them you get each "
        "tower's sun. The folder also holds report.html, and the project study.qgz with a print layout. The "
        "tower's own steel and ice are not modelled, and trees only if you give them."
    )
    fields = dialogs.CORRIDOR
    files = [
        ("DEVICES", "towers.gpkg|layername=devices", "Devices"),
        ("TOWER_RESULTS", "towers.gpkg|layername=towers", "Towers"),
        ("SPANS", "towers.gpkg|layername=spans", "Line"),
        ("ANNUAL", "annual.tif", "Annual insolation"),
        ("MONTHLY", "monthly.tif", "Monthly insolation"),
        ("HILLSHADE", "hillshade.tif", "Hillshade"),
        ("REPORT", "report.html", "Report"),
        ("PROJECT", "study.qgz", "QGIS project"),
    ]

    def _replaced(self, output: str) -> list[str]:
        tables = (
            "devices",
            "order",
            "towers",
            "lines",
            "profile",
            "segments",
            "stretches",
            "spots",
            "variants",
        )
        return [
            *self._written(output),
            f"{output}/max_load.tif",
            *(f"{output}/{name}.csv" for name in tables),
        ]

    def _results(self, call: f.Call, answer: list[str]) -> dict[str, Any]:
        found = super()._results(call, answer)
        if not os.path.exists(f"{call.output}/devices.csv"):  # there was no load
            del found["DEVICES"]
        return found

    def _show(self, call: f.Call, answer: list[str]) -> None:
        results.show_study(call.output, answer, call.context)
