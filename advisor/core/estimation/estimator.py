"""The estimator: which readings to believe, and what to learn from them."""

import math
from collections.abc import Mapping

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.estimation import belief as unknown
from advisor.core.estimation.belief import HOUR, Belief
from advisor.core.estimation.baseline import Baseline
from advisor.core.estimation.forecast import Expectation, Forecast
from advisor.core.estimation.meters import (
    KINDS,
    SAMPLE_MEMORY_SECONDS,
    Evidence,
    Lag,
    Meter,
    Window,
)
from advisor.core.estimation.samples import BY_HAND, Hindsight
from advisor.core.estimation.trough import Trough
from advisor.core.readings import Reading
from advisor.core.result import Quality
from models.cycle import Conditions
from models.dewatering import liquid_per_solid
from models.slurry import solids_from_density

Values = Mapping[Signal, float | None]

UPDATE_SECONDS = 15.0
_FORMING_LAG = 0.25  # revolutions until a change shows in the cake that leaves the slurry
_OUTLIER = 3.5  # standard deviations
_TREND_WEIGHT, _TREND_LIMIT = 0.15, 0.9
_IMPOSSIBLE = math.log(2.5)  # a sudden change in cake that no slurry explains
_SOLIDS_NOISE, _SOLIDS_SAMPLE_NOISE = 0.005, 0.015
_DRIFT_PER_HOUR = {Signal.CAKE_THICKNESS: 0.04, Signal.CAKE_MOISTURE: 0.015}
_SOLIDS_SIGNALS = (Signal.FEED_SOLIDS, Signal.FEED_DENSITY)


