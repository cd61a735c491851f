"""A DataFrame, offered as a `Table` offers a file."""

import re
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solargis._core.arrays import Floats
from solargis.errors import InputError
from solargis.inputs.tables.dates import order_in, parse_times
from solargis.inputs.tables.numbers import parse_numbers
from solargis.inputs.tables.reader import TableOptions


def wall_clock(index: pd.Index) -> NDArray[np.datetime64]:
    """Return the times of an index as its own clock shows them."""
    return np.asarray(pd.DatetimeIndex(index).tz_localize(None).round("s"), "datetime64[s]")


class FrameCells:
    """The columns of a DataFrame, offered as a `Table` offers a file's."""

    def __init__(self, name: str, frame: pd.DataFrame, statements: list[str], options: TableOptions):
        self.names = [str(label) for label in frame.columns]
        if len(set(self.names)) < len(self.names):
            raise InputError(f"{name} repeats a name among {', '.join(self.names)}. Keep one of each.")
        self.statements = statements
        self._name = name
        self._frame = frame.set_axis(self.names, axis=1)
        self._options = options

    def place(self, name: str, row: int) -> str:
        return f"{self._name}, value {row + 1} of '{name}'"

    def text(self, name: str) -> list[str]:
        if pd.api.types.is_datetime64_any_dtype(self._frame[name]):  # str() of each is slow
            return np.datetime_as_string(wall_clock(pd.Index(self._frame[name]))).tolist()
        cells = self._frame[name].astype(object).to_numpy(na_value="")
        return [str(cell).strip() for cell in cells]

    def numbers(self, name: str, strip: str | None = None) -> Floats:
        column = self._frame[name]
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(float, na_value=np.nan)
        cells = [re.sub(strip, "", cell).strip() for cell in self.text(name)] if strip else self.text(name)
        return parse_numbers(cells, partial(self.place, name), self._options.decimal, lambda: None)

    def times(self, name: str, time_name: str | None = None) -> tuple[NDArray[np.datetime64], bool]:
        column = self._frame[name]
        if time_name is not None or not pd.api.types.is_datetime64_any_dtype(column):
            clocks = None if time_name is None else self.text(time_name)
            order = self._options.date_order or order_in(name)
            return parse_times(self.text(name), clocks, partial(self.place, name), order)
        index = pd.DatetimeIndex(column)
        local = wall_clock(index)
        if index.tz is None or (local == local.astype("datetime64[D]")).all():  # days keep their local date
            return local, False
        return wall_clock(index.tz_convert("UTC")), True
