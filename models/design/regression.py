"""Least-squares lines, with 95 % confidence intervals."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A fitted value and half its interval, which is None where no point was left to judge by."""

    value: float
    margin: float | None = None

    def times(self, factor: float) -> "Estimate":
        """The same estimate on another scale."""
        return Estimate(self.value * factor, None if self.margin is None else self.margin * factor)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The ends of the confidence interval."""
        if self.margin is None:
            return None
        return self.value - self.margin, self.value + self.margin


class Line(NamedTuple):
    """``y = slope x + intercept``."""

    slope: Estimate
    intercept: Estimate

    def at(self, x: float) -> float:
        """The line's height."""
        return self.slope.value * x + self.intercept.value


def _student(freedom: int) -> float:
    return float(stdtrit(freedom, 0.975))


def _scatter(residuals: Sequence[float], parameters: int) -> float | None:
    """The standard deviation about a fit, times Student's t."""
    freedom = len(residuals) - parameters
    if freedom < 1:
        return None
    return _student(freedom) * math.hypot(*residuals) / math.sqrt(freedom)


def fit_proportion(xs: Sequence[float], ys: Sequence[float]) -> Estimate:
    """The slope of a line through the origin. One point is enough."""
    size = math.hypot(*xs)
    slope = sum(x * y for x, y in zip(xs, ys, strict=True)) / size**2
    scatter = _scatter([y - slope * x for x, y in zip(xs, ys, strict=True)], parameters=1)
    return Estimate(slope, None if scatter is None else scatter / size)


def fit_line(xs: Sequence[float], ys: Sequence[float]) -> Line:
    """The ordinary least-squares line through points with at least two different x.

    The textbook's intervals assume one scatter for all points, which ``t/V`` does not have. Each
    is therefore widened, if need be, to the HC3 estimate, which weighs every point by its own
    residual.
    """
    centre, height = fmean(xs), fmean(ys)
    spread = sum((x - centre) ** 2 for x in xs)
    slope = sum((x - centre) * (y - height) for x, y in zip(xs, ys, strict=True)) / spread
    intercept = height - slope * centre
    residuals = [y - slope * x - intercept for x, y in zip(xs, ys, strict=True)]
    if (scatter := _scatter(residuals, parameters=2)) is None:
        return Line(Estimate(slope), Estimate(intercept))

    # How far each point is from the line through the others, where the others make a line.
    freedoms = (1 - 1 / len(xs) - (x - centre) ** 2 / spread for x in xs)
    misses = [r / free if free > 1e-9 else 0.0 for r, free in zip(residuals, freedoms, strict=True)]

    def margin(weights: list[float]) -> float:
        own = math.hypot(*(weight * miss for weight, miss in zip(weights, misses, strict=True)))
        return max(scatter * math.hypot(*weights), _student(len(xs) - 2) * own)

    on_slope = [(x - centre) / spread for x in xs]
    on_intercept = [1 / len(xs) - centre * weight for weight in on_slope]
    return Line(Estimate(slope, margin(on_slope)), Estimate(intercept, margin(on_intercept)))


def prediction_margin(xs: Sequence[float], ys: Sequence[float], new_x: float) -> float:
    """How far from the line through these points a new point may fall, 19 times in 20."""
    centre, line = fmean(xs), fit_line(xs, ys)
    spread = sum((x - centre) ** 2 for x in xs)
    scatter = _scatter([y - line.at(x) for x, y in zip(xs, ys, strict=True)], 2)
    if scatter is None:
        return math.inf
    return scatter * math.sqrt(1 + 1 / len(xs) + (new_x - centre) ** 2 / spread)
