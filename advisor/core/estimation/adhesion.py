"""Correcting the cake's adhesion from looks at the discharge.

A cake that sticks although it is thick enough points to the blow or the cloth. One such look only
starts a trial at a higher pressure. It takes a second look to change what is kept: another poor
one, or a clean one at the higher pressure.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from advisor.config.limits import Limit
from advisor.core.estimation.discharge import margin_of
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.looks import Looks
from advisor.core.estimation.tuning import HOUR, LOOKS, MINUTE
from advisor.core.result import Bound, Look


@dataclass(frozen=True)
class _Tuning:
    ratio: float = 1.1  # between two steps of adhesion, each of which needs its own cloth model
    min_step: int = -7  # half the configured adhesion
    max_step: int = 25  # eleven times
    thick_margin: float = 0.2  # over the edge: more than the advice itself ever keeps
    thick_chance: float = 0.9  # that such a cake falls off
    rise: float = 1.2  # of the pressure, in a trial
    changed: float = 1.05  # pressures that differ by less are the same
    max_looks: int = 3  # poor ones; after that the thickness is suspected after all
    spacing: float = 10 * MINUTE  # the same look sooner, at the same pressure, is no new evidence
    memory: float = 8 * HOUR  # of poor looks
    max_age: float = 5 * MINUTE  # of the pressure that a look is set against
    peak_hold: float = 2 * MINUTE  # as a receiver's pressure dips with every pulse


ADHESION = _Tuning()
_OF_THIN_CAKE = (Limit.MIN_THICKNESS, Limit.DISCHARGE, Limit.UNTRIED)


class Blow(NamedTuple):
    """The blow-back as it now runs."""

    time: float
    pressure: float
    is_measured: bool
    need: Callable[[int], float]  # the pressure for a step of adhesion; infinite if out of reach


class Trial(NamedTuple):
    """A run of poor looks at a thick cake."""

    time: float  # of the last
    looks: int
    pressure: float  # at the last
    first_pressure: float
    step_before: int
    step: int | None  # to advise for; None if more pressure will not help
    is_open: bool = True  # no clean look has followed


class Adhesion:
    """One filter's adhesion, in steps from the configured value."""

    def __init__(self, configured: float | None = None) -> None:
        self.configured = configured
        self.step = 0
        self.trial: Trial | None = None
        self._blow: Blow | None = None
        self._may_be_thin = True
        self._peak = 0.0, -math.inf  # pressure, and when
        self._clean: Blow | None = None  # a clean look at a pressure that should not have done

    def save(self) -> list[object] | None:
        """JSON data for `restore`."""
        if self.configured is None:
            return None
        return [self.configured, self.step, self.trial and list(self.trial)]

    def restore(self, saved: tuple[float, int, Iterable[object] | None] | None) -> None:
        """Resume, unless the configured adhesion has been changed since."""
        if saved is not None and saved[0] == self.configured:
            self.step, self.trial = saved[1], None if saved[2] is None else Trial._make(saved[2])

    def follow(self, blow: Blow) -> None:
        """Note the present blow, with the pressure that the receiver recovers to."""
        if blow.pressure >= self._peak[0] or blow.time - self._peak[1] > ADHESION.peak_hold:
            self._peak = blow.pressure, blow.time
        self._blow = Blow(blow.time, self._peak[0], blow.is_measured, blow.need)

    def follow_advice(self, speed: float, bounds: Iterable[Bound]) -> None:
        """A cake is not thick enough if the advice itself fears that it is too thin."""
        self._may_be_thin = any(
            speed > bound.speed * (1 + bound.limit.record.tolerance)
            for bound in bounds
            if bound.limit in _OF_THIN_CAKE
        )

    def open_trial(self, now: float) -> Trial | None:
        """The trial that awaits another look."""
        trial = self.trial
        return trial if trial and trial.is_open and now - trial.time < LOOKS.hold else None

    def explains(self, look: Look, time: float, cake: Forecast, grown: float, looks: Looks) -> bool:
        """Learn from a prompt look. If it is put down to the blow, act on it and say so.

        `grown` is the change of log thickness since the cake that was looked at.
        """
        blow = self._blow
        if blow is None or abs(time - blow.time) > ADHESION.max_age or time < looks.last_at:
            return False
        if self.trial and time - self.trial.time > ADHESION.memory:
            self.trial = None
        if look is Look.CLEAN:
            self._take_clean(blow._replace(time=time))
            return False
        self._clean = None
        margin = margin_of(cake, cake.cake.thinnest / math.exp(grown))
        is_thick = (
            margin.mean > ADHESION.thick_margin and margin.clean_chance > ADHESION.thick_chance
        )
        if self._may_be_thin or not is_thick:
            return False
        is_news = self._is_news(blow, time)
        trial = self._after_poor(blow, time) if is_news or self.trial is None else self.trial
        self.trial, speed = trial, cake.conditions.speed
        if trial.looks > ADHESION.max_looks:
            return False
        if is_news and (trial.looks > 1 or trial.step is None):
            looks.note(look, time, speed)  # which slows the advice
        elif is_news and not (looks.hold and time < looks.hold[1]):
            looks.hold = speed, time + LOOKS.hold
        looks.last, looks.last_at = look, time
        return True

    def _is_news(self, blow: Blow, time: float) -> bool:
        if self.trial is None or not self.trial.is_open:
            return True
        is_raised = blow.pressure > ADHESION.changed * self.trial.pressure
        return time - self.trial.time >= (LOOKS.min_spacing if is_raised else ADHESION.spacing)

    def _after_poor(self, blow: Blow, time: float) -> Trial:
        last = self.trial or Trial(time, 0, blow.pressure, blow.pressure, self.step, None)
        count = last.looks + 1
        self.step = max(self.step, self.step if last.step is None else last.step)
        step = self._step_to_try(blow) if count <= ADHESION.max_looks else None
        if step is None and blow.pressure > ADHESION.changed * last.first_pressure:
            self.step = last.step_before  # more pressure was tried, and was not the cure
        return last._replace(
            time=time, looks=count, pressure=blow.pressure, step=step, is_open=True
        )

    def _step_to_try(self, blow: Blow) -> int | None:
        """The adhesion that asks for a worthwhile rise in pressure, or for as much as there is."""
        steps = range(self.step, ADHESION.max_step + 1)
        enough = bisect_left(steps, ADHESION.rise * blow.pressure, key=blow.need)
        for step in reversed(steps[max(0, enough - 1) : enough + 1]):
            if ADHESION.changed * blow.pressure < blow.need(step) < math.inf:
                return step
        return None

    def _take_clean(self, blow: Blow) -> None:
        if (trial := self.trial) and trial.is_open:
            self.trial = trial._replace(is_open=False)
            if trial.step is not None and blow.pressure > ADHESION.changed * trial.pressure:
                self.step, self.trial = _overcome_by(blow, self.step, trial.step), None
                return
        if blow.need(self.step) <= blow.pressure:
            return
        if self._clean is None or blow.time - self._clean.time > ADHESION.memory:
            self._clean = blow
        elif blow.time - self._clean.time >= ADHESION.spacing:
            # A pressure that is only configured may have been raised without our knowing.
            lowest = ADHESION.min_step if blow.is_measured else min(0, self.step)
            self.step = max(_overcome_by(each, lowest, self.step) for each in (self._clean, blow))
            self._clean = blow


def _overcome_by(blow: Blow, lowest: int, highest: int) -> int:
    """The highest step in a range that this blow overcomes, or else the lowest."""
    return lowest + bisect_right(range(lowest + 1, highest + 1), blow.pressure, key=blow.need)
