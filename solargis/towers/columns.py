"""Every table of a corridor study, with its columns in order. A study has those that apply to it."""

import calendar

from solargis._core.columns import Column, Table
from solargis.towers.kit_columns import ADVICE, DEVICE_NAMES, ORDER, OWN_KIT, RULE
from solargis.towers.variant_columns import VARIANTS

DAILY = "kWh/m² a day"
MONTH_COLUMNS = [f"m{month:02}" for month in range(1, 13)]

FLAGS = {
    "void": "The DEM has no height there. It is interpolated; if the void is too wide, there is no result.",
    "off-dem": "The tower is outside the DEM, and has no result.",
    "short-terrain": "The terrain ends short of `reach` on the sunny side, so a far ridge may be missed.",
    "under-canopy": "The panel is beneath a crown.",
    "weather-gap": "There is no `verdict`, because it depends on days that the weather lacks.",
    "weather-filled": "Part of the tower's weather is borrowed or guessed, so its kit is less sure.",
}

# fmt: off
_PLACE = (
    Column("tower", None, "", "Tower", "Your name for the tower, or a running number."),
    Column("line", None, "", "Line", "The name of the line."),
    Column("chainage_m", 1, "m", "Chainage", "The distance along the line from its start."),
    Column("lon", 8, "°", "Longitude", "In WGS 84."),
    Column("lat", 8, "°", "Latitude", "In WGS 84."),
    Column("ground_m", 1, "m", "Ground", "The elevation of the ground."),
    Column("height_m", 2, "m", "Mounting height", "From the ground to the panel."),
)
_SUN = (
    Column("tilt", 2, "°", "Tilt for comparison", "Of the plane that the irradiation is given on."),
    Column("azimuth", 2, "°", "Azimuth for comparison", "Of that plane, clockwise from true north."),
    Column("annual_kwh_m2", 2, "kWh/m²", "Annual irradiation", "The year's irradiation on the plane."),
    Column("pv_kwh_kwp", 1, "kWh/kWp", "PV yield",
           "The year's yield of a crystalline panel on the plane, after glass, heat, dim light and losses."),
    *(Column(name, 4, DAILY, month, f"The mean daily irradiation in {month}.")
      for name, month in zip(MONTH_COLUMNS, calendar.month_name[1:], strict=True)),
    Column("worst_month", 0, "", "Worst month", "The month with the least daily irradiation, 1 to 12."),
    Column("worst_kwh_m2_day", 4, DAILY, "Worst month's irradiation", "The daily mean in the worst month."),
    Column("shading_loss_pct", 2, "%", "Shading loss",
           "Of the year, against the same plane under an open sky; negative where hills reflect more."),
    Column("sky_view", 4, "", "Sky view factor", "The plane's share of an even sky: 1 when flat and open."),
    Column("sunless_days", 0, "days", "Sunless days",
           "The longest run of days without direct sun, across New Year too; polar night counts."),
    Column("height_gain_pct", 2, "%", "Gain from more height",
           "In the worst month (for `best`, the year) from `extra_height`, with free angles chosen anew."),
    Column("tree_loss_pct", 2, "%", "Loss to trees", "With a canopy, the winter irradiation lost to it."),
    Column("clear_height_m", 1, "m", "Height that clears the trees", "It wins back 90 % of that loss."),
    Column("best_tilt", 2, "°", "Best tilt", "Where you set an angle, the tilt of the best plane."),
    Column("best_azimuth", 2, "°", "Best azimuth", "The azimuth of that plane."),
    Column("best_gain_pct", 2, "%", "Gain on the best plane", "What that plane gains over yours."),
    Column("flags", None, "", "Flags", f"Any of {', '.join(f'`{flag}`' for flag in FLAGS)}, with blanks."),
    Column("number", 0, "", "Number", "The tower's row in `towers`, from 1; unique where names repeat."),
    Column("weather_source", None, "", "Nearest weather", "The nearest station or grid cell."),
    Column("weather_km", 2, "km", "Distance to the weather", "The distance to it."),
    Column("weather_rise_m", 0, "m", "Rise above the weather", "How far the tower's ground lies above it."),
)
_TOWERS = Table("A row for each tower, along each line; then your own columns.",
                (*_PLACE, *ADVICE, *_SUN, *OWN_KIT, *RULE))
# fmt: on


def _as_in_towers(names: str) -> tuple[Column, ...]:
    return tuple(_TOWERS.by_name[name] for name in names.split())


