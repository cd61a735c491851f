"""What a study rests on, in sentences."""

import numpy as np
import pandas as pd

from solargis.corridor.plan import Plan
from solargis.devices.mounting import RAIN_TILT, SNOW_TILT
from solargis.engine.canopy import Canopy
from solargis.engine.ground_light import GroundLight
from solargis.offgrid.box import HEATED_TO_C
from solargis.offgrid.hourly import FROST_DAYS, LAPSE_C_PER_M, WeatherByTower
from solargis.offgrid.kits import WH_PER_WP, Chemistry, System, priced
from solargis.offgrid.requirements import SizingRequirements
from solargis.outputs.phrases import spread

_SURFACES = {
    "best": "the best for the year, under each tower's own skyline",
    "best-worst-month": "the best for the worst month, under each tower's own skyline",
    "ground": "those of the ground",
}


def assumptions(plan: Plan) -> dict[str, str]:
    """Return a sentence or two for each topic."""
    climate, mounting = plan.model.climate, plan.mounting
    surface = mounting.surface
    angles = _SURFACES.get(surface.kind, f"{surface.tilt:g}° and {surface.azimuth:g}° from true north")
    if mounting.tilt is not None or mounting.azimuth is not None:
        angles = f"as given; an angle that is not given is {angles}"
    albedo = "the weather's" if climate.albedo is None else spread(pd.Series(climate.albedo), "g")
    heights = spread(pd.Series(mounting.height_m), "g")
    topics = {
        "Light": f"{climate.sky.description}, for the period '{plan.model.period.label}'. Diffuse model "
        f"{climate.diffuse}; albedo {albedo}. The skyline is searched to {plan.scene.reach_m / 1000:g} km in "
        f"{len(plan.model.dome)} directions.",
        "Reflection": _of_reflection(plan.model.ground),
        "Mounting": f"Panels stand {heights} m above the ground. Tilt and azimuth are {angles}. The gain "
        f"from height is for {mounting.extra_height_m:g} m more.",
        "Map": f"The year on the surface '{surface}', {np.median(mounting.height_m):g} m above each cell.",
    }
    topics["Yield"] = f"{plan.model.panel.describe(climate)}."
    if plan.scene.canopy:
        topics["Trees"] = _of_trees(plan.scene.canopy)
    trees = "the growth of trees" if plan.scene.canopy else "trees and buildings absent from the DEM"
    lacking = f"The tower's own steel and its conductors; {trees}; ice and rime"
    if plan.requirements:
        topics |= _of_sizing(plan, plan.requirements)
        lacking += "; the battery's self-discharge and limits on current; valley fog that the station misses"
    return topics | {"Not modelled": f"{lacking}."}


def _of_reflection(ground: GroundLight | None) -> str:
    text = (
        "The ground in view of the panel reflects its own light, sunlit or shaded, month by month."
        if ground and ground.shaded
        else "Ground in view of the panel reflects as if it lay level in the open, which flatters towers in "
        "deep shade."
    )
    if ground and ground.albedo.rasters:
        text += " Its albedo is from a raster, where that has a value."
    if ground and (line_m := ground.albedo.snow_line_m):
        text += f" Above {spread(pd.Series(line_m), 'g')} m it is snow, of albedo {ground.albedo.snow:g}."
    return text


def _of_trees(canopy: Canopy) -> str:
    heights = f"are {canopy.source:g} m tall" if isinstance(canopy.source, float) else "are from a raster"
    clearing = f", but for a clearing {canopy.clearing.width_m:g} m wide" if canopy.clearing else ""
    passing = spread(100 * pd.Series(canopy.transmission), "g")
    return (
        f"Trees and buildings {heights}{clearing}. They let {passing}% of the light through, and dim the "
        "ground's light as much as the sky's. Their cost is for the three months around the winter solstice. "
        "Towers see them at their own resolution, but the map only on the DEM's cells."
    )


