"""Weather made with pvlib alone, and a reader that hands back its warnings."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from pvlib import atmosphere, clearsky, solarposition

from solargis.errors import SolargisWarning
from solargis.inputs.tables.reader import TableOptions
from solargis.inputs.weather import WeatherOptions, read_weather
from solargis.options.weather import WeatherFileOptions

GOLDEN = (39.74, -105.18)


def read(source, place=GOLDEN, table=None, **options):
    """Return the weather and the text of its warnings, which must all be our own."""
    given = WeatherFileOptions(weather="any", **{f"weather_{name}": value for name, value in options.items()})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        weather = read_weather(
            source,
            latitude=place[0],
            longitude=place[1],
            options=WeatherOptions(
                given.weather_unit,
                given.weather_timezone,
                given.weather_stamp,
                given.weather_location,
                given.weather_keep or frozenset(),
            ),
            table=table or TableOptions(),
        )
    assert all(warning.category is SolargisWarning for warning in caught), [str(w.message) for w in caught]
    return weather, "\n".join(str(warning.message) for warning in caught)


@cache
def _hours(place, first, days):
    times = pd.date_range(first, periods=days * 144, freq="10min") + pd.Timedelta("5min")
    zenith = solarposition.ephemeris(times, *place)["apparent_zenith"]
    sky = clearsky.ineichen(zenith, atmosphere.get_relative_airmass(zenith), 3).fillna(0)
    cloud = np.repeat(np.random.default_rng(1).uniform(0, 0.8, days * 8), 18)
    dni = sky["dni"] * (1 - cloud)
    dhi = sky["dhi"] + 0.4 * cloud * sky["ghi"]
    frame = pd.DataFrame({"ghi": dhi + dni * np.cos(np.radians(zenith)), "dni": dni, "dhi": dhi})
    return frame.resample("h").mean().round(1).abs()


def hours(place=GOLDEN, first="2021-05-10", days=20):
    """Return hourly means under changing cloud, indexed by their starts in UTC."""
    return _hours(place, first, days).copy()


def save(folder, frame, shift_h=0.0, name="time"):
    """Write a frame as CSV with its times shifted."""
    path = folder / "weather.csv"
    frame.set_axis(frame.index + pd.Timedelta(hours=shift_h)).to_csv(path, index_label=name)
    return path


def assert_same(weather, frame):
    np.testing.assert_array_equal(weather.start, frame.index.to_numpy("datetime64[s]"))
    np.testing.assert_allclose(weather.ghi, frame["ghi"], atol=0.06)
