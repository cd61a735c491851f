"""The allowance for snow on a kit's panel."""

from solargis._core.declare import Option, Options, real
from solargis.options import given


class SnowOptions(Options, group="Load, panel and battery"):
    snow_days: Option[given.Number, float | None] = real(
        None,
        0,
        200,
        "days",
        "The days in a row on which snow stops the panel in each winter; 0 if it is kept clear.",
        shown="from the weather",
        needs="load",
    )
