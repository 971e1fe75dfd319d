"""Occasional readings: a ruler, a laboratory result or a look, from a tag or entered by hand."""

import math
from contextlib import suppress
from copy import copy, deepcopy
from typing import TYPE_CHECKING, NamedTuple

from advisor.config.signals import Signal
from advisor.core.estimation import first_readings, gating, solute
from advisor.core.estimation.filter_model import FilterModel
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.history import BY_HAND, NOT_SEEN_RUNNING
from advisor.core.estimation.kalman import Matrix, shift
from advisor.core.estimation.looks import Looks
from advisor.core.estimation.measurements import Measurement
from advisor.core.estimation.tuning import LOOKS, METERS
from advisor.core.readings import Reading
from advisor.core.result import Look, State
from advisor.errors import InputError

if TYPE_CHECKING:
    from advisor.core.estimation.estimator import Estimator


class _BeforeLook(NamedTuple):
    """What to go back to, if an operator has pressed the wrong button."""

    model: FilterModel
    look: Look
    time: float
    state: tuple[Matrix, Matrix]
    looks: Looks


class Samples:
    """Takes each sample once, and compares a late one with the cake of its own time."""

    def __init__(self, estimator: "Estimator") -> None:
        self._estimator = estimator
        self._waiting: list[tuple[FilterModel, Reading]] = []
        self.before_look: _BeforeLook | None = None  # while nothing else has changed the estimate

    def arrive(self, now: float) -> bool:
        """Collect this step's samples, and say whether there are any."""
        self._waiting, common = [], set()
        for model in self._estimator.models:
            for sample in model.seen.samples:
                # Each member of a bank is given its common tags. One that runs takes them.
                if sample.signal not in model.config.common:
                    self._waiting.append((model, sample))
                elif model.present and sample not in common:
                    common.add(sample)
                    self._waiting.append((model, sample))
        return bool(self._waiting)

    def use_measurements(self, now: float) -> None:
        """Update from the samples that `arrive` found, but for the looks."""
        for model, sample in self._waiting:
            for solids in self._estimator.instruments.solids:
                if solids.signal is sample.signal and model in solids.members:
                    solids.take_sample(sample, now)
            with suppress(InputError):  # taken when the filter was not seen running
                self._use(model, sample, now)

    def _use(self, model: FilterModel, sample: Reading, now: float) -> None:
        estimator = self._estimator
        if sample.signal is Signal.WASH_RESIDUAL:
            solute.learn(model, sample, now)
            estimator.checkpoints.forget()
        if (meter := estimator.instruments.find(model, sample.signal)) is None:
            return
        if now - sample.time > METERS.late and sample.signal in BY_HAND:
            measurement = self._measurement(model, sample, now)
        elif now - sample.time <= METERS.late and meter.is_comparable:
            measurement = meter.sample(sample.value or 0.0)
        else:
            return
        _score(meter.running or [model], sample, measurement)
        peers = estimator.instruments.peers(meter)
        first_readings.allow_for(meter, peers)
        before = measurement._replace(mean=estimator.kalman.mean)
        if gating.weigh(meter, measurement, peers, estimator.models, now) and meter.shows_cake:
            estimator.checkpoints.forget()
        model.history.correct(sample.signal, before, estimator.kalman.mean)

    def use_looks(self, now: float) -> None:
        """Learn from the looks that `arrive` found."""
        for model, sample in self._waiting:
            if sample.signal is Signal.DISCHARGE and (
                model.present or now - sample.time > METERS.late
            ):
                with suppress(InputError):  # taken when the filter was not seen running
                    self._look(model, sample, now)
        self._waiting = []

    def _look(self, model: FilterModel, sample: Reading, now: float) -> None:
        estimator, look = self._estimator, Look.of(sample.value or 0.0)
        self._take_back_if_corrected(model, look, sample.time)
        forecast = _forecast(model)
        is_prompt = model.present is not None and now - sample.time <= METERS.late
        grown = model.forming.pending  # since the cake that was looked at
        if not is_prompt:
            then = model.history.estimate_at(Signal.CAKE_THICKNESS, sample.time, now)
            grown = math.log(forecast.cake.thickness) - then
        speed = forecast.conditions.speed
        if not is_prompt:
            speed *= math.exp(grown / forecast.thickness_per_time(forecast.cake.thickness))
        elif model.seen.state is State.RUNNING and model.adhesion.explains(
            look, sample.time, forecast, grown, model.looks
        ):
            return
        earlier = copy(model.looks)
        model.looks.note(look, sample.time, speed)
        # In an upset or just after a start, the cake is not what the model describes.
        is_usable = not is_prompt or model.seen.state is State.RUNNING
        if is_usable and model.looks.is_news(look, sample.time):
            first_readings.start_advice(estimator.models)
            state = estimator.kalman.snapshot()
            self.before_look = _BeforeLook(model, look, sample.time, state, earlier)
            forecast = forecast.renewed()
            thinnest = forecast.cake.thinnest / math.exp(grown)
            has_flow_meter = estimator.instruments.has_own_flow_meter(model, now)
            hidden = model.lost_flow.hidden * is_prompt if has_flow_meter else None
            model.looks.learn(look, sample.time, forecast, thinnest, hidden)
            estimator.checkpoints.forget()
            for other in estimator.models:
                other.present = other.present and other.present.renewed()

    def _take_back_if_corrected(self, model: FilterModel, look: Look, time: float) -> None:
        last = self.before_look
        if last is None or last.model is not model or last.look is look:
            return
        if 0 <= time - last.time < LOOKS.min_spacing:
            self._estimator.kalman.load(*last.state)
            model.looks, lost_flow = last.looks, deepcopy(model.lost_flow)
            self._estimator.start_afresh()
            model.lost_flow = lost_flow  # the meter's answer is the same for either look

    def question(self, model: FilterModel, sample: Reading, now: float) -> str | None:
        """Why a hand reading should be checked before it is believed."""
        if sample.signal is Signal.DISCHARGE:
            model.history.estimate_at(Signal.CAKE_THICKNESS, sample.time, now)
            return None
        if sample.signal is Signal.WASH_RESIDUAL:
            return solute.question(model, sample, now)
        measurement = self._measurement(model, sample, now)
        is_first = sample.signal is Signal.CAKE_MOISTURE and model.baseline.anchors.moisture is None
        if is_first or not gating.is_questionable(self._estimator.kalman, measurement):
            return None
        side = "above" if measurement.residual > 0 else "below"
        return f"This is far {side} the estimate for that time. Check the value, unit and time."

    def enter(self, model: FilterModel, sample: Reading, now: float) -> None:
        """Learn from a hand reading that its taker has confirmed."""
        estimator, signal = self._estimator, sample.signal
        if signal is Signal.DISCHARGE:
            self._look(model, sample, now)
            estimator.instruments.discard_windows()
            return
        if signal is Signal.WASH_RESIDUAL:
            solute.learn(model, sample, now, is_confirmed=True)
            estimator.checkpoints.forget()
            return
        measurement = self._measurement(model, sample, now)
        _score([model], sample, measurement)
        if signal is Signal.CAKE_THICKNESS:
            model.ruler_at = max(model.ruler_at, sample.time)
        elif signal not in model.has_read:
            first_readings.allow_for_moisture([model])
            # Anchored where it already was, so that the measurement still applies.
            baseline = model.baseline
            model.anchor(moisture=baseline.anchors.moisture or baseline.assumed_moisture)
        before = _forecast(model)
        if gating.is_questionable(estimator.kalman, measurement):
            meters = [m for m in estimator.instruments.cake_meters(model) if m.is_witness(now)]
            if signal is Signal.CAKE_THICKNESS and meters:
                gating.question_meters(meters, measurement.residual)
            else:
                gating.allow_jump(
                    signal, measurement.residual, [model], estimator.models, bool(meters)
                )
        estimator.kalman.update(measurement.gradient, measurement.residual, measurement.noise)
        model.history.correct(signal, measurement, estimator.kalman.mean)
        estimator.start_afresh()
        model.relinearize(before)

    def _measurement(self, model: FilterModel, sample: Reading, now: float) -> Measurement:
        is_metered = self._estimator.instruments.is_metered(model, now)
        return model.history.measurement(sample, _forecast(model), is_metered, now)


def _score(models: list[FilterModel], sample: Reading, measurement: Measurement) -> None:
    """Put a reading in the track record. The first moisture only sets a level."""
    signal, kalman = sample.signal, models[0].state.kalman
    if signal is Signal.CAKE_THICKNESS or (signal in BY_HAND and signal in models[0].has_read):
        residual, noise, gradient, mean = measurement
        residual -= shift(gradient, mean, kalman.mean)
        sd = math.sqrt(kalman.variance(gradient) + noise)
        for model in models:
            model.record.note_reading(signal, sample.time, residual, sd)


def _forecast(model: FilterModel) -> Forecast:
    if model.last_run is None:
        raise InputError(NOT_SEEN_RUNNING)
    return model.forecast(model.last_run)
