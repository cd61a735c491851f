"""From the options of a study to what its kits must do."""

from dataclasses import replace

import numpy as np

from solargis.devices.mounting import line_bearings
from solargis.errors import InputError, warn
from solargis.inputs.tables.kits import read_kits
from solargis.offgrid.box import Box
from solargis.offgrid.catalogue import Catalogue
from solargis.offgrid.kits import CHEMISTRIES, Chemistry, Kit, System, in_order
from solargis.offgrid.requirements import SizingRequirements
from solargis.options.kit import KitOptions, LoadOptions
from solargis.towers.irradiation import Mounting
from solargis.towers.layout import Towers
from solargis.towers.values import TowerValues


def sizing_requirements(values: TowerValues, options: LoadOptions) -> SizingRequirements | None:
    """Return what the options ask of the kits; None without a load."""
    if options.load is None:
        return None
    listed = [] if options.kits is None else read_kits(options.kits, values.table)
    battery = _battery(options, listed)
    system = System(
        battery,
        options.losses,
        options.snow_loss,
        options.autonomy,
        options.array_to_load,
        options.snow_days,
        controller=options.controller,
        box=None if options.box is None else Box(options.box_loss, heated=options.box == "heated"),
    )
    # A kit of the study's chemistry has the user's own figures for it.
    kits = [
        kit._replace(chemistry=None) if kit.chemistry is CHEMISTRIES[battery.name] else kit for kit in listed
    ]
    requirements = SizingRequirements(
        values.load(options.load),
        system,
        None if options.panel is None else values.get("`panel`", options.panel),
        None if options.battery is None else values.get("`battery`", options.battery),
        in_order(kits),
        options.weather_height,
        reliability=options.reliability,
        min_tilt=options.min_tilt,
        max_panel_wp=options.max_panel,
        max_weight_kg=options.max_weight,
    )
    _check_kits(requirements, options)
    if not isinstance(options, KitOptions):
        return requirements
    return replace(
        requirements,
        faces=options.faces,
        sizes=options.sizes,
        every_km=options.every,
        device_cost=options.device_cost,
    )


def _battery(options: LoadOptions, listed: list[Kit]) -> Chemistry:
    """Return the study's battery: of the chemistry that was given, or else that all listed kits have."""
    battery, figures = CHEMISTRIES[options.chemistry], options.battery_option
    stated = {kit.chemistry for kit in listed}
    if len(stated) == 1 and not any(map(options.has, ("chemistry", "panel", "battery"))):
        battery = stated.pop() or battery
    own = {name: getattr(figures, name) for name in figures.stated}
    source = f"{battery.source}, with figures of your own" if own else battery.source
    return replace(battery, source=source, depth=options.discharge_depth or battery.depth, **own)


def _check_kits(requirements: SizingRequirements, options: LoadOptions) -> None:
    """Refuse limits that allow no kit, and warn where options and the list of kits do not fit together."""
    kits, name = requirements.kits, requirements.system.battery.name
    others = [kit for kit in kits if kit.chemistry]
    if others and (options.has("discharge_depth") or options.battery_option.stated):
        warn(
            f"Your figures for the battery hold for the {name} kits only, and not for '{others[0].name}'. "
            "`chemistry` says which they are for."
        )
    elif kits and others == kits and options.has("chemistry") and not requirements.kit_given:
        warn(f"`chemistry={name}` has no effect on the advice, since every listed kit states another.")
    if options.max_weight is not None and (unknown := [kit for kit in kits if kit.weight_kg is None]):
        warn(
            f"{options.kits} gives no weight for '{unknown[0].name}', so `max_weight` is held against an "
            f"estimate, {requirements.system.weight_kg(unknown[0]):,.0f} kg. Add a column weight_kg."
        )
    if requirements.limited and not Catalogue(requirements).kits:
        raise InputError(
            "No kit is within `max_panel` and `max_weight`. Raise the limit, or list a smaller kit."
        )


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
