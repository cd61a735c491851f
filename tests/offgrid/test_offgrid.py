"""The battery and the sizing, against cases worked out on paper."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solargis.offgrid.battery import Deficits, HourlyInputs, simulate
from solargis.offgrid.kits import CHEMISTRIES, SIZES, Kit, System, in_order, size_of
from solargis.offgrid.sizing_curve import SizingCurve


def hourly(sun_by_day, load=1.0, efficiency=1.0, capacity=1.0):
    """Days on which a panel gives `sun` Wh for each Wp in each of the six hours from 09:00."""
    supply = np.outer(sun_by_day, (np.arange(24) >= 9) & (np.arange(24) < 15)).ravel().astype(float)
    return HourlyInputs(
        supply,
        *(np.full(len(supply), value, float) for value in (load, efficiency, capacity)),
        len(supply),
    )


def usable_needed(days, panels):
    return [Deficits(days).by_winter(panel)[0] for panel in panels]


def needs_of(days, depth):
    return SizingCurve(lambda panel: usable_needed(days, [panel])[0] / depth)


def system(chemistry="lead-acid", snow=(0.0,) * 12):
    return System(CHEMISTRIES[chemistry], losses=0.2, snow_loss=snow, autonomy_days=5, array_to_load=1.3)


def test_a_night_of_18_hours_needs_18_wh_for_a_watt():
    days = hourly([1] * 10)
    assert usable_needed(days, np.array([4.0, 10.0])) == pytest.approx([18, 18])
    run = simulate(days, 10, 30)
    assert not run.unmet.any() and run.charge.min() == pytest.approx(12)
    assert run.spilled == pytest.approx(10 * (60 - 24))


def test_a_battery_of_12_wh_fails_for_the_last_6_hours_of_every_night():
    run = simulate(hourly([1] * 10), 10, 12)
    assert run.unmet.sum() == pytest.approx(60) and run.longest_outage_h == 6
    assert np.flatnonzero(run.unmet[:24]).tolist() == [3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("first_dark_day", [4, 8, 9])
def test_three_dark_days_count_alike_across_the_end_of_the_record(first_dark_day):
    """From 15:00 to 09:00 four days later are 90 hours."""
    days = hourly(np.roll([0, 0, 0, 1, 1, 1, 1, 1, 1, 1], first_dark_day))
    assert usable_needed(days, np.array([100.0])) == pytest.approx([90])
    run = simulate(days, 100, 20)
    assert run.unmet.sum() == pytest.approx(70) and run.longest_outage_h == 70


def test_a_huge_battery_does_not_hide_a_panel_that_is_too_small():
    """3.9 Wp give 23.4 of the day's 24 Wh."""
    days = hourly([1] * 10)
    assert simulate(days, 3.9, 1e6).unmet.sum() == pytest.approx(6)
    assert usable_needed(days, np.array([3.9]))[0] == np.inf


def test_charging_losses_raise_the_panel():
    """Six hours of (P - 1) x 0.75 must cover 18 Wh, so P is 5."""
    assert needs_of(hourly([1] * 10, efficiency=0.75), 1.0).panel_for(1000) == pytest.approx(5, rel=0.01)


def test_lead_acid_gives_65_percent_at_minus_15():
    efficiency, capacity = system().battery.in_the_cold(np.array([-15.0, 0.0, 35.0]))
    assert capacity == pytest.approx([0.65, 0.85, 1]) and efficiency == pytest.approx(0.85)
    run = simulate(hourly([1] * 10, capacity=0.65), 100, 20)
    assert run.unmet.sum() == pytest.approx(10 * (18 - 13))


def test_lithium_does_not_charge_below_5_degrees_but_the_panel_still_feeds_the_load():
    air = np.repeat([25.0, 4, 4, 25, 25], 24)
    efficiency = system("lithium").battery.in_the_cold(air)[0]
    days = hourly([1] * 5)._replace(efficiency=efficiency)
    assert usable_needed(days, np.array([100.0])) == pytest.approx([3 * 18])


def test_lithium_follows_victron_s_data_sheet():
    """A 100 Ah Lithium Smart gives 80 Ah at 0 °C and 50 Ah at -20 °C, and works no colder."""
    lithium = CHEMISTRIES["lithium"]
    efficiency, capacity = lithium.in_the_cold(np.array([-20.1, -20, 0, 4.9, 5, 25]))
    assert capacity[[0, 1, 2, 5]] == pytest.approx([0, 0.5, 0.8, 1])
    assert efficiency.tolist() == [0, 0, 0, 0, 0.92, 0.92]
    assert (lithium.depth, lithium.end_of_life) == (0.8, 0.8)


def test_a_battery_too_cold_to_deliver_keeps_its_charge_and_no_size_helps():
    days = hourly([1] * 3)
    days.capacity[24:27] = 0
    run = simulate(days, 100, 1000)
    assert np.flatnonzero(run.unmet).tolist() == [24, 25, 26] and run.charge.min() == pytest.approx(1000 - 18)
    by_day = Deficits(days, np.repeat([0, 1, 2], 24), 3).by_winter(100)
    assert by_day.tolist() == [18, np.inf, 18]


def test_rule_on_paper():
    """48 Wh a day x 1.3 / (1.5 h x 0.8) = 52 Wp, and 48 x 5 / 0.5 = 480 Wh. Snow can move the worst month."""
    months = np.array([[2, 3, 4, 5, 6, 6, 6, 6, 5, 4, 3, 1.5]])
    assert np.ravel(system().by_rule(months, np.array([2.0]))) == pytest.approx([52, 480])
    assert system(snow=(0.5,) + (0.0,) * 11).by_rule(months, np.array([2.0]))[0] == pytest.approx(78)
    assert np.isnan(system().by_rule(months * 0, np.array([2.0]))[0])


