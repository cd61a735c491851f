"""What a run is told of its panels, and what it assumes where it is not told."""

from dataclasses import dataclass
from typing import Self

from solargis._core.arrays import Floats
from solargis._core.declare import Twelve
from solargis.offgrid.kits import LOSSES, delivered_share
from solargis.sky.diffuse import Climate

ASSUMED_AIR_C = 25.0  # where the weather has no temperature, as for a kit


@dataclass(frozen=True)
class Panel:
    """A crystalline panel on an open rack.

    Attributes
    ----------
    losses, snow_loss
        The shares of its output that are lost: all year, and to snow in each month. [0 to 1]
    weather_height_m
        The height above the sea at which the air's temperature holds, in place of the files' own. [m]
    """

    losses: float = LOSSES
    snow_loss: Twelve | None = None
    weather_height_m: float | None = None

    @classmethod
    def of(cls, losses: float | None, snow_loss: Twelve | None, weather_height_m: float | None) -> Self:
        return cls(LOSSES if losses is None else losses, snow_loss, weather_height_m)

    @property
    def delivered(self) -> Floats:
        """The share of the output that arrives, by month."""
        return delivered_share(self.losses, self.snow_loss)

    def describe(self, climate: Climate) -> str:
        """Return what a yield rests on, as a sentence without its full stop."""
        sources = climate.network.sources if climate.network else ()
        measured = [source.kind == "series" and source.temp_air is not None for source in sources]
        air = "the weather's air temperature" if any(measured) else f"air at an assumed {ASSUMED_AIR_C:g} °C"
        snow = "the given loss to snow" if self.snow_loss else "no loss to snow"
        return f"PV yield with {air}, {self.losses * 100:g} % losses and {snow}"

    def doubts(self, climate: Climate) -> list[str]:
        """Return a warning for each input that a yield lacks or leaves out."""
        sources = climate.network.sources if climate.network else ()
        measured = [one for one in sources if one.kind == "series" and one.temp_air is not None]
        doubts = []
        if len(measured) < len(sources) or not sources:
            where = " near the sources that have no temperature" if measured else ""
            doubts.append(
                f"The PV yield assumes air at {ASSUMED_AIR_C:g} °C{where}; each 10 °C less would add about "
                "3 %. Give hourly `weather` with air temperature."
            )
        if self.weather_height_m is None and any(source.elevation_m is None for source in measured):
            doubts.append(
                "The weather does not state its height, so the PV yield takes its temperature at every "
                "height. Give `weather_height`."
            )
        if self.snow_loss is None and any(source.snowfall_cm is not None for source in sources):
            doubts.append("The PV yield does not use the weather's snowfall. Give `snow_loss` for snow.")
        return doubts
