import pytest

from advisor.config.signals import Signal
from advisor.core.readings import Reading
from advisor.core.result import Health
from advisor.core.station import Station
from tests.plants import filter_config

POINT = {Signal.SPEED: 0.5 / 60, Signal.TROUGH_LEVEL: 1.2, Signal.VACUUM: 65e3}


def run(station, start, end):
    for now in range(start, end):
        station.step([], now, {})
    return station.result


@pytest.fixture
def station():
    station = Station("F1", filter_config())
    station.step([Reading(signal, value, 0) for signal, value in POINT.items()], 0, {})
    assert run(station, 1, 20).advice_valid
    return station


def test_a_failed_calculation_withdraws_the_advice_until_the_next_good_one(station):
    station.fail(20, "the calculation failed")
    assert station.result.advice.reason == "No advice: the calculation failed."
    assert (station.result.health, station.heartbeat) == (Health.FAILURE, 20)
    assert station.result.estimate.thickness is station.result.advice.speed is None
    assert run(station, 21, 40).advice_valid


def test_a_changed_limit_needs_no_new_readings_and_keeps_the_totals(station):
    before, solids = station.result.advice.speed, station.totals.solids
    assert station.reconfigure(filter_config(limits={"min_thickness": "11 mm"})) is None
    assert run(station, 20, 22).advice.speed < before
    assert station.totals.solids > solids > 0


def test_the_old_value_of_a_changed_tag_is_not_reused(station):
    station.reconfigure(filter_config(tags={"vacuum": {"unit": "bar"}}))
    assert not run(station, 20, 22).advice_valid


@pytest.mark.parametrize("saved", [{}, {"advisor": [], "alarms": {}}, {"advisor": {}, "alarms": 3}])
def test_damaged_state_is_reported_and_the_advice_goes_on(station, saved):
    assert "damaged" in station.restore(saved)
    assert run(station, 20, 22).advice_valid
