"""One filter's tags taken together: their values, and whether the filter is running."""

import math
from collections.abc import Iterable

from advisor.config.filter import FilterConfig
from advisor.config.signals import REQUIRED, Signal
from advisor.core.quality import Monitor
from advisor.core.readings import Reading
from advisor.core.result import Quality, State, TagState
from advisor.text import listed
from models.cycle import Conditions

LEAST_VACUUM = 5e3
_STOPPED_BELOW = 0.25  # of the drive's least speed
_WASH_SMOOTHING_SECONDS = 60.0
_START_UP_SECONDS = 120.0  # after the first revolution, for the meters to come up


class Inputs:
    """Judges every tag at each step."""

    def __init__(self, config: FilterConfig) -> None:
        self._monitors = {signal: Monitor(signal, config) for signal in config.signals}
        self._stopped_below = _STOPPED_BELOW * config.limits.slowest
        self.tags: dict[Signal, TagState] = {}
        self.values: dict[Signal, float | None] = {}
        self.samples: list[Reading] = []  # good readings of sampled tags, new at this step
        self.state = State.UNKNOWN
        self.why_idle = ""  # completes "No advice: ..."
        self.wash_flow: float | None = None  # smoothed, and kept while its tag is bad
        self._temperature: float | None = None  # likewise kept: it changes slowly
        self._time: float | None = None
        self._is_lively = False
        self._stopped_for = 0.0
        self._starting_until = -math.inf

    def update(self, readings: Iterable[Reading], now: float) -> Conditions | None:
        """The running conditions, or None with the cause in `why_idle`."""
        elapsed = 0.0 if self._time is None else now - self._time
        self._time, self.samples = now, []
        for reading in readings:
            if monitor := self._monitors.get(reading.signal):
                monitor.take(reading)
                is_sample = monitor.sampled and reading.value is not None
                if is_sample and monitor.judge(now).quality is Quality.GOOD:
                    self.samples.append(reading)
        self.tags = {}
        self._is_lively = self._is_lively or any(m.is_lively for m in self._monitors.values())
        for signal, monitor in self._monitors.items():
            self.tags[signal], self.values[signal] = (
                monitor.judge(now, self._is_lively),
                monitor.value,
            )

        conditions = self._conditions(elapsed)
        if conditions is None:
            self._stopped_for += elapsed * (self.state is State.STOPPED)
        else:
            if self._stopped_for:
                # A moment's stop leaves the cake and the meters as they were.
                start_up = min(self._stopped_for, 1 / conditions.speed + _START_UP_SECONDS)
                self._starting_until, self._stopped_for = now + start_up, 0.0
            self.state = State.STARTING if now < self._starting_until else State.RUNNING
        if self.state is not State.RUNNING:
            for monitor in self._monitors.values():
                monitor.excuse(now)
        return conditions

    def _conditions(self, elapsed: float) -> Conditions | None:
        speed, level, vacuum = map(self.values.get, REQUIRED)
        running = self.values.get(Signal.RUNNING)
        if (speed is not None and speed < self._stopped_below) or (
            running is not None and running < 0.5
        ):
            self.state, self.why_idle = State.STOPPED, "the filter is stopped"
            return None
        if speed is None or level is None or vacuum is None:
            self.state, self.why_idle = State.UNKNOWN, self._bad_required_tags()
            return None
        if vacuum < LEAST_VACUUM:
            self.state, self.why_idle = State.STOPPED, "the filter turns but has no vacuum"
            return None
        self._temperature = self.values.get(Signal.TEMPERATURE) or self._temperature
        return Conditions(speed, level, vacuum, self._temperature, self._smooth_wash(elapsed))

    def _smooth_wash(self, elapsed: float) -> float | None:
        if (flow := self.values.get(Signal.WASH_FLOW)) is None:
            return None
        flow, smoothed = max(flow, 0.0), self.wash_flow
        if smoothed is not None:
            flow = smoothed - math.expm1(-elapsed / _WASH_SMOOTHING_SECONDS) * (flow - smoothed)
        self.wash_flow = flow
        return flow

    def _bad_required_tags(self) -> str:
        by_fault: dict[str, list[str]] = {}
        for signal in REQUIRED:
            if self.values.get(signal) is None:
                tag = self.tags.get(signal)
                fault = tag.fault if tag and tag.fault else "it is not configured"
                by_fault.setdefault(fault.rstrip("."), []).append(signal.label)
        return "; ".join(
            f"the {listed(names)} {'tags are' if len(names) > 1 else 'tag is'} bad ({fault})"
            for fault, names in by_fault.items()
        )
