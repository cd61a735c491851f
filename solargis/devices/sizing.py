"""From a load to the kit, the mounting and the devices of every tower."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Indices
from solargis.devices.kit_trials import MOUNTING_COLUMNS, Charts, Findings, KitTrials, mounted
from solargis.devices.mounting import SNOW_TILT, MountingChooser, line_bearings
from solargis.devices.neighbours import nearest, nearest_easy
from solargis.devices.notes import notes
from solargis.devices.placement import NO_KIT, NO_LOAD, NO_TERRAIN, Placement, place_devices
from solargis.devices.remedies import Remedies
from solargis.devices.tower_batch import TowerSkies
from solargis.engine.irradiance_model import IrradianceModel
from solargis.engine.scene import Scene
from solargis.errors import warn
from solargis.offgrid.advice import advice_table, costs, lettered, standardise
from solargis.offgrid.catalogue import allows, for_a_tower
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.kits import Kit, priced, round_up
from solargis.offgrid.mounting_search import MountingSearch
from solargis.offgrid.requirements import SizingRequirements
from solargis.towers.batches import Progress, part_of
from solargis.towers.columns import MONTH_COLUMNS
from solargis.towers.irradiation import Sun
from solargis.towers.layout import Towers


@dataclass(frozen=True)
class Sizing:
    """What sizing finds. Without `records` there is no simulation, and only the `table`.

    Attributes
    ----------
    table
        The columns for the towers, and some findings that are no columns.
    alternative
        `Towers.alternative`: the towers of each number have an order of their own.
    kits
        Those that are ordered, by letter.
    """

    requirements: SizingRequirements
    records: WeatherByTower | None
    table: pd.DataFrame
    alternative: Indices
    kits: dict[str, Kit] = field(default_factory=dict)
    charts: Charts | None = None
    placement: Placement | None = None

    @property
    def lacking(self) -> Flags:
        """Which towers want a device, but have no kit that is enough."""
        lacking = (self.table["rule_battery_wh"].notna() & self.table["fit_kit"].isna()).to_numpy()
        return lacking & self.placement.in_gap if self.placement else lacking

    @property
    def too_large(self) -> Flags:
        """Which devices have a kit that is too large for a tower."""
        return (self.table["fit_too_large"] & self.table["fit_letter"].notna()).to_numpy()


def size_kits(
    scene: Scene | None,
    model: IrradianceModel,
    towers: Towers,
    sun: Sun,
    requirements: SizingRequirements,
    records: WeatherByTower | None,
    workers: int,
    progress: Progress | None = None,
) -> Sizing:
    """Size the kits under the horizons of `sun`. Only with a `scene` are greater heights tried."""
    watts, skies = requirements.load.watts, TowerSkies(model, sun, records, workers)
    powered = (watts > 0) & sun.table["ground_m"].notna().to_numpy()
    months = sun.table[MONTH_COLUMNS].to_numpy()
    panel, battery = requirements.system.by_rule(months, np.where(powered, watts, np.nan))
    table = pd.DataFrame({"load_w": watts, "rule_panel_wp": panel, "rule_battery_wh": battery})
    sizing = Sizing(requirements, records, table, towers.alternative)
    chooser = MountingChooser(requirements, line_bearings(towers))
    if records is None:
        found = skies.map(lambda batch: mounted(batch, chooser.by_months(batch), requirements), powered)
        sizing = replace(sizing, table=_joined(table, found, MOUNTING_COLUMNS))
    else:
        searches = skies.map(chooser.by_simulation, powered, part_of(progress, 0, 0.7))
        sizing = _advise(sizing, towers, skies, searches, part_of(progress, 0.7, 1))
        remedies = Remedies(scene, towers, skies, requirements)
        table = sizing.table.join(remedies.table(searches, sizing.lacking, sizing.too_large))
        table["fit_note"] = notes(pd.concat([towers.table, sun.table, table], axis=1)[powered])
        sizing = replace(sizing, table=table)
    flat = int(((sizing.table["snowy"] == 1) & (sizing.table["fit_tilt"] < SNOW_TILT)).sum())
    if flat and requirements.min_tilt is None:
        warn(
            f"The tilt that you gave is under {SNOW_TILT:g}° at {flat:,} of the towers with frost, where "
            "snow may lie on the panel. The advice keeps it; `min_tilt` raises it."
        )
    return sizing


def _advise(
    sizing: Sizing,
    towers: Towers,
    skies: TowerSkies,
    searches: dict[int, MountingSearch],
    progress: Progress,
) -> Sizing:
    """Place the devices by each tower's own least kit, choose the sizes for them, and try the kits."""
    requirements, table, records = sizing.requirements, sizing.table.copy(), sizing.records
    assert records is not None
    powered, has_prices = table["rule_battery_wh"].notna().to_numpy(), priced(requirements.kits)
    kits = [searches[row].kit if row in searches else None for row in range(len(towers))]
    cost, device, placement = costs(advice_table(kits, has_prices)), powered, None
    if requirements.every_km is not None:
        obstacles = np.select([powered, table["load_w"] > 0], [NO_KIT, NO_TERRAIN], NO_LOAD)
        placement = place_devices(
            towers, cost + requirements.device_cost, obstacles, requirements.every_km * 1000
        )
        table["device"] = device = placement.chosen
    for number in np.unique(sizing.alternative[device]):
        rows = np.flatnonzero(device & (sizing.alternative == number)).tolist()
        chosen = standardise([searches[row] for row in rows], requirements)
        for row, kit in zip(rows, chosen, strict=True):
            kits[row] = kit

    trials = KitTrials(
        requirements,
        kits,
        {row: search.mounting_for(kits[row]) for row, search in searches.items()},
        round_up(table["rule_panel_wp"]) if requirements.panel_wp is None else requirements.panel_wp,
        round_up(table["rule_battery_wh"]) if requirements.battery_wh is None else requirements.battery_wh,
        Charts.empty(len(towers), max(len(hours.winters) for hours in records.sources)),
    )
    for row in () if requirements.kits else searches:
        trials.charts.battery_by_panel[row] = searches[row].battery_by_panel
    table = _joined(
        table.join(advice_table(kits, has_prices)), skies.map(trials.run, powered, progress), trials.columns
    )
    ordered = lettered(kits[row] for row in np.flatnonzero(device))
    letters, bearable = {kit: letter for letter, kit in ordered.items()}, for_a_tower(requirements)
    table["fit_letter"] = pd.Series([kit and letters.get(kit) for kit in kits]).where(device)
    table["fit_too_large"] = [kit is not None and not allows(bearable, kit) for kit in kits]
    per_watt = np.nan_to_num(cost / np.where(powered, table["load_w"], 1), nan=np.inf)
    verdict = table["verdict"].to_numpy()
    table = table.join(nearest_easy(towers, np.where(powered, per_watt, np.nan)))
    table = table.join(nearest("nearest_pass", towers, verdict == "fail", verdict == "pass"))
    return replace(sizing, table=table, kits=ordered, charts=trials.charts, placement=placement)


def _joined(table: pd.DataFrame, found: dict[int, Findings], columns: list[str]) -> pd.DataFrame:
    """Add what was found for some rows. The columns are there even if nothing was."""
    return table.join(pd.DataFrame(list(found.values()), list(found), columns))
