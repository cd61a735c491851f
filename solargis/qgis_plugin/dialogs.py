"""The fields of each dialog, in order. A test holds them against the engine's options."""

from __future__ import annotations

from dataclasses import replace

from . import fields as f

_TWELVE = "one value, or twelve with commas"


def _advanced(*fields: f.Field) -> list[f.Field]:
    return [replace(field, advanced=True) for field in fields]


_DEM = f.Dems("DEM", "DEM layers", "Any number of tiles, in any CRS. Where they overlap, the finest wins.")
_FETCH = f.Switch(
    "FETCH", "Download the terrain and weather that are not given",
    "The Copernicus DEM, and every year of PVGIS or NASA POWER. These services learn the place of the "
    "route or the extent.",
)  # fmt: skip
_BUFFER = f.Number(
    "BUFFER", "Corridor to each side, m (250 if not set)", "True metres, in any CRS.", limits=(0, 100_000)
)
_AREA = [
    f.Route("ROUTE", "Route", "Lines, points or areas. Only the corridor around them is computed."),
    _BUFFER,
    f.Bounds("BOUNDS", "Extent", "Only this box is computed. Terrain outside it still casts its shadow."),
]
_HEIGHT = f.Number(
    "HEIGHT", "Height above the ground, m (0 if not set)", "Of the receiving surface.", limits=(0, 10_000)
)
_WEATHER = f.File(
    "WEATHER", "Weather file",
    "EPW, TMY3, PVGIS, NSRDB, POWER, CAMS, CSV, or a grid such as ERA5 or SARAH. Without weather the sky is "
    "always clear, which overstates a real year.",
)  # fmt: skip
_MORE_WEATHER = f.Files(
    "MORE_WEATHER", "More weather files",
    "Further years and places. Each point takes its irradiance from the places around it.", option="WEATHER",
)  # fmt: skip
_TREES = [
    f.Rasters("CANOPY", "Canopy layers", "Heights of trees or buildings above the ground, on any grid."),
    f.Number(
        "CANOPY_HEIGHT", "Or trees everywhere, m tall", "One height instead of layers.", option="CANOPY",
        limits=(0, 1000),
    ),
    f.Number(
        "CLEARING", "Clearing along the route, m wide (0 if not set)", "The full width without trees.",
        limits=(0, 10_000),
    ),
    f.Rasters("DSM", "Surface model layers", "Instead of a canopy: its top, above the sea.", True),
]  # fmt: skip
_LIGHT = [
    f.Field("CANOPY_TRANSMISSION", "Share of light through crowns (0 if empty)", f"0 to 1: {_TWELVE}.", True),
    f.Choice(
        "SKY", "Clear-sky model", "Used where there is no weather.", True,
        choices=("ineichen", "allen", "ashrae2001", "ashrae2009", "ashrae2013", "hottel", "bouguer"),
    ),
    f.Choice(
        "WEATHER_SHADE", "A station's own shade",
        "auto takes it out of measurements, and leaves satellite and typical-year files as they are.", True,
        choices=("auto", "remove", "keep"),
    ),
    f.Choice(
        "REFLECTION", "Reflecting ground",
        "terrain: slopes in view reflect their own light. open: all ground is level and unshaded. By default "
        "terrain, but open in a map of the ground or the horizontal.", True,
        choices=("by the surface", "terrain", "open"),
    ),
    f.Field("ALBEDO", "Albedo (0.2 if empty)", f"0 to 1: {_TWELVE}. Or 'weather'.", True),
    f.Raster("ALBEDO_LAYER", "Or an albedo layer", "Of one band or twelve.", True, "ALBEDO"),
    f.Field("SNOW_LINE", "Snow line, m", f"The ground is white above this height: {_TWELVE}.", True),
    f.Number("SNOW_ALBEDO", "Albedo of snow (0.7 if not set)", "Above the snow line.", True, limits=(0, 1)),
]  # fmt: skip
_DOWNLOADS = [
    f.Switch(
        "FETCH_TREES", "Download bare earth and tree heights too",
        "With the download above. Two more services learn the place.", True,
    ),
    f.Number(
        "WEATHER_SPACING", "Download weather every, km (10 if not set)", "Along the route.", True,
        limits=(1, 20_000),
    ),
    f.Downloads(
        "FETCH_DIR", "Folder for downloads",
        "Runs may share it. If empty, they go with the output, or into your cache if that is temporary.",
        True,
    ),
]  # fmt: skip
_LAST = [
    f.Number(
        "REACH", "Skyline searched to, km (50 if not set)", "Hills further away cast no shadow.", True,
        limits=(0, 500),
    ),
    f.Rasters("FAR_DEM", "Far DEM layers", "A coarser DEM for the skyline, beyond the main one.", True),
    f.Choice(
        "Z_UNIT", "Unit of the heights", "It replaces the one that the DEM's files state.", True,
        choices=("as stated, or metres", "m", "ft", "us-ft", "dm", "cm", "mm"),
    ),
    f.Switch("FILL_VOIDS", "Fill voids", "Interpolate enclosed voids of up to 250 cells across.", True),
    f.Extra("EXTRA", "Further options", "Any flags of the command line, such as --workers 2.", True),
    f.Switch("OVERWRITE", "Replace outputs that exist", "Otherwise a run stops rather than replace a file."),
]  # fmt: skip

