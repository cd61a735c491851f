"""The columns of the table of variants."""

from solargis._core.columns import Column, Table

# fmt: off
VARIANTS = Table("A row for the study as given, and one for each of its variants.", (
    Column("variant", None, "", "Variant", "Its name."),
    Column("changes", None, "", "Changes", "The options in which it differs from the study."),
    Column("line", None, "", "Route", "With alternatives, the one that ranks first. Only it is counted."),
    Column("devices", 0, "", "Devices", "The towers that get a kit."),
    Column("without_kit", 0, "", "Without a kit", "Towers where no kit is enough. The totals lack them."),
    Column("too_large", 0, "", "Too large", "The kits that are too large to hang on a tower."),
    Column("order", None, "", "Order", "How many of each kit."),
    Column("total_panel_wp", 1, "Wp", "Panels", "Of all kits together."),
    Column("total_battery_wh", 1, "Wh", "Batteries", "Of all kits together."),
    Column("total_weight_kg", 1, "kg", "Weight", "From your list of kits, or else estimated."),
    Column("total_price", 2, "", "Price", "From your list of kits, in its currency."),
    Column("total_size", 0, "Wp + Wh / 4", "Size", "Compares variants where there are no prices."),
))
# fmt: on
