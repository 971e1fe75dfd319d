"""One filter's tags taken together: their values, and whether the filter is running."""

import math
from collections.abc import Iterable

from advisor.config.filter import FilterConfig
from advisor.config.signals import REQUIRED, Signal
from advisor.core.estimation.filter_model import Observation
from advisor.core.estimation.tuning import LOOKS
from advisor.core.false_stops import FalseStops
from advisor.core.quality import Monitor
from advisor.core.readings import Reading
from advisor.core.result import Look, Quality, State, TagState, Upset
from advisor.core.tuning import RUNNING
from advisor.core.upsets import LevelUpsets
from advisor.text import listed
from models.cycle import Conditions


class Inputs:
    """Judges every tag at each step."""

    def __init__(self, config: FilterConfig) -> None:
        self._config = config
        self._monitors: dict[Signal, Monitor] = {}
        self._upsets = LevelUpsets(config)
        self._false_stops = FalseStops(config)
        self.upset = Upset.NONE
        self.tags: dict[Signal, TagState] = {}
        self.values: dict[Signal, float | None] = {}
        self.samples: list[Reading] = []  # good readings of sampled tags, new at this step
        self.state = State.UNKNOWN
        self.why_idle = ""  # completes "No advice: ..."
        self.wash_flow: float | None = None  # smoothed, and kept while its tag is bad
        self._temperature: float | None = None  # likewise kept: it changes slowly
        self._time: float | None = None
        self._is_moving = False
        self._stopped_for = 0.0
        self._starting_until = -math.inf
        self._switch: tuple[float, Look | None, float] | None = None
        self.configure(config)

    def configure(self, config: FilterConfig) -> None:
        """Take a changed configuration. A tag that is unchanged keeps its value and its past."""
        old, kept = self._config.tags, self._monitors
        kept = {signal: kept[signal] for signal in kept if old[signal] == config.tags.get(signal)}
        self._monitors = {s: kept.get(s) or Monitor(s, config) for s in config.signals}
        for signal, monitor in kept.items():
            monitor.limits = signal.record.plausible(config)
        self.values = {signal: value for signal, value in self.values.items() if signal in kept}
        self.sampled = {signal for signal, tag in config.signals.items() if tag.sampled}
        self._has_switch = Signal.DISCHARGE in self._monitors.keys() - self.sampled
        self._stopped_below = RUNNING.stopped_below * config.limits.slowest
        self._upsets.configure(config)
        if not kept.keys() >= set(REQUIRED):
            self._upsets.forget()
        if old != config.tags:
            self._false_stops = FalseStops(config)
        if Signal.TEMPERATURE not in kept:
            self._temperature = None
        if Signal.WASH_FLOW not in kept:
            self.wash_flow = None
        self._config = config

    def update(self, readings: Iterable[Reading], now: float) -> Observation:
        """What the tags now show. If there are no running conditions, `why_idle` has the cause."""
        elapsed = 0.0 if self._time is None else now - self._time
        self._time, self.samples = now, []
        for reading in readings:
            if monitor := self._monitors.get(reading.signal):
                monitor.take(reading)
                is_sample = monitor.sampled and reading.value is not None
                if is_sample and monitor.judge(now).quality is Quality.GOOD:
                    self.samples.append(reading)
        self.tags = {}
        self._is_moving = self._is_moving or any(m.is_moving for m in self._monitors.values())
        for signal, monitor in self._monitors.items():
            self.tags[signal], self.values[signal] = (
                monitor.judge(now, self._is_moving),
                monitor.value,
            )

        conditions = self._conditions(self._believed_stops(now, elapsed), elapsed)
        if conditions is None:
            self._stopped_for += elapsed * (self.state is State.STOPPED)
        else:
            if self._stopped_for:
                # A moment's stop leaves the cake and the meters as they were.
                start_up = min(self._stopped_for, 1 / conditions.speed + RUNNING.start_up)
                self._starting_until, self._stopped_for = now + start_up, 0.0
            self.state = State.STARTING if now < self._starting_until else State.RUNNING
        if self.state is not State.RUNNING:
            for monitor in self._monitors.values():
                monitor.excuse(now)
        elif self.upset is not Upset.NONE:
            self.state = State.UPSET
        if self._has_switch:
            self._follow_switch(conditions, now, elapsed)
        return Observation(self.state, conditions, self.values, self.samples)

    def _follow_switch(self, conditions: Conditions | None, now: float, elapsed: float) -> None:
        """Turn a switch or a camera into looks. It may flicker from one element to the next."""
        value = self.values[Signal.DISCHARGE]
        if value is None or conditions is None or self.state is State.STARTING:
            self._switch = None
            return
        mean, told, told_at = self._switch or (value, None, -math.inf)
        mean -= math.expm1(-2 * elapsed * conditions.speed) * (value - mean)
        if now - told_at >= (LOOKS.spacing if Look.of(mean) is told else LOOKS.min_spacing):
            self.samples.append(Reading(Signal.DISCHARGE, mean, now))
            told, told_at = Look.of(mean), now
        self._switch = mean, told, told_at

    def _believed_stops(self, now: float, elapsed: float) -> list[Signal]:
        """The tags that show a stop. One that a meter contradicts is marked as suspect instead."""
        stops = [
            signal
            for signal, minimum in (
                (Signal.SPEED, self._stopped_below),
                (Signal.RUNNING, 0.5),
                (Signal.VACUUM, RUNNING.min_vacuum),
            )
            if (value := self.values.get(signal)) is not None and value < minimum
        ]
        if (meter := self._false_stops.witness(self.values, stops, now, elapsed)) is None:
            return stops
        (suspect,) = stops
        other = Signal.SPEED if suspect is Signal.VACUUM else Signal.VACUUM
        fault = f"it reads zero, but the {other.label} and the {meter.label} show a running filter"
        self.tags[suspect] = TagState(Quality.INCONSISTENT, None, self.tags[suspect].time, fault)
        self.values[suspect] = None
        return []

    def _conditions(self, stops: list[Signal], elapsed: float) -> Conditions | None:
        speed, level, vacuum = map(self.values.get, REQUIRED)
        self.upset = Upset.NONE
        if Signal.SPEED in stops or Signal.RUNNING in stops:
            self.state, self.why_idle = State.STOPPED, "the filter is stopped"
            return None
        if speed is None or level is None or vacuum is None:
            self.state, self.why_idle = State.UNKNOWN, self._bad_required_tags()
            return None
        self.upset = self._upsets.update(speed, level, vacuum, self._time or 0.0)
        if stops:
            self.state, self.why_idle = State.STOPPED, "the filter turns but has no vacuum"
            return None
        self._temperature = self.values.get(Signal.TEMPERATURE) or self._temperature
        return Conditions(speed, level, vacuum, self._temperature, self._smooth_wash(elapsed))

    def _smooth_wash(self, elapsed: float) -> float | None:
        if (flow := self.values.get(Signal.WASH_FLOW)) is None:
            return None
        flow, smoothed = max(flow, 0.0), self.wash_flow
        if smoothed is not None:
            flow = smoothed - math.expm1(-elapsed / RUNNING.wash_smoothing) * (flow - smoothed)
        self.wash_flow = flow
        return flow

    def _bad_required_tags(self) -> str:
        by_fault: dict[str, list[str]] = {}
        for signal in REQUIRED:
            if self.values.get(signal) is None:
                tag = self.tags.get(signal)
                fault = tag.fault if tag and tag.fault else "it is not configured"
                by_fault.setdefault(fault.rstrip("."), []).append(signal.label)
        is_suspect = any(tag.quality is Quality.INCONSISTENT for tag in self.tags.values())
        return "; ".join(
            f"the {listed(names)} {'tags are' if len(names) > 1 else 'tag is'} "
            f"{'suspect' if is_suspect else 'bad'} ({fault})"
            for fault, names in by_fault.items()
        )
