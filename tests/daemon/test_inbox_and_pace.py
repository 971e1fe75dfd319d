from hypothesis import given
from hypothesis import strategies as st

from advisor.config.signals import Signal
from advisor.core.readings import Reading
from advisor.daemon.inbox import READINGS_PER_TAG, Inbox
from advisor.daemon.pace import Beat, Pace

SIGNALS = (Signal.SPEED, Signal.VACUUM, Signal.CAKE_FLOW)


@given(st.lists(st.tuples(st.sampled_from(SIGNALS), st.booleans(), st.integers(1, 80))))
def test_floods_cost_no_tag_its_newest_reading_or_its_last_fault(bursts):
    inbox, sent = Inbox(), []
    for signal, is_good, count in bursts:
        for _ in range(count):
            time = len(sent)
            sent.append(Reading(signal, 1.0, time) if is_good else Reading.bad(signal, time, "x"))
    dropped = sum(not inbox.put(reading) for reading in sent)
    taken = inbox.take()

    assert len(taken) + dropped == len(sent)
    assert taken == sorted(taken, key=lambda reading: reading.time)
    for signal in SIGNALS:
        own, kept = ([r for r in readings if r.signal is signal] for readings in (sent, taken))
        assert len(kept) == min(len(own), READINGS_PER_TAG)
        assert kept[-1:] == own[-1:]
        assert [r for r in kept if r.fault][-1:] == [r for r in own if r.fault][-1:]
    assert inbox.take() == []


def test_a_tags_readings_stay_in_order_of_arrival_whatever_their_times():
    inbox = Inbox()
    readings = [Reading(Signal.SPEED, 1.0, 9), Reading.bad(Signal.SPEED, 3, "lost")]
    for reading in readings:
        inbox.put(reading)
    assert inbox.take() == readings


def test_only_a_required_tag_going_bad_is_bad_news():
    inbox = Inbox()
    inbox.put(Reading.bad(Signal.SPEED, 0, "not yet"))
    inbox.put(Reading(Signal.CAKE_FLOW, 1.0, 0))
    inbox.put(Reading.bad(Signal.CAKE_FLOW, 1, "lost"))
    inbox.put(Reading(Signal.SPEED, 1.0, 1))
    assert not inbox.has_bad_news
    inbox.put(Reading.bad(Signal.SPEED, 2, "lost"))
    assert inbox.has_bad_news


def test_lateness_does_not_shift_the_schedule():
    pace = Pace(100)
    assert pace.wake(100, period=1) == Beat(True, 0, False)
    assert pace.wake(101.75, period=1) == Beat(True, 0, False)
    assert pace.rest(101.75) == 0.25


def test_missed_steps_are_counted_and_not_made_up():
    pace = Pace(0)
    pace.wake(0, period=1)
    assert pace.wake(3.5, period=1) == Beat(True, 2, False)  # those due at 1 and 2
    assert pace.wake(3.6, period=1) == Beat(False, 0, False)


def test_a_stall_is_noticed_within_a_long_step():
    pace = Pace(0)
    pace.wake(0, period=60)
    assert pace.rest(0) == 1
    assert pace.wake(1, period=60) == Beat(False, 0, False)
    assert pace.wake(20, period=60) == Beat(False, 0, True)


def test_a_shortened_step_applies_at_once():
    pace = Pace(0)
    pace.wake(0, period=60)
    pace.wake(1, period=1)
    assert pace.wake(2, period=1) == Beat(True, 0, False)
