"""Everything that one piece of advice is worked out from."""

from typing import NamedTuple

from advisor.config.filter import FilterConfig, Objective
from advisor.core.estimation.discharge import edge_thickness, margin_of
from advisor.core.estimation.filter_model import FilterModel
from advisor.core.estimation.findings import Support
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.looks import output_when_seen
from advisor.core.estimation.tuning import LOOKS
from advisor.core.result import Blowback, Look, Upset

_STILL_AS_SEEN = 1.08  # times the speed advised after a poor look
_FACTOR_TOLERANCE = 1e-3


class Share(NamedTuple):
    """A member's part of a common feed."""

    speed: float  # infinite for all that it can take
    is_enough: bool  # the members together can match the feed


class Situation(NamedTuple):
    """A filter at one point, which is its present one or a what-if."""

    model: FilterModel
    forecast: Forecast
    support: Support
    now: float
    margin: float  # in standard deviations; 0 takes the configuration as exact
    feed: float | None = None
    wash_flow: float | None = None  # the last good one, which still limits while its tag is bad
    blowback: Blowback = Blowback()
    upset: Upset = Upset.NONE
    advised_before: float | None = None  # the upset
    # What turns the model's solids into the belt's. None if a weigher shows that nothing comes.
    solids_factor: float | None = 1.0
    share: Share | None = None
    sticks: bool = False  # the cake that now comes off
    lowers_level: bool | None = None  # None where the level is not advised
    speed_for_level: float | None = None  # the top speed at the lower level that comes next

    @property
    def config(self) -> FilterConfig:
        """The filter's configuration."""
        return self.model.config

    @property
    def is_holding(self) -> bool:
        """Whether the objective is the cake of a reference point."""
        return self.model.config.objective is Objective.HOLD_THICKNESS

    @property
    def speed_after_look(self) -> float | None:
        """The top speed, for a while after the cake was seen to stick."""
        hold = self.model.looks.hold
        return hold[0] if hold and self.now < hold[1] else None

    def was_seen_to_stick(self, speed: float) -> bool:
        """Whether the cake was just seen to stick, at a speed not much above this."""
        top = self.speed_after_look
        if top is None:
            return False
        # Going to the minimum speed counts as a cure, unless the cake was seen at about that speed.
        slowest = self.config.limits.slowest
        is_stuck = self.model.looks.last is Look.STUCK
        seen_at = top / (LOOKS.after_stuck if is_stuck else LOOKS.after_partly)
        return speed > _STILL_AS_SEEN * (
            max(top, slowest) if seen_at > _STILL_AS_SEEN * slowest else top
        )

    def discharged(self, forecast: Forecast) -> float:
        """The output at a point, as a share of what it would be if all the cake fell off."""
        return self._discharged(forecast, self.solids_factor or 1.0)

    def _discharged(self, forecast: Forecast, factor: float) -> float:
        share, thinnest = 1.0, forecast.cake.thinnest * factor
        if self.margin and 0 < thinnest < edge_thickness(forecast):
            share = margin_of(forecast, thinnest).discharged
        if self.was_seen_to_stick(forecast.conditions.speed):
            share = min(share, output_when_seen(self.model.looks.last))
        return share

    def metered_factor(self) -> float:
        """The cake that forms, over the estimate from a meter that misses what sticks.

        A thicker cake sticks less, so the loss and the thickness must be solved together.
        """

        def excess(factor: float) -> float:
            return factor * self._discharged(self.forecast, factor) - 1

        low, high = 1.0, 1 / (1 + excess(1.0))
        while high - low > _FACTOR_TOLERANCE:
            middle = (low + high) / 2
            low, high = (middle, high) if excess(middle) < 0 else (low, middle)
        return high

    def solids(self, forecast: Forecast) -> float | None:
        """The dry solids that come off at a point [kg/s]."""
        if self.solids_factor is None or not self.support.knows_cake:
            return None
        return self.solids_factor * forecast.dry_solids * self.discharged(forecast)
