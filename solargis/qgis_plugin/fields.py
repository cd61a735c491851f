"""The kinds of field in a dialog. Each is a flag; an empty one leaves the engine its default."""

from __future__ import annotations

import os
import re
import shlex
from dataclasses import dataclass
from typing import Any, ClassVar

from qgis import core
from qgis.core import Qgis, QgsProcessingException
from qgis.PyQt.QtCore import QStandardPaths

from . import layers

if hasattr(Qgis, "ProcessingParameterFlag"):  # the enums moved in QGIS 3.36
    _ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    _DOUBLE = Qgis.ProcessingNumberParameterType.Double
    _INTEGER = Qgis.ProcessingNumberParameterType.Integer
    _FOLDER = Qgis.ProcessingFileParameterBehavior.Folder
    _FILES = Qgis.ProcessingSourceType.File
    _RASTER = Qgis.ProcessingSourceType.Raster
    _POINTS = Qgis.ProcessingSourceType.VectorPoint
    _POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
    _SHAPES = Qgis.ProcessingSourceType.VectorAnyGeometry
else:
    _ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    _DOUBLE = core.QgsProcessingParameterNumber.Type.Double
    _INTEGER = core.QgsProcessingParameterNumber.Type.Integer
    _FOLDER = core.QgsProcessingParameterFile.Behavior.Folder
    _FILES = core.QgsProcessing.SourceType.TypeFile
    _RASTER = core.QgsProcessing.SourceType.TypeRaster
    _POINTS = core.QgsProcessing.SourceType.TypeVectorPoint
    _POLYGONS = core.QgsProcessing.SourceType.TypeVectorPolygon
    _SHAPES = core.QgsProcessing.SourceType.TypeVectorAnyGeometry


@dataclass
class Call:
    """One run of an algorithm."""

    algorithm: Any
    parameters: dict[str, Any]
    context: Any
    feedback: Any
    output: str = ""

    def read(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def rasters(self, name: str) -> list[Any]:
        if not (given := self.parameters.get(name)):
            return []
        found = self.read("LayerList", name)
        # QGIS leaves out what it cannot open, and a missing tile casts no shadow.
        if len(found) < (len(given) if isinstance(given, list) else 1):
            raise QgsProcessingException(f"Some of the layers in {name} cannot be opened: {given}.")
        return found


@dataclass
class Field:
    """A line of text. `name` is the flag in capitals: FAR_DEM is --far-dem.

    The label gives the engine's unit and, in brackets, its default. `option` names the flag where a second
    field serves it.
    """

    name: str
    label: str
    help: str
    advanced: bool = False
    option: str = ""
    required: bool = False
    kind: ClassVar[tuple[Any, ...]] = (core.QgsProcessingParameterString,)  # QGIS's class, and its arguments

    @property
    def title(self) -> str:
        """The label without its default."""
        return self.label.partition(" (")[0]

    @property
    def flag(self) -> str:
        return f"--{(self.option or self.name).lower().replace('_', '-')}"

    def parameter(self) -> Any:
        parameter = self._create()
        parameter.setHelp(self.help)
        if self.advanced:
            parameter.setFlags(parameter.flags() | _ADVANCED)
        return parameter

    def arguments(self, call: Call) -> list[str]:
        value = self._value(call)
        return [f"{self.flag}={value}"] if value else []  # joined, so that no value can pass for a flag

    def _create(self) -> Any:
        create, *details = self.kind
        return create(self.name, self.label, *details, optional=not self.required)

    def _value(self, call: Call) -> str:
        return call.read("String", self.name).strip()


@dataclass
class Number(Field):
    limits: tuple[float, float] = (0, 1)
    whole: bool = False

    def _create(self) -> Any:
        kind, (low, high) = _INTEGER if self.whole else _DOUBLE, self.limits
        parameter = core.QgsProcessingParameterNumber(
            self.name, self.label, kind, optional=True, minValue=low, maxValue=high
        )
        parameter.setMetadata({"widget_wrapper": {"decimals": 3}})
        return parameter

    def _value(self, call: Call) -> str:
        return f"{call.read('Double', self.name):.12g}" if call.read("String", self.name) else ""


@dataclass
class Switch(Field):
    ticked: bool = False

    def _create(self) -> Any:
        return core.QgsProcessingParameterBoolean(self.name, self.label, self.ticked)

    def arguments(self, call: Call) -> list[str]:
        return [self.flag] if call.read("Boolean", self.name) else []


class File(Field):
    kind: ClassVar[tuple[Any, ...]] = (core.QgsProcessingParameterFile,)

    def _create(self) -> Any:
        parameter = super()._create()
        parameter.setFileFilter("All files (*)")  # QGIS's own, *.*, refuses a name without a dot
        return parameter

    def _value(self, call: Call) -> str:
        return (path := call.read("File", self.name)) and os.path.abspath(path)


class Downloads(File):
    kind = (core.QgsProcessingParameterFile, _FOLDER)

    def _value(self, call: Call) -> str:
        if not call.read("Boolean", "FETCH"):
            return ""
        # Beside a temporary output they would be lost, and every run would download them again.
        temporary = call.output.startswith(os.path.abspath(core.QgsProcessingUtils.tempFolder()))
        cache = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericCacheLocation)
        return super()._value(call) or (
            os.path.join(cache, "solargis", "fetched-in-qgis") if temporary else ""
        )


