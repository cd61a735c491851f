"""The part of the DEM that a run covers, and how users' tables are read."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from solargis._core.declare import Option, Options, choice, pairs, parts, path, real, text
from solargis.errors import InputError, number
from solargis.options import given

if TYPE_CHECKING:
    from solargis.inputs.tables.reader import TableOptions

AREA = "Route and area"
ROUTE = path(
    "FILE",
    "A vector file or a tower list; only its corridor is computed.",
    objects=True,
    group=AREA,
    common=True,
)


def _bounds(label: str, value: object) -> tuple[float, ...]:
    items = value.replace(",", " ").split() if isinstance(value, str) else parts(value)
    if len(items) != 4:
        raise InputError(f"{label} takes four numbers, WEST,SOUTH,EAST,NORTH, not '{value}'.")
    return tuple(number(f"Each of {label}", item, -1e10, 1e10) for item in items)


class TableReading(Options, group="Reading tables"):
    """What a table cannot say about itself. Each is needed only when a message asks for it."""

    encoding: Option[str, str | None] = text("NAME", "The text encoding of tables, such as cp1251.")
    decimal: Option[str, str | None] = choice(
        None, ("point", "comma", ".", ","), "The decimal mark of tables."
    )
    date_order: Option[str, str | None] = choice(
        None, ("dmy", "mdy", "ymd"), "The order of day and month in tables."
    )
    column: Option[Mapping[str, str], Mapping[str, str]] = pairs(
        "ROLE=NAME", "Which column is which, such as lat=Breite."
    )


class AreaOptions(TableReading, group=AREA):
    route: Option[given.Route, given.Route | None] = ROUTE
    buffer: Option[given.Number, float] = real(
        250, 0, 100_000, "m", "The width to each side of the route.", common=True
    )
    route_crs: Option[given.Crs, str | None] = text(
        "CRS", "The CRS of a route that does not say.", needs="route"
    )
    layer: Option[given.Names, str | None] = text(
        "NAME", "The route's layer, folder or sheet; or lines, points or all.", needs="route"
    )
    where: Option[str, str | None] = text(
        "SQL", "Only the route's features that meet this condition.", needs="route"
    )
    bounds: Option[given.Numbers, tuple[float, ...] | None] = Option(
        _bounds, None, "W,S,E,N", "Only this box, in the output's CRS or in degrees.", common=True
    )


def table_options(options: TableReading) -> TableOptions:
    from solargis.inputs.tables.reader import TableOptions

    return TableOptions(options.encoding, options.decimal, options.date_order, options.column)
