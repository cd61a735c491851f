"""What lies around the receiving surface: the ground that reflects, and the trees that shade."""

import os
from typing import Literal, NamedTuple

from solargis._core.declare import (
    Option,
    Options,
    Twelve,
    by_month,
    choice,
    monthly,
    parts,
    path,
    real,
    twelve,
)
from solargis.errors import InputError, number
from solargis.options import given
from solargis.options.terrain import Rasters, TerrainOptions

TALLEST_M = 1000.0  # of a tree or a building
_ALBEDO = 0.2


class AlbedoRaster(NamedTuple):
    source: str  # or a DataArray


def _is_number(value: object) -> bool:
    try:
        return not getattr(value, "ndim", 0) and not isinstance(float(value), bool)  # type: ignore[arg-type]
    except TypeError, ValueError:
        return False


def _albedo(label: str, value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str) and value.strip().lower() == "weather":
        return "weather"
    if isinstance(value, str) and not _is_number(parts(value)[0]) and set(value) & set("./\\"):
        return value
    return value if len(getattr(value, "dims", ())) > 1 else by_month(label, value, 0, 1)


def _parsed_albedo(value: object) -> object:
    if isinstance(value, float | tuple):
        return twelve(value)
    return value if isinstance(value, str) and value == "weather" else AlbedoRaster(value)  # type: ignore[arg-type]


def _canopy(label: str, value: object) -> object:
    items = path("", "", many=True).tidy(label, value)
    if not any(map(_is_number, items)):
        return items
    if len(items) > 1:
        raise InputError(f"{label} takes either one height or rasters. Give one of the two.")
    return number(f"The height in {label} (m)", items[0], 0, TALLEST_M)


def _codes(label: str, value: object) -> object:
    if isinstance(value, str) and value.strip().lower() == "none":
        return "none"
    return tuple(number(label, part, -1e39, 1e39) for part in parts(value))


class CanopyOptions(Options, group="Trees and buildings"):
    canopy: Option[given.Rasters | given.Number, Rasters | float | None] = Option(
        _canopy,
        None,
        "PATH|M",
        "Heights of trees or buildings above the ground: rasters on any grid, or one height for all.",
        limits=(0, TALLEST_M),
        file="read",
        many=True,
        needs="dem",
        common=True,
    )
    dsm: Option[given.Rasters, Rasters | None] = path(
        "PATH", "The same as a surface model, with heights above the sea.", many=True, needs="dem"
    )
    canopy_z_unit: Option[str, str | None] = Option(
        TerrainOptions.declared["z_unit"].tidy,
        None,
        "UNIT",
        "The unit of `canopy` or `dsm` files that do not say.",
        shown="m, or feet where the DEM and the CRS are",
    )
    canopy_nodata: Option[given.Numbers, tuple[float, ...] | None] = Option(
        _codes,
        None,
        "VALUES",
        "Stored values of `canopy` or `dsm` that are codes and no heights, or 'none'.",
        convert=lambda codes: () if codes == "none" else codes,
        shown="the usual codes",
    )
    dsm_offset: Option[given.Number, float | None] = real(
        None,
        -1000,
        1000,
        "m",
        "Added to `dsm`, to bring it to the DEM's vertical datum.",
        shown="found from open ground",
        needs="dsm",
    )
    clearing: Option[given.Number, float] = real(
        0, 0, 10_000, "m", "The full width of a strip without trees along the route, or around the site."
    )
    canopy_transmission: Option[given.Numbers, Twelve] = monthly(
        0, 0, 1, "The share of light that passes through crowns: one value or twelve."
    )

    def _check(self) -> None:
        if self.canopy is not None and self.dsm:
            raise InputError("`canopy` and `dsm` each give the trees. Leave one of them out.")
        if self.canopy is None and not self.dsm:
            of_files = ("canopy_z_unit", "canopy_nodata")
            for name in ("clearing", "canopy_transmission", *of_files):
                if self.stated.get(name) and (name in of_files or not self.has("canopy")):
                    raise InputError(f"`{name}` has no effect without `canopy` or `dsm`. Add one of them.")


class SurroundingsOptions(Options, group="Reflection from the ground"):
    reflection: Option[str, str | None] = choice(
        None,
        ("terrain", "open"),
        "Whether the ground reflects its own light, or that of open level ground.",
        shown="terrain; in a map of the ground or the horizontal, open",
    )
    albedo: Option[given.Numbers | given.Rasters, Twelve | Literal["weather"] | AlbedoRaster] = Option(
        _albedo,
        _ALBEDO,
        "VALUES",
        "One value, twelve, a raster of one band or twelve, or 'weather' for the file's own.",
        convert=_parsed_albedo,
        file="maybe",
    )
    snow_line: Option[given.Numbers, Twelve | None] = monthly(
        None, -500, 100_000, "The ground is white above this height: one value or twelve.", unit="m"
    )
    snow_albedo: Option[given.Number, float] = real(
        0.7, 0, 1, "", "The albedo above `snow_line`.", needs="snow_line"
    )

    @property
    def level_albedo(self) -> Twelve | None:
        """That of open level ground, on which all other ground is a factor; None for the weather's."""
        if isinstance(self.albedo, AlbedoRaster):
            return twelve(_ALBEDO)
        if self.albedo == "weather":
            return None
        return tuple(max(value, 1e-6) for value in self.albedo) if self.snow_line else self.albedo
