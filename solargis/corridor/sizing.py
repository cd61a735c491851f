"""A kit for each tower: by rule, and where the weather is hourly by simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from solargis._core.arrays import Flags, Floats, Indices
from solargis._core.cache import Cache
from solargis._core.grid import GEOD
from solargis.corridor.batches import batches, each, shared_latitude
from solargis.corridor.columns import MONTH_COLUMNS
from solargis.corridor.kit_columns import OWN_KIT
from solargis.corridor.mounting import SNOW_TILT, Mounts, Planes
from solargis.corridor.placement import Placement, place_devices
from solargis.corridor.tower_sun import Sun
from solargis.corridor.towers import Towers
from solargis.engine.hourly_irradiance import HourlySky
from solargis.engine.irradiance_model import IrradianceModel
from solargis.errors import warn
from solargis.offgrid.advice import Adviser, advice_table, costs
from solargis.offgrid.battery import simulate
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.kits import Kit, priced, round_up, size_of
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.simulate import Scenario, SimulationResult
from solargis.offgrid.supply import PoaIrradiance
from solargis.sky.sun import direction

NO_CHARGE = 255
_EASIER = 1.5  # a tower is an easy one beside another whose kit costs about so many times as much
_LATITUDE_STEP = 0.25  # degrees; coarse, since the hours are scaled to each tower's own months
_SMALLEST = ["kit", "kit_panel_wp", "kit_battery_wh", "kit_price"]
_EVALUATED = [column.name for column in OWN_KIT if not column.name.startswith("nearest")]
_EVALUATED += ["unsure", "winters", "winters_failed", "worst_winter", "served_pct"]


@dataclass(frozen=True)
class Charts:
    """For the report. The charges are of the user's kit if there is one, and else of the advised."""

    charge_pct: NDArray[np.uint8]  # [tower, 365]: the lowest on each day of any year
    winter_pct: NDArray[np.uint8]  # [tower, winter]: the lowest charge
    winter_days_empty: NDArray[np.uint16]  # [tower, winter]
    battery_by_panel: Floats  # see `Adviser`

    @property
    def trade(self) -> Floats:
        return self.battery_by_panel


@dataclass(frozen=True)
class Sizing:
    table: pd.DataFrame
    charts: Charts | None = None  # None without a simulation
    placement: Placement | None = None
    frosty: int = 0  # towers


def size_kits(
    towers: Towers,
    sun: Sun,
    mounts: Mounts,
    model: IrradianceModel,
    requirements: SizingRequirements,
    records: WeatherByTower | None,
    workers: int,
    progress: Callable[[float], None],
) -> Sizing:
    watts = requirements.load.watts
    powered = (watts > 0) & np.isfinite(sun.tangents[:, 0])
    panel, battery = requirements.system.by_rule(
        sun.table[MONTH_COLUMNS].to_numpy(), np.where(powered, watts, np.nan)
    )
    table = pd.DataFrame({"load_w": watts, "rule_panel_wp": panel, "rule_battery_wh": battery})
    table["fit_tilt"], table["fit_azimuth"] = np.where(
        powered, [mounts.advised.tilt, mounts.advised.azimuth], np.nan
    )
    table = table.join(mounts.advised.irradiation(model.period).where(pd.Series(powered), axis=0))
    flat = int((mounts.frosty & (table["fit_tilt"] < SNOW_TILT)).sum())
    if flat and requirements.min_tilt is None:
        warn(
            f"The tilt that you gave is under {SNOW_TILT:g}° at {flat:,} of the towers with frost, where "
            "snow may lie on the panel. The advice keeps it; `min_tilt` raises it."
        )
    if records is None:
        return Sizing(table)

    irradiance = TowerIrradiance(towers, sun, model, records, np.flatnonzero(powered), workers)
    adviser = Adviser(requirements)
    irradiance.for_each(
        lambda row: adviser.consider(row, irradiance.for_advice(row, mounts.advised, requirements)),
        lambda share: progress(share * 0.4),
    )
    advised = adviser.choose()
    by_rule = round_up(panel), round_up(battery)
    evaluation = _KitEvaluation(irradiance, mounts, requirements, *by_rule, advised, adviser.battery_by_panel)
    found = irradiance.for_each(evaluation.of, lambda share: progress(0.4 + share * 0.6))
    results = pd.DataFrame(list(found.values()), list(found), _EVALUATED).reindex(table.index)
    if all(kit.price is None for kit in requirements.kits):
        del results["kit_price"]
    if not requirements.kit_given:
        del results["winters_failed_cautious"]
    table = pd.concat([table, advice_table(advised, priced(requirements.kits)), results], axis=1)
    table["fit_note"] = pd.Series(adviser.reasons(sun.table)).where(powered)
    verdict, cost = table["verdict"], costs(table)
    neighbours = [
        _nearest("nearest_pass", towers, verdict == "fail", verdict == "pass"),
        _nearest_easy(
            towers, np.where(powered, np.nan_to_num(cost / np.maximum(watts, 1e-9), nan=np.inf), np.nan)
        ),
    ]
    placement = None
    if requirements.every_km is not None:
        placement = place_devices(towers, cost + requirements.device_cost, requirements.every_km * 1000)
        table["device"] = placement.chosen
    table = pd.concat([table, *neighbours], axis=1)
    return Sizing(table, evaluation.charts, placement, int(mounts.frosty[powered].sum()))


