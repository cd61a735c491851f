"""Each tower's kits through the weather: the advised one, and the one that the verdict is about."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solargis._core.arrays import Floats
from solargis.devices.mounting import snowy
from solargis.devices.tower_batch import TowerBatch
from solargis.offgrid.battery import simulate
from solargis.offgrid.kits import PANELS, Kit, round_down, size_of
from solargis.offgrid.mounting_search import Angles
from solargis.offgrid.needs import Needs, advised_needs
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.simulate import Scenario, SimulationResult, longest_run
from solargis.towers.kit_columns import OWN_KIT

NO_CHARGE = 255
Findings = dict[str, Any]  # by column
MOUNTING_COLUMNS = ["fit_tilt", "fit_azimuth", "fit_worst_month", "fit_worst_kwh_m2_day", "snowy"]
_WINTER_COLUMNS = ["winters_failed", "worst_winter", "served_pct"]
_WEATHER_COLUMNS = ["winters", "snow_days", "dark_days", "uncharged_days", "frozen_hours", "cold_loss_pct"]


@dataclass(frozen=True)
class Charts:
    """For the report. The charges are of the user's kit if there is one, and else of the advised."""

    charge_pct: NDArray[np.uint8]  # [tower, 365]: the lowest on each day of any year
    winter_pct: NDArray[np.uint8]  # [tower, winter]: the lowest charge
    winter_days_empty: NDArray[np.uint16]  # [tower, winter]
    battery_by_panel: Floats  # [tower, panel]: the Wh needed with each of `PANELS`, mounted as advised

    @classmethod
    def empty(cls, towers: int, winters: int) -> Charts:
        return cls(
            np.full((towers, 365), NO_CHARGE, np.uint8),
            np.full((towers, winters), NO_CHARGE, np.uint8),
            np.zeros((towers, winters), np.uint16),
            np.full((towers, len(PANELS)), np.inf),
        )


