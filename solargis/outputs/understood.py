"""What was understood of each input, for `solargis check` and the report."""

import os
from collections.abc import Callable, Sequence

import numpy as np

from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.study_area import StudyArea
from solargis.inputs.tables.kits import read_kits, read_load
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.tables.usage import Usage, collecting_usage
from solargis.inputs.weather.records import seconds
from solargis.inputs.weather.variables import VARIABLES
from solargis.options.area import TableReading, table_options
from solargis.outputs.understood_rasters import describe_rasters
from solargis.sky.weather import COLUMNS, Weather

_MOST_LISTED = 3  # columns of one variable, and sources with filled values
_OF_FIELD = {variable.weather_field or role: variable for role, variable in VARIABLES.items()}


def describe_inputs(study_area: StudyArea, model: IrradianceModel, options: TableReading) -> dict[str, str]:
    """Return a text for each input. That of a table goes on with a line for each of its variables.

    The kit list and the load are read again, and so give their warnings again.
    """
    inputs = describe_rasters(study_area, model.ground.albedo if model.ground else None)
    if study_area.route:
        inputs["Route"] = study_area.route.description
    if network := model.climate.network:
        inputs["Weather"] = "\n".join([network.summary(), *_weather_lines(network.sources)])
    kits, load = (options.stated.get(name) for name in ("kits", "load"))
    if kits:
        inputs["Kit list"] = _table_text(read_kits, kits, table_options(options))
    if isinstance(load, str) and os.path.isfile(os.path.expanduser(load)):
        inputs["Load"] = _table_text(read_load, load, table_options(options))
    elif isinstance(load, str):
        inputs["Load"] = f"the route's column '{load}'"
    elif load is not None:
        inputs["Load"] = f"{np.mean(load):g} W on average"
    return inputs


def _table_text(read: Callable[[str, TableOptions], object], path: str, table: TableOptions) -> str:
    with collecting_usage() as usages:
        read(path, table)
    return "\n".join([os.path.basename(path), *dict.fromkeys(map(str, usages))])


def _weather_lines(sources: Sequence[Weather]) -> list[str]:
    """Return a line for each variable, over all the sources, and the values that were filled."""
    lines, absent = [], []
    for key in COLUMNS:
        if having := [source for source in sources if getattr(source, key) is not None]:
            share = f"; at {len(having):,} of {len(sources):,} sources" if len(having) < len(sources) else ""
            lines.append(f"{_usage(key, having)}{share}")
        else:
            absent.append(_OF_FIELD[key].words)
    if absent:
        lines.append(f"not in the weather: {', '.join(absent)}")
    filled = [f"{source.label}: {'; '.join(map(str, source.fills))}" for source in sources if source.fills]
    more = (
        [f"{len(filled) - _MOST_LISTED:,} more sources have filled values"] if filled[_MOST_LISTED:] else []
    )
    return lines + filled[:_MOST_LISTED] + more


def _usage(key: str, sources: list[Weather]) -> Usage:
    variable = _OF_FIELD[key]
    each = [Usage.of("", "", getattr(source, key), "") for source in sources]
    columns, units = (
        dict.fromkeys(filter(None, part))
        for part in zip(*(one.origins.get(key, ("", "")) for one in sources), strict=True)
    )
    unlisted = sum(map(_unlisted, sources))
    return Usage(
        variable.words,
        ", ".join(list(columns)[:_MOST_LISTED]) + (" and others" if len(columns) > _MOST_LISTED else ""),
        " or ".join(units),
        variable.unit,
        min(usage.low for usage in each),
        max(usage.high for usage in each),
        sum(usage.gaps for usage in each) + unlisted,
        sum(usage.count for usage in each) + unlisted,
    )


def _unlisted(source: Weather) -> int:
    """Return how many records are absent between the first and the last."""
    if source.typical or source.kind == "monthly":
        return 0
    return max(round(np.ptp(seconds(source.start[[0, -1]])) / source.step_s) + 1 - len(source.start), 0)
