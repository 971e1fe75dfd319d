"""Instruments, as the estimator sees them: lagging, noisy, and sometimes wrong."""

import math
from collections.abc import Sequence
from operator import attrgetter

from advisor.config.banks import is_sum
from advisor.config.signal_record import MeterRecord
from advisor.config.signals import Signal
from advisor.config.tags import Tag
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.averaging import Lag, PumpCycles, Window
from advisor.core.estimation.filter_model import FilterModel
from advisor.core.estimation.measurements import (
    SHOW_CAKE,
    Expectation,
    Measurement,
    as_compared,
)
from advisor.core.estimation.speed_changes import SpeedChange, SpeedChangeMonitor
from advisor.core.estimation.trough import measured_draw
from advisor.core.estimation.tuning import METERS, PUMP, SPEED_CHANGES, UPDATES
from advisor.core.result import Quality, State

Suspicion = tuple[Quality, str]

_SPEED = attrgetter("conditions.speed")
_IS_STEADY = attrgetter("is_steady")


class Meter:
    """One instrument that shows how the cake turned out, on one filter or on a whole bank."""

    def __init__(
        self, signal: Signal, record: MeterRecord, tag: Tag, members: Sequence[FilterModel]
    ) -> None:
        self.signal, self.record, self.tag, self.members = signal, record, tag, members
        self.sampled, self.shows_cake = tag.sampled, signal in SHOW_CAKE
        self.kalman = members[0].state.kalman
        # A ruler has no calibration to drift, so it is what corrects the other meters'.
        gain = None if tag.sampled and record.drift_by_hand else unknown.GAINS.get(signal)
        self.gain = None if gain is None else members[0].state.index(gain)
        self.window = Window(record.min_noise)
        self.used_at = -math.inf
        self.needs_update = False  # a first reading, or one far from its forecast, is waiting
        self.last_jump = -math.inf, 0.0  # when it last showed a change, and by how much
        self.trend = 0.0  # of recent residuals, in standard deviations
        self.running: list[FilterModel] = []  # the members whose cake it sees now
        self._is_sum = is_sum(signal)
        self._steady: Expectation | None = None
        self._expected = 0.0  # the logarithm of its reading, with its lag and gain
        self._repeats = 1.0  # updates that share one error of the lag
        self._mean: list[float] = []
        self.rest()

    def rest(self) -> None:
        """Forget what belongs to the run that has just ended."""
        self.suspicion: Suspicion | None = None
        self.outliers = 0  # in a row, signed by their side
        self.low_since: float | None = None  # it has been ignored for reading far too little
        self.high_since: float | None = None
        self.pump = PumpCycles() if self.record.is_pumped else None
        self.relinearize()

    def relinearize(self) -> None:
        """Forget earlier forecasts, since the estimate has moved too far to compare them."""
        self.lag = Lag()
        self._held: tuple[float, float] | None = None  # a value, and its first forecast
        self.window.discard()
        self._speed_changes = SpeedChangeMonitor(self.signal)

    @property
    def is_cycling(self) -> bool:
        """Whether its pump runs on and off."""
        return self.pump is not None and self.pump.cycling_since is not None

    def follow(self, elapsed: float, is_metered: bool) -> None:
        """Bring the forecast of this meter's reading up to date."""
        was_running, forecasts = self.running, []
        self.running = []
        for member in self.members:
            if member.present:
                self.running.append(member)
                forecasts.append(member.present)
            elif self._is_sum and member.seen.state is not State.STOPPED:
                # Cake from a filter that is out of sight must not be credited to the others.
                self.running = []
                break
        if not self.running:
            if was_running:
                self.rest()
            return
        self._steady = steady = Expectation(self.signal, forecasts, is_metered)
        period = 1 / min(map(_SPEED, forecasts))
        own_lag = self.record.lag_seconds if self.tag.lag is None else self.tag.lag
        self._mean = mean = self.kalman.mean
        in_filter = self.record.lag_revolutions * period
        self.lag.follow(steady, mean, elapsed, in_filter, own_lag)
        self._repeats = max(1.0, (in_filter + own_lag) / UPDATES.period)
        self._expected = steady.log - self.lag.pending + math.log(self.tag.gain or 1.0)
        if self.gain is not None:
            self._expected += mean[self.gain]

    @property
    def is_steady(self) -> bool:
        """Whether its reading can now be compared with the forecast."""
        return bool(self.running) and all(map(_IS_STEADY, self.running))

    @property
    def is_comparable(self) -> bool:
        """Whether a sample can. It is taken from the cake, so it needs no meter to come up."""
        return bool(self.running) and all(m.seen.state is not State.UPSET for m in self.running)

    def watch(self, now: float, elapsed: float) -> None:
        """Compare a continuous meter's present value with the forecast."""
        if (value := self.running[0].seen.values[self.signal]) is None:
            self.suspicion = self.low_since = None
            return
        if self.signal is Signal.FEED_FLOW:
            value = measured_draw([member.trough for member in self.running])
        if value is None:
            return
        value, log = as_compared(self.signal, value), self._expected
        if self.pump is not None:
            was_cycling = self.is_cycling
            ratio = self.pump.follow(value, math.exp(log), now, elapsed)
            if self.is_cycling:
                if not was_cycling:
                    self.suspicion = self.low_since = self.high_since = None
                    self.window.discard()
                if ratio is not None:
                    self.window.add(math.log(ratio))
                return
        if self._is_sound(value, now) and self.window.is_news(value, now):
            residual = math.log(value) - log
            self.window.add(residual)
            far = METERS.hurry_above**2 * self.window.noise + self.lag.uncertainty**2
            self.needs_update |= residual**2 > far or now - self.used_at > METERS.memory

    def _is_sound(self, value: float, now: float) -> bool:
        # How far the conditions have moved the forecast, by the assumed lag and by the longest.
        moved, settled = self.lag.total - self.lag.pending, self.lag.total - self.lag.unsettled
        if value < METERS.dead_below * math.exp(self._expected):
            fault = "it reads next to nothing; if that is true, no cake comes off"
            self.suspect(Quality.DEAD, fault)
            self.low_since, self.high_since = self.low_since or now, None
            return False
        if self._held is None or value != self._held[0]:
            self._held = value, settled
        elif min(abs(x - self._held[1]) for x in (moved, settled)) > METERS.frozen_after_move:
            self.suspect(Quality.FROZEN, "it has not moved although the filter's conditions have")
            return False
        return True

    def suspect(self, quality: Quality, fault: str) -> None:
        """Ignore the meter. One odd step is only a spike."""
        spike = self.suspicion is None and not self.sampled
        self.suspicion = (Quality.SPIKE, "it has just jumped") if spike else (quality, fault)

    def measurement(self) -> Measurement | None:
        """What a continuous meter has shown since it was last asked."""
        residual, self.needs_update = self.window.close(), False
        return None if residual is None else self._measurement(residual, self.window.noise)

    def sample(self, value: float) -> Measurement:
        """What one occasional reading shows."""
        residual = math.log(as_compared(self.signal, value)) - self._expected
        return self._measurement(residual, self.record.sample_noise**2)

    def _measurement(self, residual: float, noise: float) -> Measurement:
        # The true lag is not known, so a meter counts for little until a change has settled.
        noise += self._repeats * (METERS.unsettled_weight * self.lag.uncertainty) ** 2
        gradient = self._steady.gradient if self._steady else {}
        if self.gain is not None:
            gradient = {**gradient, self.gain: 1.0}
        return Measurement(residual, noise, gradient, self._mean)

    def speed_change(self, measurement: Measurement, now: float) -> SpeedChange | None:
        """The outcome of a change of speed, if this measurement completes one."""
        lag, speeds = self.lag, [math.log(m.last_run.speed) for m in self.running if m.last_run]
        point = lag.total - lag.pending, self._expected + measurement.residual
        is_settled = lag.uncertainty < SPEED_CHANGES.settled and self.suspicion is None
        return self._speed_changes.follow(
            now, speeds, point if is_settled else None, self.window.noise
        )

    def is_witness(self, now: float) -> bool:
        """Whether this tells how much cake forms, and has lately been used."""
        age = now - self.used_at
        if self.sampled:
            return self.shows_cake and age <= METERS.sample_memory
        return self.shows_cake and age <= (PUMP.max_period if self.is_cycling else METERS.memory)

    def is_trusted(self, now: float) -> bool:
        """Whether it shows the cake and is under no suspicion."""
        return self.suspicion is None and self.is_witness(now)
