"""One filter's calculation in two halves, between which its bank's estimator runs."""

import math
from collections.abc import Iterable, Mapping

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.advice import discharge
from advisor.core.advice.adviser import LEVEL_TOO_LOW
from advisor.core.advice.levers import LeverAdvisor
from advisor.core.advice.situation import Share, Situation
from advisor.core.advice.steadiness import Steadiness
from advisor.core.advice.tuning import MARGINS
from advisor.core.blowback import BlowbackAdvisor
from advisor.core.cloth.adviser import ClothAdviser
from advisor.core.estimation import findings
from advisor.core.estimation.estimator import Estimator
from advisor.core.estimation.filter_model import Observation
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.memory import Memory
from advisor.core.health import with_health
from advisor.core.inputs import Inputs
from advisor.core.readings import Reading
from advisor.core.result import Advice, Blowback, Health, Quality, Result, State, TagState, Upset
from advisor.core.track_record import with_record
from advisor.core.upsets import meter_upset
from models.cycle import Conditions
from models.formation import cake_thickness

_TOO_THIN_TO_BLOW = "The cake may be too thin to fall off at any pressure; thicken it first."


class FilterCalculation:
    """What one filter's tags show, and what follows from them once the estimator has learned."""

    def __init__(self, config: FilterConfig, estimator: Estimator, member: int) -> None:
        self.now = 0.0
        self.inputs = Inputs(config)
        self.estimator, self.model = estimator, estimator.models[member]
        self.memory = Memory(estimator, self.model)
        self.cloth = ClothAdviser(estimator, self.model)
        self.last_situation: Situation | None = None
        self._steadiness = Steadiness()
        self._levers = LeverAdvisor()
        self._requests = discharge.LookRequests()
        self._blowback = BlowbackAdvisor(config) if config.blowback else None
        self._advised_before: float | None = None  # the present upset
        self._solids_factor: float | None = 1.0
        self._lost_in_move: str | None = None  # for `reconfigure` to tell

    def join(self, estimator: Estimator, member: int) -> bool:
        """Move to another estimator, and say whether all that was learned applies there."""
        learned = self.memory.save()
        self.estimator, self.model = estimator, estimator.models[member]
        self.memory = Memory(estimator, self.model)
        self.cloth.attach(estimator, self.model)
        self._lost_in_move = self.memory.restore(learned)
        return self._lost_in_move is None

    def observe(self, readings: Iterable[Reading], now: float) -> Observation:
        """Judge the readings since the last step."""
        self.now = now
        return self.inputs.update(readings, now)

    def conclude(self, share: Share | None = None) -> Result:
        """This step's result. `share` is the filter's part of its bank's feed."""
        return with_record(self.cloth.follow(self._advise(share)), self.model.record)

    def _advise(self, share: Share | None) -> Result:
        inputs, model, instruments = self.inputs, self.model, self.estimator.instruments
        if model.seen.conditions is None:
            health = Health.FAILURE if inputs.state is State.UNKNOWN else Health.FUNCTION_CHECK
            return self._withdraw(health, inputs.why_idle)
        if model.present is None:
            return self._withdraw(Health.OUT_OF_SPECIFICATION, LEVEL_TOO_LOW)

        tags = inputs.tags
        for signal, (quality, fault) in instruments.suspicions(model):
            if tags[signal].quality is Quality.GOOD:
                tags[signal] = TagState(quality, None, tags[signal].time, fault)
        upset = inputs.upset
        if upset is Upset.NONE:
            upset = meter_upset(model, instruments, self.now)
        situation = self._situation(model.present, MARGINS.z, upset)
        self._solids_factor = self._factor_of(situation, tags)
        if (situation.solids_factor, situation.share) != (self._solids_factor, share):
            situation = situation._replace(solids_factor=self._solids_factor, share=share)
        self.last_situation = situation
        result = self._result(situation, self._steadiness, model.forming.pending)
        if self._blowback is not None:
            model.adhesion.follow_advice(model.present.conditions.speed, result.advice.bounds)
        # When the meters fall, even an estimate that is taken back must not raise the advice.
        if inputs.upset is Upset.NONE:
            self._advised_before = result.advice.speed
        wants_look = self._requests.is_wanted(situation, result.advice)
        return with_health(self._with_looks(result, wants_look), inputs)

    def _factor_of(self, situation: Situation, tags: Mapping[Signal, TagState]) -> float | None:
        """A flow meter has already seen what sticking costs, so that must not count twice."""
        if (weigher := tags.get(Signal.CAKE_FLOW)) and weigher.quality is Quality.DEAD:
            return None
        is_metered = not {Signal.CAKE_THICKNESS}.issuperset(situation.support.witnesses)
        return situation.metered_factor() if is_metered else 1.0

    def _withdraw(self, health: Health, why: str) -> Result:
        inputs, advice = self.inputs, Advice(f"No advice: {why}.")
        result = Result(self.now, inputs.state, health, inputs.tags, advice, upset=inputs.upset)
        return self._with_looks(result, wants_look=False)

    def _with_looks(self, result: Result, wants_look: bool) -> Result:
        looks = self.model.looks
        if looks.last is None and not wants_look:
            return result
        time = None if looks.last is None else looks.last_at
        seen = result.discharge._replace(
            look_wanted=wants_look, last_look=looks.last, last_look_time=time
        )
        return result._replace(discharge=seen)

    def _situation(self, forecast: Forecast, margin: float, upset: Upset) -> Situation:
        model, instruments = self.model, self.estimator.instruments
        support = findings.support_of(model, forecast, instruments, self.now)
        return Situation(
            model,
            forecast,
            support,
            self.now,
            margin,
            instruments.feed(model),
            self.inputs.wash_flow,
            self._advise_blowback(forecast) if support.knows_cake else Blowback(),
            upset,
            self._advised_before,
            self._solids_factor,
        )

    def _result(
        self, situation: Situation, steadiness: Steadiness | None, pending: float
    ) -> Result:
        model, forecast, support = situation[:3]
        if discharge.describe(situation, None, pending).sticks:
            situation = situation._replace(sticks=True)
        lever_advisor = (
            self._levers if steadiness is self._steadiness else LeverAdvisor(is_live=False)
        )
        advice, advised, levers = lever_advisor.advise(situation, steadiness)
        falls, blowback = discharge.describe(situation, advised, pending), situation.blowback
        if falls.sticks and blowback.discharges and not blowback.is_suspect:
            blowback = blowback._replace(note=_TOO_THIN_TO_BLOW)
        return Result(
            self.now,
            State.RUNNING,
            Health.GOOD,
            {},
            advice,
            findings.estimate(model, forecast, support, situation.solids(forecast), pending),
            findings.diagnose(model, forecast, support, situation.upset is not Upset.NONE),
            blowback,
            falls,
            situation.upset,
            levers=levers,
        )

    def _advise_blowback(self, forecast: Forecast) -> Blowback:
        if self._blowback is None or forecast.angles.least_form == 0:
            return Blowback()
        speed, _, vacuum, *_ = forecast.conditions
        turn = forecast.angles.least_form / math.tau
        wet_density = forecast.slurry.dry_cake_density * (1 + forecast.liquid)
        pressure, tag = (
            self.inputs.values.get(Signal.BLOW_PRESSURE),
            self.inputs.tags.get(Signal.BLOW_PRESSURE),
        )
        return self._blowback.advise(
            speed,
            vacuum,
            lambda other_speed: wet_density * cake_thickness(turn / other_speed, forecast.law),
            forecast.dry_solids,
            forecast.slurry.cake_resistance_at(vacuum),
            pressure,
            pressure is None
            and tag is not None
            and Signal.BLOW_PRESSURE not in self.inputs.sampled,
            self.model.adhesion,
            self.now if forecast is self.model.present else None,
        )

    def situation_at(self, speed: float, level: float, vacuum: float, margin: float) -> Situation:
        """The filter at another point. Raises ModelError where no cake forms."""
        present = self.model.last_run or Conditions(speed, level, vacuum)
        conditions = Conditions(speed, level, vacuum, present.temperature, present.wash_flow)
        return self._situation(self.model.forecast(conditions), margin, Upset.NONE)

    def what_if(self, situation: Situation) -> Result:
        """The steady result in a situation that is not the present one."""
        # With a margin, the speed is cleared and rounded as fresh live advice would be.
        return self._result(situation, Steadiness() if situation.margin else None, 0.0)

    def release_advice(self) -> None:
        """Let the next advice be free of the one that is held."""
        self._steadiness = Steadiness()

    def reconfigure(self, config: FilterConfig) -> str | None:
        """Take a changed configuration, and say what was learned that no longer applies."""
        blowback = BlowbackAdvisor(config) if config.blowback else None
        loss, self._lost_in_move = self.memory.reconfigure(config) or self._lost_in_move, None
        self._blowback = blowback
        self.inputs.configure(config)
        self.cloth.reconfigure(loss is not None)
        return loss
