"""The options of the study of one place."""

from typing import TYPE_CHECKING, Any

from solargis._core.declare import Option, Options, choice, parts, path, real, renamed, required, whole
from solargis.errors import InputError
from solargis.options import given, light
from solargis.options.commands import ClimateOptions
from solargis.options.fetch import Fetching
from solargis.options.kit import SiteKitOptions
from solargis.options.light import LightOptions
from solargis.options.run import Overwriting, output
from solargis.options.surroundings import CanopyOptions
from solargis.options.terrain import DEM, Rasters, TerrainOptions

if TYPE_CHECKING:
    from solargis.surface.water import Water

Profile = tuple[tuple[float, ...], tuple[float, ...]]  # azimuths and elevations


def _horizon(label: str, value: Any) -> str | Profile:
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        return path("", "").tidy(label, value)
    try:
        rows = (value.index, value) if hasattr(value, "iloc") else value
        azimuths, elevations = (tuple(map(float, parts(row))) for row in rows)
        points = list(zip(azimuths, elevations, strict=True))
        if len(points) >= 3 and all(abs(turn) < 1e9 and abs(up) <= 90 for turn, up in points):
            return azimuths, elevations
    except TypeError, ValueError:
        pass
    raise InputError(
        f"{label} must be a file, a pandas Series of elevations by azimuth, or a pair (azimuths, "
        "elevations), with three points or more in degrees."
    )


class _Point(Options, kw_only=False, group="Place"):
    lat: Option[given.Number, float] = required(
        real(None, -90, 90, "", "Latitude in degrees, north positive.")
    )
    lon: Option[given.Number, float] = required(
        real(None, -180, 180, "", "Longitude in degrees, east positive.")
    )


class SiteRun(
    Fetching,
    Overwriting,
    SiteKitOptions,
    CanopyOptions,
    TerrainOptions,
    ClimateOptions,
    LightOptions,
    _Point,
    group="Place",
):
    quantity: Option[given.Names, tuple[str, ...]] = light.quantity(
        "global", "beam", "diffuse", "reflected", "sunshine", "shading-loss"
    )
    elevation: Option[given.Number, float | None] = real(
        None, -500, 9000, "m", "The height above the sea.", shown="from the DEM, else 0", common=True
    )
    dem: Option[given.Rasters, Rasters | None] = DEM
    horizon: Option[given.Path | given.Skyline, str | Profile | None] = Option(
        _horizon, None, "FILE", "A skyline from PVGIS or PVsyst, or a table of angles.", file="read"
    )
    water_depth: Option[given.Number, float | None] = real(
        None, 0, 11_000, "m", "How far under water; 0 is just below its surface.", group="Under water"
    )
    depth: Option[given.Number, float | None] = renamed("water_depth")
    water_option: Option[given.Keys, Water] = light.water_option("water_depth")
    closed_form: Option[str, str | None] = choice(
        None,
        ("allen", "hay"),
        "Add Allen's daily sums, or Hay's monthly sums and optimum tilts.",
        group=light.RESULTS,
    )
    csv: Option[given.Path, str | None] = output("FILE", "Write the time series.")
    step: Option[given.Number, int | None] = whole(
        None,
        1,
        1440,
        "The length of its rows.",
        unit="minutes",
        shown="10 for up to three days, else 60; by hour, 60",
        needs="csv",
        group=light.RESULTS,
    )
    plots: Option[given.Path, str | None] = output(
        "DIR", "Draw sun paths, orientations, tilt section and the day."
    )
    pvgis_horizon: Option[given.Path, str | None] = output("FILE", "Write the skyline for PVGIS.")
    pvsyst_horizon: Option[given.Path, str | None] = output("FILE", "Write the skyline for PVsyst.")

    def _check(self) -> None:
        if not self.has("dem") and self.height:
            raise InputError("`height` has no effect without `dem`. The height above the sea is `elevation`.")
        if not self.has("dem") and self.reflection == "terrain":
            raise InputError("`reflection='terrain'` needs the terrain. Add `dem`, or leave it out.")
        if self.hours and self.has("load"):
            raise InputError("`load` sizes a kit on whole days. Leave `hours` out.")
        if self.dem and self.horizon:
            raise InputError("`dem` and `horizon` each give the skyline. Leave one of them out.")
        if self.dem and self.elevation is not None:
            raise InputError("`dem` gives the elevation. Leave `elevation` out; `height` raises the surface.")
