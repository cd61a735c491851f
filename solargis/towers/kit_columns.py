"""The columns that sizing adds to the towers, and those of the order."""

from solargis._core.columns import Column

# fmt: off
ADVICE = (
    Column("load_w", 4, "W", "Load", "The device's mean load; 0 means no device."),
    Column("device", 0, "", "Gets a device", "With `every`, 1 at the towers that are chosen, and else 0."),
    Column("fit_letter", None, "", "Kit", "The kit's letter in the order; empty without a device or a kit."),
    Column("fit_kit", None, "", "Advised kit",
           "The kit to fit; empty if none is enough. Without a device, the least that would do there."),
    Column("fit_panel_wp", 4, "Wp", "Advised panel", "The advised kit's panel."),
    Column("fit_battery_wh", 4, "Wh", "Advised battery", "The advised kit's nominal battery capacity."),
    Column("fit_price", 2, "", "Advised kit's price", "From your list of kits, in its currency."),
    Column("fit_tilt", 2, "°", "Advised tilt", "The tilt that the advised kit was sized for."),
    Column("fit_azimuth", 2, "°", "Advised azimuth", "The azimuth that it was sized for, from true north."),
    Column("fit_worst_month", 0, "", "Worst month as advised", "The darkest month on that mounting."),
    Column("fit_worst_kwh_m2_day", 4, "kWh/m² a day", "Worst month's irradiation as advised",
           "The irradiation of that month on the advised mounting."),
    Column("fit_note", None, "", "Why it is hard",
           "What makes the tower harder to power than the others, and what would do if no kit does."),
    Column("fit_too_large", 0, "", "Too large for a tower",
           "1 if the kit has over 400 Wp or 100 kg, unless `max_panel` or `max_weight` allows that."),
    Column("max_load_w", 4, "W", "Greatest load",
           "What your kit carries through every winter, on the terms of `verdict`. Without one, what the "
           "largest allowed kit carries on those of the advice; without limits, only where no kit will do."),
    Column("enough_height_m", 1, "m", "Height that would do",
           "Where no kit will do, the least height at which one would, of 5, 10, 20 and 30 m more."),
    Column("heater_w", 3, "W", "Heater", "With a heated `box`, the heater's mean power over the year."),
    Column("nearest_easy", None, "", "Nearest easier tower",
           "The nearest tower whose kit costs about a third less, or less still, for each watt of load."),
    Column("nearest_easy_number", 0, "", "Its number", "The `number` of that tower."),
    Column("nearest_easy_m", 1, "m", "Its distance", "The distance to that tower."),
    Column("winters", 0, "", "Winters on record", "The whole winters in the weather."),
    Column("winters_failed", 0, "", "Winters with an outage",
           "Of your kit if you gave `panel` or `battery`, and else of the advised kit."),
    Column("worst_winter", None, "", "Worst winter",
           "For the same kit, the winter with the most unmet load, or else with the lowest charge."),
    Column("served_pct", 3, "%", "Hours served", "For the same kit, the hours in which the load is met."),
)
OWN_KIT = (
    Column("panel_wp", 5, "Wp", "Tested panel",
           "The panel that `verdict` is about: yours, or else from your list, or else the rule of thumb's."),
    Column("battery_wh", 5, "Wh", "Tested battery", "Likewise, the battery that `verdict` is about."),
    Column("verdict", None, "", "Verdict on the tested kit",
           "`pass` if the tested kit, new and at `tilt` and `azimuth`, meets every hour's load, or `fail`."),
    Column("winters_failed_cautious", 0, "", "Winters failed on the advice's terms",
           "The winters that your kit fails on the terms of the advice, though at your mounting."),
    Column("unmet_wh", 3, "Wh", "Unmet load", "Of the tested kit, over all years of the weather."),
    Column("unmet_pct", 4, "%", "Unmet share of the load", "The same as a share of the load."),
    Column("days_empty", 0, "days", "Days with an outage", "Of the tested kit, over all years."),
    Column("longest_outage_h", 0, "h", "Longest outage", "Hours in a row with some load unmet."),
    Column("lowest_charge_pct", 1, "%", "Lowest state of charge",
           "Of the nominal capacity; the load is cut off at 100 × (1 - depth of discharge)."),
    Column("min_panel_wp", 5, "Wp", "Least panel", "The least that passes with the tested battery, to 1 %."),
    Column("min_battery_wh", 5, "Wh", "Least battery", "The least that passes with the tested panel."),
    Column("kit", None, "", "Smallest kit with no margin",
           "The smallest listed or stock kit that passes when new, with nothing to spare. Not the advice."),
    Column("kit_panel_wp", 4, "Wp", "Its panel", "The panel of `kit`."),
    Column("kit_battery_wh", 4, "Wh", "Its battery", "The battery of `kit`."),
    Column("kit_price", 2, "", "Its price", "The price of `kit`."),
    Column("nearest_pass", None, "", "Nearest tower that passes", "For a tower that fails."),
    Column("nearest_pass_number", 0, "", "Its number", "The `number` of that tower."),
    Column("nearest_pass_m", 1, "m", "Its distance", "The distance to that tower."),
)
RULE = (
    Column("rule_panel_wp", 2, "Wp", "Rule of thumb's panel", "From the worst month. Do not order from it."),
    Column("rule_battery_wh", 2, "Wh", "Rule of thumb's battery", "From the days of autonomy alone."),
)
DEVICE_NAMES = (
    "number tower line chainage_m lon lat height_m load_w fit_letter fit_kit fit_panel_wp fit_battery_wh "
    "fit_tilt fit_azimuth fit_worst_kwh_m2_day fit_note"
)
ORDER = (
    *(each for each in ADVICE if each.name in ("fit_kit", "fit_panel_wp", "fit_battery_wh", "fit_price")),
    Column("towers", 0, "", "Towers", "How many towers get this kit."),
    Column("total_price", 2, "", "Total price", "`fit_price` times `towers`."),
    Column("fit_letter", None, "", "Kit", "The kit's letter, as in `devices`."),
    Column("fit_chemistry", None, "", "Chemistry", "Of the kit's battery."),
    Column("fit_weight_kg", 1, "kg", "Weight", "Of one kit, as listed or else estimated from its sizes."),
    Column("line", None, "", "Line", "Among alternatives, the one that this row is for. Add up no others."),
)
# fmt: on
