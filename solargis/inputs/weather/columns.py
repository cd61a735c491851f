"""Which column of a table of weather holds what, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.tables.dates import order_in, parse_times
from solargis.inputs.tables.numbers import parse_numbers
from solargis.inputs.tables.reader import Table, TableOptions, find_column, name_key
from solargis.inputs.tables.title import legend, stated_height, stated_place
from solargis.inputs.weather.air import in_our_unit, note_unused_temperature
from solargis.inputs.weather.records import AIR, LIGHT, Times, Unit, wall_clock
from solargis.inputs.weather.units import is_foreign, parse_unit
from solargis.inputs.weather.variables import QUANTITY_ROLES, ROLES, VAGUE, likeness

_ALL_LIGHT = (*LIGHT, "bhi")  # the last is the beam on a horizontal plane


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

    def numbers(self, name: str) -> Floats:
        column = self._frame[name]
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(float, na_value=np.nan)
        return parse_numbers(self.text(name), partial(self.place, name), self._options.decimal, lambda: None)

    def times(self, name: str, time_name: str | None = None) -> tuple[Times, bool]:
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


@dataclass(frozen=True)
class PlainTable:
    """A table, with its name for messages and the user's choices.

    `own` holds the names that a format gives to roles. Where it is `complete`, no other name is tried.
    """

    name: str
    cells: Table | FrameCells
    options: TableOptions
    own: Mapping[str, str] = field(default_factory=dict)
    complete: bool = False

    @classmethod
    def of_frame(
        cls, name: str, frame: pd.DataFrame, options: TableOptions, statements: Sequence[str] = ()
    ) -> PlainTable:
        """Return a DataFrame as a table. `statements` stand for the lines above a file's header."""
        return cls(name, FrameCells(name, frame, list(statements), options), options)

    def matches(self, role: str) -> list[str]:
        """Return the columns that are likeliest to play a role."""
        chosen = self.options.columns
        if role in chosen and (name := self._chosen(role)):
            return [name]
        taken = {self._chosen(other) for other in chosen if other in ROLES}
        free = [name for name in self.cells.names if name not in taken]
        if own := [name for name in free if self.own.get(role) in (name, name.partition(" (")[0])]:
            return own
        ranks = {name: rank for name in free if not self.complete and (rank := self._likeness(name, role))}
        best = min(ranks.values(), default=None)
        if best == VAGUE and self.matches("dni") and self.matches("dhi"):
            return []
        return [name for name, rank in ranks.items() if rank == best]

    def find(self, role: str) -> str | None:
        """Return the first column that may play a role."""
        return next(iter(self.matches(role)), None)

    def label(self, role: str, name: str) -> str:
        """Return what is said of a column, a line each: by the user, in its name and in a legend."""
        said = self.options.columns.get(role, name)
        if name_key(said) not in name_key(name):  # the user added a unit, which beats the file's
            return said
        return f"{name}\n{legend(self.cells.statements, name)}".strip()

    def _chosen(self, role: str) -> str:
        wanted, names = self.options.columns[role], self.cells.names
        try:
            return find_column(self.name, names, role, ROLES, {role: wanted}) or ""
        except InputError:
            if role == "hour" and name_key(wanted) not in name_key(" ".join(names)):
                return ""  # it is meant for the table of loads
            if (short := re.sub(r"\s*[(\[][^(\[]*[)\]]$", "", wanted)) in (wanted, ""):
                raise
            return find_column(self.name, names, role, ROLES, {role: short}) or ""

    def _likeness(self, name: str, role: str) -> float | None:
        """Return how surely a column plays a role. Its name counts before its legend."""
        if (rank := likeness(name, role)) or role not in QUANTITY_ROLES:
            return rank
        parts = legend(self.cells.statements, name).split(" / ")  # one for each language
        ranks = [likeness(part.partition("(")[0], role) for part in parts if part[:1].isalpha()]
        return min((rank + 1 / 2 for rank in ranks if rank and rank != VAGUE), default=None)

    def quantities(self) -> dict:
        """Return the columns of weather and the unit of their light, as arguments for `Records`."""
        names = {role: name for role in _ALL_LIGHT if (name := self._one(role))}
        if "ghi" not in names and not ("dhi" in names and ("dni" in names or "bhi" in names)):
            raise InputError(
                f"{self.name} has no column of global horizontal irradiance (such as ghi); tilted values "
                f"cannot serve. It has: {', '.join(self.cells.names)}. Give `column=dict(ghi='NAME')`."
            )
        if "ghi" not in self.options.columns and likeness(names.get("ghi", ""), "ghi") == VAGUE:
            warn(f"{self.name}: '{names['ghi']}' is taken to be all the light on a horizontal plane (GHI).")
        if "ghi" in names and names.keys() & {"dni", "dhi"} and "bhi" not in self.options.columns:
            names.pop("bhi", None)
        light = {role: self.cells.numbers(name) for role, name in names.items()}
        if (beam := light.pop("bhi", None)) is not None:
            beam = np.where(beam > -50, beam, np.nan)
            if "ghi" in light:
                light["dhi"] = light["ghi"] - beam
            else:
                light["ghi"] = light["dhi"] + beam
        labels = [self.label(role, name) for role, name in names.items()]
        foreign = next((label for label in labels if is_foreign(label)), None)
        air = {role: self._air(role) for role in AIR}
        if not self.find("temp_air"):
            note_unused_temperature(self.name, self.cells.names)
        named = "ghi" not in names or likeness(names["ghi"], "ghi") not in (None, VAGUE)
        return {**light, **air, "unit": self._unit(labels), "foreign_unit": foreign, "named_ghi": named}

    def _one(self, role: str) -> str:
        """Return a role's column of light, or "". Of twin sensors that agree, the first serves."""
        found = self.matches(role)
        # A logger lists one sensor both as a mean and as a sum.
        twins = [name for name in found if len({parse_unit(name), parse_unit(found[0])} - {None}) < 2]
        if len(twins) > 1:
            values = np.array([self.cells.numbers(name) for name in twins])
            values = np.maximum(values[:, ((values > -50) & (values < 1e12)).all(axis=0)], 0)
            listed = f"{self.name} has several columns of {role.upper()}: {', '.join(twins)}."
            if not values.size or np.abs(values - values[0]).sum(axis=1).max() > 0.05 * values[0].sum():
                raise InputError(f'{listed} They disagree; choose with `column=dict({role}="{twins[0]}")`.')
            warn(f"{listed} The first is used; `column=dict({role}='NAME')` chooses another.")
        return found[0] if found else ""

    def _unit(self, labels: list[str]) -> Unit | None:
        units = {unit for label in labels if (unit := parse_unit(label))}
        if len({(unit.joules, unit.per) for unit in units}) > 1:
            names = " and ".join(label.partition("\n")[0] for label in labels)
            raise InputError(f"{self.name}: {names} differ in unit. Convert them to one.")
        if units:
            return min(units, key=lambda unit: unit.name)
        areal = (line for line in self.cells.statements if re.search("m2|ft2|langley", name_key(line[:300])))
        titled = {unit for line in areal if (unit := parse_unit(line[:300]))}
        return titled.pop() if len(titled) == 1 else None

    def _air(self, role: str) -> Floats | None:
        """Return a column other than light in our unit, or None."""
        if (name := self.find(role)) is None:
            return None
        chosen = role in self.options.columns
        try:
            values = self.cells.numbers(name)
        except InputError as error:
            if chosen or role in ("temp_air", "albedo"):
                raise
            if any(cell[:1].isdigit() for cell in self.cells.text(name)):  # else it is a wind's direction
                warn(f"{error} Until then the column is not used.")
            return None
        return in_our_unit(self.name, role, self.label(role, name), values, chosen)

    def location(self) -> tuple[float, float] | None:
        """Return the place that columns or the title state. [degrees north, east]"""
        north, east = self.find("latitude"), self.find("longitude")
        if north and east:
            places = np.column_stack([self.cells.numbers(north), self.cells.numbers(east)])
            places = places[~np.isnan(places).any(axis=1)]
            if len(places) and np.ptp(places, axis=0).max() > 0.1:
                raise InputError(f"{self.name} holds several places. Keep the rows of one station.")
            if len(places):
                return float(places[0, 0]), float(places[0, 1])
        return stated_place(self.cells.statements)

    def elevation_m(self) -> float | None:
        """Return the height above the sea that a column or the title states."""
        heights = self._air("station_height")
        heights = np.unique(heights[~np.isnan(heights)]) if heights is not None else np.array([])
        if len(heights) == 1:  # an elevation that varies is the sun's
            return float(heights[0])
        if "station_height" in self.options.columns:
            raise InputError(f"{self.name}: '{self.find('station_height')}' must hold one height throughout.")
        return stated_height(self.cells.statements)