def test_the_cheapest_listed_kit_that_passes_is_chosen():
    kits = [
        Kit("big", 50, 500, 90),
        Kit("weak", 3, 500, 10),
        Kit("small", 10, 40, 99),
        Kit("short", 50, 30, 5),
    ]
    needs = needs_of(hourly([1] * 10), 0.5)
    assert needs.smallest_kit(in_order(kits)).name == "big"
    assert needs.smallest_kit(in_order([kit._replace(price=None) for kit in kits])).name == "small"
    assert needs.smallest_kit(kits[1::2]) is None


@st.composite
def duties(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    days = hourly(random.uniform(0, 1, 40) ** draw(st.integers(1, 4)))
    air = np.repeat(random.normal(6, 10, 80), 12)
    efficiency, capacity = system(draw(st.sampled_from(["lead-acid", "lithium"]))).battery.in_the_cold(air)
    load = np.tile(random.uniform(0, 2, 24), 40)
    return days._replace(
        load=load,
        efficiency=efficiency,
        capacity=capacity,
        cycle=24 * draw(st.sampled_from([30, 40])),
    )


PANELS, BATTERIES, FACTORS = st.floats(1, 100), st.floats(1, 500), st.floats(1, 3)


@given(duties(), PANELS, BATTERIES)
def test_the_energy_balance_closes(days, panel, usable):
    run = simulate(days, panel, usable)
    used = days.load.sum() - run.unmet.sum() + run.spilled + run.lost + run.charge[-1]
    assert panel * days.supply.sum() + run.start == pytest.approx(used, rel=1e-9)
    assert run.charge.min() >= -1e-9 and run.charge.max() <= usable + 1e-9
    assert min(run.spilled, run.lost) >= -1e-9 and (run.unmet <= days.load + 1e-9).all()


@given(duties(), PANELS, BATTERIES, FACTORS)
def test_a_bigger_panel_is_worse_in_no_hour(days, panel, usable, factor):
    small, big = simulate(days, panel, usable), simulate(days, panel * factor, usable)
    assert (big.unmet <= small.unmet + 1e-9).all()
    assert big.longest_outage_h <= small.longest_outage_h
    assert big.charge.min() >= small.charge.min() - 1e-9


@given(duties(), PANELS, BATTERIES, FACTORS)
def test_at_a_steady_temperature_a_bigger_battery_is_worse_in_no_hour(days, panel, usable, factor):
    days = days._replace(capacity=np.full(len(days.load), days.capacity[0]))
    small, big = simulate(days, panel, usable), simulate(days, panel, usable * factor)
    assert (big.unmet <= small.unmet + 1e-9).all()
    assert big.longest_outage_h <= small.longest_outage_h


@given(duties(), PANELS, BATTERIES, FACTORS)
def test_a_bigger_battery_leaves_no_more_load_unmet(days, panel, usable, factor):
    """Single hours may be worse, since cold locks more up in a bigger battery that has run flat."""
    days = days._replace(cycle=len(days.load))
    small, big = simulate(days, panel, usable), simulate(days, panel, usable * factor)
    assert big.unmet.sum() <= small.unmet.sum() + 1e-6


def test_cold_locks_charge_up_and_warmth_frees_it():
    """Of 100 Wh, 40 can be drawn in the cold, and the other 60 once it is warm."""
    days = hourly([1] + [0] * 6)
    days.capacity[: 24 * 4] = 0.4
    run = simulate(days, 1000, 100)
    served = np.flatnonzero(run.unmet[15:] == 0) + 15
    assert served.tolist() == [*range(15, 15 + 40), *range(96, 96 + 60)]


def test_cold_does_not_raise_the_panel_that_covers_the_load():
    """4 Wp give a day's 24 Wh at any temperature, and the night's 18 Wh take 36 at half the capacity."""
    assert usable_needed(hourly([1] * 10, capacity=0.5), [4.0]) == pytest.approx([36])


@given(duties(), st.lists(st.tuples(PANELS, BATTERIES), min_size=2, max_size=12))
def test_a_curve_s_answer_does_not_depend_on_the_kits_tried_before(days, kits):
    curve = needs_of(days, 1.0)
    for panel, battery in kits:
        assert curve.enough(panel, battery) == (usable_needed(days, [panel])[0] <= battery)


def test_a_curve_simulates_no_kit_that_a_known_point_settles():
    tried = []
    curve = SizingCurve(lambda panel: tried.append(panel) or 1000 / panel)
    assert curve.enough(10, 100)
    assert curve.enough(20, 100)
    assert not curve.enough(5, 99)
    assert tried == [10]


@given(duties(), st.floats(40, 200), st.floats(300, 2000))
def test_the_least_sizes_pass_and_anything_smaller_fails(days, panel, battery):
    def passes(wp, wh):
        return not simulate(days, wp, wh * 0.5).unmet.any()

    needs = needs_of(days, 0.5)
    least_wh, least_wp, kit = needs.battery_for(panel), needs.panel_for(battery), needs.smallest_kit([])
    assert not passes(panel, 1e7) if np.isnan(least_wh) else passes(panel, least_wh)
    assert not passes(1e5, battery) if np.isnan(least_wp) else passes(least_wp, battery)
    assert np.isnan(least_wh) or not passes(panel, least_wh * 0.985)
    assert np.isnan(least_wp) or not passes(least_wp * 0.98, battery)
    assert kit is None or passes(kit.panel_wp, kit.battery_wh)
    limit = size_of(kit.panel_wp, kit.battery_wh) if kit else np.inf
    assert not any(passes(wp, wh) for wp in SIZES[:40] for wh in SIZES[:50] if size_of(wp, wh) < limit)
