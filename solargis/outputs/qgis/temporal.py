"""The times of a raster's bands, and the steps that take QGIS's Temporal Controller through them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

from solargis._core.period import Period, time_ranges
from solargis.outputs.qgis.qml import node, properties

_RANGE_PER_BAND = 3  # Qgis::RasterTemporalMode, since QGIS 3.38
TIME_STEPS = "solargis/time_steps"  # the custom property in which a layer tells the plugin its `Steps`


class Steps(NamedTuple):
    """The Temporal Controller's range, and its step in one of QGIS's units: h, d, mon or y."""

    begin: str
    end: str
    length: str
    unit: str


def band_times(labels: dict[int, str], periods: Sequence[Period]) -> list[Element]:
    """Return the parts of a style that date the bands, if there are several. `labels` are by band number."""
    by_label = dict(zip((period.label for period in periods), time_ranges(periods), strict=True))
    spans = {number: by_label[label] for number, label in labels.items() if label in by_label}
    if len(spans) < 2:
        return []
    ranges = node("ranges")
    for number, (begin, end) in spans.items():
        ends = {"begin": _stamp(begin), "end": _stamp(end), "includeBeginning": 1, "includeEnd": 0}
        ranges.append(node("range", band=number, **ends))
    temporal = node("temporal", ranges, enabled=1, mode=_RANGE_PER_BAND, fetchMode=0)
    return [temporal, properties({TIME_STEPS: " ".join(steps_through(sorted(spans.values())))})]


def steps_through(spans: Sequence[tuple[datetime, datetime]]) -> Steps:
    """Return steps that each fall on one of two or more spans, of which the outer ones may be cut short."""
    step, second, last = max(end - begin for begin, end in spans), spans[0][1], spans[-1][1]
    if step < timedelta(days=28):
        length, unit = (step.days, "d") if not step.seconds else (step / timedelta(hours=1), "h")
        return Steps(_stamp(second - step), _stamp(last), f"{length:g}", unit)
    months = round(step.days / 30.44)
    year, month = divmod(12 * second.year + second.month - 1 - months, 12)
    first = datetime(year, month + 1, 1)
    length, unit, days = (1, "y", 365.25) if months == 12 else (months, "mon", 30 * months)
    # QGIS counts its frames in months of 30 days, and so would end a year with an empty thirteenth.
    counted = first + timedelta(days=days * len(spans))
    end = counted if spans[-1][0] < counted < last else last
    return Steps(_stamp(first), _stamp(end), f"{length:g}", unit)


def time_settings(steps: Steps) -> Element:
    """Return the part of a project that sets its Temporal Controller."""
    span = node("TemporalRange", node("start", steps.begin), node("end", steps.end))
    return node("ProjectTimeSettings", span, timeStep=steps.length, timeStepUnit=steps.unit, frameRate=1)


def _stamp(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S}Z"
