"""Which column of a table of weather holds what, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.errors import InputError, warn
from solargis.inputs.tables.frame import FrameCells
from solargis.inputs.tables.reader import Table, TableOptions, find_column, name_key
from solargis.inputs.tables.title import legend, stated_height, stated_place
from solargis.inputs.weather.air import converted, note_unused
from solargis.inputs.weather.records import AIR, LIGHT, Origin, Unit, if_any
from solargis.inputs.weather.units import is_foreign, parse_unit
from solargis.inputs.weather.variables import (
    QUANTITY_ROLES,
    ROLES,
    VAGUE,
    VARIABLES,
    is_off,
    likeness,
    seems_to_be,
    without_added_unit,
)

_ALL_LIGHT = (*LIGHT, "bhi")  # the last is the beam on a horizontal plane
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]+\s*(%|°?[^\W\d]+(?:/\w+)?)")
_SAME_AIR_C = 2.0  # the mean difference of two thermometers that measure the same air


@dataclass(frozen=True)
class PlainTable:
    """A table, with its name for messages and the user's choices.

    `own` holds the names that a format gives to roles. Where it is `complete`, no other name is tried.
    `units` holds the units that the format gives to such columns.
    """

    name: str
    cells: Table | FrameCells
    options: TableOptions
    own: Mapping[str, str] = field(default_factory=dict)
    complete: bool = False
    units: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_frame(
        cls, name: str, frame: pd.DataFrame, options: TableOptions, statements: Sequence[str] = ()
    ) -> PlainTable:
        """Return a DataFrame as a table. `statements` stand for the lines above a file's header."""
        return cls(name, FrameCells(name, frame, list(statements), options), options)

    def matches(self, role: str) -> list[str]:
        """Return the columns that are likeliest to play a role."""
        if role in self.chosen:
            return [self.chosen[role]] if self.chosen[role] else []
        free = [name for name in self.cells.names if name not in self.chosen.values()]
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
        said = self.options.columns[role] if role in self.chosen else name
        if said != without_added_unit(said) and name_key(said) != name_key(
            name
        ):  # the user added a unit, which beats the file's
            return said
        return f"{name}\n{legend(self.cells.statements, name)}".strip()

    @cached_property
    def chosen(self) -> dict[str, str]:
        """The columns that the user gave roles, and "" for the roles that are to have none."""
        roles = [role for role in self.options.columns if role in ROLES]
        return {role: name for role in roles if (name := self._chosen(role)) is not None}

    def _chosen(self, role: str) -> str | None:
        wanted, names = self.options.columns[role], self.cells.names
        if is_off(wanted):
            return ""
        for spelling in (wanted, without_added_unit(wanted)):
            if any(
                name_key(spelling) in (name_key(name), name_key(without_added_unit(name))) for name in names
            ):
                return find_column(self.name, names, role, ROLES, {role: spelling})
        # An hour may be meant for the table of loads, and a variable for another file of weather.
        if role == "hour" or self.options.one_of_several:
            return None
        return find_column(self.name, names, role, ROLES, {role: wanted})

    def _likeness(self, name: str, role: str) -> float | None:
        """Return how surely a column plays a role. Its name counts before its legend."""
        if (rank := likeness(name, role)) or role not in QUANTITY_ROLES:
            return rank
        parts = legend(self.cells.statements, name).split(" / ")  # one for each language
        ranks = [likeness(part.partition("(")[0], role) for part in parts if part[:1].isalpha()]
        return min((rank + 1 / 2 for rank in ranks if rank and rank != VAGUE), default=None)

    def quantities(self) -> dict:
        """Return the columns of weather, with their origins and units, as arguments for `Records`."""
        names = {role: name for role in _ALL_LIGHT if (name := self._one(role))}
        air = {role: found for role in AIR if (found := self._air(role))}
        lit = "ghi" in names or ("dhi" in names and ("dni" in names or "bhi" in names))
        # Among several files, one may hold only temperature or snow. Irradiance must not get lost that way.
        adds = (
            self.options.one_of_several and air and not any(seems_to_be(n, "ghi") for n in self.cells.names)
        )
        if not lit and (names or not adds):
            raise InputError(
                f"{self.name} has no column of global horizontal irradiance (such as ghi); tilted values "
                f"cannot serve. It has: {', '.join(self.cells.names)}. Give `column=dict(ghi='NAME')`."
            )
        if not self.complete:
            self._note_unused({role: origin.column for role, (_, origin) in air.items()})
        columns = self._irradiance(names)
        columns["origins"] |= {role: origin for role, (_, origin) in air.items()}
        return columns | {"air": {role: values for role, (values, _) in air.items()}}

    def _note_unused(self, used: Mapping[str, str]) -> None:
        """Warn of the columns that seem to be weather and play no role."""
        known = {name for role in ROLES for name in self.matches(role)}
        # A column that says again what is used, as snowfall in water beside snowfall in cm, is no loss.
        spare = [
            name
            for name in self.cells.names
            if name not in known and not any(likeness(name, r) for r in used)
        ]
        labels = {name: f"{name} {legend(self.cells.statements, name)}".strip() for name in spare}
        served = {*used, *self.chosen}
        if "" in (self.chosen.get("snowfall"), self.chosen.get("snow_depth")):
            served |= {"snowfall", "snow_depth"}
        note_unused(self.name, labels, served)

    def _irradiance(self, names: dict[str, str]) -> dict:
        if "ghi" not in {*self.chosen, *self.own} and likeness(names.get("ghi", ""), "ghi") == VAGUE:
            warn(f"{self.name}: '{names['ghi']}' is taken to be the global horizontal irradiance (GHI).")
        if "ghi" in names and names.keys() & {"dni", "dhi"} and "bhi" not in self.chosen:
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
        named = "ghi" not in names or likeness(names["ghi"], "ghi") not in (None, VAGUE)
        # GHI and DHI may each be made of others.
        origins = {
            role: Origin(names.get(role) or "' and '".join(names.values())) for role in (*light, "ghi", "dhi")
        }
        origins = origins if names else {}
        unit = self._unit(labels) or parse_unit(self.units.get("ghi", ""))
        return {**light, "origins": origins, "unit": unit, "foreign_unit": foreign, "named_ghi": named}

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

    def _air(self, role: str) -> tuple[Floats, Origin] | None:
        """Return the first column that holds numbers for a role other than irradiance."""
        found = [(name, *read) for name in self.matches(role) if (read := self._numbers(role, name))]
        if not found:
            if role == "temp_air" and not self.complete and (name := self.find(role)):
                warn(
                    f"{self.name}: '{name}' holds no air temperature. Fill it, or name another column with "
                    "`column=dict(temp_air='NAME')`."
                )
            return None
        (name, values, unit), *others = found
        if role == "temp_air" and (rivals := [one for one, own, _ in others if _differ(values, own)]):
            warn(
                f"{self.name}: '{name}' is taken as the air temperature, and '{rivals[0]}' is not used. "
                f"`column=dict(temp_air={rivals[0]!r})` chooses that."
            )
        label = self.label(role, name)
        if label.partition("\n")[0] != name:  # the user added a unit
            unit = ""
        elif not unit and self.own.get(role) == name:
            unit = self.units.get(role, "")
        return values, Origin(name, unit, label, role in self.chosen)

    def _numbers(self, role: str, name: str) -> tuple[Floats, str] | None:
        """Return a column's numbers and the unit that follows each, as in 12 cm; None if it is empty."""
        with suppress(InputError):
            return None if if_any(values := self.cells.numbers(name)) is None else (values, "")
        units = {match[1] for cell in set(self.cells.text(name)) if (match := _WITH_UNIT.fullmatch(cell))}
        unit = units.pop() if len(units) == 1 else ""
        try:  # observers write T for a trace of snow or rain
            return self.cells.numbers(name, strip=rf"{re.escape(unit)}$|^T$"), unit
        except InputError as error:
            if role in self.chosen or role in ("temp_air", "albedo"):
                raise
            if any(cell[:1].isdigit() for cell in self.cells.text(name)):  # else it is a wind's direction
                warn(f"{error} Until then '{name}' is not used for {VARIABLES[role].words}.")
            return None

    def places(self) -> dict:
        """Return the place and the height that columns or the title state, as arguments for `Records`."""
        north, east = self.find("latitude"), self.find("longitude")
        heights = self._heights()
        if north and east:
            places = np.column_stack([self.cells.numbers(north), self.cells.numbers(east)])
            known = places[~np.isnan(places).any(axis=1)]
            if len(known) and np.ptp(known, axis=0).any():
                station = self.find("station")
                rows = np.column_stack([places, np.full(len(places), np.nan) if heights is None else heights])
                return {"places": rows, "stations": np.array(self.cells.text(station)) if station else None}
            if len(known):
                return {"location": tuple(known[0].tolist()), "elevation_m": self._elevation_m(heights)}
        return {"location": stated_place(self.cells.statements), "elevation_m": self._elevation_m(heights)}

    def _heights(self) -> Floats | None:
        """Return the column of heights, unless it is in degrees and therefore the sun's. [m]"""
        found = self._air("station_height")
        if not found or re.search(r"°|\b(?:deg|rad)", found[1].label.lower()):
            return None
        metres = converted(self.name, "station_height", *found)
        return metres[0] if metres else None

    def _elevation_m(self, heights: Floats | None) -> float | None:
        distinct = np.empty(0) if heights is None else np.unique(heights[~np.isnan(heights)])
        if len(distinct) == 1:  # an elevation that varies is the sun's
            return float(distinct[0])
        if self.chosen.get("station_height"):
            raise InputError(f"{self.name}: '{self.find('station_height')}' must hold one height throughout.")
        return stated_height(self.cells.statements)


def _differ(one: Floats, other: Floats) -> bool:
    apart = if_any(np.abs(one - other))
    return apart is not None and bool(np.nanmedian(apart) > _SAME_AIR_C)
