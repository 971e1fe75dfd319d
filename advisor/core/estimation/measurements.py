"""What each meter should read: the logarithm of an exact reading, and its slopes."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

from advisor.config.banks import is_sum
from advisor.config.signals import Signal
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.kalman import Gradient
from models.dewatering import liquid_per_solid

# The dewatering model's slopes near its anchor. More solids make a thicker cake in the same time.
_WETNESS_PER_CAKE, _WETNESS_PER_SOLIDS = 0.13, 0.1


class Measurement(NamedTuple):
    """A reading against its forecast, both as logarithms."""

    residual: float
    noise: float  # variance
    gradient: Gradient
    mean: list[float]  # the state that the forecast was made with


def as_compared(signal: Signal, value: float) -> float:
    """A reading as the forecast states it: above zero, and moisture on the dry basis."""
    return max(liquid_per_solid(value) if signal is Signal.CAKE_MOISTURE else value, 1e-12)


def wetness_per_cake(mean: list[float]) -> float:
    """Slope of the log of the liquid in the cake against that of its resistance."""
    return _WETNESS_PER_CAKE + mean[unknown.WETNESS_PER_CAKE]


def wetness_gradient(forecast: Forecast, is_metered: bool = False) -> dict[int, float]:
    """Slopes of the log of the liquid in the cake."""
    return {
        unknown.CAKE: wetness_per_cake(forecast.mean),
        unknown.SOLIDS: _WETNESS_PER_SOLIDS,
        unknown.WETNESS: 1.0,
        unknown.WETNESS_PER_VACUUM: forecast.log_vacuum,
        unknown.WETNESS_PER_SPEED: forecast.log_speed,
        unknown.WETNESS_PER_LEVEL: forecast.level_effect,
        # Moisture cannot teach both the cake's resistance and its own slope against it.
        unknown.WETNESS_PER_CAKE: forecast.mean[unknown.CAKE] * is_metered,
    }


def _flow_slopes(forecast: Forecast, value: float, liquor: float, wetness: float) -> Gradient:
    """Of a flow, given the parts of it that are forming filtrate and that follow the moisture."""
    gradient = {**forecast.thickness_gradient, unknown.CAKE_MASS: 1.0}
    gradient[unknown.SOLIDS] -= liquor / value
    for index, slope in wetness_gradient(forecast).items():
        gradient[index] = gradient.get(index, 0.0) + wetness / value * slope
    return gradient


def _wet_cake(forecast: Forecast) -> float:
    return forecast.dry_solids * (1 + forecast.liquid)


def _slopes(signal: Signal, forecast: Forecast, is_metered: bool) -> Gradient:
    liquor = forecast.mass * forecast.cake.form_filtrate
    kept = forecast.dry_solids * forecast.liquid
    match signal:
        case Signal.FILTRATE_FLOW:
            kept_volume = kept / forecast.slurry.liquid_density
            return _flow_slopes(forecast, forecast.filtrate, liquor, -kept_volume)
        case Signal.CAKE_FLOW:
            return _flow_slopes(forecast, _wet_cake(forecast), 0.0, kept)
        case Signal.FEED_FLOW:
            return _flow_slopes(forecast, forecast.slurry_flow, liquor, 0.0)
        case Signal.CAKE_THICKNESS:
            return forecast.thickness_gradient
    return wetness_gradient(forecast, is_metered)


# What each meter reads on one filter, in the order in which their readings are used.
_READS: dict[Signal, Callable[[Forecast], float]] = {
    Signal.FILTRATE_FLOW: attrgetter("filtrate"),
    Signal.CAKE_FLOW: _wet_cake,
    Signal.CAKE_THICKNESS: attrgetter("cake.thickness"),
    Signal.FEED_FLOW: attrgetter("slurry_flow"),
    Signal.CAKE_MOISTURE: attrgetter("liquid"),
}
METERED = tuple(_READS)
SHOW_CAKE = tuple(signal for signal in METERED if signal is not Signal.CAKE_MOISTURE)


class Expectation:
    """The logarithm of what an exact meter on some filters would read.

    A flow is their sum, and anything else their mean by tonnes. `is_metered` says whether a
    continuous meter shows their cake.
    """

    def __init__(
        self, signal: Signal, forecasts: Sequence[Forecast], is_metered: bool = False
    ) -> None:
        self._signal, self._forecasts, self._is_metered = signal, forecasts, is_metered
        parts = list(map(_READS[signal], forecasts))
        if len(parts) > 1 and not is_sum(signal):
            solids = sum(forecast.dry_solids for forecast in forecasts)
            parts = [p * f.dry_solids / solids for p, f in zip(parts, forecasts, strict=True)]
        self._parts, self.log = parts, math.log(sum(parts))
        self._gradient: dict[int, float] = {}

    def carried_since(self, last: "Expectation") -> float:
        """The change that comes with the speed alone, before the cake has changed.

        The cloth carries the cake that is already on it to the belt at the new speed. So a weigher
        first overshoots by more than twice its lasting change, for most of a revolution.
        """
        if self._signal is not Signal.CAKE_FLOW or len(last._forecasts) != len(self._forecasts):
            return 0.0
        carried = 0.0
        for part, then, now in zip(last._parts, last._forecasts, self._forecasts, strict=True):
            if now.state is not then.state:  # one member has taken over from another
                return 0.0
            carried += part * now.conditions.speed / then.conditions.speed
        return math.log(carried / sum(last._parts))

    @property
    def gradient(self) -> Gradient:
        """Its slopes over the whole state. Only an update needs them, so they wait until asked."""
        if not self._gradient:
            total = sum(self._parts)
            for forecast, part in zip(self._forecasts, self._parts, strict=True):
                offset, share = forecast.state.index(0), part / total
                for index, slope in _slopes(self._signal, forecast, self._is_metered).items():
                    self._gradient[offset + index] = share * slope
        return self._gradient
