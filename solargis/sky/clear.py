"""`sky` and `sky_option`: a clear-sky model, with or without cloud, as a `Sky`."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from solargis._core.arrays import Floats
from solargis._core.declare import Option, Options, Twelve, by_month, choice, monthly, parts, real, twelve
from solargis.errors import InputError, number, warn
from solargis.sky import models
from solargis.sky.linke import LinkeMap, monthly_linke, through_the_year
from solargis.sky.pvlib_parts import pressure_pa
from solargis.sky.samples import Intervals, Samples, sun_path
from solargis.sky.sun import extraterrestrial

LOWEST_GROUND_M = -430.0  # the Dead Sea; the air over a deeper sea bed is no thicker
Transparency = Callable[[Floats], Floats] | tuple[float, ...]


def _through_the_day(label: str, value: object) -> Transparency:
    return value if callable(value) else tuple(number(label, part, 0.01, 1) for part in parts(value))


def _turbidity(label: str, value: object) -> float | Twelve | str:
    """Tidy one number or twelve, or the name of a raster."""
    if isinstance(value, os.PathLike) or (isinstance(value, str) and re.search(r"[^\d\s.,;eE+-]", value)):
        return os.fspath(value)
    return by_month(label, value, 1, 15)


class SkySettings(Options):
    """The keys of `sky_option`, which docs/method/models.md describes."""

    within = "sky_option"
    linke: Option[object, Twelve | str | None] = Option(
        _turbidity,
        None,
        "VALUES|FILE",
        "One value or twelve, or a raster of one band or twelve.",
        convert=lambda value: value if isinstance(value, str) else twelve(value),
    )
    pressure_kpa: Option[object, float | None] = real(None, 30, 110)
    vapour_kpa: Option[object, Twelve] = monthly(1.2, 0, 8)
    turbidity: Option[object, Twelve] = monthly(1, 0.1, 1)
    table: Option[str, str] = choice("classic", models.ASHRAE2001_TABLES)
    tau_b: Option[object, Twelve | None] = monthly(None, 0.05, 2)
    tau_d: Option[object, Twelve | None] = monthly(None, 0.5, 4)
    climate: Option[str, str] = choice("none", models.HOTTEL_CLIMATES)
    transparency: Option[object, Transparency] = Option(
        _through_the_day, (0.65,), "VALUES", "A function of the hour angle, or values from sunrise to sunset."
    )
    transparency_sunset: Option[object, float | None] = real(None, 0.01, 1)
    scattered: Option[object, float] = real(0.3, 0, 1)
    air_mass: Option[str, str] = choice("kasten-young", models.AIR_MASS_MODELS)
    cloud_factor: Option[object, Twelve | None] = monthly(None, 0, 1)
    beam_factor: Option[object, Twelve | None] = monthly(None, 0, 1)
    cloud_cover: Option[object, Twelve | None] = monthly(None, 0, 1)
    cloud_loss: Option[object, float] = real(0.75, 0, 1)
    cloud_power: Option[object, float] = real(3.4, 1, 10)
    dni_extra: Option[object, float | None] = real(None, 1200, 1500)
    sun: Option[str, str] = choice("spa", ("spa", "cooper"))


_OWN_KEYS = {
    "ineichen": ("linke",),
    "allen": ("pressure_kpa", "vapour_kpa", "turbidity"),
    "ashrae2001": ("table",),
    "ashrae2009": ("tau_b", "tau_d"),
    "ashrae2013": ("tau_b", "tau_d"),
    "hottel": ("climate",),
    "bouguer": ("transparency", "transparency_sunset", "scattered", "air_mass"),
}
_DEFAULTS = SkySettings()


@cache
def _extraterrestrial_by_day(papers: bool) -> tuple[Floats, Floats]:
    days = np.arange(1.0, 367)
    return days, extraterrestrial(days, papers=papers)


class ClearSky:
    """One of the clear-sky models. `linke_map` is the raster that its settings name, if they do."""

    real = hourly = False
    record = None
    linke_map: LinkeMap | None = None

    def __init__(self, name: str = "ineichen", settings: SkySettings = _DEFAULTS) -> None:
        self.name, self.settings = name, settings
        for key in settings.stated:
            if owners := [
                model for model, keys in _OWN_KEYS.items() if key in keys and key not in _OWN_KEYS[name]
            ]:
                raise InputError(
                    f"`sky_option` has no key '{key}' for the sky {name}, which takes "
                    f"{', '.join(_OWN_KEYS[name])}. Leave it out, or add `sky='{owners[0]}'`."
                )
        if "tau_b" in _OWN_KEYS[name] and not (settings.tau_b and settings.tau_d):
            raise InputError(
                f"`sky={name}` needs the site's optical depths from that edition of the handbook, one "
                "value or twelve each: for example `sky_option=dict(tau_b=0.35, tau_d=2.4)`."
            )
        self.papers_sun = settings.sun == "cooper"
        self.follows_longitude = name == "ineichen" and not isinstance(settings.linke, tuple)
        self.follows_hour = name == "bouguer"
        self.follows_height = not name.startswith("ashrae") and not settings.pressure_kpa
        clouded = settings.cloud_factor or settings.beam_factor or settings.cloud_cover
        self.description = (
            f"Clear sky ({self.name}) dimmed by assumed cloud, not real weather"
            if clouded
            else f"Clear sky ({self.name}), not real weather: a real year gives less"
        )

    def warn_outside_range(self, latitude: float, highest_m: float) -> None:
        """Say where the model is used beyond what it was fitted to."""
        if self.name == "hottel" and highest_m > models.HOTTEL_MAX_HEIGHT_M:
            warn(f"Hottel's model ends at 2,500 m; ground up to {highest_m:,.0f} m gets the sky of 2,500 m.")
        if self.name == "ashrae2001" and latitude < -10:
            warn(
                "`sky` ashrae2001 has the seasons of the northern hemisphere; ineichen suits the "
                "south better."
            )

    def path(self, latitude: float, longitude: float, intervals: Intervals) -> Samples:
        return sun_path(latitude, longitude, intervals, papers=self.papers_sun)

    def shine(self, path: Samples, latitude: float, longitude: float, height_m: float) -> Samples:
        given, height_m = self.settings, max(height_m, LOWEST_GROUND_M)
        zenith = np.degrees(np.arccos(np.minimum(path.sun[:, 2], 1)))
        papers = self.papers_sun or self.name not in ("ineichen", "ashrae2001")
        extra = np.interp(path.day_of_year, *_extraterrestrial_by_day(papers))
        if given.dni_extra:
            extra = np.full_like(extra, given.dni_extra)

        def of_month(values: Twelve | None) -> Floats:
            return np.array(values)[path.month]

        if self.name == "ineichen":
            if isinstance(given.linke, tuple):
                linke = of_month(given.linke)
            elif self.linke_map:  # each band holds for its whole month, as twelve values do
                linke = monthly_linke(latitude, longitude, self.linke_map)[path.month]
            else:
                linke = through_the_year(monthly_linke(latitude, longitude), path.day_of_year)
            dni, dhi = models.ineichen(zenith, extra, linke, height_m)
        elif self.name == "allen":
            pressure = given.pressure_kpa or pressure_pa(height_m) / 1000
            dni, dhi = models.allen(
                zenith, extra, pressure, of_month(given.vapour_kpa), of_month(given.turbidity)
            )
        elif self.name == "ashrae2001":
            dni, dhi = models.ashrae2001(zenith, path.month + 1, given.table)
        elif self.name == "hottel":
            dni, dhi = models.hottel(zenith, extra, height_m, given.climate)
        elif self.name == "bouguer":
            clearness = self._transparency(path, latitude)
            dni, dhi = models.bouguer(
                zenith, extra, clearness, height_m, scattered=given.scattered, air_mass_model=given.air_mass
            )
        else:
            dni, dhi = models.ashrae_tau(
                zenith, extra, of_month(given.tau_b), of_month(given.tau_d), int(self.name[-4:])
            )
        if given.cloud_cover:
            cover = of_month(given.cloud_cover)
            dni, dhi = models.cloudy(zenith, dni, dhi, cover, given.cloud_loss, given.cloud_power)
        if given.cloud_factor:
            dni, dhi = dni * of_month(given.cloud_factor), dhi * of_month(given.cloud_factor)
        if given.beam_factor:
            dni = dni * of_month(given.beam_factor)
        return replace(path, dni=dni, dhi=dhi, dni_extra=extra)

    def _transparency(self, path: Samples, latitude: float) -> Floats:
        values, at_sunset = self.settings.transparency, self.settings.transparency_sunset
        phi = np.radians(latitude)
        declination = np.arcsin(np.clip(path.sun[:, 1] * np.cos(phi) + path.sun[:, 2] * np.sin(phi), -1, 1))
        sunset = np.degrees(np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1)))
        phase = np.clip(path.hour_angle / np.maximum(sunset, 1e-6), -1, 1)
        if callable(values):
            clear = np.clip(values(path.hour_angle), 0, 1)
        else:
            clear = np.interp(phase, np.linspace(-1, 1, len(values)), values)
        return clear if at_sunset is None else clear + (at_sunset - clear) * np.maximum(phase, 0)
