"""The kit to order for each tower, and why some towers need more than others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats
from solargis.offgrid.kits import PANELS, Kit, size_of
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.simulate import Scenario
from solargis.offgrid.standard_kits import choose_standard_kits

_DAYS_TO_MENTION = 10
_LOSS_TO_MENTION_PCT = 15
_COLD_TO_MENTION = 0.65  # of the capacity


class Adviser:
    """Takes each tower's needs in turn, and then chooses for all of them.

    Attributes
    ----------
    battery_by_panel
        [tower, panel]: the nominal Wh that meet the requirements with each of `PANELS`; infinite if none do.
    """

    def __init__(self, requirements: SizingRequirements) -> None:
        count = len(requirements.load.watts)
        self._requirements = requirements
        self.battery_by_panel = np.full((count, len(PANELS)), np.inf)
        self._listed: list[Kit | None] = [None] * count
        self._hardships: list[list[str]] = [[] for _ in range(count)]

    def consider(self, row: int, scenario: Scenario) -> None:
        requirements, battery = self._requirements, self._requirements.system.battery
        days_wh = 24 * requirements.load.watts[row] * requirements.system.autonomy_days
        needs = scenario.needs(
            requirements.reliability, round(days_wh / battery.depth / battery.end_of_life, 6)
        )
        self.battery_by_panel[row] = needs.battery_by_panel()
        self._listed[row] = needs.smallest_kit(requirements.kits) if requirements.kits else None
        self._hardships[row] = list(_hardships(scenario))

    def choose(self) -> list[Kit | None]:
        """Return each tower's kit; None where none is enough, or none is needed."""
        if self._requirements.kits:
            return self._listed
        kits: list[Kit | None] = [None] * len(self.battery_by_panel)
        for kit in reversed(choose_standard_kits(self.battery_by_panel, self._requirements.sizes)):
            for row in np.flatnonzero(
                self.battery_by_panel[:, np.searchsorted(PANELS, kit.panel_wp)] <= kit.battery_wh
            ):
                kits[row] = kit
        return kits

    def reasons(self, sun: pd.DataFrame) -> list[str | None]:
        """Return in a few words what makes each tower hard to power, if anything does."""
        trees = sun["tree_loss_pct"] if "tree_loss_pct" in sun else np.zeros(len(sun))
        reasons = []
        for hardships, sunless, shade, tree in zip(
            self._hardships, sun["sunless_days"], sun["shading_loss_pct"], trees, strict=True
        ):
            words = [f"trees take {tree:.0f}% of the winter's light"] if tree >= _LOSS_TO_MENTION_PCT else []
            if sunless >= _DAYS_TO_MENTION:
                words.append(f"no direct sun for {sunless:.0f} days")
            elif shade >= _LOSS_TO_MENTION_PCT and not words:
                words.append(f"shade takes {shade:.0f}% of the year's light")
            reasons.append("; ".join(words + hardships) or None)
        return reasons


def _hardships(scenario: Scenario) -> Iterator[str]:
    inputs, hours = scenario.inputs, scenario.hours
    if (weakest := inputs.capacity.min()) == 0:
        yield f"too cold for the battery to deliver in {np.count_nonzero(inputs.capacity == 0):,} hours"
    elif weakest < _COLD_TO_MENTION:
        yield f"cold takes up to {1 - weakest:.0%} of the battery"
    if not inputs.efficiency.all():
        days = _longest_run(np.maximum.reduceat(inputs.efficiency, hours.midnights) == 0)
        if days >= _DAYS_TO_MENTION:
            yield f"too cold to charge for {days} days in a row"
    days = _longest_run(np.add.reduceat(inputs.supply, hours.midnights) == 0)
    if days >= _DAYS_TO_MENTION:
        yield f"{'darkness' if hours.storms is None else 'snow or darkness'} stops the panel for {days} days"


def _longest_run(days: Flags) -> int:
    """Return the most days in a row, in a record that repeats."""
    others = np.flatnonzero(~days)
    return int(np.diff(others, append=others[0] + len(days)).max() - 1) if len(others) else len(days)


def advice_table(kits: list[Kit | None], price: bool) -> pd.DataFrame:
    """Return the columns that name each tower's kit."""
    names = ["fit_kit", "fit_panel_wp", "fit_battery_wh", "fit_price"]
    table = pd.DataFrame([kit[:4] if kit else [None] * 4 for kit in kits], columns=names)
    table = table.astype(dict.fromkeys(names[1:], float))
    return table if price else table.drop(columns="fit_price")


def costs(table: pd.DataFrame) -> Floats:
    """Return the price of each advised kit if the list has all prices, and else its size."""
    if "fit_price" in table:
        return table["fit_price"].to_numpy()
    return size_of(table["fit_panel_wp"], table["fit_battery_wh"])
