"""From the options of a study to what its kits must do."""

from dataclasses import replace

import numpy as np

from solargis.corridor.mounting import line_bearings
from solargis.corridor.tower_sun import Mounting
from solargis.corridor.towers import Towers
from solargis.corridor.values import TowerValues
from solargis.errors import InputError, warn
from solargis.inputs.tables.kits import read_kits
from solargis.offgrid.box import Box
from solargis.offgrid.kits import CHEMISTRIES, MAX_KITS, Chemistry, Kit, System, in_order
from solargis.offgrid.requirements import SizingRequirements
from solargis.options.commands import CorridorRun


def sizing_requirements(values: TowerValues, options: CorridorRun) -> SizingRequirements | None:
    """Return what the options ask of the kits; None without a load."""
    if options.load is None:
        return None
    system = System(
        _battery(options),
        options.losses,
        options.snow_loss,
        options.autonomy,
        options.array_to_load,
        options.snow_days,
        controller=options.controller,
        box=None if options.box is None else Box(options.box_loss, heated=options.box == "heated"),
    )
    kits = [] if options.kits is None else [Kit(*row) for row in read_kits(options.kits, values.table)]
    if len(kits) > MAX_KITS:
        raise InputError(f"{options.kits} lists {len(kits):,} kits; the limit is {MAX_KITS:,}. Shorten it.")
    return SizingRequirements(
        values.load(options.load),
        system,
        None if options.panel is None else values.get("`panel`", options.panel),
        None if options.battery is None else values.get("`battery`", options.battery),
        in_order(kits),
        options.weather_height,
        reliability=options.reliability,
        min_tilt=options.min_tilt,
        faces=options.faces,
        sizes=options.sizes,
        every_km=options.every,
        device_cost=options.device_cost,
    )


def _battery(options: CorridorRun) -> Chemistry:
    battery, figures = CHEMISTRIES[options.chemistry], options.battery_option
    own = {name: getattr(figures, name) for name in figures.stated}
    source = f"{battery.source}, with figures of your own" if own else battery.source
    return replace(battery, source=source, depth=options.discharge_depth or battery.depth, **own)


def check_faces(towers: Towers, mounting: Mounting) -> None:
    if mounting.azimuth is not None or not mounting.surface.searched:
        raise InputError("`faces` chooses the azimuth, but `azimuth` or `surface` sets it. Leave one out.")
    alone = np.isnan(line_bearings(towers))
    if alone.all():
        raise InputError("`faces` needs the line's bearing, but no two towers are joined. Give a line.")
    if alone.any():
        warn(
            f"{alone.sum():,} of the towers are joined to no other, so `faces` does not limit their azimuth."
        )