_RESULTS = [
    f.Field(
        "PERIOD", "Period (the year if empty)",
        "2025, 2025-12, 2025-12-21, 2025-11-01/2026-02-28, or an instant such as 2025-12-21T10:30+01:00.",
    ),
    f.Choice(
        "BY", "One result for each", "hour is each hour of the period; hour-of-day sums them into 24.",
        choices=("period", "month", "day", "hour", "hour-of-day", "week", "season", "year"),
    ),
    f.Choice(
        "QUANTITY", "Quantities",
        "pv is a panel's yield in kWh/kWp; sunrise and sunset are the first and last direct sun, in hours of "
        "the clock. The style suits the first quantity.",
        several=True,
        choices=(
            "global", "beam", "diffuse", "reflected", "sunshine", "shading-loss", "pv", "sunrise", "sunset",
            "sunless-days",
        ),
    ),
    f.Field(
        "SURFACE", "Surface (the ground if empty)",
        "ground, horizontal, best, best-worst-month, or tilt and azimuth as in 35,180. Azimuths run "
        "clockwise from true north.",
    ),
    f.Field("TIMEZONE", "Time zone (solar if empty)", "Such as Europe/Madrid or +01:00."),
    f.Field("HOURS", "Only these hours of each day", "Such as 09:00-12:00.", True),
    f.Choice("UNITS", "Unit of energy", "Of the sums.", True, choices=("kWh/m2", "Wh/m2", "MJ/m2")),
    f.Switch("PER_DAY", "The mean day", "Instead of the sum over each period.", True),
    f.Number(
        "LOSSES", "Losses of pv (0.13 if not set)", "The share lost to dirt, wiring and the inverter.", True,
        limits=(0, 0.99),
    ),
]  # fmt: skip

MAP = [
    _DEM, _WEATHER, _FETCH, *_RESULTS, _HEIGHT, *_AREA,
    *_advanced(_MORE_WEATHER, *_TREES), *_LIGHT, *_DOWNLOADS, *_LAST,
]  # fmt: skip

ZONES = [
    f.Zones("ZONES", "Polygons", "Such as roofs or fields. They keep their attributes.", required=True),
    replace(_DEM, help="For roofs, a surface model. Any number of tiles, in any CRS.", required=True),
    _WEATHER, *_RESULTS,
    f.Number("MAX_SLOPE", "Usable up to a slope of, degrees", "Steeper cells are left out.", limits=(0, 90)),
    f.Number(
        "MIN_VALUE", "Usable from a value of", "Of the first quantity, over the whole period, in its unit.",
        limits=(0, 1e9),
    ),
    f.Number("INSET", "Not usable along the edge, m", "The width of that strip.", limits=(0, 100_000)),
    *_advanced(
        f.Number(
            "MODULE_EFFICIENCY", "Panels, kWp/m² (0.2 if not set)", "Turns pv into each polygon's kWh.",
            limits=(0.01, 1),
        ),
        _HEIGHT, _MORE_WEATHER, *(field for field in _TREES if field.name != "CLEARING"),
    ),
    *_LIGHT, *_LAST,
]  # fmt: skip

TERRAIN = [
    replace(_DEM, required=True),
    f.Number(
        "AZIMUTHS", "Bands of the horizon (36 if not set)", "Evenly spaced, the first at north.",
        limits=(1, 1440), whole=True,
    ),
    replace(_HEIGHT, help="From where the horizon and the sky are seen."),
    *_AREA, *_TREES, *_LAST,
]  # fmt: skip

