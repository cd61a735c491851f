"""The period, and the sky over it: a clear-sky model, or real weather."""

import re
from datetime import date
from typing import TYPE_CHECKING, Any

from solargis._core.declare import Option, Options, choice, pairs, real
from solargis.errors import InputError, choose, number
from solargis.options import given

if TYPE_CHECKING:
    from solargis._core.period import Period
    from solargis.sky.clear import SkySettings

SKIES = ("ineichen", "allen", "ashrae2001", "ashrae2009", "ashrae2013", "hottel", "bouguer")
DIFFUSE_MODELS = ("hay", "perez", "isotropic", "klucher", "reindl", "allen", "cie")


def _when(label: str, value: Any) -> str:
    """Write dates, Timestamps, pandas Periods and pairs of them as the flag takes them."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, slice) or getattr(value, "ndim", isinstance(value, list | tuple)):
        ends = [value.start, value.stop] if isinstance(value, slice) else list(value)
        if len(ends) not in (1, 2):
            raise InputError(f"{label} takes its first and last day, not {len(ends)} values.")
        return (
            f"{_when(label, ends[0]).split('/')[0]}/{_when(label, ends[-1]).split('/')[-1]}"
            if ends[1:]
            else _when(label, ends[0])
        )
    if hasattr(value, "end_time") and "Q" in str(value):
        return f"{value.start_time.date()}/{value.end_time.date()}"
    # A midnight without a time zone is how pandas and numpy write a date.
    return re.sub(r"T00(:00){0,2}(\.0+)?$", "", value.isoformat() if isinstance(value, date) else str(value))


def _diffuse(label: str, value: object) -> str:
    from solargis.sky.radiance import CIE_TYPES

    name, _, kind = str(value).partition(":")
    name = choose(label, name, DIFFUSE_MODELS)
    if kind and (name != "cie" or number(f"The type in {label}", kind, 1, 15) not in CIE_TYPES):
        raise InputError(f"{label} '{value}': only cie takes a type, one of {sorted(CIE_TYPES)}.")
    return f"cie:{float(kind):g}" if kind else name


class SkyOptions(Options, group="Period and sky"):
    period: Option[given.When, Period | None] = Option(
        _when,
        None,
        "WHEN",
        "2025, 2025-12, 2025-12-21, FIRST/LAST, or 2025-12-21T10:30+01:00.",
        shown="2025, or the weather's",
        common=True,
    )
    sky: Option[str, str] = choice("ineichen", SKIES, "The clear-sky model.")
    sky_option: Option[given.Keys, SkySettings] = pairs(
        "KEY=VALUE",
        "A setting of the clear sky or its cloud, such as linke=3 or linke=RASTER.",
        "solargis.sky.clear:SkySettings",
        file="maybe",
    )
    diffuse: Option[str, tuple[str, int] | None] = Option(
        _diffuse,
        None,
        "MODEL",
        f"{', '.join(DIFFUSE_MODELS)}[:TYPE].",
        shown="perez for hourly weather, else hay",
        convert=lambda name: (name.partition(":")[0], int(name.partition(":")[2] or 12)),
    )
    capture: Option[given.Number, float] = real(
        0, 0, 10, "", "Count light with cos^(Q+1) of its incidence.", metavar="Q"
    )

    def _check(self) -> None:
        if self.has("period"):  # parsed here, since a time without an offset needs the command's `timezone`
            from solargis._core.period import Period

            vars(self)["period"] = Period.parse(self.stated["period"], getattr(self, "timezone", None))
