"""The DEM, and how its skyline is searched."""

from typing import TYPE_CHECKING

from solargis._core.declare import Option, Options, choice, path, real, switch, text, whole
from solargis.errors import InputError
from solargis.options import given

MAX_HEIGHT_M = 10_000
type Rasters = "tuple[str | DataArray, ...]"
TERRAIN = "Terrain"
DEM = path("PATH", "DEM files, folders, glob patterns or URLs.", many=True, group=TERRAIN, common=True)

if TYPE_CHECKING:
    from xarray import DataArray


def _z_unit(label: str, value: object) -> str:
    from solargis.inputs.dem.vertical import Z_UNITS, metres_in

    for name, factor in Z_UNITS.items():
        if factor == metres_in(str(value)):
            return name
    raise InputError(f"{label} '{value}' is not known. Choose from: {', '.join(Z_UNITS)}.")


class TerrainOptions(Options, group=TERRAIN):
    reach: Option[given.Number, float] = real(
        50, 0, 500, "km", "How far the skyline is searched.", needs="dem"
    )
    far_dem: Option[given.Rasters, Rasters | None] = path(
        "PATH", "A coarser DEM for the skyline, wherever the main one has no data.", many=True, needs="dem"
    )
    dem_crs: Option[given.Crs, str | None] = text(
        "CRS", "The CRS of the DEM, where its files name none or a wrong one.", needs="dem"
    )
    dem_variable: Option[str, str | None] = text(
        "NAME", "The NetCDF variable, or the band, that holds the heights.", needs="dem"
    )
    dem_nodata: Option[given.Number, float | None] = real(
        None, -1e39, 1e39, "", "A stored value that marks voids, though the DEM does not say so.", needs="dem"
    )
    dem_scale: Option[given.Number, float | None] = real(
        None, 1e-9, 1e9, "", "The factor on the DEM's stored values, in place of its scale tag.", needs="dem"
    )
    z_unit: Option[str, str | None] = Option(
        _z_unit, None, "UNIT", "The unit of the DEM's heights: m, ft, us-ft, dm, cm or mm.", needs="dem"
    )
    far_z_unit: Option[str, str | None] = Option(
        _z_unit, None, "UNIT", "The same for `far_dem`.", needs="dem"
    )
    fill_voids: Option[bool, bool] = switch(
        "Interpolate enclosed voids of up to 250 cells across.", needs="dem"
    )
    slope_method: Option[str, str] = choice(
        "horn", ("horn", "richdem"), "Our own kernel, or richdem (GPL); the values are equal.", needs="dem"
    )
    azimuths: Option[given.Number, int | None] = whole(
        None, 8, 1440, "Directions of the skyline.", shown="from the period"
    )
    crs: Option[given.Crs, str | None] = text("CRS", "Resample the DEM to this CRS.", needs="dem")
    resolution: Option[given.Number, float | None] = real(
        None, 1e-9, 1e6, "", "Resample it to this cell size, in the units of the CRS.", needs="dem"
    )
