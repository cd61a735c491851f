"""Predict each source of weather from the others: how far off that is, and whether their heights help."""

from collections.abc import Sequence

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.period import Period, month_of
from solargis.errors import warn
from solargis.sky.network import Lattice, NetworkError, Skies, WeatherNetwork
from solargis.sky.sun import DAY_S
from solargis.sky.weather import Weather

_HEIGHT_FACTORS = (10.0, 20.0, 40.0)  # see `WeatherNetwork.height_factor`
_LEAST_FOR_HEIGHT = 6  # sources; among fewer, a gain may well be chance
_LEAST_GAIN = 0.05  # of the error
_LEAST_DAYS = 10  # of a month, for its mean to count
_NOTABLE_ERROR = 0.1


def cross_validated(
    sources: Sequence[Weather], lattice: Lattice, skies: Skies, period: Period, *, has_dem: bool
) -> WeatherNetwork:
    """Return the network of several sources with its `error`, and warn if that is large.

    Height counts only where a DEM gives each place one, and where it predicts the sources better.
    """
    measured = np.array([monthly_ghi(source) for source in sources])
    network = WeatherNetwork(sources, lattice, skies)
    errors = log_errors(network, measured)
    placed = all(source.elevation_m is not None and not source.cell for source in sources)
    if has_dem and placed and len(sources) >= _LEAST_FOR_HEIGHT and np.isfinite(errors).any():
        least = (1 - _LEAST_GAIN) * np.nanmean(np.abs(errors))
        for factor in _HEIGHT_FACTORS:
            candidate = WeatherNetwork(sources, lattice, skies, factor)
            its_errors = log_errors(candidate, measured)
            if (mean := np.nanmean(np.abs(its_errors))) < least:
                network, errors, least = candidate, its_errors, mean
    months = [month for month in np.unique(month_of(period.dates())) if np.isfinite(errors[:, month]).any()]
    if months:
        darkest = int(min(months, key=lambda month: np.nanmean(measured[:, month])))
        shares = np.abs(np.expm1(errors[:, darkest]))
        worst = int(np.nanargmax(shares))
        network.error = NetworkError(darkest, np.nanmedian(shares), shares[worst], sources[worst].label)
        if network.error.median >= _NOTABLE_ERROR:
            warn(f"The weather between the sources is unsure: {network.error}.")
    return network


def monthly_ghi(source: Weather) -> Floats:
    """Return the mean GHI of each calendar month, from the days that a source measured itself.

    Returns
    -------
    ndarray
        From January; NaN for a month with too few such days. [W/m²]
    """
    dates = source.start.astype("datetime64[D]")
    day, known = (dates - dates.min()).astype(np.int64), np.isfinite(source.ghi)
    daily = np.bincount(day, np.nan_to_num(source.ghi)) * source.step_s / DAY_S
    spoilt = ~known if source.filled is None else ~known | (source.filled & (source.ghi > 0))
    own = (np.bincount(day, known) > 0) & (np.bincount(day, spoilt) * source.step_s <= 2 * 3600)
    month = month_of(dates.min() + np.flatnonzero(own))
    days = np.bincount(month, minlength=12)
    enough = days >= (1 if source.kind == "monthly" else _LEAST_DAYS)
    return np.where(enough, np.bincount(month, daily[own], 12) / np.maximum(days, 1), np.nan)


def log_errors(network: WeatherNetwork, measured: Floats) -> Floats:
    """Return log(predicted / measured) as [source, month], each source being predicted from the others.

    `measured` is each source's `monthly_ghi`. The result is NaN where either side is unknown or dark.
    """
    lit = measured > 0
    errors = np.full(measured.shape, np.nan)
    for index, source in enumerate(network.sources):
        shares = network.by_distance(source.latitude, source.longitude, source.elevation_m, without=index)
        others, weights = list(shares), np.array(list(shares.values()))
        total = weights @ lit[others]
        months = lit[index] & (total > 0)
        predicted = (weights @ np.nan_to_num(measured[others]))[months] / total[months]
        errors[index, months] = np.log(predicted / measured[index, months])
    return errors
