"""Instruments that fail in believable ways must not lead to unsafe or stuck advice."""

import math
import random
from itertools import pairwise

import pytest

from advisor.config.signals import Signal
from advisor.core.readings import Reading
from advisor.core.step import predict
from tests.blowback_cases import BLOWBACK
from tests.core.bench import Bench
from tests.plants import DRUM, filter_config


def settled(*meters, **changes):
    bench = Bench(*meters, **changes)
    bench.run(1)
    return bench


def thinnest_if_followed(bench):
    bench.set(speed=bench.result.advice.speed)
    return bench.truth.thinnest


def fade(bench, signal, seconds, floor=0.0):
    start = bench.now
    bench.forced[signal] = lambda true: true * max(floor, math.exp((start - bench.now) / seconds))


@pytest.mark.parametrize("meter", [Signal.FILTRATE_FLOW, Signal.FEED_FLOW])
@pytest.mark.parametrize("seconds", [1, 60, 600])
def test_a_meter_that_fades_out_does_not_take_the_estimate_with_it(meter, seconds):
    bench = settled(meter, "feed_solids")
    fade(bench, meter, seconds)
    result = bench.run(1)[-1]
    assert result.tags[meter].quality == "dead"
    assert "look at the discharge" in result.advice.reason
    assert result.estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.05)


def test_a_meter_that_fouled_over_a_day_is_believed_again_once_repaired():
    bench = settled("filtrate_flow", "feed_solids")
    fade(bench, Signal.FILTRATE_FLOW, 12 * 3600, floor=0.2)
    bench.run(24, every=120)
    bench.forced.clear()
    result = bench.run(0.25)[-1]
    assert result.health == "good"
    assert result.estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.03)


@pytest.mark.parametrize("factor", [0.5, 1.6])
def test_match_feed_does_not_steer_by_a_meter_that_it_leaves_out(factor):
    bench = settled("feed_flow", "filtrate_flow", "feed_solids", objective="match_feed")
    bench.forced[Signal.FEED_FLOW] = lambda flow: factor * flow
    assert bench.run(0.5)[-1].advice.speed == pytest.approx(bench.at.speed, rel=0.06)


@pytest.mark.parametrize("witness", ["cake_thickness", "cake_flow", "filtrate_flow"])
def test_a_jump_in_density_is_believed_only_if_the_cake_shows_it(witness):
    bench = settled("feed_density", witness)
    bench.forced[Signal.FEED_DENSITY] = lambda density: density + 50
    result = bench.run(2)[-1]
    assert result.tags[Signal.FEED_DENSITY].quality == "inconsistent"
    assert result.estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.05)

    bench = settled("feed_density", witness)
    bench.scale(solids=1.25)
    result = bench.run(0.5)[-1]
    assert result.health == "good"
    assert result.estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.05)


def test_feed_that_overflows_the_trough_is_not_taken_for_cake():
    bench = settled("feed_flow", "feed_solids")
    bench.set(level=1.3)
    bench.run(0.1)
    bench.forced[Signal.FEED_FLOW] = lambda flow: 1.3 * flow
    assert bench.run(2)[-1].estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.05)


def test_one_wild_sample_of_solids_waits_for_a_second():
    bench = settled("feed_solids", tags={"feed_solids": {"sampled": True}})
    before = bench.result.advice.speed
    first, second = (
        bench.step(60, Reading(Signal.FEED_SOLIDS, 0.45, bench.now + 60)) for _ in range(2)
    )
    assert first.advice.speed == before
    assert second.advice.speed > 1.5 * before


@pytest.mark.parametrize("factor", [1.3, 1.5])
def test_meters_at_odds_are_said_to_be_and_widen_the_margin(factor):
    bench = Bench("filtrate_flow", "cake_flow")
    bench.forced[Signal.CAKE_FLOW] = lambda flow: factor * flow
    result = bench.run(6)[-1]
    assert result.diagnosis.confidence != "high"
    assert "do not agree" in result.diagnosis.note
    assert result.advice.speed < 0.75 * result.advice.n1_speed


def test_a_meter_frozen_from_the_start_is_found_out():
    bench = Bench("filtrate_flow")
    bench.forced[Signal.FILTRATE_FLOW] = 0.015
    assert bench.run(1.1)[-1].tags[Signal.FILTRATE_FLOW].quality == "frozen"
    bench.forced[Signal.SPEED] = 0.0
    bench.step()
    del bench.forced[Signal.SPEED]
    assert bench.run(0.2)[-1].tags[Signal.FILTRATE_FLOW].quality == "frozen", "even after a stop"


def test_nothing_is_learned_at_a_level_that_makes_no_whole_cake():
    bench = settled("filtrate_flow", "feed_solids")
    bench.forced[Signal.TROUGH_LEVEL] = 0.5
    assert bench.run(0.5)[-1].estimate.thickness is None
    bench.forced.clear()
    for result in bench.run(0.1)[1:]:
        assert result.estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.04)


def test_a_slurry_above_boiling_is_a_fault_of_the_thermometer():
    bench = Bench("temperature")
    bench.set(temperature=293.15)
    before = bench.step().advice.n1_speed
    bench.forced[Signal.TEMPERATURE] = 413.15
    result = bench.run(0.05)[-1]
    assert result.tags[Signal.TEMPERATURE].quality == "out_of_range"
    assert result.advice.n1_speed == pytest.approx(before, rel=0.02)