@dataclass(frozen=True)
class KitTrials:
    """Simulates the kits of towers, and fills in the `charts`.

    Attributes
    ----------
    advised, angles
        Each tower's advised kit and its mounting, by row.
    panel_wp, battery_wh
        The user's sizes, or else the rule's.
    """

    requirements: SizingRequirements
    advised: list[Kit | None]
    angles: dict[int, Angles]
    panel_wp: Floats
    battery_wh: Floats
    charts: Charts

    @property
    def columns(self) -> list[str]:
        """The findings that apply to the study."""
        requirements = self.requirements
        verdict = [column.name for column in OWN_KIT if not column.name.startswith("nearest")]
        applies = dict.fromkeys(
            [*MOUNTING_COLUMNS, *_WINTER_COLUMNS, *_WEATHER_COLUMNS, *verdict, "unsure"], True
        )
        applies["kit_price"] = any(kit.price is not None for kit in requirements.kits)
        applies["heater_w"] = bool(requirements.system.box and requirements.system.box.heated)
        applies |= dict.fromkeys(
            ["winters_failed_cautious", "max_load_w", "own_enough"], requirements.kit_given
        )
        return [name for name in applies if applies[name]]

    def run(self, batch: TowerBatch) -> list[Findings]:
        requirements = self.requirements
        found = mounted(batch, [self.angles[row] for row in batch.rows], requirements)
        colder, design_colder = batch.colder(design=False), batch.colder(design=True)
        mountings = [[self.angles[row], own] for row, own in zip(batch.rows, batch.own_angles, strict=True)]
        for tower, (advised, own) in enumerate(batch.planes(mountings)):
            row, light = batch.rows[tower], batch.on(tower, own)
            scenario = Scenario.for_advice(batch.on(tower, advised), requirements, row, design_colder[tower])
            needs = advised_needs(scenario, requirements)
            as_new = Scenario.as_new(light, requirements, row, colder[tower])
            findings = found[tower]
            findings |= self._advised(row, needs) | self._verdict(row, as_new)
            if requirements.kit_given and "panel_wp" in findings:
                kit = Kit("", findings["panel_wp"], findings["battery_wh"])
                cautious = scenario.with_light(light)
                findings |= self._own(row, kit, as_new, cautious) | {"own_enough": needs.carries(kit)}
        return found

    def _advised(self, row: int, needs: Needs) -> Findings:
        """Return how the advised kit fares, and what it is up against."""
        kit = self.advised[row]
        chemistry = kit.chemistry if kit else None
        if self.requirements.kits:  # the search has the curve only for stock kits
            self.charts.battery_by_panel[row] = needs.curve(chemistry).battery_by_panel()
        scenario = needs.scenario(chemistry)
        inputs, midnights = scenario.inputs, scenario.hours.midnights
        findings = {
            "winters": len(scenario.hours.winters),
            "heater_w": max(inputs.load.mean() - scenario.load_w, 0),
            "snow_days": scenario.snow_days,
            "dark_days": longest_run(np.add.reduceat(inputs.supply, midnights) == 0),
            "uncharged_days": longest_run(np.maximum.reduceat(inputs.efficiency, midnights) == 0),
            "frozen_hours": np.count_nonzero(inputs.capacity == 0),
            "cold_loss_pct": 100 * (1 - inputs.capacity.min()),
        }
        if kit and not self.requirements.kit_given:
            findings |= self._winters(row, scenario.of(kit.panel_wp, kit.battery_wh))
        return findings

    def _own(self, row: int, kit: Kit, as_new: Scenario, cautious: Scenario) -> Findings:
        scenario = as_new.without_gaps()
        return self._winters(row, scenario.of(kit.panel_wp, kit.battery_wh)) | {
            "winters_failed_cautious": cautious.of(kit.panel_wp, kit.battery_wh).winters_failed,
            "max_load_w": round_down(Needs(scenario).greatest_share([kit]) * scenario.load_w),
        }

    def _verdict(self, row: int, as_new: Scenario) -> Findings:
        requirements, needs = self.requirements, Needs(as_new)
        listed = requirements.kits
        smallest = next(filter(needs.carries, listed), None) if listed else needs.curve().smallest_kit([])
        findings: Findings = dict(
            zip(["kit", "kit_panel_wp", "kit_battery_wh", "kit_price"], smallest or (), strict=False)
        )
        tested = [Kit("", self.panel_wp[row], self.battery_wh[row])]
        if requirements.from_list:  # where none passes, the biggest stands for them all
            tested = [smallest] if smallest else listed
        kit = max(tested, key=lambda kit: float(size_of(kit.panel_wp, kit.battery_wh)))
        if np.isnan(kit.panel_wp):  # the rule has no panel for a month without sun
            return findings
        scenario, curve = needs.scenario(kit.chemistry), needs.curve(kit.chemistry)
        outcome = scenario.of(kit.panel_wp, kit.battery_wh)
        unmet_wh = outcome.daily_unmet_wh.sum()
        findings |= {
            "panel_wp": kit.panel_wp,
            "battery_wh": kit.battery_wh,
            "min_panel_wp": curve.panel_for(kit.battery_wh),
            "min_battery_wh": curve.battery_for(kit.panel_wp),
            "verdict": "fail" if unmet_wh else "pass",
            "unmet_wh": unmet_wh,
            "unmet_pct": 100 * unmet_wh / scenario.inputs.load.sum(),
            "days_empty": np.count_nonzero(outcome.daily_unmet_wh),
            "longest_outage_h": outcome.run.longest_outage_h,
            "lowest_charge_pct": outcome.daily_lowest_pct.min(),
        }
        if unmet_wh and as_new.hours.gap_days and any(_may_pass(needs, each) for each in tested):
            findings |= {"verdict": None, "unsure": True}
        return findings

    def _winters(self, row: int, outcome: SimulationResult) -> Findings:
        charts, winters = self.charts, len(outcome.hours.winters)
        lowest = np.full(365, float(NO_CHARGE))
        np.minimum.at(lowest, outcome.hours.calendar_day, outcome.daily_lowest_pct)
        charts.charge_pct[row], charts.winter_pct[row, :winters] = lowest.round(), outcome.lowest_pct.round()
        charts.winter_days_empty[row, :winters] = outcome.days_empty
        return {name: getattr(outcome, name) for name in _WINTER_COLUMNS}


def mounted(batch: TowerBatch, angles: list[Angles], requirements: SizingRequirements) -> list[Findings]:
    """Return `MOUNTING_COLUMNS` for each tower on its advised mounting."""
    daily = np.concatenate(batch.daily([[each] for each in angles], ["global"]))[:, 0] / 1000
    return [
        dict(zip(MOUNTING_COLUMNS, (*mounting, months.argmin() + 1, months.min(), snow), strict=True))
        for mounting, months, snow in zip(angles, daily, snowy(batch, requirements), strict=True)
    ]


def _may_pass(needs: Needs, kit: Kit) -> bool:
    """Return whether a kit would pass with bright sun in the gaps of the weather."""
    scenario = needs.scenario(kit.chemistry)
    hours, inputs = scenario.hours, scenario.inputs
    hidden = hours.unrecorded * scenario.system.delivered()[hours.month] / 1000
    lucky = inputs._replace(supply=inputs.supply + hidden)
    return not simulate(lucky, kit.panel_wp, kit.battery_wh * scenario.share).unmet.any()
