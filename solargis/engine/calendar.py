"""The time axis of a result in xarray."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from solargis._core.period import Period, mean_year_label, time_ranges


class _Labels(pd.Index):
    """Labels of periods, among which "Dec" of a mean year answers to the December of any year.

    xarray aligns by label, so a mean year divided by a dated one would otherwise be empty. This is an index
    of pandas and not of xarray, which refuses to align indexes of two types, such as ours and a user's own.
    """

    def get_indexer(self, target: Any, *arguments: Any, **keywords: Any) -> Any:
        found = super().get_indexer(target, *arguments, **keywords)
        return np.where(
            found < 0, super().get_indexer([mean_year_label(str(label)) for label in target]), found
        )

    def intersection(self, other: Any, sort: Any = False) -> pd.Index:
        for dated, mean in ((self, set(other)), (other, set(self))):
            if shared := [
                label for label in dated if label not in mean and mean_year_label(str(label)) in mean
            ]:
                return _labels(shared)
        return _labels(list(super().intersection(other, sort)))


def _labels(labels: list[str]) -> pd.Index:
    index = pd.Index(labels, dtype=object, name="period")
    index.__class__ = _Labels  # the constructor of pandas picks the class itself
    return index


def time_axis(periods: tuple[Period, ...]) -> xr.Coordinates:
    """Return ``period`` with ``time``, ``time_bounds``, ``month`` and, for hours, ``hour`` along it.

    ``time`` is the start of each period, as `time_ranges` gives it.
    """
    labels = [period.label for period in periods]
    index = PandasIndex(_labels(labels), "period", coord_dtype=np.array(labels).dtype)
    bounds = np.array(time_ranges(periods), "M8[s]").astype("M8[ns]")
    months = np.array([period.first.month for period in periods], np.int32)
    about = {"standard_name": "time", "long_name": "start of the period", "bounds": "time_bounds"}
    stored = {"units": "seconds since 1970-01-01", "dtype": "float64", "_FillValue": None}
    along = {
        "time": xr.Variable("period", bounds[:, 0], about, stored),
        "time_bounds": xr.Variable(("period", "bounds"), bounds, None, stored),
        "month": xr.Variable("period", months, {"long_name": "month in which the period starts"}),
    }
    if periods[0].is_hour:
        hours = np.array([period.hours[0] // 60 for period in periods if period.hours], np.int32)
        along["hour"] = xr.Variable("period", hours, {"long_name": "hour of the day by the zone's clock"})
    return xr.Coordinates(index.create_variables() | along, {"period": index})
