"""Bringing a meter's readings and their forecast to the same time, and averaging them."""

import math

from advisor.core.estimation.kalman import shift
from advisor.core.estimation.measurements import Expectation
from advisor.core.estimation.tuning import METERS, PUMP


class _Delay:
    """Changes that show with a first-order lag."""

    def __init__(self) -> None:
        self.pending = 0.0
        self.unsettled = 0.0  # the same, had the lag been as long as it might be

    def follow(self, change: float, elapsed: float, in_filter: float, own: float) -> None:
        longest = METERS.settling_in_filter * in_filter + METERS.settling * own
        if longest:
            self.pending = (self.pending + change) * math.exp(-elapsed / (in_filter + own))
            self.unsettled = (self.unsettled + change) * math.exp(-elapsed / longest)
        else:
            self.pending = self.unsettled = 0.0


class Lag:
    """The part of a forecast's past changes that has yet to show.

    Only changes of conditions are delayed. What is learned about the slurry applies at once,
    since the meters that taught it had already felt it.
    """

    def __init__(self) -> None:
        self.total = 0.0  # of all changes of conditions
        self.pending = 0.0
        self.unsettled = 0.0  # the same, had the lag been as long as it might be
        self.uncertainty = 0.0  # the size of what is unsettled, with no part cancelling another
        self._cake, self._drive = _Delay(), _Delay()
        self._last: tuple[Expectation, list[float]] | None = None

    def follow(
        self, steady: Expectation, mean: list[float], elapsed: float, in_filter: float, own: float
    ) -> None:
        """Move on to a new forecast, made with `mean`.

        A change in the cake takes `in_filter` seconds to reach the meter, whose lag is `own`.
        """
        if self._last is not None:
            last, earlier = self._last
            change = steady.log - last.log
            if earlier is not mean:
                change -= shift(last.gradient, earlier, mean)
            cake, drive, at_once = self._cake, self._drive, steady.carried_since(last)
            cake.follow(change - at_once, elapsed, in_filter, own)
            if at_once or drive.unsettled:
                drive.follow(at_once, elapsed, 0.0, own)
            self.total += change
            self.pending = cake.pending + drive.pending
            self.unsettled = cake.unsettled + drive.unsettled
            self.uncertainty = abs(cake.unsettled) + abs(drive.unsettled)
        self._last = steady, mean


class Window:
    """The residuals since the last update. Averaging makes the sampling rate immaterial."""

    def __init__(self, min_noise: float) -> None:
        self.noise = (2 * min_noise) ** 2  # variance of a window's mean
        self._min_noise = min_noise**2
        self._residuals: list[float] = []
        self._last_value: float | None = None
        self._counted_at = -math.inf
        self._last_mean: float | None = None

    def is_news(self, value: float, now: float) -> bool:
        """Whether a value should count; one that is merely held is not fresh evidence."""
        if value == self._last_value and now - self._counted_at < METERS.repeat:
            return False
        self._last_value, self._counted_at = value, now
        return True

    def add(self, residual: float) -> None:
        """Note how far a reading was above its forecast."""
        self._residuals.append(residual)

    def discard(self) -> None:
        """Drop the residuals that wait, as their forecast no longer applies."""
        self._residuals.clear()

    def close(self) -> float | None:
        """The trimmed mean, if there was any reading. The noise is learned on the way."""
        if not self._residuals:
            return None
        ordered, self._residuals = sorted(self._residuals), []
        trim = len(ordered) // 4
        middle = ordered[trim : len(ordered) - trim]
        mean = sum(middle) / len(middle)
        if self._last_mean is not None:
            # Successive differences are blind to slow error, and the cap to spikes.
            scatter = min((mean - self._last_mean) ** 2 / 2, METERS.noise_cap**2 * self.noise)
            self.noise += METERS.noise_rate * (scatter - self.noise)
            self.noise = max(self._min_noise, self.noise)
        self._last_mean = mean
        return mean


class PumpCycles:
    """Notices a pump that runs on and off, and gives its mean flow over whole cycles."""

    def __init__(self) -> None:
        self.cycling_since: float | None = None  # the stop that began the first cycle
        self._is_on = True
        self._peak = 0.0
        self._stopped_at = -math.inf
        self._period = PUMP.max_period
        self._measured = self._forecast = self._seconds = 0.0

    def follow(self, flow: float, forecast: float, now: float, elapsed: float) -> float | None:
        """Take one step. After enough whole cycles, give their mean flow over its forecast."""
        if now - self._stopped_at > min(3 * self._period, PUMP.max_period):
            self.cycling_since, self._period, self._stopped_at = None, PUMP.max_period, -math.inf
        self._peak = max(flow, self._peak * math.exp(-elapsed / PUMP.max_period))
        peak = min(self._peak, PUMP.peak_cap * forecast)
        was_on = self._is_on
        self._is_on = flow > peak * (PUMP.off_below if was_on else PUMP.on_above)
        ratio = self._end_cycle(now) if was_on and not self._is_on else None
        self._measured += flow * elapsed
        self._forecast += forecast * elapsed
        self._seconds += elapsed
        return ratio

    def _end_cycle(self, now: float) -> float | None:
        last, self._stopped_at = self._stopped_at, now
        ratio = None
        if math.isfinite(last):
            is_first, self._period = self.cycling_since is None, now - last
            if is_first:
                self.cycling_since = last
            if self._seconds < PUMP.min_average:
                return None
            ratio = self._measured / self._forecast
        self._measured = self._forecast = self._seconds = 0.0
        return ratio