class TowerIrradiance:
    """Puts towers through the hours, in batches that share a source and the sun's path."""

    def __init__(
        self,
        towers: Towers,
        sun: Sun,
        model: IrradianceModel,
        records: WeatherByTower,
        rows: Indices,
        workers: int,
    ) -> None:
        self.records, self._sun, self._model, self._workers = records, sun, model, workers
        self._latitudes = shared_latitude(towers.lonlat[1], _LATITUDE_STEP)
        self._batches = batches(rows, [records.source, self._latitudes], 100)
        self._skies = Cache(200)
        everyone, ground_m = np.arange(len(towers)), sun.table["ground_m"].to_numpy()
        self.colder = records.colder(everyone, ground_m)
        self.design_colder = records.colder(everyone, ground_m, design=True)

    def for_each(self, work: Callable[[int], Any], progress: Callable[[float], None]) -> dict[int, Any]:
        done = each(lambda rows: [work(row) for row in rows], self._batches, self._workers, progress)
        return {row: result for rows, found in done for row, result in zip(rows.tolist(), found, strict=True)}

    def light(self, row: int, planes: Planes) -> PoaIrradiance:
        latitude = self._latitudes[row]
        make = partial(HourlySky, self.records.of(row), self._model, latitude)
        sky: HourlySky = self._skies.get((self.records.source[row], latitude), make)
        bare = None if self._sun.bare is None else self._sun.bare[row]
        return sky.on(self._sun.tangents[row], planes[row], bare)

    def for_advice(self, row: int, planes: Planes, requirements: SizingRequirements) -> Scenario:
        return Scenario.for_advice(self.light(row, planes), requirements, row, self.design_colder[row])


