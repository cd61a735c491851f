"""From daily and monthly sums to the course of the day."""

from dataclasses import replace

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.period import day_of_year, days_in_month
from solargis.sky.samples import sun_angles
from solargis.sky.sun import DAY_S, FloatOrArray, extraterrestrial, sun_direction
from solargis.sky.weather import Weather

_STEPS = 96  # a day


def sunset_angle(latitude: FloatOrArray, declination: FloatOrArray) -> Floats:
    """Return the hour angle of sunset: 0 in polar night, 180 in polar day. [degrees]"""
    cosine = -np.tan(np.radians(latitude)) * np.tan(np.radians(declination))
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def monthly_diffuse_fraction(clearness: FloatOrArray, sunset: FloatOrArray) -> Floats:
    """Return Hd / H of a month from H / H0 and the sunset hour angle in degrees (Erbs et al. 1982)."""
    k = np.clip(clearness, 0.3, 0.8)
    short_days = 1.391 - 3.560 * k + 4.189 * k**2 - 2.137 * k**3
    return np.where(np.asarray(sunset) <= 81.4, short_days, 1.311 - 3.022 * k + 3.427 * k**2 - 1.821 * k**3)


def daily_diffuse_fraction(clearness: FloatOrArray, sunset: FloatOrArray) -> Floats:
    """Return Hd / H of a single day from H / H0 and the sunset hour angle in degrees (Erbs et al. 1982)."""
    k = np.asarray(clearness)
    short_days = np.where(k < 0.715, 1 - 0.2727 * k + 2.4495 * k**2 - 11.9514 * k**3 + 9.3879 * k**4, 0.143)
    long_days = np.where(k < 0.722, 1 + 0.2832 * k - 2.5557 * k**2 + 0.8448 * k**3, 0.175)
    return np.minimum(np.where(np.asarray(sunset) <= 81.4, short_days, long_days), 1)


def day_profile(
    cos_zenith: Floats, hour_angle: Floats, sunset: FloatOrArray, ghi: FloatOrArray, dhi: FloatOrArray
) -> tuple[Floats, Floats]:
    """Spread a day's means over equal steps along the last axis.

    DHI follows Liu and Jordan, and GHI follows Collares-Pereira and Rabl. Both means are kept. On a day
    without sun, all the GHI is diffuse and even.

    Parameters
    ----------
    cos_zenith : ndarray
        Cosine of the solar zenith angle at each step. [unitless]
    hour_angle, sunset : ndarray
        The hour angle of each step, and that of sunset. [degrees]
    ghi, dhi : float or ndarray
        The day's mean global and diffuse horizontal irradiance. [W/m²]

    Returns
    -------
    beam, diffuse : ndarray
        On the horizontal, at each step. [W/m²]
    """

    def shaped(weights: Floats) -> Floats:
        mean = weights.mean(axis=-1, keepdims=True)
        return np.divide(weights, mean, out=np.zeros_like(weights), where=mean > 0)

    cosine, phase = np.maximum(cos_zenith, 0), np.sin(np.radians(np.asarray(sunset) - 60))
    rate = 0.409 + 0.5016 * phase + (0.6609 - 0.4767 * phase) * np.cos(np.radians(hour_angle))
    diffuse = dhi * shaped(cosine)
    excess = np.maximum(ghi * shaped(np.maximum(rate, 1e-3) * cosine) - diffuse, 0)
    beam = np.subtract(ghi, dhi) * shaped(excess)
    return beam, np.where(cosine.any(axis=-1, keepdims=True), diffuse, ghi)


def as_series(weather: Weather, latitude: float) -> Weather:
    """Turn daily or monthly means into quarter hours, with the length of the day at `latitude`."""
    first = weather.start.astype("datetime64[D]")
    lengths = np.ones(len(first), np.int64)
    if weather.kind == "monthly":
        lengths = days_in_month(first)
    record = np.repeat(np.arange(len(first)), lengths)
    dates = first[record] + (np.arange(len(record)) - (np.cumsum(lengths) - lengths)[record]).astype("m8[D]")
    time = dates.astype(float)[:, None] + (np.arange(_STEPS) + 0.5) / _STEPS
    declination, hour_angle = (
        part.reshape(time.shape) for part in sun_angles(time.ravel(), weather.longitude)
    )
    noon = declination[:, _STEPS // 2]

    def per_record(daily: Floats) -> Floats:
        return np.bincount(record, daily) / lengths

    station = sun_direction(weather.latitude, declination, hour_angle, refraction=False)[..., 2]
    top = extraterrestrial(day_of_year(dates)) * np.maximum(station, 0).mean(axis=1)
    dhi = weather.dhi
    if dhi is None or np.isnan(dhi).any():
        fraction = monthly_diffuse_fraction if weather.kind == "monthly" else daily_diffuse_fraction
        clearness = weather.ghi / np.maximum(per_record(top), 1e-6)
        guess = weather.ghi * fraction(clearness, per_record(sunset_angle(weather.latitude, noon)))
        dhi = guess if dhi is None else np.where(np.isnan(dhi), guess, dhi)
    # Within a month the clearness stays level, not the sum: far north, days lengthen severalfold.
    share = ((top + 1e-6) / per_record(top + 1e-6)[record])[:, None]
    cos_zenith = sun_direction(latitude, declination, hour_angle)[..., 2]
    means = weather.ghi[record, None] * share, dhi[record, None] * share
    beam, diffuse = day_profile(cos_zenith, hour_angle, sunset_angle(latitude, noon)[:, None], *means)
    start = np.round((time.ravel() - 0.5 / _STEPS - weather.longitude / 360) * DAY_S).astype("datetime64[s]")
    albedo = None if weather.albedo is None else np.repeat(weather.albedo[record], _STEPS)
    series = replace(weather, kind="series", start=start, step_s=DAY_S / _STEPS, temp_air=None)
    return replace(series, ghi=(beam + diffuse).ravel(), dhi=diffuse.ravel(), albedo=albedo)
