"""From QGIS's layers to files that the engine reads as QGIS shows them."""

from __future__ import annotations

import os
import re
import zipfile
from typing import Any

from qgis.core import (
    QgsFeatureSink,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

_SIDE_FILES = ("/", ".prj", ".xml", ".tfw", ".hdr", ".ovr", ".txt", ".pdf", ".html")
_NETCDF = re.compile(r'NETCDF:"(.+)":(.+)')
_EXPORT = "Save it as a GeoTIFF (Export, Save As, raw data) and use that."


def dem_arguments(layers: list[Any]) -> list[str]:
    """Return the DEM's files, and for layers of NetCDF files, the variable that they show."""
    parts = [_NETCDF.fullmatch(layer.source()) for layer in layers]
    variables = sorted({part[2] for part in parts if part})
    if len(variables) > 1 or (variables and not all(parts)):
        raise QgsProcessingException(
            f"The DEM layers are not all the NetCDF variable '{variables[0]}'. {_EXPORT}"
        )
    files = [raster_file(layer, parts[index]) for index, layer in enumerate(layers)]
    return files + [f"--dem-variable={name}" for name in variables]


def raster_file(layer: Any, netcdf: re.Match[str] | None = None) -> str:
    """Return a raster layer's file, unless the layer has settings that the engine would not see."""
    source, provider = netcdf[1] if netcdf else layer.source(), layer.dataProvider()
    if source.startswith("/vsizip/"):
        source = _archive_of_one(source.removeprefix("/vsizip/"))
    remote = source.startswith(("/vsicurl/http", "http://", "https://"))
    if layer.providerType() != "gdal" or not (remote or os.path.isfile(source)):
        raise QgsProcessingException(f"The layer '{layer.name()}' is not a raster file of its own. {_EXPORT}")
    if provider.crs().isValid() and layer.crs().isValid() and provider.crs() != layer.crs():
        raise QgsProcessingException(
            f"The layer '{layer.name()}' is set to {_crs_name(layer.crs())}, but its file says "
            f"{_crs_name(provider.crs())}. Set the layer back, or correct the file with Raster, Projections, "
            "Assign Projection."
        )
    if provider.userNoDataValues(1):
        raise QgsProcessingException(
            f"The layer '{layer.name()}' has an additional no-data value that its file lacks. {_EXPORT}"
        )
    return source.removeprefix("/vsicurl/") if remote else os.path.abspath(source)


def _archive_of_one(member: str) -> str:
    """Return a member's archive if it holds no other raster, since the engine would read them all."""
    archive = member[: member.lower().find(".zip") + 4]
    if not zipfile.is_zipfile(archive):
        return ""
    with zipfile.ZipFile(archive) as packed:
        rasters = [name for name in packed.namelist() if not name.lower().endswith(_SIDE_FILES)]
    return archive if len(rasters) == 1 else ""


def assigned_crs(main: list[Any], others: list[Any], feedback: Any) -> list[str]:
    """Return `--dem-crs` for layers that have their CRS from QGIS, not from their files."""
    bare = [layer for layer in main + others if not layer.dataProvider().crs().isValid()]
    if not any(layer.crs().isValid() for layer in bare):
        return []
    crs = bare[0].crs()
    # The flag would replace the CRS of a DEM whose files all have their own.
    if any(layer.crs() != crs for layer in (bare if bare[0] in main else bare + main)):
        raise QgsProcessingException(
            "Some files name no CRS, and the layers do not share one. Give each file its CRS with "
            "Raster, Projections, Assign Projection."
        )
    feedback.pushWarning(
        f"Warning: '{bare[0].name()}' has no CRS in its file; the layer's, {_crs_name(crs)}, is used."
    )
    return [f"--dem-crs={crs.authid() if crs.authid().startswith('EPSG:') else crs.toWkt()}"]


def _crs_name(crs: Any) -> str:
    return crs.authid() or crs.description() or "a custom CRS"


def vector_arguments(flag: str, fields: tuple[str, ...], call: Any) -> list[str]:
    """Return a `flag` with one file for the layers in some `fields`, as selected, filtered and edited."""
    algorithm, parameters, context = call.algorithm, call.parameters, call.context
    names = [name for name in fields if parameters.get(name) not in (None, "")]
    if not names:
        return []
    # Naming the user's own file, where it says the same, keeps the saved study file repeatable.
    stored = [
        None
        if isinstance(parameters[name], QgsProcessingFeatureSourceDefinition)
        else _stored(algorithm.parameterAsVectorLayer(parameters, name, context))
        for name in names
    ]
    places = [place for place in stored if place]
    if len(places) == len(names) and len({path for path, _ in places}) == 1:
        tables = ",".join(dict.fromkeys(table for _, table in places if table))
        return [f"{flag}={places[0][0]}"] + ([f"--layer={tables}"] if tables else [])
    copy = QgsProcessingUtils.generateTempFilename(f"{fields[0].lower()}.gpkg")
    for name in names:
        source = algorithm.parameterAsSource(parameters, name, context)
        if source is None:
            raise QgsProcessingException(algorithm.invalidSourceError(parameters, name))
        _export(source, copy, name.lower(), context)
    call.feedback.pushInfo(
        "The features are read from a temporary copy, which the saved study file will name."
    )
    return [f"{flag}={copy}", f"--layer={','.join(names).lower()}"]


def _stored(layer: Any) -> tuple[str, str] | None:
    """Return the file and table of a layer that holds just what is stored there."""
    if layer is None or layer.providerType() != "ogr" or layer.isModified() or layer.subsetString():
        return None
    provider, parts = layer.dataProvider(), QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path, table = parts["path"], parts.get("layerName") or ""
    is_package = path.lower().endswith(".gpkg") and table not in ("", "all") and "," not in table
    plain = (
        os.path.isfile(path)
        and layer.source() in (path, f"{path}|layername={table}")
        and (is_package or path.lower().endswith((".shp", ".geojson")))
        and layer.crs() == provider.crs()
        and layer.fields().names() == provider.fields().names()  # no joined or virtual field
    )
    return (os.path.abspath(path), table if is_package else "") if plain else None


def _export(source: Any, path: str, table: str, context: Any) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", table, "UTF-8"
    # A user's own column named fid may repeat its values, and must not reorder the rows.
    options.layerOptions = ["FID=solargis_row", "GEOMETRY_NAME=solargis_shape", "SPATIAL_INDEX=NO"]
    if os.path.exists(path):
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    shape, crs = QgsWkbTypes.linearType(source.wkbType()), source.sourceCrs()
    writer = QgsVectorFileWriter.create(
        path, source.fields(), shape, crs, context.transformContext(), options
    )
    # A selection comes in no set order, and towers are joined in the order of their rows. Features that
    # are not yet saved count down from -1.
    features = sorted(source.getFeatures(), key=lambda feature: (feature.id() < 0, abs(feature.id())))
    if not features:
        raise QgsProcessingException(
            f"The layer '{source.sourceName()}' has no features, or none is selected."
        )
    for feature in features:
        geometry = feature.geometry()
        geometry.convertToStraightSegment()
        feature.setGeometry(geometry)
        if writer.errorMessage() or not writer.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise QgsProcessingException(f"'{source.sourceName()}' cannot be copied: {writer.errorMessage()}")
    del writer  # closes the file
