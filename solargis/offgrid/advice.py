"""The kits to order: a few sizes for many places, their letters, and what they cost."""

import math
from collections.abc import Iterable
from itertools import count, product
from string import ascii_uppercase

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats
from solargis.errors import warn
from solargis.offgrid.catalogue import Catalogue, allows, for_a_tower
from solargis.offgrid.kits import PANELS, Kit, in_order, size_of
from solargis.offgrid.mounting_search import MountingSearch
from solargis.offgrid.requirements import SizingRequirements
from solargis.offgrid.standard_kits import choose_standard_kits


def standardise(searches: list[MountingSearch], requirements: SizingRequirements) -> list[Kit | None]:
    """Return a kit for each of some places that make one order, of a few stock sizes in all."""
    kits, most = [search.kit for search in searches], requirements.sizes
    if requirements.kits or not any(kits):
        return kits
    # Sharing a size must not make a kit too large for its tower, so such places have sizes of their own.
    bearable = for_a_tower(requirements)
    fine = [place for place, kit in enumerate(kits) if kit and allows(bearable, kit)]
    large = [place for place, kit in enumerate(kits) if kit and not allows(bearable, kit)]
    groups = [(fine + large, requirements, most)]
    if fine and most > 1:
        of_large = min(math.ceil(most * len(large) / len(kits)), most - 1)
        groups = [(fine, bearable, most - of_large), (large, requirements, of_large)]
    top = Kit("", 0, 0)  # so far; a harder place never gets less of either part
    for places, limits, sizes in groups:
        batteries_wh = np.reshape([searches[place].battery_by_panel for place in places], (-1, len(PANELS)))
        batteries_wh = np.where(top.panel_wp <= PANELS, np.maximum(batteries_wh, top.battery_wh), np.inf)
        standard = choose_standard_kits(batteries_wh, sizes, Catalogue(limits).most_wh_by_panel)
        top = standard[-1] if standard else top
        for kit in reversed(standard):
            for index in np.flatnonzero(batteries_wh[:, PANELS.searchsorted(kit.panel_wp)] <= kit.battery_wh):
                kits[places[index]] = kit
    if (sizes := len(set(kits) - {None})) > most:
        warn(f"The order has {sizes} sizes, more than `sizes`, since no allowed kit suits all towers.")
    return kits


def lettered(kits: Iterable[Kit | None]) -> dict[str, Kit]:
    """Return the distinct kits from the cheapest up, under the letters A to Z, AA and so on."""
    letters = ("".join(word) for length in count(1) for word in product(ascii_uppercase, repeat=length))
    return dict(zip(letters, in_order([kit for kit in dict.fromkeys(kits) if kit]), strict=False))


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
