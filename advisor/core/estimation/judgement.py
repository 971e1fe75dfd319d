"""Telling a change in the plant from a fault in a meter."""

import math
from collections.abc import Iterable

from advisor.config.signals import Signal
from advisor.core.estimation import belief as unknown
from advisor.core.estimation.belief import Belief, shift
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.meters import Evidence, Meter
from advisor.core.result import Quality

OUTLIER = 3.5  # standard deviations
_TREND_WEIGHT, _TREND_LIMIT = 0.15, 0.9
IMPOSSIBLE = math.log(2.5)  # a sudden change in cake that no slurry explains


def weigh(
    belief: Belief, meter: Meter, evidence: Evidence, peers: Iterable[Meter], now: float
) -> None:
    """Learn from a meter, unless it has spiked or cannot be right."""
    surprise, noise, gradient, then = evidence
    surprise -= shift(gradient, then, belief.mean)
    spread = math.sqrt(belief.variance(gradient) + noise)
    if abs(surprise) > OUTLIER * spread:
        side = 1 if surprise > 0 else -1
        meter.outliers = side if meter.outliers * side <= 0 else meter.outliers + side
        if fault := _contradiction(meter, surprise, peers, now):
            meter.suspect(Quality.INCONSISTENT, fault)
            return
        if abs(meter.outliers) < 2 and not meter.sampled:
            return
        allow_jump(belief, meter.signal, surprise)
        meter.last_jump = now, surprise
    elif not meter.sampled:
        # Surprises that keep to one side are a change too, though each is small.
        meter.trend += _TREND_WEIGHT * (surprise / spread - meter.trend)
        if abs(meter.trend) > _TREND_LIMIT:
            allow_jump(belief, meter.signal, meter.trend * spread)
            meter.last_jump, meter.trend = (now, meter.trend), 0.0
    meter.outliers, meter.suspicion, meter.used_at = 0, None, now
    belief.learn(gradient, surprise, noise)


def _contradiction(meter: Meter, surprise: float, peers: Iterable[Meter], now: float) -> str | None:
    """Why an outlying reading is the meter's fault."""
    is_moisture = meter.signal is Signal.CAKE_MOISTURE
    # The moisture model is too rough to overrule an analyser that keeps to its story.
    if abs(surprise) > IMPOSSIBLE and (meter.sampled or not is_moisture):
        side = "above" if surprise > 0 else "below"
        return f"it is too far {side} what the filter should be making; check both"
    if is_moisture or meter.sampled:
        return None
    for peer in peers:
        if peer is not meter and peer.is_trusted(now) and peer.outliers * surprise <= 0:
            fault = f"it disagrees with the {peer.signal.label} meter"
            is_short = meter.signal is Signal.CAKE_FLOW and surprise < 0
            return f"{fault}, or cake is sticking to the cloth" if is_short else fault
    return None


def allow_jump(belief: Belief, signal: Signal, surprise: float) -> None:
    """Widen whichever unknowns could explain a change too quick to be drift."""
    size = abs(surprise)
    if signal is Signal.CAKE_MOISTURE:
        # A wetter cake may slow the filter down, but a drier one alone must not speed it up.
        belief.loosen(unknown.WETNESS, 0.7 * size, for_good=surprise < 0)
        belief.loosen(unknown.CAKE, min(1.0 if surprise > 0 else 0.25, 4 * size))
    else:
        belief.loosen(unknown.CAKE, min(1.5, 2.5 * size))
        # A cloth blinds slowly, but an unannounced wash clears it at once.
        belief.loosen(unknown.CLOTH, min(1.0, (5 if surprise > 0 else 1) * size))


def is_questionable(belief: Belief, evidence: Evidence) -> bool:
    """Whether neither the estimate's error nor a hand reading's explains their difference."""
    return evidence.surprise**2 > 9 * (belief.variance(evidence.gradient) + evidence.noise)


def is_locked_out(
    meter: Meter, evidence: Evidence, forecast: Forecast, peers: Iterable[Meter], now: float
) -> bool:
    """Whether the only witness rejects the belief and sides with the leaf test.

    A meter that fouls over days takes the belief with it. Once repaired, it would be rejected
    for reading true.
    """
    if abs(evidence.surprise) < IMPOSSIBLE or abs(meter.outliers) < 2:
        return False
    has_company = any(peer is not meter and peer.is_trusted(now) for peer in peers)
    if has_company or meter.signal is Signal.CAKE_MOISTURE:
        return False
    configured = Forecast(forecast.baseline, Belief(), forecast.conditions, forecast.angles)
    strayed = forecast.expect(meter.signal).log - configured.expect(meter.signal).log
    return abs(strayed + evidence.surprise) < 0.7 * IMPOSSIBLE
