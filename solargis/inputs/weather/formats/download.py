"""A weather file in a fixed format, as its parser receives it."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from solargis.errors import InputError
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather.columns import PlainTable
from solargis.inputs.weather.records import Records, Times
from solargis.inputs.weather.units import WATTS
from solargis.inputs.weather.variables import PLACE_ROLES, QUANTITY_ROLES, TIME_ROLES

PVLIB_NAMES = {role: role for role in QUANTITY_ROLES if role != "bhi"}
_FIXED = (TIME_ROLES | PLACE_ROLES).keys() - {"hour"}  # which a table of loads has too


@dataclass(frozen=True)
class Download:
    """A file's name for messages, its text, and the columns that the user chose."""

    name: str
    text: str
    options: TableOptions

    def records(
        self,
        format: str,
        times: Times,
        frame: pd.DataFrame,
        own: Mapping[str, str] = PVLIB_NAMES,
        *,
        complete: bool = True,
        **facts: Any,
    ) -> Records:
        """Return the columns that the user chose, or else the format's `own`, with what the format states.

        Unless those are `complete`, as where users pick the variables, other names are recognised too.
        `facts` are further fields of `Records`. Irradiance is in W/m² unless they name a unit.
        """
        fixed = [role for role in self.options.columns if role in _FIXED]
        if fixed and not self.options.one_of_several:
            raise InputError(
                f"{self.name} is in a format that fixes its times and place, so `column={fixed[0]}` cannot "
                "apply. Leave it out; `weather_timezone` and `weather_location` correct the file."
            )
        table = replace(PlainTable.of_frame(self.name, frame, self.options), own=own, complete=complete)
        columns = table.quantities()
        if complete:
            columns |= {"unit": WATTS, "foreign_unit": None, "named_ghi": True}
        columns["unit"] = columns["unit"] or WATTS
        return Records(self.name, format, times, **columns | facts)

    def cut_short(self, found: str) -> InputError:
        """Return the error for a file that ends too soon."""
        return InputError(f"{self.name} is cut short or edited: {found}. Download or copy it again.")


def from_disk(reader: Callable[[str], Any], text: str) -> Any:
    """Give text to one of those readers of pvlib that take nothing but a path.

    The user's own path will not do: pvlib would fetch a name that begins with 'ftp' or 'http'.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "weather.txt").resolve()
        path.write_text(text, encoding="ascii", errors="replace")
        return reader(str(path))