def _of_sizing(plan: Plan, requirements: SizingRequirements) -> dict[str, str]:
    system, battery, records = requirements.system, requirements.system.battery, plan.records
    snow = f", and up to {max(system.snow_loss):.0%} more to snow" if system.snow_loss else ""
    least = f"{SNOW_TILT:g}° where there is frost on {FROST_DAYS} days a year, and else {RAIN_TILT:g}°"
    if requirements.min_tilt is not None or system.snow_days == 0:
        least = f"{RAIN_TILT if requirements.min_tilt is None else requirements.min_tilt:g}°"
    judge = "in the simulation" if records else "in a dull month"
    faces = ", facing along the line or across it" if requirements.faces else ""
    topics = {
        "System": f"A mean load of {spread(pd.Series(requirements.load.watts), '.4g')} W. "
        f"A {battery.name} battery, {battery.depth:.0%} of it usable. "
        f"The controller is {system.controller.upper()}.",
        "Advised mounting": "An angle that was given is kept. The others need the smallest kit "
        f"{judge}{faces}, with a tilt of at least {least}.",
        "Rule": f"The panel yields {system.array_to_load:g} times the load in the worst month, after "
        f"losses of {system.lost(by_rule=True):.0%}{snow}. The battery lasts "
        f"{system.autonomy_days:g} days without sun. It is no advice.",
    }
    if records is None:
        return topics
    order = "the cheapest on the list" if priced(requirements.kits) else "the smallest on the list"
    if not requirements.kits:
        order = f"the smallest of up to {requirements.sizes} stock kits"
    sizes = "" if priced(requirements.kits) else f" Sizes compare as Wp + Wh / {WH_PER_WP:g}."
    hours = spread(pd.Series([hours.count for hours in records.sources]), ",")
    return topics | {
        "Advice": f"Each tower gets {order} that is enough.{sizes}",
        "Simulation": f"{hours} hours in a row, starting with the charge that their own end leaves. A "
        "winter runs from July to June in the north and through the calendar year in the south. A kit lasts "
        "a winter if it meets the load in every hour.",
        "Panel": "Crystalline silicon behind glass, with Faiman's model of heat and Huld's of output. The "
        "advice takes the lower of two published fits of Huld's, which gives 35% less at 20 W/m². Another "
        f"{system.lost():.0%} is lost to dirt, wiring and the controller{snow}.",
        "Battery": _of_battery(battery),
        "Cold": _of_cold(records) + _of_box(system),
    }


def _of_battery(battery: Chemistry) -> str:
    capacity = ", ".join(f"{share:.0%} at {celsius:g} °C" for celsius, share in reversed(battery.capacity))
    limits = [
        f" It does not {verb} below {celsius:g} °C."
        for verb, celsius in (("charge", battery.charge_from), ("deliver", battery.discharge_from))
        if np.isfinite(celsius)
    ]
    return (
        f"After {battery.source}. It gives {capacity}, and keeps {battery.efficiency:.0%} of a charge."
        f"{''.join(limits)} The advice is for {battery.end_of_life:.0%} of its capacity."
    )


def _of_cold(records: WeatherByTower) -> str:
    if not any(hours.has_temperature for hours in records.sources):
        return "The weather has no temperature. The advice guesses it from latitude and height."
    if np.isnan(records.heights_m).all():
        return "The battery is at the station's air temperature, whatever the tower's height."
    return (
        f"The battery is at the air's temperature, which falls by {LAPSE_C_PER_M * 1000:g} °C a kilometre "
        f"above the weather's height of {spread(pd.Series(records.heights_m), ',.0f')} m."
    )


def _of_box(system: System) -> str:
    if system.box is None:
        return ""
    heater = (
        f" A heater keeps it at {max(HEATED_TO_C, system.battery.charge_from):g} °C."
        if system.box.heated
        else ""
    )
    return f" The device's power warms its box by {1 / system.box.loss_w_per_c:.1f} °C for each watt.{heater}"
