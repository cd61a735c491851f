"""The algorithms of the Processing Toolbox."""

from __future__ import annotations

import configparser
import html
import os
import re
import tempfile
from pathlib import Path
from typing import Any

from qgis import core
from qgis.core import QgsProcessingException

from . import dialogs, engine, layers
from . import fields as f

_OUTPUTS = {
    ".tif": core.QgsProcessingOutputRasterLayer,
    ".html": core.QgsProcessingOutputHtml,
    ".qgz": core.QgsProcessingOutputFile,
}


class _Algorithm(core.QgsProcessingAlgorithm):
    key = ""  # its id in QGIS, and the engine's command
    title = ""
    about = ""
    fields: list[f.Field] = []

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def createInstance(self) -> _Algorithm:
        return type(self)()

    def shortHelpString(self) -> str:
        notes = [f"<b>{html.escape(field.label)}</b>: {html.escape(field.help)}" for field in self.fields]
        return "\n".join([self.about, *notes])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for field in self.fields:
            self.addParameter(field.parameter())

    def _run(self, call: f.Call, output: str, results: list[str]) -> None:
        call.output = os.path.abspath(output)
        given = {field.name: field.arguments(call) for field in self.fields}
        for field in self.fields:
            # Of a flag that is given twice, the engine would take the last without a word.
            if isinstance(field, f.Raster) and given[field.name] and given[field.option]:
                raise QgsProcessingException(f"'{field.label}' replaces the field above it. Leave one empty.")
        arguments = [word for words in given.values() for word in words]
        proxy = engine.proxy() if given.get("FETCH") else {}
        engine.run([self.key, *arguments, f"--output={output}"], call.feedback, self._explain, proxy)
        for path in results:
            if not os.path.exists(path):
                raise QgsProcessingException(f"solargis did not write {path}. Check 'Further options'.")

    def _explain(self, message: str) -> str:
        """Add where the flags that a message names are in the dialog."""
        labels = {field.flag: field.label.partition(" (")[0] for field in self.fields if not field.option}
        flags = dict.fromkeys(re.findall(r"(?<![\w-])--[a-z][a-z-]+", message))
        places = [
            f"{flag} is '{labels[flag]}'" if flag in labels else f"{flag} goes in 'Further options'"
            for flag in flags
        ]
        return f"{message} (Here, {'; '.join(places)}.)" if places else message


