"""Sharing a common feed, and counting the filters that it needs."""

import random
from itertools import groupby

import numpy as np
import pytest

from advisor.config.limits import Limit
from advisor.core.advice.feed import split
from advisor.core.advice.filters_needed import FiltersNeeded
from tests.banks import HOUR, MEMBERS, MINUTE, Bank, bank_table

ONE_LEVEL, OWN_LEVELS = ("feed_flow", "trough_level", "cake_flow"), ("feed_flow", "cake_flow")
TARGET = 1.23  # m


def fed(common, part, **members):
    """A bank whose feed is a part of what it draws at first."""
    bank = Bank(bank_table(common, objective="match_feed") | {"filters": members})
    bank.usual = bank.simulated.fixed_feed
    bank.simulated.fixed_feed *= part
    return bank


def actions(results):
    told = ((result.action, result.filter) for result in results if result.action)
    return [action for action, _ in groupby(told)]


@pytest.mark.parametrize(
    ("total", "parts"),
    [(8, [2, 2, 4]), (11, [2.5, 2.83333, 5.66667]), (4.5, [1.5, 1, 2]), (16.5, [2.5, 6, 8])],
)
def test_what_one_cannot_take_goes_to_the_others(total, parts):
    weights, low, high = np.array([[1, 1, 2], [1.5, 0.5, 0.5], [2.5, 6, 8]])
    assert split(total, weights, low, high) == pytest.approx(parts, rel=1e-5)


@pytest.mark.parametrize("common", [ONE_LEVEL, OWN_LEVELS, ("trough_level",)])
def test_a_member_at_its_limit_passes_its_share_on(common):
    bank = fed(common, 0.75, F2={"limits": {"speed": ["0.2 rpm", "0.22 rpm"]}})
    bank.run(HOUR, follow=True)
    bank.simulated.fixed_feed *= 1.1
    bank.run(HOUR, follow=True)
    assert not any(bank[name].advice.conflict for name in MEMBERS)
    assert bank["F1"].advice.limiting is Limit.FEED
    assert bank["F1"].advice.speed > 1.5 * bank["F2"].advice.speed
    assert all(f.trough.level == pytest.approx(TARGET, abs=0.05) for f in bank.filters.values())
    assert bank.result.expected_solids == pytest.approx(bank.result.feed, rel=0.05)


def test_on_one_level_all_run_at_the_same_part_of_their_capacity():
    bank = fed(ONE_LEVEL, 0.8)
    bank.filters["F1"].set_speed(0.25 / 60)
    bank.run(40 * MINUTE, follow=True)
    parts = [bank[name].estimate.dry_solids / bank.result.capacities[name] for name in MEMBERS]
    assert max(parts) < 1.06 * min(parts)


def test_a_trough_that_the_feed_cannot_leave_is_advised_alone():
    bank = fed(OWN_LEVELS, 1, F2={"limits": {"speed": ["0.2 rpm", "0.22 rpm"]}})
    bank.simulated.fixed_feed = None  # a splitter gives each trough its own part
    for plant in bank.filters.values():
        plant.fixed_feed = 0.8 * bank.filters["F1"].draw
    bank.run(90 * MINUTE, follow=True)
    assert "cannot take the feed" in bank["F2"].advice.reason
    assert bank.filters["F1"].trough.level == pytest.approx(TARGET, abs=0.05)


def test_the_others_take_over_at_once_when_one_stops():
    bank = fed(ONE_LEVEL, 0.58)
    bank.run(20 * MINUTE, follow=True)
    bank.filters["F3"].running = False
    bank.run(2 * MINUTE, step=30)
    assert bank.result.expected_solids == pytest.approx(bank.result.feed, rel=0.1)


@pytest.mark.parametrize("common", [ONE_LEVEL, ("trough_level",)])
def test_one_rests_on_a_small_feed_and_starts_again_on_a_large_one(common):
    bank = fed(common, 0.8, F2={"discs": 6})
    results = bank.run(20 * MINUTE, follow=True)
    bank.simulated.fixed_feed = 0.55 * bank.usual
    results += bank.run(90 * MINUTE, follow=True)
    assert bank.result.reason.startswith("F2 could rest")
    bank.filters["F2"].running = False
    results += bank.run(30 * MINUTE, follow=True)
    bank.simulated.fixed_feed = 1.05 * bank.usual
    results += bank.run(40 * MINUTE, follow=True)
    none = ("none", None)
    assert actions(results) == [none, ("rest", "F2"), none, ("start", "F2")]
    assert (bank.result.running, bank.result.needed) == (2, 3)
    # Without a meter, an overflowing feed is not known.
    assert bank.result.spare < 0 if "feed_flow" in common else bank.result.spare is None


def test_a_feed_beyond_the_whole_bank_must_be_cut():
    bank = fed(ONE_LEVEL, 1.5)
    bank.run(30 * MINUTE, follow=True)
    assert (bank.result.action, bank.result.filter) == ("cut_feed", None)
    assert bank.result.needed > 3
    assert all("the bank cannot take the feed" in bank[name].advice.reason for name in MEMBERS)


@pytest.mark.parametrize("is_obeyed", [False, True])
@pytest.mark.parametrize("feed", [1.7, 1.9, 2.0])  # the thresholds between two filters and three
@pytest.mark.parametrize("at_first", [2, 3])
def test_a_noisy_feed_at_a_threshold_does_not_make_the_advice_flap(feed, at_first, is_obeyed):
    noise, needed, told = random.Random(1), FiltersNeeded(), []
    running = set(MEMBERS[:at_first])
    for now in range(0, 12 * HOUR, MINUTE):
        on = {name: noise.gauss(1, 0.005) for name in sorted(running)}
        off = {name: 1.0 for name in MEMBERS if name not in running}
        needed.update(now, feed * noise.gauss(1, 0.015), on, off)
        told.append(needed.action(on, off))
        if is_obeyed and told[-1][1]:
            running ^= {told[-1][1]}
    assert sum(name is not None for (_, name), _ in groupby(told)) <= 1


@pytest.mark.parametrize(
    ("spare", "advice"), [((), ("cut_feed", None)), (("F3",), ("start", "F3"))]
)
def test_a_filter_that_is_being_washed_is_not_the_one_to_start(spare, advice):
    bank = fed(ONE_LEVEL, 1.0, F2={"discs": 10, "cloth": {"wash_stop": "40 min"}})
    bank.run(10 * MINUTE, follow=True)
    bank.filters["F2"].wash_cloth(40 * MINUTE)
    for name in spare:
        bank.filters[name].running = False
    bank.run(4 * MINUTE)
    bank.state.runtimes["F2"].advisor.renew_cloth(replaced=False)
    results = bank.run(30 * MINUTE, follow=True)
    assert actions(results)[-1] == advice
    assert ("start", "F2") not in actions(results)
    assert "A cloth wash has stopped F2." in bank.result.reason


def test_a_common_low_level_raises_one_alarm():
    bank = fed(ONE_LEVEL, 1.0)
    bank.run(10 * MINUTE)
    bank.simulated.fixed_feed = 0.5 * bank.usual
    bank.run(30 * MINUTE)
    owners = bank.state.runtimes | bank.state.banks
    assert [name for name, each in owners.items() if "low_level" in each.alarms.raised()] == ["B1"]
