"""One filter as the estimator follows it, alone or as a member of a bank."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from advisor.config.filter import FilterConfig, Objective
from advisor.config.signals import Signal
from advisor.core.estimation import cloth
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.adhesion import Adhesion
from advisor.core.estimation.averaging import Lag
from advisor.core.estimation.baseline import Baseline
from advisor.core.estimation.discharge import margin_of
from advisor.core.estimation.displacements import Displacements
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.history import EstimateHistory
from advisor.core.estimation.kalman import SIZE, Gradient, StateEstimate, shift
from advisor.core.estimation.looks import Looks
from advisor.core.estimation.lost_flow import LostFlow
from advisor.core.estimation.measurements import Expectation, wetness_per_cake
from advisor.core.estimation.track_record import TrackRecord
from advisor.core.estimation.trough import Trough
from advisor.core.estimation.tuning import CLOTH, DAY, UPDATES
from advisor.core.readings import Reading
from advisor.core.result import Look, State
from models.cycle import Conditions
from models.errors import ModelError

_FORMING_LAG = 0.25  # revolutions until a change shows in the cake that leaves the slurry
_MIN_CAKE_SLOPE = 0.02  # below it the cloth is all the resistance, and the cake's takes up nothing
_EXACT_ENOUGH = 1e-3  # in log thickness


class Observation(NamedTuple):
    """What one filter's tags show at one step."""

    state: State
    conditions: Conditions | None = None  # while it turns under vacuum
    values: Mapping[Signal, float | None] = {}
    samples: Sequence[Reading] = ()  # occasional readings that are new