class InsolationMap(_Algorithm):
    key, title = "map", "Insolation map"
    about = (
        "The solar energy that reaches each cell of a DEM, under its own skyline, in kWh per m² of the "
        "receiving surface, summed over the period. An instant is in W/m², sunshine in hours, and shading "
        "loss in %."
    )
    fields = dialogs.MAP

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(core.QgsProcessingParameterRasterDestination("OUTPUT", "Insolation"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        call = f.Call(self, parameters, context, feedback)
        output = call.read("OutputLayer", "OUTPUT")
        self._run(call, output, [output])
        layers.style_on_loading(output, context)
        return {"OUTPUT": output}


class _FolderAlgorithm(_Algorithm):
    maps: list[tuple[str, str, str]] = []  # output, file and title, from the top of the map down
    documents: list[tuple[str, str, str]] = []

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm()
        self.addParameter(
            core.QgsProcessingParameterBoolean("ADD_LAYERS", "Add the results to the map", True)
        )
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        for output, file, title in self.maps + self.documents:
            self.addOutput(
                _OUTPUTS.get(Path(file).suffix, core.QgsProcessingOutputVectorLayer)(output, title)
            )

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        call = f.Call(self, parameters, context, feedback)
        folder = os.path.abspath(call.read("FileOutput", "OUTPUT"))
        self._run(call, folder, [f"{folder}/{file.partition('|')[0]}" for _, file, _ in self.maps])
        maps = [each for each in self.maps if each[0] != "DEVICES" or os.path.exists(f"{folder}/devices.csv")]
        results = {output: f"{folder}/{file}" for output, file, _ in maps + self.documents}
        if call.read("Boolean", "ADD_LAYERS") and context.project():
            layers.load_on_completion(folder, maps, context)
        return {"OUTPUT": folder, **results}


class Terrain(_FolderAlgorithm):
    key, title = "terrain", "Terrain"
    about = (
        "Slope, aspect, horizon angles and sky view, in true metres for a DEM in any CRS. Angles are in "
        "degrees, and aspect and azimuths run clockwise from true north. Flat ground has no aspect."
    )
    fields = dialogs.TERRAIN
    maps = [
        ("SKY_VIEW", "sky_view.tif", "Sky view"),
        ("SLOPE", "slope.tif", "Slope"),
        ("ASPECT", "aspect.tif", "Aspect"),
        ("HORIZON", "horizon.tif", "Horizon"),
    ]


class CorridorStudy(_FolderAlgorithm):
    key, title = "corridor", "Corridor study"
    about = (
        "For each tower of a line: the sun it gets, its best mounting, and the panel and battery that last "
        "its winters. The advice needs a load and hourly weather, best of many years. The folder also holds "
        "report.html and the project study.qgz. The tower's own steel and ice are not modelled, and trees "
        "only if you give them."
    )
    fields = dialogs.CORRIDOR
    maps = [
        ("DEVICES", "towers.gpkg|layername=devices", "Devices"),
        ("TOWER_RESULTS", "towers.gpkg|layername=towers", "Towers"),
        ("SPANS", "towers.gpkg|layername=spans", "Line"),
        ("ANNUAL", "annual.tif", "Annual insolation"),
        ("MONTHLY", "monthly.tif", "Monthly insolation"),
        ("HILLSHADE", "hillshade.tif", "Hillshade"),
    ]
    documents = [("REPORT", "report.html", "Report"), ("PROJECT", "study.qgz", "QGIS project")]


class CheckInstallation(_Algorithm):
    key, title = "check_installation", "Check installation"
    about = (
        "Finds the solargis program, has it compute a tiny map and reads the result. The first run on a "
        "computer also compiles for its processor, which later runs need not do. The program can be "
        "named under Settings, Options, Processing, Providers, solargis."
    )

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.addOutput(core.QgsProcessingOutputString("VERSION", "Version"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        answer = re.search(r"solargis, version (\S+)", "\n".join(engine.run(["--version"], feedback)))
        if not answer:
            raise QgsProcessingException(f"{engine.command()[0]} is not the solargis program.")
        metadata = configparser.ConfigParser()
        metadata.read(Path(__file__).with_name("metadata.txt"), encoding="utf-8")
        if (own := metadata["general"]["version"]) != answer[1]:
            feedback.pushWarning(
                f"Warning: The plugin has version {own} and the program {answer[1]}. "
                "Run 'solargis qgis install --overwrite', then restart QGIS."
            )
        with tempfile.TemporaryDirectory() as folder:
            dem, output = Path(folder, "plain.asc"), Path(folder, "sunshine.tif")
            header = "ncols 8\nnrows 8\nxllcorner 500000\nyllcorner 0\ncellsize 30\n"
            dem.write_text(header + "100 100 100 100 100 100 100 100\n" * 8)
            options = ["--dem-crs=EPSG:32631", "--period=2025-03-20", "--quantity=sunshine", "--reach=0"]
            engine.run(["map", str(dem), *options, "-qq", f"--output={output}"], feedback)
            hours = _middle_value(output)
        if not 11.8 < hours < 12.3:
            raise QgsProcessingException(
                f"A day on the equator came out as {hours:g} hours. Reinstall solargis."
            )
        feedback.pushInfo(f"solargis {answer[1]} works.")
        return {"VERSION": answer[1]}


def _middle_value(path: Path) -> float:
    layer = core.QgsRasterLayer(str(path))
    return layer.dataProvider().sample(layer.extent().center(), 1)[0] if layer.isValid() else float("nan")
