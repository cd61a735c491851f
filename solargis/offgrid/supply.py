"""What a panel delivers hour by hour."""

from typing import NamedTuple

import numpy as np

from solargis._core.arrays import Floats, Indices
from solargis.offgrid import pv as panel
from solargis.offgrid.hourly import HourlyWeather
from solargis.offgrid.kits import System


class PoaIrradiance(NamedTuple):
    """The light on one panel, as [part, hour] in the hours that have any. [Wh/m²]"""

    hours: HourlyWeather
    lit: Indices
    incident: Floats
    absorbed: Floats  # what passes the glass
    factors: Floats  # [part, month] that scale both
    tilt: float

    def dimmed(self, direct: float, diffuse: float) -> PoaIrradiance:
        """Return the light of a duller year. The ground reflects some of each."""
        shares = np.array([direct, diffuse, (direct + diffuse) / 2])
        return self._replace(factors=self.factors * shares[:, None])

    def output(self, system: System, colder: float, *, cautious: bool) -> Floats:
        """Return the Wh that each Wp delivers in each hour, where it is `colder` than at the source. [°C]"""
        hours = self.hours
        air = (hours.design_air if cautious else hours.air).celsius
        light, output = panel.convert(
            self.incident,
            self.absorbed,
            self.lit,
            hours.month,
            self.factors,
            air,
            float(colder),
            hours.warming,
            panel.efficiencies(cautious=cautious),
            system.delivered(),
        )
        # Snowfall that is only inferred from a depth is too unsure for a verdict.
        trusted = cautious or not hours.sky.weather.snowfall_inferred
        if hours.storms is not None and system.snow_loss is None and trusted:
            # A small panel is one string of cells, which any snow on it stops.
            output *= panel.snow_cover(hours.storms, light, air - colder, self.tilt) == 0
        return output