class FilterModel:
    """A filter's forward model, with what has been learned and what it is doing now."""

    def __init__(self, config: FilterConfig, state: StateEstimate) -> None:
        self.state = state
        self.baseline: Baseline
        self.seen = Observation(State.UNKNOWN)
        self.present: Forecast | None = None  # while it makes whole cake
        self.last_run: Conditions | None = None
        self.forming = Lag()
        self.looks = Looks()
        self.lost_flow = LostFlow()
        self.trough = Trough(config)
        self._stopped_for = self._ran_for = 0.0
        self._begin(config)

    def _begin(self, config: FilterConfig) -> None:
        self.history = EstimateHistory()
        self.record = TrackRecord()
        self.adhesion = Adhesion()
        self.displacements = Displacements()
        self.has_read: set[Signal] = set()  # the meters whose first reading has come
        self.has_edge = False  # the edge has been started from the operators' speed
        self.has_run = False
        self.has_guessed = False  # the cake resistance has its first guess for this machine
        self.running_seconds = 0.0
        self._changed_at = 0.0  # the running time at the last change of speed or stop
        self._may_have_stuck_at = -math.inf  # likewise
        self.speed_contrast = 0.0  # squared changes of log speed that a meter has lately answered
        self.ruler_at = -math.inf
        self.fell_at = -math.inf  # when meters last showed a sharp fall in its cake
        self.reference: Conditions | None = None
        self._last_update: tuple[Gradient, float] | None = None  # slopes of thickness, and speed
        self.configure(config, Baseline(config))

    def start_again(self, config: FilterConfig) -> None:
        """Forget all that was learned, and go back to a configuration."""
        self.looks = Looks()
        self._begin(config)
        self.state.kalman.reset(map(self.state.index, range(SIZE)))
        self.rest()

    def configure(self, config: FilterConfig, baseline: Baseline | None = None) -> None:
        """Take a configuration that describes the same machine and slurry."""
        anchors = (baseline or self.baseline).anchors
        if anchors.edge != config.edge_guess and self.looks.last is None:
            anchors, self.has_edge = anchors._replace(edge=config.edge_guess), False
        self.config, self.baseline = config, Baseline(config, anchors)
        self.state.kalman.set_priors(self.state, unknown.priors(config))
        self.trough.configure(config)
        quick_wash = CLOTH.quick_wash * (config.cloth.wash_stop or math.inf)
        self.min_wash_stop = min(CLOTH.wash_stop, quick_wash)
        adhesion = config.blowback.adhesion if config.blowback else None
        if adhesion != self.adhesion.configured:
            self.adhesion = Adhesion(adhesion)
        self.is_tested = config.slurry.cake_resistance is not None
        limits, is_holding = config.limits, config.objective is Objective.HOLD_THICKNESS
        self._wants_edge = (
            limits.min_thickness is None
            or limits.likely_min_thickness is not None
            or Signal.DISCHARGE in config.tags
            or not (self.is_tested or is_holding)
        )
        self.has_edge &= self.learns_edge
        feed = config.signals.get(Signal.FEED_FLOW)
        self._reads_feed = feed is not None and not feed.sampled

    @property
    def learns_edge(self) -> bool:
        """Whether the edge is learned. Otherwise `min_thickness` is all that is known of it."""
        return self._wants_edge or self.looks.last is not None

    @property
    def is_steady(self) -> bool:
        """Whether its meters now show the cake that the model describes."""
        return self.present is not None and self.seen.state is State.RUNNING

    @property
    def can_tell_cloth(self) -> bool:
        """Whether its meters now tell cloth from slurry, as after a change of speed or a stop.

        Cake that sticks answers a change of speed as a blinded cloth would.
        """
        since = self.running_seconds - UPDATES.cloth_shows_for
        return self._may_have_stuck_at < since < self._changed_at

    def allow_for_a_wash(self) -> None:
        """A sudden rise in cake may be the cloth's, since it can be washed without a stop."""
        self._changed_at = self.running_seconds

    def anchor(self, **anchors: float | None) -> None:
        """Change what the baseline rests on."""
        self.baseline = Baseline(self.config, self.baseline.anchors._replace(**anchors))  # type: ignore[arg-type]
        self.rest()

    def forecast(self, conditions: Conditions) -> Forecast:
        """The steady cake, from the present estimate. Raises ModelError where none forms."""
        # Between updates the slurry is the same, and making it is a tenth of the work.
        slurry = last.slurry if (last := self._current()) else None
        return Forecast(self.baseline, self.state, conditions, slurry=slurry)

    def _current(self) -> Forecast | None:
        """The present forecast, if nothing has been learned since it was made."""
        last = self.present
        is_same = last and last.mean is self.state.mean and last.baseline is self.baseline
        return last if is_same else None

    def follow(self, seen: Observation, elapsed: float) -> None:
        """Bring the forecast up to one step's conditions."""
        self.seen, conditions = seen, seen.conditions
        if (last := self._current()) is None or last.conditions != conditions:
            try:
                self.present = self.forecast(conditions) if conditions else None
            except ModelError:
                self.present = None
        forecast = self.present
        if forecast is None or forecast.angles.least_form == 0:
            self._stopped_for += elapsed * (seen.state is State.STOPPED)
            self.present = None
            self.rest()
            return
        self.last_run, self.has_run = forecast.conditions, True
        self._ran_for += elapsed
        thickness = Expectation(Signal.CAKE_THICKNESS, [forecast])
        lag = _FORMING_LAG / self.last_run.speed
        self.forming.follow(thickness, self.state.kalman.mean, elapsed, lag, 0.0)
        feed = seen.values[Signal.FEED_FLOW] if self._reads_feed else None
        self.trough.follow(self.last_run.level, feed, forecast.slurry_flow, elapsed)

    def rest(self) -> None:
        """Forget what belongs to the run that has just ended."""
        self.forming, self._last_update = Lag(), None
        self.lost_flow.forget()
        self.trough.rest()

    def predict(self, seconds: float) -> None:
        """Let the cloth blind, or allow that it was washed, since the last update."""
        self.speed_contrast *= math.exp(-seconds / DAY)
        if self._ran_for:
            if self._stopped_for >= self.min_wash_stop:
                self._wash(CLOTH.wash_chance)
            if self._stopped_for:
                self._changed_at = self.running_seconds
            cloth.blind(self.state, self._ran_for, self.baseline.blinding_rate)
            self.running_seconds += self._ran_for
            self._stopped_for = self._ran_for = 0.0

    def renew_cloth(self, replaced: bool) -> None:
        """Note a wash or a new cloth that an operator has recorded."""
        self._changed_at = self.running_seconds
        self._wash(1.0)
        if replaced:
            cloth.replace(self.state)
        self._stopped_for, self.speed_contrast = 0.0, 0.0

    def _wash(self, chance: float) -> None:
        cloth.wash(self.state, chance)
        # A washed cloth makes a thicker cake, which is wetter for no fault of the slurry.
        wetness = unknown.lasting(unknown.WETNESS, CLOTH.wetness_sd)
        self.state.kalman.inflate([self.state.lift(wetness)])
        self.present, self._last_update = self.present and self.present.renewed(), None

    def mark_reference(self, point: Conditions) -> None:
        """Take it that the slurry as it is now works well at this point."""
        self.reference = point
        for index, copy in unknown.REFERENCE.items():
            self.state.assign(copy, self.state.mean[index], {index: 1.0})

    def scale_error(self, size: float) -> dict[int, float]:
        """The change of state in which every thickness, past and present, is `size` larger.

        That is exact at any speed, since form time goes as ``alpha d^2 + 2 Rm d``. So nothing but
        a reading in millimetres can tell it from a meter's gain.
        """
        wetness = 2 * wetness_per_cake(self.state.mean)
        per_size = {
            **unknown.lasting(unknown.CAKE, -2.0),
            unknown.CLOTH: -1.0,
            unknown.BLINDING_RATE: -1.0,
            unknown.REFERENCE[unknown.CAKE]: -2.0,
            unknown.REFERENCE[unknown.CLOTH]: -1.0,
            **unknown.lasting(unknown.WETNESS, wetness),
            **unknown.lasting(unknown.EDGE, float(self.has_edge)),
            unknown.THINNEST_TO_TRY: 1.0,
        }
        return {index: size * slope for index, slope in per_size.items()}

    def discount_small_changes(self, forecast: Forecast) -> None:
        """Let only a real change of speed tell cloth from slurry.

        The meters do not answer noise on the level and vacuum, and their answer to a real change
        of vacuum rests on the compressibility. Either would bias the split. So would a change
        near the edge, where a little more cake may stick at the higher speed.
        """
        margin = margin_of(forecast, forecast.cake.thinnest) if self.has_edge else None
        if margin and (margin.mean < margin.sd / 2 or self.looks.last not in (None, Look.CLEAN)):
            self._may_have_stuck_at = self.running_seconds
        if self._last_update:
            slopes, speed = self._last_update
            change = math.log(forecast.conditions.speed / speed)
            thinned = min(0.0, change * forecast.thickness_per_time(forecast.cake.thinnest))
            is_near_edge = margin and not margin._replace(mean=margin.mean + thinned).is_clear
            if abs(change) < UPDATES.real_speed_change or is_near_edge:
                self._carry_covariance(slopes, forecast.thickness_gradient)
            else:
                self.speed_contrast += change**2
                self._changed_at = self.running_seconds

    def relinearize(self, before: Forecast) -> Forecast:
        """The forecast after an update, with the estimate brought into line with it."""
        after = before.renewed()
        intended = shift(before.thickness_gradient, before.mean, after.mean)
        overshoot = math.log(after.cake.thickness / before.cake.thickness) - intended
        self._last_update = after.thickness_gradient, after.conditions.speed
        overshoot *= abs(overshoot) > _EXACT_ENOUGH
        self._carry_covariance(before.thickness_gradient, after.thickness_gradient, overshoot)
        return after.renewed() if overshoot else after

    def _carry_covariance(self, before: Gradient, after: Gradient, overshoot: float = 0.0) -> None:
        """Keep what is known of the cake's thickness, now that its slopes have changed.

        A plain extended Kalman filter takes a change in its own slopes for a second point of
        view, and becomes sure of the split between cake and cloth without evidence. Carrying
        the covariance along makes this a filter in thickness and cloth, where that cannot happen.
        `overshoot` is the error of the straight-line step in log thickness.
        """
        if abs(slope := after[unknown.CAKE]) >= _MIN_CAKE_SLOPE:
            row = {index: (before[index] - after[index]) / slope for index in before}
            row[unknown.CAKE] += 1
            mean = self.state.mean[unknown.CAKE] - max(-1.0, min(1.0, overshoot / slope))
            self.state.assign(unknown.CAKE, mean, row)
