"""What a panel loses, for the yield of a map or a site and for the kits of towers alike."""

from solargis._core.declare import Option, Options, Twelve, monthly, real
from solargis.options import given


class PanelOptions(Options, group="Panel"):
    losses: Option[given.Number, float | None] = real(
        None,
        0,
        0.99,
        "share",
        "Lost to dirt, wiring and the controller or inverter. Heat and reflection are modelled apart.",
        shown="0.13; for a kit's rule 0.15",
    )
    snow_loss: Option[given.Numbers, Twelve | None] = monthly(
        None,
        0,
        1,
        "Lost to snow on the panel: one value or twelve.",
        unit="share",
        shown="0; for kits, from the weather",
    )
    weather_height: Option[given.Number, float | None] = real(
        None,
        -500,
        9000,
        "m",
        "The station's height above the sea, so that higher panels are colder.",
        shown="the file's",
    )
