"""What a panel delivers hour by hour."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Flags, Floats
from solargis.offgrid import pv, snow
from solargis.offgrid.hourly import HourlyWeather
from solargis.offgrid.kits import System
from solargis.offgrid.margin import Margin

_STOPPED = 0.2  # snow that lets less than this through at noon counts as stopping the panel


class Supply(NamedTuple):
    """A panel's output through a weather series."""

    output: Floats  # in each hour, after losses [Wh for each Wp]
    snowed_in: Flags  # for each day, whether snow stops the panel


class PoaIrradiance(NamedTuple):
    """The beam, diffuse and reflected irradiance on one panel, as [part, hour] in the `lit` hours. [W/m²]"""

    hours: HourlyWeather
    lit: NDArray[np.uint32]
    incident: Floats
    absorbed: Floats  # what passes the glass
    factors: Floats  # [part, month] that scale both
    tilt: float

    def supply(self, system: System, colder: float, *, cautious: bool) -> Supply:
        """Return what the panel delivers.

        Parameters
        ----------
        system : System
            The losses, the controller, and what the user says of snow.
        colder : float
            By how much the tower is colder than the source of the weather. [°C]
        cautious : bool
            Whether to take the terms of the advice: a margin for a short series, the lower efficiency in dim
            light, and an allowance for the snow and cold that the weather does not tell.
        """
        hours = self.hours
        direct, diffuse, _ = hours.margin if cautious else Margin()
        poa_global, output = pv.convert(
            self.incident,
            self.absorbed,
            self.lit,
            hours.month,
            self.factors,
            (direct, diffuse, (direct + diffuse) / 2),  # the ground reflects some of each
            (hours.design_air if cautious else hours.air).celsius,
            float(colder),
            hours.warming,
            system.behind_controller(pv.efficiencies(cautious=cautious)),
            system.delivered(),
        )
        # The margin is for dull weather alone, so snow lies as it does under the sun on record.
        passing = self._through_snow(poa_global, system, colder, cautious)
        if passing is None:
            return Supply(output, np.zeros(len(hours.noons), bool))
        output *= passing
        return Supply(output, passing[hours.noons] < _STOPPED)

    def _through_snow(
        self, poa_global: Floats, system: System, colder: float, cautious: bool
    ) -> Floats | None:
        """Return the share of each hour's irradiance that passes the snow; None if there is never any."""
        hours = self.hours
        if system.snow_days is not None:
            return np.where(hours.dullest_days(system.snow_days), 0.0, 1.0) if system.snow_days else None
        if cautious:
            snowfall, temp_air = hours.design_snowfall, hours.snow_air - colder
        elif hours.snow_data and system.snow_loss is None:
            snowfall, temp_air = hours.snowfall, hours.air.celsius - colder
        else:
            return None
        if temp_air.min() > 0:
            return None
        return snow.transmittance(snowfall, poa_global, temp_air, self.tilt)
