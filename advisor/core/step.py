"""The one calculation that the daemon, replay and the tests all run."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from advisor.config.filter import FilterConfig
from advisor.config.signals import REQUIRED, Signal
from advisor.core.readings import Reading
from advisor.core.result import *
from advisor.errors import InputError
from models.cycle import Conditions, revolution, speed_for_thickness, dewatering_at
from models.errors import ModelError
from models.formation import formation_law
from models.geometry import zones

# FIRST CUT with the final public methods: the estimator and real advice replace the bodies.


class FilterAdvisor:
    """Everything that is known about one filter, and the step that advances it."""

    def __init__(self, config: FilterConfig) -> None:
        self.config = config
        self._tags = {s: TagState(Quality.WAITING, fault="no reading yet") for s in config.signals}

    def step(self, readings: Iterable[Reading], now: float) -> Result:
        """Take the readings since the last step, oldest first, and say what follows.

        `now` is in seconds since 1970, on a clock that never steps or runs backwards.
        """
        for r in readings:
            self._tags[r.signal] = TagState(
                Quality.BAD if r.value is None else Quality.GOOD, r.value, r.time, r.fault
            )
        tags = dict(self._tags)
        for s in REQUIRED:
            if tags[s].value is None:
                return Result(
                    now,
                    State.UNKNOWN,
                    Health.FAILURE,
                    tags,
                    Advice(f"No advice: the {s.label} tag is bad: {tags[s].fault}."),
                )
        speed, level, vacuum = (tags[s].value for s in REQUIRED)
        if speed < self.config.limits.slowest / 4:
            return Result(
                now,
                State.STOPPED,
                Health.FUNCTION_CHECK,
                tags,
                Advice("No advice: the filter is stopped."),
            )
        try:
            return self.what_if(speed, level, vacuum)._replace(time=now, tags=tags)
        except InputError as e:
            return Result(
                now, State.RUNNING, Health.OUT_OF_SPECIFICATION, tags, Advice(f"No advice: {e}.")
            )

    def what_if(self, speed: float, level: float, vacuum: float) -> Result:
        """The steady result at another point, from what has been learned. Changes nothing.

        Raises InputError for an impossible point.
        """
        c = self.config
        m, s, at = c.machine(), c.slurry.model(), Conditions(speed, level, vacuum)
        try:
            k = revolution(
                m,
                s,
                at,
                dewatering_at(m, s, at, c.slurry.discharge_moisture or c.slurry.formed_moisture),
            )
            n1 = speed_for_thickness(
                zones(m.geometry, m.valve, level).least_form,
                c.limits.min_thickness,
                formation_law(s, vacuum),
            )
            n = min(max(0.9 * n1, c.limits.slowest), c.limits.fastest)
            e = revolution(m, s, at._replace(speed=n))
        except ModelError as error:
            raise InputError(str(error)) from None
        return Result(
            0.0,
            State.RUNNING,
            Health.GOOD,
            {},
            Advice(
                f"Set {n * 60:.2f} rpm: any faster and the thinnest cake may fall below the least.",
                n,
                Limit.MIN_THICKNESS,
                n1,
                False,
                abs(n / speed - 1) < 0.05,
                e.dry_solids,
                e.thickness,
                k.moisture,
                (
                    Bound(Limit.MIN_SPEED, c.limits.slowest, False),
                    Bound(Limit.MAX_SPEED, c.limits.fastest, True),
                    Bound(Limit.MIN_THICKNESS, 0.9 * n1, True),
                ),
            ),
            Estimate(
                k.thickness,
                k.thickness * 0.9,
                k.thickness * 1.1,
                k.thinnest,
                k.thickest,
                k.moisture,
                k.dry_solids,
                k.filtrate,
                k.dry_time,
                k.wash_adequacy,
                k.wash_time_ratio,
                k.wash_flow_ratio,
                k.thinnest * 1.1,
            ),
            Diagnosis(
                s.cake_resistance,
                s.cloth_resistance,
                1.0,
                0.0,
                Cause.UNOBSERVED,
                Confidence.LOW,
                "Rests on the leaf test alone. A ruler reading would narrow it.",
            ),
        )

    def doubt(self, sample: Reading) -> str | None:
        """Why a ruler or laboratory reading looks implausible, or None if it does not.

        Raises InputError for one that is impossible, or too old to be of use.
        """
        return None

    def enter(self, sample: Reading) -> None:
        """Learn from a ruler thickness or a laboratory moisture, taken at `sample.time`."""

    def renew_cloth(self, replaced: bool) -> None:
        """Note that the cloth has just been washed, or replaced."""

    def mark_reference(self) -> None:
        """Take the present point as the one that `hold_thickness` keeps.

        Raises InputError unless the filter is running on good tags.
        """

    def save(self) -> dict[str, Any]:
        """What has been learned, as JSON data."""
        return {}

    def restore(self, saved: Mapping[str, Any]) -> str | None:
        """Resume from `save`, on a new advisor, before its first step.

        Returns a sentence if something could not be kept, as after a change of geometry or
        slurry. Damaged data is reported in the same way and never raises.
        """
        return None
