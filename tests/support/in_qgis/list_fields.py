"""Note each parameter as QGIS holds it, and the arguments that some values become."""

import sys

from common import application, finish, given
from qgis import core

sys.path += [f"{application.pkgDataPath()}/python/plugins", given["package"]]
from qgis_plugin import algorithms, dialogs, engine, fields, process, provider

ALGORITHMS = {
    kind.key: kind().create()
    for kind in (algorithms.InsolationMap, algorithms.ZoneStudy, algorithms.Terrain, algorithms.CorridorStudy)
}


def facts(algorithm, field):
    parameter = algorithm.parameterDefinition(field.name)
    own = {"flag": field.flag, "second": bool(field.option), "advanced": field.advanced}
    return parameter.toVariantMap() | own


def arguments(key, parameters):
    def run(words, *_):
        raise core.QgsProcessingException("\n".join(words))

    engine.run, engine.command = run, list
    if "DEM" in parameters:
        parameters["DEM"] = [core.QgsRasterLayer(source) for source in parameters["DEM"]]
    try:
        ALGORITHMS[key].processAlgorithm(
            parameters, core.QgsProcessingContext(), core.QgsProcessingFeedback()
        )
    except core.QgsProcessingException as error:
        return str(error).splitlines()


def proxy(values):
    settings = core.QgsSettings()
    settings.remove("proxy")
    for key, value in values.items():
        settings.setValue(f"proxy/{key}", value)
    return process.proxy()


finish(
    {
        "fields": {key: [facts(one, field) for field in one.fields] for key, one in ALGORITHMS.items()},
        "arguments": {case: arguments(*call) for case, call in given["calls"].items()},
        "proxies": [proxy(values) for values in given["proxies"]],
        "messages": [fields.naming_fields(text, dialogs.MAP, "Insolation") for text in given["messages"]],
        "formats": provider.Provider().supportedOutputRasterLayerFormatAndExtensions(),
    }
)
