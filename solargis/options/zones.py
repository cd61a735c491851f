"""The polygons of a zone study, and their usable part."""

from dataclasses import replace
from typing import ClassVar

from solargis._core.declare import Option, Options, path, real, required, text
from solargis.errors import InputError
from solargis.options import given
from solargis.options.area import AreaOptions
from solargis.options.commands import MapWork
from solargis.options.fetch import Fetching
from solargis.options.run import output

ZONES = "Polygons"


class UsableOptions(Options, group="The usable part"):
    max_slope: Option[given.Number, float | None] = real(
        None, 0, 90, "degrees", "Steeper cells are not usable.", common=True
    )
    min_value: Option[given.Number, float | None] = real(
        None,
        0,
        1e9,
        help="Cells with less of the first quantity, over the whole period and in its unit, are not usable.",
        common=True,
    )
    inset: Option[given.Number, float | None] = real(
        None, 0, 100_000, "m", "A strip this wide along each polygon's edge is not usable.", common=True
    )
    module_efficiency: Option[given.Number, float] = real(
        0.2, 0.01, 1, "kWp/m²", "Turns the kWh/kWp of the quantity pv into each polygon's kWh."
    )

    @property
    def selects_usable(self) -> bool:
        return any(map(self.has, ("max_slope", "min_value", "inset")))


class _Polygons(Fetching, UsableOptions, MapWork, kw_only=False):
    zones: Option[given.Route, given.Route] = required(
        path("FILE", "A vector file of polygons, such as roofs or fields.", objects=True, group=ZONES)
    )
    output: Option[given.Path, str | None] = output("OUT.gpkg", "The GeoPackage, or NAME.csv for a table.")


class ZoneRun(_Polygons, group=ZONES):
    """The options of `map`, with polygons in the place of a route."""

    layer: Option[given.Names, str | None] = text("NAME", "The layer of the polygons.")
    where: Option[str, str | None] = text("SQL", "Only the polygons that meet this condition.")
    zones_crs: Option[given.Crs, str | None] = text("CRS", "The CRS of polygons that do not say.")
    bounds: Option[given.Numbers, tuple[float, ...] | None] = replace(
        AreaOptions.declared["bounds"], group=ZONES, common=False
    )
    route: ClassVar[None] = None  # type: ignore[assignment,misc]
    route_crs: ClassVar[None] = None  # type: ignore[assignment,misc]
    clearing: ClassVar[None] = None  # type: ignore[assignment,misc]
    buffer: ClassVar[float] = 0.0  # type: ignore[assignment,misc]

    def _check(self) -> None:
        if self.output is not None and not self.output.lower().endswith((".gpkg", ".csv")):
            raise InputError(f"The output {self.output} must end in .gpkg or .csv.")
        if "module_efficiency" in self.stated and "pv" not in self.quantity:
            raise InputError("`module_efficiency` has no effect without `quantity='pv'`. Leave it out.")
