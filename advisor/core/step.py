"""The one calculation that the daemon, replay and the tests all run."""

from collections.abc import Iterable, Mapping
from typing import Any

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.advice.adviser import UNKNOWN_CAKE
from advisor.core.advice.tuning import MARGINS
from advisor.core.calculation import FilterCalculation
from advisor.core.estimation.adhesion import Adhesion
from advisor.core.estimation.estimator import Estimator
from advisor.core.readings import Reading
from advisor.core.result import Advice, Result
from advisor.core.tuning import RUNNING
from advisor.errors import InputError
from models.errors import ModelError

MARGIN = MARGINS.z


class FilterAdvisor:
    """Everything that is known about one filter, and the step that advances it."""

    def __init__(self, config: FilterConfig, *, _bank: tuple[Estimator, int] | None = None) -> None:
        self.config = config
        self._calculation = FilterCalculation(config, *_bank or (Estimator([config]), 0))

    def step(self, readings: Iterable[Reading], now: float) -> Result:
        """Take the readings since the last step, oldest first, and say what follows.

        `now` is in seconds since 1970, on a clock that never steps or runs backwards.
        """
        calculation = self._calculation
        calculation.estimator.advance(now, [calculation.observe(readings, now)])
        return calculation.conclude()

    def what_if(self, speed: float, level: float, vacuum: float, margin: float = MARGIN) -> Result:
        """The steady result at another point, from what has been learned. Changes nothing.

        `margin` is in standard deviations. Raises InputError for an impossible point.
        """
        self._check_point(speed, level, vacuum)
        try:
            situation = self._calculation.situation_at(speed, level, vacuum, margin)
        except ModelError:
            raise InputError("the level is too low for any cake to form") from None
        return self._calculation.what_if(situation)

    def _check_point(self, speed: float, level: float, vacuum: float) -> None:
        fastest, diameter = self.config.limits.fastest, 2 * self.config.radius
        if not fastest / 1e3 <= speed <= fastest * 1e2:
            top = self.config.speed_unit.say(fastest, "g")
            raise InputError(f"the speed must be above zero and near the drive's {top}")
        if not 0 < level < diameter:
            raise InputError("the level must be a depth between zero and the filter's diameter")
        if not RUNNING.min_vacuum <= vacuum <= Signal.VACUUM.record.plausible(self.config).high:
            raise InputError("the vacuum must be a depth below the atmosphere, of 5 to 101 kPa")

    def doubt(self, sample: Reading) -> str | None:
        """Why a hand reading looks implausible, or None if it does not.

        Raises InputError for one that is impossible, or too old to be of use.
        """
        calculation = self._calculation
        return calculation.estimator.samples.question(
            calculation.model, self._possible(sample), calculation.now
        )

    def enter(self, sample: Reading) -> None:
        """Learn from a ruler, a laboratory moisture or a look, taken at `sample.time`."""
        calculation = self._calculation
        calculation.estimator.samples.enter(
            calculation.model, self._possible(sample), calculation.now
        )

    def _possible(self, sample: Reading) -> Reading:
        signal, value = sample.signal, -1.0 if sample.value is None else sample.value
        low, high, *_ = signal.record.plausible(self.config)
        is_look = signal is Signal.DISCHARGE and low <= value <= high
        if not (is_look or (signal.record.by_hand and max(low, 0.0) < value <= high)):
            raise InputError(f"that {signal.label} is impossible here; check its unit")
        return sample

    def renew_cloth(self, replaced: bool) -> None:
        """Note that the cloth has just been washed, or replaced."""
        calculation = self._calculation
        calculation.estimator.renew_cloth(calculation.model, replaced, calculation.now)
        calculation.cloth.record(replaced, calculation.now)
        if replaced:
            calculation.model.adhesion = Adhesion(calculation.model.adhesion.configured)

    def mark_reference(self) -> None:
        """Take the present point as the one that `hold_thickness` keeps.

        Raises InputError unless the filter is running on good tags.
        """
        calculation = self._calculation
        if calculation.model.present is None:
            raise InputError("a reference can be marked only while the filter makes whole cake")
        calculation.model.mark_reference(calculation.model.present.conditions)
        calculation.estimator.checkpoints.forget()
        calculation.release_advice()

    def reconfigure(self, config: FilterConfig) -> str | None:
        """Take a changed configuration, and reset only what the change affects.

        Returns a sentence if something that was learned no longer applies.
        """
        loss = self._calculation.reconfigure(config)
        old, self.config = self.config, config
        if loss or (old.objective, old.limits) != (config.objective, config.limits):
            self._calculation.release_advice()
        return loss

    def save(self) -> dict[str, Any]:
        """What has been learned, as JSON data."""
        calculation = self._calculation
        return calculation.memory.save() | {"cloth": calculation.cloth.save()}

    def restore(self, saved: Mapping[str, Any]) -> str | None:
        """Resume from `save`.

        Returns a sentence if something could not be kept, as after a change of geometry or
        slurry. Damaged data is reported in the same way and never raises.
        """
        calculation = self._calculation
        calculation.release_advice()
        loss = calculation.memory.restore(saved)
        cloth_loss = calculation.cloth.restore(saved.get("cloth"), loss is not None)
        return loss or cloth_loss


def _unmetered(config: FilterConfig) -> FilterAdvisor:
    """A filter that keeps only the tags that give the operator's units."""
    tags = {key: config.tags[key] for key in config.tags.keys() & {"speed", "trough_level"}}
    return FilterAdvisor(config.model_copy(update={"tags": tags}))


def predict(config: FilterConfig, speed: float, level: float, vacuum: float) -> Result:
    """The steady result from the configured constants alone, with no margin and no tags."""
    result = _unmetered(config).what_if(speed, level, vacuum, margin=0.0)
    if result.advice.reason != UNKNOWN_CAKE:
        return result
    reason = (
        "No figures: slurry.cake_resistance is not configured. Get it from the plant's history "
        "with `calibrate`, or from a leaf test with `fit`. `run` and `replay` work without it."
    )
    return result._replace(advice=Advice(reason))
