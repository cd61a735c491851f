"""Real irradiance in one form, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Flags, Floats
from solargis._core.spelling import plural

# The columns of a `Weather`. Those in `SUMS` are amounts for each record; the others are means or states.
COLUMNS = (
    "ghi",
    "dhi",
    "temp_air",
    "albedo",
    "wind_speed",
    "snowfall_cm",
    "snow_depth_cm",
    "precipitation_mm",
)
SUMS = ("snowfall_cm", "precipitation_mm")

FilledVariable = Literal["ghi", "temp_air"]
FillWay = Literal["neighbour", "days around", "other years", "guess"]

_MOST_SPELLS = 3  # that a sentence lists


def days_in_words(days: NDArray[np.datetime64]) -> str:
    """Return a count of rising dates with their spells, such as "3 days (2020-12-01 to 2020-12-03)"."""
    spells = np.split(days, np.flatnonzero(np.diff(days) > np.timedelta64(1, "D")) + 1)
    if len(spells) > _MOST_SPELLS:
        return f"{plural(len(days), 'day')} between {days[0]} and {days[-1]}"
    listed = (" to ".join(np.unique(spell[[0, -1]]).astype(str)) for spell in spells)
    return f"{plural(len(days), 'day')} ({', '.join(listed)})"


@dataclass(frozen=True, eq=False)
class Fill:
    """Values that a source did not record itself. As text, it is a clause for a sentence.

    Attributes
    ----------
    days
        The local dates on which some values were filled.
    donor, km
        The name of the neighbour that gave them, and its distance.
    """

    variable: FilledVariable
    way: FillWay
    days: NDArray[np.datetime64]
    donor: str = ""
    km: float = 0.0

    def __str__(self) -> str:
        way = {
            "neighbour": f"borrowed from {self.donor}, {self.km:,.0f} km away",
            "days around": "filled in from the same hours of the days around",
            "other years": "taken from the same dates of other years",
            "guess": "a cautious guess",
        }
        variable = "irradiance" if self.variable == "ghi" else "air temperature"
        return f"{variable} on {days_in_words(self.days)} is {way[self.way]}"


@dataclass(frozen=True, eq=False)
class Weather:
    """Records of irradiance at one station. NaN is a gap; an absent record is one too.

    Attributes
    ----------
    name, format
        The file's name and its format in words, for messages and metadata.
    latitude, longitude
        The station, or the place of use where the file names none. [degrees north, east]
    kind
        ``series`` (records of an hour or less), ``daily`` or ``monthly``.
    start
        When each record begins, without duplicates. A series is in UTC, and an instantaneous sample is
        the record centred on it. Daily and monthly records begin at midnight of their local date.
    step_s
        The length of a record of a series; 86400 for the other kinds. [s]
    ghi, dhi
        Mean global and diffuse horizontal irradiance over each record, nights included, with
        0 <= dhi <= ghi. `dhi` is None where the file does not give it. [W/m²]
    temp_air
        Air temperature, or None. [°C]
    albedo
        Measured ground albedo, or None. [0 to 1]
    typical
        True where the years mean nothing: a typical year or a climatology. Its records are in calendar
        order; all others are in order of time.
    elevation_m
        The height of the station or of the grid's cell above the sea, or None. [m]
    snowfall_cm
        The depth of fresh snow that fell during each record, or None. [cm]
    snow_depth_cm
        The depth of the snow on the ground, or None. [cm]
    precipitation_mm
        The rain and snow that fell during each record, as water, or None. [mm]
    wind_speed
        Mean wind speed, or None. [m/s]
    measured
        True for a station on the ground, whose light may lack what its skyline hides. False for a
        satellite's series, a reanalysis or a typical year.
    located
        False where neither the file nor the user names the place, so that it is only the place of use.
    filled
        Which records' irradiance was made up to close a gap, or None.
    fills
        Where those records, and the temperatures that were missing, came from.
    origins
        For each of the `COLUMNS`, where the file has it and the unit that it was read in.
    cell
        True for a cell of a grid.
    shade_loss
        The share of its worst month's light that a station lost to a skyline which is now taken out.
    """

    name: str
    format: str
    latitude: float
    longitude: float
    kind: Literal["series", "daily", "monthly"]
    start: NDArray[np.datetime64]
    step_s: float
    ghi: Floats
    dhi: Floats | None = None
    temp_air: Floats | None = None
    albedo: Floats | None = None
    typical: bool = False
    elevation_m: float | None = None
    snowfall_cm: Floats | None = None
    wind_speed: Floats | None = None
    measured: bool = False
    located: bool = True
    filled: Flags | None = None
    cell: bool = False
    shade_loss: float = 0.0
    snow_depth_cm: Floats | None = None
    precipitation_mm: Floats | None = None
    fills: tuple[Fill, ...] = ()
    origins: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def has_irradiance(self) -> bool:
        """False for a file that only adds its temperature or its snow to other sources."""
        return not np.isnan(self.ghi).all()

    @property
    def label(self) -> str:
        """A name that tells a grid's cells apart."""
        return f"{self.name} at {self.latitude:.2f}, {self.longitude:.2f}" if self.cell else self.name

    @property
    def filled_count(self) -> int:
        """How many records with light were made up."""
        return 0 if self.filled is None else int((self.filled & (self.ghi > 0)).sum())