class Estimator:
    """An extended Kalman filter around the forward model, and the judgement it needs."""

    def __init__(self, config: FilterConfig) -> None:
        self.config = config
        self.baseline = Baseline(config)
        self.belief = Belief(leaf_tested=config.slurry.cake_resistance is not None)
        self.trough = Trough(config)
        tags = config.signals
        self.meters = {
            signal: Meter(signal, tags[signal].sampled, getattr(tags[signal], "lag", None))
            for signal in KINDS
            if signal in tags
        }
        self.forming = Lag()
        self.hindsight = Hindsight()
        self.has_read_moisture = False
        self.ruler_at = -math.inf
        self.updated_at: float | None = None
        self._continuous = [meter for meter in self.meters.values() if not meter.sampled]
        self._solids_signal = next(
            (signal for signal in _SOLIDS_SIGNALS if signal in tags and not tags[signal].sampled),
            None,
        )
        self._solids = Window(_SOLIDS_NOISE)
        self._solids_outliers = 0
        self._followed_at: float | None = None
        self._due_at = -math.inf
        self.reference: Conditions | None = None
        if (point := config.reference) is not None:
            self.mark_reference(Conditions(point.speed, point.level, point.vacuum))

    def forecast(self, conditions: Conditions) -> Forecast:
        """The steady cake, from what is believed now."""
        return Forecast(self.baseline, self.belief, conditions)

    def mark_reference(self, point: Conditions) -> None:
        """Take it that the slurry as it is now works well at this point."""
        self.reference = point
        self.belief.remember_as_reference()

    def witnesses(self, now: float) -> list[Signal]:
        """The instruments that have lately shown how much cake forms."""
        seen = [signal for signal, meter in self.meters.items() if meter.shows_cake(now)]
        if now - self.ruler_at < SAMPLE_MEMORY_SECONDS and Signal.CAKE_THICKNESS not in seen:
            seen.append(Signal.CAKE_THICKNESS)
        return seen

    def advance(
        self,
        now: float,
        conditions: Conditions,
        values: Values,
        samples: list[Reading],
        settled: bool,
    ) -> Forecast:
        """Learn from one step of a running filter. Meters count only once it has `settled`."""
        self._anchor(values.get(Signal.CAKE_MOISTURE), conditions.temperature)
        forecast = self.forecast(conditions)
        self._follow(now, forecast, values)
        if settled:
            self._watch(now, values)
        if now < self._due_at and not samples:
            return forecast

        self._due_at = now + UPDATE_SECONDS
        self.drift_until(now)
        self._learn_solids()
        for meter in self._continuous:
            if evidence := meter.evidence():
                self._weigh(meter, evidence, now)
        for sample in samples:
            self._take_sample(sample, now)
        forecast = Forecast(self.baseline, self.belief, conditions, forecast.angles)
        if self.hindsight.is_due(now):
            logs = {signal: forecast.expect(signal).log for signal in BY_HAND}
            logs[Signal.CAKE_THICKNESS] -= self.forming.pending
            self.hindsight.record(now, logs)
        return forecast

    def drift_until(self, now: float) -> None:
        """Widen the belief for the time that has passed."""
        if self.updated_at is not None and now > self.updated_at:
            self.belief.drift(now - self.updated_at)
        self.updated_at = now

    def rest(self) -> None:
        """The filter has stopped, or is out of sight."""
        self.forming, self._followed_at = Lag(), None
        self.trough.rest()
        for meter in self.meters.values():
            meter.rest()

    def renew_cloth(self, replaced: bool, now: float) -> None:
        """A new cloth is as the leaf test's. A wash removes most blinding, but not surely all."""
        self.drift_until(max(now, self.updated_at or now))
        if replaced:
            self.belief.reset(unknown.CLOTH, 0.0, 0.3)
        else:
            cloth = self.belief.mean[unknown.CLOTH]
            self.belief.reset(unknown.CLOTH, min(cloth, cloth / 4), 0.35 + max(cloth, 0.0) / 4)

    def _anchor(self, moisture: float | None, temperature: float | None) -> None:
        """Let first readings stand in for what the configuration leaves out."""
        if moisture is not None and not self.has_read_moisture:
            # The level of moisture says nothing about resistance; only its later changes do.
            self.belief.loosen(unknown.WETNESS, 3.0)
            self.has_read_moisture = True
        anchors = self.baseline.anchors
        known = (anchors.moisture or moisture, anchors.temperature or temperature)
        if known != (anchors.moisture, anchors.temperature):
            anchors = anchors._replace(moisture=known[0], temperature=known[1])
            self.baseline = Baseline(self.config, anchors)
            self.rest()

    def _follow(self, now: float, forecast: Forecast, values: Values) -> None:
        elapsed = 0.0 if self._followed_at is None else now - self._followed_at
        self._followed_at = now
        speed, level = forecast.conditions[:2]
        thickness = Expectation(math.log(forecast.cake.thickness), forecast.thickness_gradient())
        self.forming.follow(thickness, forecast.mean, elapsed, _FORMING_LAG / speed)
        for signal, meter in self.meters.items():
            meter.follow(forecast.expect(signal), forecast.mean, elapsed, 1 / speed)
        self.trough.follow(level, values.get(Signal.FEED_FLOW), forecast.cake.slurry_flow, elapsed)

    def _watch(self, now: float, values: Values) -> None:
        for meter in self._continuous:
            if (value := values[meter.signal]) is None:
                meter.suspicion = None
            elif meter.signal is Signal.FEED_FLOW:
                self._watch_balance(meter, now)
            else:
                meter.watch(_as_compared(meter.signal, value), now)
        if (signal := self._solids_signal) and (value := values[signal]) is not None:
            if self._solids.is_news(value, now):
                self._solids.add(math.log(self._solids_fraction(signal, value)))

    def _watch_balance(self, meter: Meter, now: float) -> None:
        trough = self.trough
        # The surface area is rarely known well, so a level on the move is not relied on.
        if trough.feed is not None and trough.draw and abs(trough.storage) < 0.15 * trough.draw:
            meter.watch(trough.feed - trough.storage, now)

    def _solids_fraction(self, signal: Signal, value: float) -> float:
        if signal is Signal.FEED_SOLIDS:
            return value
        slurry = self.baseline.slurry
        return solids_from_density(value, slurry.solid_density, slurry.liquid_density)

    def _learn_solids(self) -> None:
        if (log := self._solids.close()) is not None:
            self._take_solids(math.exp(log), self._solids.noise, patient=True)

    def _take_solids(self, fraction: float, noise: float, patient: bool) -> None:
        measured, slope = self.baseline.solids_unknown(fraction)
        surprise, noise = measured - self.belief.mean[unknown.SOLIDS], noise * slope**2
        if surprise**2 > _OUTLIER**2 * (self.belief.spread(unknown.SOLIDS) ** 2 + noise):
            self._solids_outliers += 1
            if patient and self._solids_outliers == 1:
                return
            self.belief.loosen(unknown.SOLIDS, surprise)
        self._solids_outliers = 0
        self.belief.learn({unknown.SOLIDS: 1.0}, surprise, noise)

    def _take_sample(self, sample: Reading, now: float) -> None:
        signal, value = sample.signal, sample.value or 0.0
        if signal in _SOLIDS_SIGNALS:
            fraction = self._solids_fraction(signal, value)
            self._take_solids(fraction, _SOLIDS_SAMPLE_NOISE**2, patient=False)
        elif meter := self.meters.get(signal):
            self._weigh(meter, meter.sample(_as_compared(signal, value)), now)

    def _weigh(self, meter: Meter, evidence: Evidence, now: float) -> None:
        """Learn from a meter, unless it has spiked or cannot be right."""
        surprise, noise, gradient, then = evidence
        if (mean := self.belief.mean) is not then:
            surprise -= sum(slope * (mean[key] - then[key]) for key, slope in gradient.items())
        spread = math.sqrt(self.belief.variance(gradient) + noise)
        if abs(surprise) > _OUTLIER * spread:
            side = 1 if surprise > 0 else -1
            meter.outliers = side if meter.outliers * side <= 0 else meter.outliers + side
            if fault := self._contradiction(meter, surprise, now):
                meter.suspect(Quality.INCONSISTENT, fault)
                return
            if abs(meter.outliers) < 2 and not meter.sampled:
                return
            self._allow_jump(meter.signal, surprise)
        elif not meter.sampled:
            meter.trend += _TREND_WEIGHT * (surprise / spread - meter.trend)
            if abs(meter.trend) > _TREND_LIMIT:
                self._allow_jump(meter.signal, meter.trend * spread)
                meter.trend = 0.0
        meter.outliers, meter.suspicion, meter.used_at = 0, None, now
        self.belief.learn(gradient, surprise, noise)

    def _contradiction(self, meter: Meter, surprise: float, now: float) -> str | None:
        """Why an outlying reading is the meter's fault and not a change in the plant."""
        if abs(surprise) > _IMPOSSIBLE:
            side = "above" if surprise > 0 else "below"
            return f"it is too far {side} what the filter can be making; check it and its unit"
        if meter.signal is Signal.CAKE_MOISTURE:
            return None
        for other in self._continuous:
            agrees = other.outliers * surprise > 0
            if other is not meter and other.shows_cake(now) and not agrees:
                return f"it disagrees with the {other.signal.label} meter"
        return None

    def _allow_jump(self, signal: Signal, surprise: float) -> None:
        """Widen whichever unknowns could explain a change too quick to be drift."""
        if signal is Signal.CAKE_MOISTURE:
            self.belief.loosen(unknown.WETNESS, surprise * 0.7)
            self.belief.loosen(unknown.CAKE, min(1.0, abs(surprise) * 4))
            return
        self.belief.loosen(unknown.CAKE, min(1.5, 2.5 * abs(surprise)))
        # A cloth blinds slowly, but an unannounced wash clears it at once.
        self.belief.loosen(unknown.CLOTH, min(1.0, (5 if surprise > 0 else 1) * abs(surprise)))

    def _by_hand(self, sample: Reading, conditions: Conditions, now: float) -> Evidence:
        """What a ruler or laboratory reading shows. An older one shows less."""
        signal = sample.signal
        estimated = self.hindsight.estimate_at(signal, sample.time, now)
        surprise = math.log(_as_compared(signal, sample.value or 0.0)) - estimated
        hours = max(0.0, now - sample.time) / HOUR
        noise = KINDS[signal].sample_noise ** 2 + hours * _DRIFT_PER_HOUR[signal] ** 2
        gradient = self.forecast(conditions).expect(signal).gradient
        return Evidence(surprise, noise, gradient, self.belief.mean)

    def _is_outlier(self, evidence: Evidence) -> bool:
        """Whether neither the estimate's error nor the reading's explains the difference."""
        spread = math.sqrt(self.belief.variance(evidence.gradient) + evidence.noise)
        return abs(evidence.surprise) > 3 * spread

    def doubt(self, sample: Reading, conditions: Conditions, now: float) -> str | None:
        """Why a hand reading should be checked before it is believed."""
        evidence = self._by_hand(sample, conditions, now)
        unknown_so_far = (
            sample.signal is Signal.CAKE_MOISTURE and not self.baseline.anchors.moisture
        )
        if unknown_so_far or not self._is_outlier(evidence):
            return None
        side = "above" if evidence.surprise > 0 else "below"
        return f"This is far {side} the estimate for that time. Check the value, unit and time."

    def enter(self, sample: Reading, conditions: Conditions, now: float) -> None:
        """Learn from a hand reading that its taker stands by."""
        evidence = self._by_hand(sample, conditions, now)
        surprise, noise, gradient, before = evidence
        if sample.signal is Signal.CAKE_THICKNESS:
            self.ruler_at = max(self.ruler_at, sample.time)
        elif not self.has_read_moisture:
            # Anchored where it already was, so that the surprise still applies.
            assumed = self.baseline.anchors.moisture or self.baseline.assumed_moisture
            self._anchor(assumed, None)
        if self._is_outlier(evidence):
            self._allow_jump(sample.signal, surprise)
            for meter in self._continuous:
                if sample.signal is Signal.CAKE_THICKNESS and meter.kind.gain is not None:
                    self.belief.loosen(meter.kind.gain, surprise / 2)
        self.belief.learn(gradient, surprise, noise)
        after = self.belief.mean
        moved = sum(slope * (after[key] - before[key]) for key, slope in gradient.items())
        self.hindsight.correct(sample.signal, moved)


def _as_compared(signal: Signal, value: float) -> float:
    return liquid_per_solid(value) if signal is Signal.CAKE_MOISTURE else value