# fmt: off
_EXTENT = (
    *_as_in_towers("line"),
    Column("from_km", 3, "km", "From", "The chainage at which it begins."),
    Column("to_km", 3, "km", "To", "The chainage at which it ends."),
    Column("length_km", 3, "km", "Length", "Its length along the line."),
)
_DARK_KM = Column("dark_km", 3, "km", "Dark length", "The length whose worst month is under `dark`.")
_BY_LENGTH = (
    Column("not_studied_km", 3, "km", "Not studied", "The length without terrain, or outside `bounds`."),
    Column("mean_kwh_m2_day", 4, DAILY, "Worst month, mean", "The worst month's irradiation, by length."),
    Column("lowest_tenth_kwh_m2_day", 4, DAILY, "Worst month, lowest tenth",
           "A tenth of the studied length gets less than this in its worst month."),
    Column("lowest_kwh_m2_day", 4, DAILY, "Worst month, lowest", "That of the profile's darkest point."),
    Column("annual_kwh_m2", 1, "kWh/m²", "Annual irradiation", "The mean by length."),
    Column("sunless_days", 0, "days", "Sunless days", "The most at any point of the profile."),
)
TABLES = {
    "devices": Table("A row for each tower that gets a device: what to fit there, and how.",
                     _as_in_towers(DEVICE_NAMES)),
    "order": Table("A row for each advised kit, from the cheapest up.", ORDER),
    "variants": VARIANTS,
    "towers": _TOWERS,
    "lines": Table("A row for each line, with each set of alternatives in rank.", (
        Column("rank", 0, "", "Rank", "The place among its alternatives, if any; tied lines share one."),
        *_as_in_towers("line"),
        Column("towers", 0, "", "Towers", "The number of towers."),
        Column("length_km", 3, "km", "Length of the spans", "The sum of the line's spans."),
        Column("route_km", 3, "km", "Length", "The length of the line as it is drawn."),
        _DARK_KM,
        Column("longest_dark_km", 3, "km", "Longest dark stretch", "The length of that stretch."),
        *_BY_LENGTH,
        Column("no_result", 0, "", "Towers without a result", "Those where the DEM has no height."),
        Column("darkest_tower", None, "", "Darkest tower", "The tower with the darkest worst month."),
        Column("darkest_kwh_m2_day", 4, DAILY, "At the darkest tower", "That tower's worst month."),
        Column("mean_worst_kwh_m2_day", 4, DAILY, "Towers' mean worst month", "The mean over the towers."),
        Column("mean_annual_kwh_m2", 1, "kWh/m²", "Towers' mean year", "The mean over the towers."),
        Column("max_sunless_days", 0, "days", "Most sunless days at a tower", "The most at any tower."),
        Column("passing", 0, "", "Tested kits that pass", "The towers whose `verdict` is `pass`."),
        Column("failing", 0, "", "Tested kits that fail", "The towers whose `verdict` is `fail`."),
        Column("fit_kits", 0, "", "Kits", "The number of advised kits."),
        Column("fit_cost", 4, "", "Cost of the kits", "Their prices, or without prices Wp + Wh / 4."),
        Column("plan_cost", 4, "", "Cost of the plan", "With `every`, `fit_cost` and each `device_cost`."),
        Column("gap_km", 3, "km", "In long gaps", "With `every`, the length of gaps that must be longer."),
        Column("alternatives", 0, "", "Set of alternatives", "Lines that share a number are compared."),
        Column("tied", 0, "", "Tied", "1 if the difference to another alternative is too small to trust."),
    )),
    "profile": Table("Points along each line, a cell of the DEM apart or closer, whatever its towers.", (
        *_as_in_towers("line chainage_m lon lat"),
        Column("length_m", 2, "m", "Length", "The length of line that the point stands for; weight by it."),
        *_as_in_towers("ground_m height_m annual_kwh_m2 worst_month worst_kwh_m2_day sunless_days"),
        Column("dark", 0, "", "Dark", "1 if the worst month is under `dark`; empty where not studied."),
    )),
    "segments": Table("A row for each kilometre of each line, or for each `segment`.",
                      (*_EXTENT, _DARK_KM, *_BY_LENGTH)),
    "stretches": Table("A row for each stretch of a line that is dark, or that was not studied.", (
        *_EXTENT,
        Column("status", None, "", "Status", "`dark` or `not studied`."),
        Column("cause", None, "", "Cause",
               "Over most of its length: `trees` if it would not be dark without them, `climate` if open "
               "ground is dark too, else `terrain`. If not studied, `no terrain` or `outside bounds`."),
        Column("worst_kwh_m2_day", 4, DAILY, "Worst month's irradiation", "That of its darkest point."),
        _BY_LENGTH[-1],
        Column("clear_height_m", 1, "m", "Height that clears it",
               "The least mounting height at which none of its points is dark; empty if over 1,000 m."),
    )),
    "spots": Table("A row for each dark tower: the nearest cell within `buffer` that is not dark, if any.", (
        *_as_in_towers("number tower line"),
        Column("tower_kwh_m2_day", 4, DAILY, "Worst month at the tower", "Where the tower stands now."),
        *_as_in_towers("lon lat"),
        Column("distance_m", 1, "m", "Distance", "From the tower to the spot."),
        Column("direction", 1, "°", "Direction", "From the tower, clockwise from true north."),
        Column("worst_kwh_m2_day", 4, DAILY, "Worst month at the spot", "With the tower's own height."),
        Column("gain_pct", 1, "%", "Gain", "What the move gains in the worst month."),
    )),
    "spans": Table("A straight line between each two neighbouring towers; then your lines' columns.", (
        *_as_in_towers("line"),
        Column("from_tower", None, "", "From tower", "The tower at its start."),
        Column("to_tower", None, "", "To tower", "The tower at its end."),
        Column("from_number", 0, "", "From number", "The `number` of the first."),
        Column("to_number", 0, "", "To number", "The `number` of the second."),
        Column("length_m", 1, "m", "Length", "The distance between the two."),
        Column("worst_kwh_m2_day", 4, DAILY, "Worst month's irradiation", "That of the darker end."),
    )),
    "skylines": Table("The horizon: a row for each azimuth of each tower.", (
        *_as_in_towers("tower number"),
        Column("azimuth", 3, "°", "Azimuth", "Clockwise from true north."),
        Column("elevation", 2, "°", "Horizon", "With any trees; empty where a ray meets no terrain."),
        Column("terrain", 2, "°", "Terrain's horizon", "With a canopy, the horizon without it."),
    )),
}
# fmt: on
