"""Options that are one number for all towers, or the name of a column of the route."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.errors import InputError, number
from solargis.inputs.routes.layers import as_text
from solargis.inputs.tables.kits import read_load
from solargis.inputs.tables.numbers import parse_numbers
from solargis.inputs.tables.reader import TableOptions, name_key
from solargis.inputs.units import factor
from solargis.offgrid.requirements import Load
from solargis.options.towers import Column
from solargis.towers.layout import Towers

_AFTER_NUMBER = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]*)")


@dataclass(frozen=True)
class TowerValues:
    """Gives each tower its value of an option."""

    towers: Towers
    table: TableOptions

    def get(self, option: str, value: float | Column) -> Floats:
        if not isinstance(value, Column):
            return np.full(len(self.towers), value)
        column, (low, high) = self._column(value.name), value.limits
        if column is None:
            raise InputError(f"{option} '{value.name}' is neither a number nor a column. {self._columns()}")

        def place(row: int) -> str:
            return f"{option}: the column '{column.name}' at tower {self.towers.table['tower'][row]}"

        values = self._in_unit_of(option, column, place)
        if (bad := ~((values >= low) & (values <= high))).any():
            row = int(bad.argmax())
            fault = "is empty" if np.isnan(values[row]) else f"is {values[row]:g}"
            raise InputError(f"{place(row)} {fault}. Give every tower a number from {low:g} to {high:g}.")
        return values

    def load(self, value: tuple[float, ...] | Column) -> Load:
        """Return the load from its 24 hours' watts, or from a name: a column's, or else a table's."""
        if not isinstance(value, Column):
            hourly = np.array(value)
        elif self._column(value.name) is not None:
            if not (watts := self.get("`load`", value)).any():
                raise InputError(f"`load` '{value.name}' is 0 W at every tower. Name another column.")
            return Load(watts, np.ones(24))
        elif os.path.exists(os.path.expanduser(value.name)):
            hourly = read_load(value.name, self.table)
            number(f"Each hour of {value.name} (W)", hourly.max(), *value.limits)
        else:
            raise InputError(f"`load` '{value.name}' is not a number, a file or a column. {self._columns()}")
        if not hourly.any():
            raise InputError("`load` is 0 W all day, so there is nothing to size. Give the device's watts.")
        return Load(np.full(len(self.towers), hourly.mean()), hourly / hourly.mean())

    def _in_unit_of(self, option: str, column: pd.Series, place: Callable[[int], str]) -> Floats:
        """Return a column's numbers, converted from the unit that it states."""
        # A value's own unit comes first, then that of a column such as height_unit, then that in the name.
        besides = (self._column(f"{column.name}_{ending}") for ending in ("unit", "units", "uom"))
        beside = next((found for found in besides if found is not None), None)
        units = [""] * len(column) if beside is None else as_text(beside)
        if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
            values = column.to_numpy(float, na_value=np.nan)
        else:
            cells = ["" if pd.isna(cell) is True else str(cell).strip() for cell in column]
            for row, split in enumerate(map(_AFTER_NUMBER.fullmatch, cells)):
                if split:
                    cells[row], units[row] = split.groups()
            values = parse_numbers(cells, place, self.table.decimal, lambda: None)
        factors = {}
        for unit in dict.fromkeys(units):
            where = place(units.index(unit)) if unit else f"{option}: the column '{column.name}'"
            factors[unit] = factor(option, unit or str(column.name), where)
            if unit and factors[unit] is None:
                raise InputError(
                    f"{where} is in '{unit[:40]}', which is not a unit that is known. Convert it."
                )
        return values * np.array([factors[unit] or 1.0 for unit in units])

    def _column(self, name: str) -> pd.Series | None:
        """Return a column of the towers, or else of their lines."""
        of_lines = self.towers.of_lines.reindex(self.towers.table["line"])
        for frame in (self.towers.attributes, of_lines):
            found = [name] if name in frame else [own for own in frame if name_key(own) == name_key(name)]
            found = found or [own for own in frame if name_key(re.split(r"[(\[]", own)[0]) == name_key(name)]
            if len(found) == 1:
                return frame[found[0]]
        return None

    def _columns(self) -> str:
        names = dict.fromkeys([*self.towers.attributes, *self.towers.of_lines])
        return f"The route's columns are: {', '.join(names) or 'none'}."