class Files(Field):
    kind = (core.QgsProcessingParameterMultipleLayers, _FILES)

    def arguments(self, call: Call) -> list[str]:
        return [f"{self.flag}={os.path.abspath(path)}" for path in call.read("FileList", self.name) if path]


@dataclass
class Choice(Field):
    """The first choice is the engine's default. Saved models hold positions, so add new ones last."""

    choices: tuple[str, ...] = ()
    several: bool = False

    def _create(self) -> Any:
        default = [0] if self.several else 0
        return core.QgsProcessingParameterEnum(self.name, self.label, self.choices, self.several, default)

    def _value(self, call: Call) -> str:
        chosen = call.read("Enums", self.name) if self.several else [call.read("Enum", self.name)]
        return "" if chosen == [0] else ",".join(self.choices[index] for index in chosen)


class Rasters(Field):
    kind: ClassVar[tuple[Any, ...]] = (core.QgsProcessingParameterMultipleLayers, _RASTER)

    def arguments(self, call: Call) -> list[str]:
        return [f"{self.flag}={layers.raster_file(layer)}" for layer in call.rasters(self.name)]


class Raster(Rasters):
    kind = (core.QgsProcessingParameterRasterLayer,)


class Dems(Rasters):
    def arguments(self, call: Call) -> list[str]:
        if not (main := call.rasters(self.name)) and not call.read("Boolean", "FETCH"):
            raise QgsProcessingException(f"Choose '{self.label}', or have the terrain downloaded.")
        fields = (f for f in call.algorithm.fields if isinstance(f, Rasters) and f is not self)
        others = [layer for field in fields for layer in call.rasters(field.name)]
        return layers.dem_arguments(main) + layers.assigned_crs(main, others, call.feedback)


class Route(Field):
    kind = (core.QgsProcessingParameterFeatureSource, [_SHAPES])

    def arguments(self, call: Call) -> list[str]:
        return layers.vector_arguments(self.flag, (self.name, "TOWERS"), call)


class Zones(Field):
    kind = (core.QgsProcessingParameterFeatureSource, [_POLYGONS])

    def arguments(self, call: Call) -> list[str]:
        return layers.vector_arguments(self.flag, (self.name,), call)


class Towers(Field):
    kind = (core.QgsProcessingParameterFeatureSource, [_POINTS])

    def arguments(self, call: Call) -> list[str]:
        return []  # they travel in the route's file


class Bounds(Field):
    kind = (core.QgsProcessingParameterExtent,)

    def _value(self, call: Call) -> str:
        if call.parameters.get(self.name) in (None, ""):
            return ""
        dems = call.rasters("DEM")
        # The engine takes the output's CRS or degrees; where the former is in doubt, give degrees.
        crs = core.QgsCoordinateReferenceSystem("EPSG:4326")
        one_crs = dems and all(dem.crs() == dems[0].crs() for dem in dems)
        if one_crs and "--crs" not in call.read("String", "EXTRA"):
            crs = dems[0].crs()
        box = call.read("Extent", self.name, crs)
        return f"{box.xMinimum()!r},{box.yMinimum()!r},{box.xMaximum()!r},{box.yMaximum()!r}"


class Extra(Field):
    def arguments(self, call: Call) -> list[str]:
        words = shlex.shlex(self._value(call), posix=True)
        words.whitespace_split, words.commenters, words.escape = True, "", ""  # Windows paths keep their \
        try:
            return list(words)
        except ValueError:
            raise QgsProcessingException(f"'{self.label}' has a quotation mark that is not closed.") from None


_FLAG = re.compile(r"(?:\b([Aa]dd|[Gg]ive) )?(?<![^\s(])(--[a-z][a-z-]+|-o)(?![\w/\\-]|\.\w)")


def naming_fields(message: str, fields: list[Field], output: str) -> str:
    """Return a message of the engine with each flag as its field. `output` is the output's label."""
    by_flag = {field.flag: field for field in fields if not field.option}

    def reword(match: re.Match[str]) -> str:
        verb, flag = match.groups()
        field = by_flag.get(flag)
        if verb and isinstance(field, Switch):
            verb = "Tick" if verb.istitle() else "tick"
        if field or flag in ("-o", "--output"):
            name = f"'{field.title if field else output}'"
        else:
            name = f"'Further options': {flag}"
        return f"{verb} {name}" if verb else name

    return _FLAG.sub(reword, message)
