"""Keeping what has been learned about a filter through a restart or a change of configuration."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.estimation import first_readings, stored
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.baseline import Anchors, Baseline
from advisor.core.estimation.displacements import Displacements
from advisor.core.estimation.estimator import Estimator
from advisor.core.estimation.filter_model import FilterModel
from advisor.core.estimation.history import EstimateHistory
from advisor.core.estimation.instruments import Instruments
from advisor.core.estimation.measurements import SHOW_CAKE
from advisor.core.estimation.solids import SOLIDS_SIGNALS
from advisor.core.estimation.speed_changes import SpeedChange
from advisor.core.estimation.stored import Learned, basis_of, differences
from advisor.core.estimation.track_record import ScoredReading, TrackRecord
from models.cycle import Conditions

_DAMAGED = "The saved estimate is damaged or from a later release, so learning starts again."
_EARLIER_KEPT = 2
_MOISTURE_KEYS = ("slurry.discharge_moisture", "valve.discharge", "valve.wash", "valve.final_dry")
# The keys whose change spoils only what one signal taught. Any other spoils it all.
_AFFECTS = {
    **{f"tags.{signal}": signal for signal in (*SHOW_CAKE, *SOLIDS_SIGNALS, Signal.CAKE_MOISTURE)},
    **dict.fromkeys(_MOISTURE_KEYS, Signal.CAKE_MOISTURE),
    **dict.fromkeys(("wash.efficiency", "tags.wash_residual"), Signal.WASH_RESIDUAL),
}


class Memory:
    """Saves, restores and reconfigures one filter of an estimator."""

    def __init__(self, estimator: Estimator, model: FilterModel) -> None:
        self._estimator, self._model = estimator, model
        self._earlier: list[Learned] = []

    def save(self) -> dict[str, Any]:
        """JSON data for `restore`."""
        earlier = [learned.model_dump(mode="json") for learned in self._earlier]
        return {"format": 2, **self._learned(), "earlier": earlier}

    def _learned(self) -> dict[str, Any]:
        model, looks, span = self._model, self._model.looks, self._model.state.span
        used = {str(m.signal): m.used_at for m in self._estimator.instruments.on(model)}
        used["ruler"] = model.ruler_at
        return {
            "basis": basis_of(model.config),
            "time": self._estimator.predicted_at,
            "anchors": model.baseline.anchors._asdict(),
            "unknowns": [prior.name for prior in unknown.UNKNOWNS],
            "mean": list(model.state.mean),
            "covariance": model.state.kalman.covariance[span, span].tolist(),
            "has_read": sorted(map(str, model.has_read)),
            "has_edge": model.has_edge,
            "running_seconds": model.running_seconds,
            "speed_contrast": model.speed_contrast,
            "last_used": {name: time for name, time in used.items() if math.isfinite(time)},
            "last_run": model.last_run and list(model.last_run[:4]),
            "last_look": looks.last and [str(looks.last), looks.last_at],
            "look_counts": [looks.poor, looks.clean_run],
            "doubted_look": looks.doubted and list(looks.doubted),
            "hold": looks.hold and list(looks.hold),
            "adhesion": model.adhesion.save(),
            "history": list(model.history.save()),
            "displacements": model.displacements.save(),
            "reference": model.reference and list(model.reference[:4]),
            "configured_reference": _configured_reference(model.config),
            "speed_changes": [[str(c.signal), *c[1:]] for c in model.record.changes],
            "scored_readings": [[str(r.signal), *r[1:]] for r in model.record.all_readings],
        }

    def restore(self, saved: Mapping[str, Any]) -> str | None:
        """Resume from `save`, or say what does not apply."""
        config = self._model.config
        try:
            memory = stored.read(saved, config)
            latest = Learned.model_construct(
                **{key: getattr(memory, key) for key in Learned.model_fields}
            )
            self._earlier = memory.earlier
            return self._resume(latest, config)
        except (ValueError, ArithmeticError):
            self._start_again(config)
            return _DAMAGED

    def reconfigure(self, config: FilterConfig) -> str | None:
        """Take a changed configuration, and say what was learned that no longer applies."""
        model, estimator = self._model, self._estimator
        reference = _configured_reference(model.config)
        changed = differences(basis_of(model.config), basis_of(config))
        latest = Learned.model_validate(self._learned()) if changed else None
        model.configure(config, Baseline(config) if latest else None)
        estimator.instruments = Instruments(estimator.models, estimator.instruments)
        if latest is not None:
            return self._resume(latest, config)
        self._follow_reference(reference)
        return None

    def _resume(self, latest: Learned, config: FilterConfig) -> str | None:
        """Use the estimate that fits the configuration best, and put the others aside."""
        basis, candidates = basis_of(config), [latest, *self._earlier]
        fitting = [(differences(learned.basis, basis), learned) for learned in candidates]
        fitting = [pair for pair in fitting if _AFFECTS.keys() >= set(pair[0])]
        changed, chosen = min(fitting, key=lambda pair: bool(pair[0]), default=([], None))
        aside = [learned for learned in candidates if changed or learned is not chosen]
        self._earlier = sorted(aside, key=lambda learned: -learned.running_seconds)[:_EARLIER_KEPT]
        if chosen is None:
            self._start_again(config)
            keys = ", ".join(differences(latest.basis, basis))
            return (
                f"Learning starts again, because the configuration changed at {keys}. "
                "If that is undone, the earlier estimate comes back."
            )
        self._load(chosen, config)
        for signal in dict.fromkeys(_AFFECTS[key] for key in changed):
            self._forget(signal)
        if changed:
            return f"Only what rests on {', '.join(changed)} is learned again, as it has changed."
        return None

    def _start_again(self, config: FilterConfig) -> None:
        self._model.start_again(config)
        first_readings.allow_for_no_leaf_test([self._model])
        self._rest_meters({})

    def _rest_meters(self, last_used: Mapping[str, float]) -> None:
        for meter in self._estimator.instruments.on(self._model):
            meter.rest()
            meter.used_at = last_used.get(meter.signal, -math.inf)
        self._estimator.start_afresh()

    def _load(self, learned: Learned, config: FilterConfig) -> None:
        model, estimator = self._model, self._estimator
        model.start_again(config)
        model.baseline = Baseline(config, Anchors(**dict(learned.anchors)))
        self._load_state(learned)
        model.has_read = {signal for signal in Signal if signal in learned.has_read}
        model.has_edge, model.running_seconds = learned.has_edge, learned.running_seconds
        model.has_run = model.has_guessed = learned.time is not None
        model.speed_contrast = learned.speed_contrast
        model.ruler_at = learned.last_used.get("ruler", -math.inf)
        model.last_run = model.last_run or (learned.last_run and Conditions(*learned.last_run))
        model.looks.last, model.looks.last_at = learned.last_look or (None, -math.inf)
        model.looks.hold, model.looks.doubted = learned.hold, learned.doubted_look
        model.looks.poor, model.looks.clean_run = learned.look_counts
        model.adhesion.restore(learned.adhesion)
        model.history = EstimateHistory.of(learned.history)
        model.record = TrackRecord(
            map(SpeedChange._make, learned.speed_changes),
            map(ScoredReading._make, learned.scored_readings),
        )
        model.displacements = Displacements(learned.displacements)
        model.reference = learned.reference and Conditions(*learned.reference)
        model.configure(config)
        self._follow_reference(learned.configured_reference)
        self._rest_meters(learned.last_used)
        if len(estimator.models) == 1 or estimator.predicted_at is None:
            estimator.predicted_at = learned.time

    def _load_state(self, learned: Learned) -> None:
        """An unknown that was not stored keeps its prior, and one that is gone is ignored."""
        state = self._model.state
        places = {prior.name: state.index(index) for index, prior in enumerate(unknown.UNKNOWNS)}
        kept = [index for index, name in enumerate(learned.unknowns) if name in places]
        here = [places[learned.unknowns[index]] for index in kept]
        mean, covariance = state.kalman.snapshot()
        mean[here] = np.array(learned.mean)[kept]
        covariance[here, :] = covariance[:, here] = 0.0
        covariance[np.ix_(here, here)] = np.array(learned.covariance)[np.ix_(kept, kept)]
        state.kalman.load(mean, covariance)

    def _forget(self, signal: Signal) -> None:
        model = self._model
        model.record.forget(signal)
        if signal is Signal.CAKE_MOISTURE:
            model.anchor(moisture=model.config.slurry.discharge_moisture)
            model.has_read.discard(signal)
            forgotten = [*unknown.lasting(unknown.WETNESS, 1.0)]
        elif signal is Signal.WASH_RESIDUAL:
            model.has_read.discard(signal)
            forgotten = [*unknown.WASHING]
        elif signal in SOLIDS_SIGNALS:
            model.has_read -= {*SHOW_CAKE}
            forgotten = [*unknown.lasting(unknown.SOLIDS, 1.0)]
        else:
            model.has_read.discard(signal)
            forgotten = [unknown.GAINS[signal]]
        model.state.kalman.reset(map(model.state.index, forgotten))

    def _follow_reference(self, configured_before: list[float] | None) -> None:
        if configured_before != _configured_reference(self._model.config):
            self._model.reference = None
            first_readings.mark_configured_reference(self._model)


def _configured_reference(config: FilterConfig) -> list[float] | None:
    return [value for _, value in config.reference if value] if config.reference else None