# The six that every study needs come first, and all but a few of the others are under Advanced.
CORRIDOR = [
    f.Route("ROUTE", "Line or towers", "Lines, whose vertices are the towers, or points.", required=True),
    f.Field("LOAD", "Load of the device, W", "A number, a column's name, 24 numbers with commas, or a file."),
    f.Field("HEIGHT", "Mounting height, m (0 if empty)", "A number, or the name of a column."),
    _DEM, _WEATHER, _FETCH,
    f.Number(
        "EVERY", "A device at least every, km", "Chooses the cheapest towers that leave no longer gap.",
        limits=(0.001, 1e4),
    ),
    *_advanced(
        f.Towers("TOWERS", "Towers of the line", "Points, where they are a layer of their own."),
        f.Number("SPACING", "Or a tower every, m", "Instead of the line's vertices.", limits=(0.1, 1e7)),
        _MORE_WEATHER,
        f.Choice(
            "CHEMISTRY", "Kind of battery", "Decides the usable depth and what cold does.",
            choices=("lead-acid", "lithium"),
        ),
        f.File("KITS", "Table of kits", "Your kits, from which the advice is then taken."),
        f.Field("PANEL", "A panel to judge, Wp", "A number, or a column's name. Leave it empty for advice."),
        f.Field("BATTERY", "A battery to judge, Wh", "Its nominal capacity: a number, or a column's name."),
        f.Number("MAX_PANEL", "Largest panel, Wp", "That may be advised.", limits=(0.1, 1e5)),
        f.Number("MAX_WEIGHT", "Heaviest kit, kg", "That may be advised.", limits=(0.1, 1e5)),
        f.Choice("CONTROLLER", "Charge controller", "PWM gives less in winter.", choices=("mppt", "pwm")),
        f.Choice(
            "BOX", "Box around the battery", "The kit also powers a heater.",
            choices=("none", "insulated", "heated"),
        ),
        *_TREES,
        f.Number(
            "DARK", "Dark under, kWh/m² a day (1 if not set)", "In the worst month, along the line.",
            limits=(0.001, 15),
        ),
        f.Switch("COMPARE", "The lines are alternatives", "Rank them, wherever their ends are."),
        f.Choice(
            "RANK_BY", "Rank alternatives by", "Their dark length, their devices' cost, or their mean sun.",
            choices=("what suits the study", "dark-length", "cost", "light", "none"),
        ),
    ),
    f.Number(
        "RELIABILITY", "Share of winters to pass (1 if not set)", "Of those on record, by the advised kit.",
        True, limits=(0.01, 1),
    ),
    f.Number(
        "AUTONOMY", "Least days without sun (5 if not set)", "That the battery must cover.", True,
        limits=(0.1, 365),
    ),
    f.Number(
        "MIN_TILT", "Least tilt to advise, degrees", "If not set, 45 where there is frost, and else 15.",
        True, limits=(0, 90),
    ),
    f.Switch("FACES", "Only the tower's four faces", "Advise panels facing along the line or across.", True),
    f.Number(
        "SIZES", "Most sizes of stock kit (6 if not set)", "In the bill of materials.", True, limits=(1, 26),
        whole=True,
    ),
    f.Number(
        "DEVICE_COST", "Cost of a device (0 if not set)",
        "Besides its kit, when choosing towers: a price, or in Wp if the kits have none.", True,
        limits=(0, 1e9),
    ),
    f.Choice(
        "SURFACE", "Turn the panel to", "best-worst-month suits the darkest month, and best the year.", True,
        choices=("best-worst-month", "best", "horizontal", "ground"),
    ),
    f.Field("TILT", "Given tilt, degrees", "A number or a column; if empty, the best is found.", True),
    f.Field("AZIMUTH", "Given azimuth, degrees", "The same, clockwise from true north.", True),
    f.Field("SNOW_LOSS", "Share lost to snow", f"0 to 1: {_TWELVE}. If empty, from the snowfall.", True),
    f.Number(
        "SNOW_DAYS", "Snow stops the panel for, days", "In a row, each winter. If not set, from the weather.",
        True, limits=(0, 200),
    ),
    f.Number(
        "WEATHER_HEIGHT", "Height of the weather station, m", "Above the sea. If not set, as its file says.",
        True, limits=(-500, 9000),
    ),
    *_advanced(_BUFFER), *_LIGHT,
    f.Switch(
        "FETCH_SNOW", "Download precipitation too, for snow on the panels",
        "With the download of weather. NASA POWER learns the place.", True,
    ),
    *_DOWNLOADS, *_LAST,
]  # fmt: skip
