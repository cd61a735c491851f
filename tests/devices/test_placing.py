"""The choice of towers and of a few sizes, against exhaustive searches."""

from itertools import combinations

import numpy as np
import pytest
from corridor_samples import study, weather, write_towers
from hypothesis import given, settings
from hypothesis import strategies as st

from solargis import InputError
from solargis.devices.placement import cheapest, evenly
from solargis.offgrid.kits import PANELS, SIZES, size_of
from solargis.offgrid.standard_kits import choose_standard_kits

pytestmark = pytest.mark.filterwarnings("ignore::solargis.SolargisWarning")
SEEDS = st.integers(0, 2**32 - 1)


def allowed(stops, chosen, limit):
    """Whether every gap is short enough, or has no tower in it."""
    path = np.array([0, *np.add(chosen, 1), len(stops) - 1])
    return ((np.diff(stops[path]) <= limit) | (np.diff(path) == 1)).all()


def least_cost(stops, cost, limit):
    choices = (some for count in range(len(cost)) for some in combinations(range(len(cost)), count + 1))
    return min((cost[list(some)].sum(), len(some)) for some in choices if allowed(stops, some, limit))


@settings(max_examples=150)
@given(SEEDS, st.integers(1, 9), st.integers(1, 25))
def test_the_choice_of_towers_equals_an_exhaustive_search(seed, count, limit):
    random = np.random.default_rng(seed)
    stops, cost = np.append(0, random.integers(0, 6, count + 1).cumsum()), random.integers(0, 9, count) * 1.0
    chosen, even = cheapest(stops, cost, limit), evenly(stops, limit)
    assert allowed(stops, chosen, limit) and allowed(stops, even, limit)
    assert (cost[chosen].sum(), len(chosen)) == least_cost(stops, cost, limit)
    assert len(even) == least_cost(stops, cost * 0, limit)[1]


def test_every_steps_over_the_dark_towers(ridged, tmp_path):
    """Ten towers 556 m apart cross the ridge, and those just north of it get no winter sun."""
    route = write_towers(tmp_path / "line.csv", lat=44.983 + 0.005 * np.arange(10), lon=8)
    result = study(ridged, route, weather=weather(), load=2, every=1.7)
    towers = result.towers
    cost, along = size_of(towers["fit_panel_wp"], towers["fit_battery_wh"]), towers["chainage_m"].to_numpy()
    stops, chosen = np.array([0, *along, along[-1]]), np.flatnonzero(towers["device"])
    assert allowed(stops, chosen, 1700) and (cost[chosen].sum(), len(chosen)) == least_cost(stops, cost, 1700)
    assert result.order["towers"].sum() == len(chosen) and "against even spacing" in result.summary
    assert (
        "9 gaps must be longer, up to 0.56 km"
        in study(ridged, route, weather=weather(), load=2, every=0.3).summary
    )
    with pytest.raises(InputError, match="hourly"):
        study(ridged, route, load=2, every=1.7)


@given(SEEDS, st.integers(1, 3))
def test_the_ladder_is_the_cheapest_and_rises_in_both_sizes(seed, most):
    random = np.random.default_rng(seed)
    least, floor = random.uniform(20, 70, (6, 1)), random.uniform(300, 700, (6, 1))
    needs = np.where(least < PANELS, floor * (1 + least / PANELS), np.inf)

    def total(kits):
        enough = [needs[:, np.searchsorted(PANELS, wp)] <= wh for wp, wh in kits]
        return np.where(enough, np.array([size_of(*kit) for kit in kits])[:, None], np.inf).min(axis=0).sum()

    def rising(kits):
        return (np.diff(kits, axis=0) >= 0).all()

    ours = [kit[1:3] for kit in choose_standard_kits(needs, most)]
    assert len(ours) <= most and rising(ours)
    stock = [(wp, wh) for wp in PANELS[27:35] for wh in SIZES[36:41]]  # 50 to 250 Wp, and 400 to 1,000 Wh
    pairs = [kits for count in (1, 2)[:most] for kits in combinations(stock, count) if rising(kits)]
    assert total(ours) <= min(map(total, pairs)) and np.isfinite(total(ours))
