"""A panel's yield hour by hour with pvlib alone. No solargis code."""

from functools import partial
from pathlib import Path

import pandas as pd
import pvlib

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
PLACE = (36.1, -79.95)
ELEVATION_M = 273


def greensboro():
    """The typical year in the middle of each hour, with the sun's position."""
    weather = pvlib.iotools.read_tmy3(GREENSBORO, map_variables=True, coerce_year=2025)[0]
    weather.index -= pd.Timedelta("30min")
    return weather.join(pvlib.solarposition.get_solarposition(weather.index, *PLACE))


def hourly_yield(weather, tilt, azimuth, colder_c=0.0):
    """Return kWh/kWp before losses on open ground: Perez, physical glass, Faiman and Huld."""
    sun = weather.apparent_zenith, weather.azimuth
    extra = pvlib.irradiance.get_extra_radiation(weather.index)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, *sun, weather.dni, weather.ghi, weather.dhi, extra, albedo=0.2, model="perez"
    ).fillna(0)
    glass = partial(pvlib.iam.physical, n_ar=1.3)
    absorbed = plane.poa_direct * glass(pvlib.irradiance.aoi(tilt, azimuth, *sun))
    absorbed += plane.poa_sky_diffuse * pvlib.iam.marion_integrate(glass, tilt, "sky", num=60)
    absorbed += plane.poa_ground_diffuse * pvlib.iam.marion_integrate(glass, tilt, "ground", num=90)
    cell_c = pvlib.temperature.faiman(plane.poa_global, weather.temp_air - colder_c, weather.wind_speed)
    power = pvlib.pvarray.huld(absorbed.clip(lower=0.1), cell_c, 1, cell_type="csi", k_version="pvgis6")
    return power.clip(lower=0)
