"""Note each parameter as QGIS holds it, and the arguments that some values become."""

import sys

from common import application, finish, given
from qgis import core

sys.path += [f"{application.pkgDataPath()}/python/plugins", given["package"]]
from qgis_plugin import algorithms, engine, provider

ALGORITHMS = {
    kind.key: kind().create()
    for kind in (algorithms.InsolationMap, algorithms.Terrain, algorithms.CorridorStudy)
}


def facts(algorithm, field):
    parameter = algorithm.parameterDefinition(field.name)
    return parameter.toVariantMap() | {"flag": field.flag, "second": bool(field.option)}


def arguments(key, parameters):
    def run(words, *_):
        raise core.QgsProcessingException("\n".join(words))

    engine.run = run
    if "DEM" in parameters:
        parameters["DEM"] = [core.QgsRasterLayer(source) for source in parameters["DEM"]]
    try:
        ALGORITHMS[key].processAlgorithm(
            parameters, core.QgsProcessingContext(), core.QgsProcessingFeedback()
        )
    except core.QgsProcessingException as error:
        return str(error).splitlines()


settings, direct = core.QgsSettings(), engine.proxy()
for key, value in given["proxy"].items():
    settings.setValue(f"proxy/proxy{key}", value)

finish(
    {
        "fields": {key: [facts(one, field) for field in one.fields] for key, one in ALGORITHMS.items()},
        "arguments": {case: arguments(*call) for case, call in given["calls"].items()},
        "proxies": [direct, engine.proxy()],
        "formats": provider.Provider().supportedOutputRasterLayerFormatAndExtensions(),
    }
)
