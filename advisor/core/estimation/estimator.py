"""The estimator: one Kalman filter around the forward models of a filter or a bank."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.estimation import first_readings, gating, solute
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.checkpoints import Checkpoints
from advisor.core.estimation.filter_model import FilterModel, Observation
from advisor.core.estimation.instruments import Instruments
from advisor.core.estimation.kalman import KalmanFilter
from advisor.core.estimation.meters import Meter
from advisor.core.estimation.samples import Samples
from advisor.core.estimation.speed_changes import SpeedChange
from advisor.core.estimation.tuning import GATING, UPDATES
from advisor.core.result import State

_SPEED_CHANGES_KEPT = 64


class Estimator:
    """What is estimated of some filters on one slurry, and the meters that keep it up to date."""

    def __init__(self, configs: Sequence[FilterConfig]) -> None:
        self.kalman = KalmanFilter([unknown.priors(config) for config in configs])
        self.models = list(map(FilterModel, configs, self.kalman.members))
        self.instruments = Instruments(self.models)
        self.checkpoints = Checkpoints(self.kalman)
        self.samples = Samples(self)
        self.speed_changes: deque[tuple[Meter, SpeedChange]] = deque(maxlen=_SPEED_CHANGES_KEPT)
        self.predicted_at: float | None = None
        self._stepped_at: float | None = None
        self._updated_at = -math.inf
        first_readings.allow_for_no_leaf_test(self.models)

    def advance(
        self,
        now: float,
        observations: Sequence[Observation],
        isolated: Callable[[FilterModel], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        """Learn from one step. Each model then has its `present` forecast, if it makes cake.

        A model whose fault is swallowed by `isolated` is taken to have bad tags.
        """
        elapsed = 0.0 if self._stepped_at is None else now - self._stepped_at
        self._stepped_at = now
        for model, seen in zip(self.models, observations, strict=True):
            if seen.state is State.UPSET and model.seen.state is State.RUNNING:
                self._roll_back(now - UPDATES.onset, now)
        if first_readings.anchor(self.models, observations):
            self.start_afresh()
        for model, seen in zip(self.models, observations, strict=True):
            with isolated(model):
                model.follow(seen, elapsed)
                continue
            model.seen, model.present = Observation(State.UNKNOWN), None
        self._watch(now, elapsed)
        if self.samples.arrive(now) or self._is_due(now):
            self._update(now)

    def _watch(self, now: float, elapsed: float) -> None:
        instruments = self.instruments
        if elapsed > 2 * UPDATES.period:
            # Readings from before a gap say nothing of the slurry after it.
            instruments.discard_windows()
        for meter in instruments.meters:
            is_metered = meter.shows_cake or instruments.is_metered(meter.members[0], now)
            meter.follow(elapsed, is_metered)
        for meter in instruments.continuous:
            if not meter.is_steady:
                meter.window.discard()
                continue
            was_cycling = meter.is_cycling
            meter.watch(now, elapsed)
            if meter.pump and meter.pump.cycling_since is not None and not was_cycling:
                self._roll_back(meter.pump.cycling_since - UPDATES.onset, now)
                first_readings.reopen_if_recent(meter, now)
        for solids in instruments.solids:
            if not solids.tag.sampled:
                solids.watch(now)

    def _is_due(self, now: float) -> bool:
        if not any(model.present for model in self.models):
            return False
        waited = now - self._updated_at
        if waited >= UPDATES.period or first_readings.are_waiting(self.models):
            return True
        meters = self.instruments.continuous
        return waited >= UPDATES.hurried_period and any(meter.needs_update for meter in meters)

    def predict_until(self, now: float) -> None:
        """The Kalman filter's predict step."""
        if self.predicted_at is not None and now > self.predicted_at:
            self.kalman.predict(now - self.predicted_at)
            for model in self.models:
                model.predict(now - self.predicted_at)
        self.predicted_at = now

    def _update(self, now: float) -> None:
        self._updated_at, instruments = now, self.instruments
        for model in self.models:
            if model.present and instruments.is_metered(model, now):
                model.discount_small_changes(model.present)
        self.predict_until(now)
        before = {model: model.present for model in self.models if model.present}
        for solids in instruments.solids:
            solids.update(instruments.peers(solids), now)
        changes = [(m, change) for m in instruments.continuous if (change := self._use(m, now))]
        self.samples.use_measurements(now)

        learned = {}
        for model, forecast in before.items():
            is_measured = instruments.is_metered(model, now) or instruments.has_ruler(model, now)
            model.present = model.relinearize(forecast) if is_measured else forecast.renewed()
            learned[model] = math.log(model.present.cake.thickness / forecast.cake.thickness)
        self._check_for_divergence(max(learned.values(), key=abs, default=0.0), now)
        self._record(changes)
        self._learn_edge(learned, now)
        for model in self.models:
            if model.present:
                model.present = model.present.renewed()
                model.history.follow(now, model.present, model.forming.pending)
                solute.follow(model, now)
        self.samples.use_looks(now)

    def _use(self, meter: Meter, now: float) -> SpeedChange | None:
        """Update from a continuous meter, and give the speed change that this completes."""
        if (measurement := meter.measurement()) is None:
            return None
        peers = self.instruments.peers(meter)
        if gating.is_locked_out(meter, measurement.residual, peers, now):
            first_readings.reopen(meter)
            meter.used_at = -math.inf
        # After a stop or a gap, a large correction is no sudden change.
        is_back = meter.shows_cake and meter.suspicion is None and not meter.is_witness(now)
        if first_readings.allow_for(meter, peers) or (is_back and meter.high_since is None):
            self.checkpoints.forget()
        was_ignored = meter.suspicion is not None and meter.outliers < -1
        if gating.weigh(meter, measurement, peers, self.models, now) and was_ignored:
            self.checkpoints.forget()  # a fall that was accepted must not be undone
            if measurement.residual < -GATING.sharp_fall:
                self._note_fall(now)
        return meter.speed_change(measurement, now) if meter.shows_cake else None

    def _check_for_divergence(self, learned: float, now: float) -> None:
        """Undo the last updates if one meter has led them further than it can vouch for."""
        self.checkpoints.note(learned, now)
        if has_fallen := self.checkpoints.fall > GATING.sharp_fall:
            self._note_fall(now)
        if self.checkpoints.has_diverged:
            meters = [meter for meter in self.instruments.continuous if meter.shows_cake]
            leading = gating.agree(meters, -1 if has_fallen else 1, now)
            if len(leading) == 1 and not self._was_seen_stuck(now):
                self._roll_back(-math.inf, now)
            self.checkpoints.forget()

    def _note_fall(self, now: float) -> None:
        for model in self.models:
            if self.instruments.is_metered(model, now):
                model.fell_at = now

    def _was_seen_stuck(self, now: float) -> bool:
        return any(model.looks.hold and now < model.looks.hold[1] for model in self.models)

    def _record(self, changes: list[tuple[Meter, SpeedChange]]) -> None:
        self.speed_changes += changes
        for meter, experiment in changes:
            records = [member.record for member in meter.running]
            for record in records:
                record.note_change(experiment, records)

    def _learn_edge(self, learned: dict[FilterModel, float], now: float) -> None:
        if first_readings.start_advice(self.models):
            self.checkpoints.forget()
        for model, change in learned.items():
            if model.present and model.is_steady and model.has_edge:
                if any(sample.signal is Signal.CAKE_THICKNESS for sample in model.seen.samples):
                    model.lost_flow.forget()  # the correction is the ruler's, and no loss
                elif self.instruments.has_own_flow_meter(model, now):
                    model.lost_flow.follow(now, model.present.renewed(), change)
                model.looks.learn_from_silence(now, model.present.renewed())

    def _roll_back(self, before: float, now: float) -> None:
        self.checkpoints.roll_back(before, self.predicted_at or now)
        for meter in self.instruments.meters:
            meter.relinearize()
        for model in self.models:
            model.rest()
            model.present = model.present and model.present.renewed()

    def start_afresh(self) -> None:
        """Drop what refers to the estimate as it was before an operator or a reload changed it."""
        self.checkpoints.forget()
        self.samples.before_look = None
        self.instruments.discard_windows()
        for model in self.models:
            model.lost_flow.forget()
        for meter in self.instruments.meters:
            meter.relinearize()

    def renew_cloth(self, model: FilterModel, replaced: bool, now: float) -> None:
        """Note that a cloth has just been washed, or replaced."""
        self.predict_until(max(now, self.predicted_at or now))
        model.renew_cloth(replaced)
        self.start_afresh()