class _KitEvaluation:
    """Simulates a tower's kits: the user's or the rule's on the study's mounting, and the advised one."""

    def __init__(
        self,
        irradiance: TowerIrradiance,
        mounts: Mounts,
        requirements: SizingRequirements,
        rule_wp: Floats,
        rule_wh: Floats,
        advised: list[Kit | None],
        battery_by_panel: Floats,
    ) -> None:
        self._irradiance, self._mounts = irradiance, mounts
        self._requirements, self._advised = requirements, advised
        self._panels = rule_wp if requirements.panel_wp is None else requirements.panel_wp
        self._batteries = rule_wh if requirements.battery_wh is None else requirements.battery_wh
        shape = len(advised), max(len(hours.winters) for hours in irradiance.records.sources)
        self.charts = Charts(
            np.full((len(advised), 365), NO_CHARGE, np.uint8),
            np.full(shape, NO_CHARGE, np.uint8),
            np.zeros(shape, np.uint16),
            battery_by_panel,
        )

    def of(self, row: int) -> dict[str, Any]:
        irradiance, requirements = self._irradiance, self._requirements
        light = irradiance.light(row, self._mounts.own)
        scenario = Scenario.as_new(light, requirements, row, irradiance.colder[row])
        record, outcome = self._verdict(row, scenario)
        record["winters"] = len(scenario.hours.winters)
        if requirements.kit_given and outcome:
            sizes = record["panel_wp"], record["battery_wh"]
            outcome = scenario.without_gaps().of(*sizes) if scenario.hours.gap_days else outcome
            cautious = Scenario.for_advice(light, requirements, row, irradiance.design_colder[row]).of(*sizes)
            return record | self._winters(row, outcome) | {"winters_failed_cautious": cautious.winters_failed}
        if not requirements.kit_given and (kit := self._advised[row]):
            scenario = irradiance.for_advice(row, self._mounts.advised, requirements)
            return record | self._winters(row, scenario.of(kit.panel_wp, kit.battery_wh))
        return record

    def _verdict(self, row: int, scenario: Scenario) -> tuple[dict[str, Any], SimulationResult | None]:
        requirements, inputs, hours = self._requirements, scenario.inputs, scenario.hours
        needs = scenario.needs()
        kit = needs.smallest_kit(requirements.kits)
        record: dict[str, Any] = dict(zip(_SMALLEST, kit or (), strict=False))
        sizes = [(self._panels[row], self._batteries[row])]
        if requirements.from_list:  # where none passes, the biggest stands for them all
            sizes = [(each.panel_wp, each.battery_wh) for each in ([kit] if kit else requirements.kits)]
        panel, battery = max(sizes, key=lambda pair: float(size_of(*pair)))
        if np.isnan(panel):  # the rule has no panel for a month without light
            return record, None
        outcome = scenario.of(panel, battery)
        unmet_wh = outcome.daily_unmet_wh.sum()
        record |= {
            "panel_wp": panel,
            "battery_wh": battery,
            "min_panel_wp": needs.panel_for(battery),
            "min_battery_wh": needs.battery_for(panel),
            "verdict": "fail" if unmet_wh else "pass",
            "unmet_wh": unmet_wh,
            "unmet_pct": 100 * unmet_wh / inputs.load.sum(),
            "days_empty": np.count_nonzero(outcome.daily_unmet_wh),
            "longest_outage_h": outcome.run.longest_outage_h,
            "lowest_charge_pct": outcome.daily_lowest_pct.min(),
        }
        if unmet_wh and hours.gap_days:
            hidden = hours.unrecorded * requirements.system.delivered()[hours.month] / 1000
            lucky = inputs._replace(supply=inputs.supply + hidden)
            if any(not simulate(lucky, wp, wh * scenario.share).unmet.any() for wp, wh in sizes):
                record |= {"verdict": None, "unsure": True}
        return record, outcome

    def _winters(self, row: int, outcome: SimulationResult) -> dict[str, Any]:
        charts, winters = self.charts, len(outcome.hours.winters)
        lowest = np.full(365, float(NO_CHARGE))
        np.minimum.at(lowest, outcome.hours.calendar_day, outcome.daily_lowest_pct)
        charts.charge_pct[row], charts.winter_pct[row, :winters] = lowest.round(), outcome.lowest_pct.round()
        charts.winter_days_empty[row, :winters] = outcome.days_empty
        return {name: getattr(outcome, name) for name in ("winters_failed", "worst_winter", "served_pct")}


def _nearest_easy(towers: Towers, cost_per_watt: Floats) -> pd.DataFrame:
    """Name, for each tower, the nearest whose kit is much cheaper. Where none is enough, it is inf."""
    levels = np.round(np.log(np.maximum(cost_per_watt, 1e-9)) / np.log(_EASIER) * 8)  # so that there are few
    found = [
        _nearest(
            "nearest_easy", towers, levels == level, (levels <= level - 8) & np.isfinite(levels)
        ).dropna()
        for level in np.unique(levels)
    ]
    return pd.concat(found).reindex(range(len(towers)))


def _nearest(
    name: str, towers: Towers, seeking: Flags | pd.Series, sought: Flags | pd.Series
) -> pd.DataFrame:
    """Name, for each tower that is `seeking`, the nearest that is `sought`, on any line."""
    lon, lat = towers.lonlat
    targets = np.flatnonzero(sought)
    rows = np.flatnonzero(seeking)[: len(towers) if len(targets) else 0]
    on_globe = direction(lat, lon)
    nearest = targets[KDTree(on_globe[targets]).query(on_globe[rows])[1]]
    columns = {
        name: towers.table["tower"].to_numpy()[nearest],
        f"{name}_number": nearest + 1,
        f"{name}_m": GEOD.inv(lon[rows], lat[rows], lon[nearest], lat[nearest])[2],
    }
    return pd.DataFrame(columns, index=rows).reindex(range(len(towers)))