def test_a_drier_reading_alone_does_not_speed_the_filter_into_thin_cake():
    bench = settled()
    bench.forced[Signal.CAKE_MOISTURE] = lambda moisture: 0.6 * moisture
    bench.run(24, every=120)
    assert thinnest_if_followed(bench) > 9e-3


def changes(results):
    speeds = [result.advice.speed for result in results]
    return sum(a != b for a, b in pairwise(speeds))


def test_a_noisy_level_or_wash_flow_does_not_make_the_advice_chatter():
    noise = random.Random(2)
    disc = Bench(objective="match_feed")
    disc.forced[Signal.TROUGH_LEVEL] = lambda level: level + noise.gauss(0, 0.008)
    drum = Bench("wash_flow", "filtrate_flow", table=DRUM, rpm=0.1, level=1.02)
    drum.set(wash_flow=2 / 3600)
    drum.forced[Signal.WASH_FLOW] = lambda flow: flow * noise.gauss(1, 0.04)
    for bench in (disc, drum):
        bench.run(0.3, every=2)
        assert changes(bench.run(1, every=2)) <= 3


def test_no_wash_water_is_named_and_does_not_slow_the_filter():
    bench = Bench("wash_flow", table=DRUM, rpm=0.15, level=1.02)
    bench.set(wash_flow=0.0)
    advice = bench.step().advice
    assert (advice.limiting, advice.conflict) == ("min_thickness", True)
    assert "raise the wash flow" in advice.reason


@pytest.mark.parametrize(
    ("changes", "conflict"),
    [({"reservoir_pressure": "0.5 bar"}, False), ({"adhesion": "900 kPa"}, True)],
)
def test_the_reason_names_a_blowback_that_will_not_discharge(changes, conflict):
    advice = predict(filter_config(blowback=BLOWBACK | changes), 0.5 / 60, 1.2, 65e3).advice
    assert "blow-back" in advice.reason
    assert advice.conflict is conflict


def test_a_nearly_empty_trough_gives_no_advice_and_no_crash():
    config = filter_config(DRUM, valve={"design_level": None}, slurry={"cloth_resistance": None})
    assert predict(config, 0.5 / 60, 0.005, 65e3).advice.speed is None


def test_meters_that_part_at_one_speed_do_not_turn_the_cake_into_cloth():
    bench = settled("filtrate_flow", "cake_flow", "feed_solids")
    for turn in range(24):  # as when cake sticks now and then
        bench.forced[Signal.CAKE_FLOW] = lambda flow, turn=turn: (1 - 0.07 * (turn % 2)) * flow
        diagnosis = bench.run(0.5, every=90)[-1].diagnosis
        assert 0.7 < diagnosis.slurry_change < 1.4
        assert diagnosis.cloth_blinding < 0.1
        assert 0.92 < bench.result.estimate.thickness / bench.truth.thickness < 1.02


def test_a_steady_reading_far_from_the_leaf_test_is_not_called_frozen():
    bench = Bench("cake_flow")
    bench.forced[Signal.CAKE_FLOW] = 0.7 * bench.truth.dry_solids / (1 - bench.moisture)
    assert bench.run(0.5)[-1].tags[Signal.CAKE_FLOW].quality == "good"


def test_a_wetter_cake_after_a_long_stop_is_not_taken_for_a_thinner_one():
    bench = Bench()
    before = bench.run(48, every=300)[-1].estimate.thickness
    bench.forced[Signal.SPEED] = 0.0
    bench.run(0.5)
    bench.forced.clear()
    bench.moisture *= 1.12
    assert bench.run(1)[-1].estimate.thickness > 0.97 * before


def test_a_weigher_that_drifted_from_the_filtrate_meter_is_believed_when_it_jumps_back():
    bench = settled("filtrate_flow", "cake_flow", "feed_solids")
    fade(bench, Signal.CAKE_FLOW, 240 * 3600, floor=0.8)
    bench.run(60, every=120)
    bench.forced.clear()
    result = bench.run(0.5)[-1]
    assert result.health == "good"
    assert result.estimate.thickness == pytest.approx(bench.truth.thickness, rel=0.05)


def test_a_cloth_washed_without_a_stop_is_not_taken_for_a_far_coarser_slurry():
    bench = Bench("filtrate_flow", "feed_solids")
    bench.scale(cloth_resistance=5)
    bench.vary_speed(hours=4)
    bench.run(1)
    bench.scale(cloth_resistance=1 / 5)
    assert bench.run(1)[-1].diagnosis.slurry_change > 0.4


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_weigher_s_overshoot_after_a_change_of_speed_is_no_change_of_slurry(factor):
    """For 0.7 revolution, the old cake comes off at the new speed."""
    bench = Bench("cake_flow", "feed_solids", rpm=0.25, delay=0)
    bench.run(1)
    before, resistance = bench.truth.thickness, bench.result.diagnosis.cake_resistance
    bench.set(speed=factor * bench.at.speed)
    bench.forced[Signal.CAKE_FLOW] = lambda flow: flow * before / bench.truth.thickness
    results = bench.run(0.7 / bench.at.speed / 3600, every=10)
    bench.forced.clear()
    for result in results + bench.run(0.3, every=10):
        assert result.upset == "none"
        assert result.diagnosis.cake_resistance == pytest.approx(resistance, rel=0.15)
