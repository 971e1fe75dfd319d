"""An extended Kalman filter over the unknowns of one filter, or of all the members of a bank.

The state holds each member's unknowns in turn. What members have in common, such as the slurry,
is correlated between them, so what one learns of it serves all. At this size `dot` takes half
the time of `@`.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from advisor.core.estimation.tuning import UPDATES
from advisor.core.estimation.unknowns import UNKNOWNS, Unknown

Matrix = NDArray[np.float64]
Gradient = Mapping[int, float]  # slopes of a logarithm against the unknowns; the rest are 0

SIZE = len(UNKNOWNS)
_MIN_SLOPE = 0.05  # an unknown with less hold on a measurement cannot stand in for another


def shift(gradient: Gradient, before: list[float], after: list[float]) -> float:
    """How far a logarithm with these slopes moves between two means."""
    total = 0.0
    for index, slope in gradient.items():
        total += slope * (after[index] - before[index])
    return total


def _dense(gradient: Gradient, size: int) -> Matrix:
    slopes = np.zeros(size)
    for index, slope in gradient.items():
        slopes[index] = slope
    return slopes


@lru_cache(maxsize=64)
def _transition(seconds: float) -> tuple[Matrix, Matrix]:
    """One member's transition matrix, and the share of each sd that the process noise renews."""
    kept = np.exp([-seconds / unknown.memory for unknown in UNKNOWNS])
    transition = np.diag(kept)
    for index, unknown in enumerate(UNKNOWNS):
        if unknown.usual is not None:
            transition[index, unknown.usual] = kept[unknown.usual] - kept[index]
    return transition, np.sqrt(1 - kept**2)


@cache
def _correlation(members: int) -> Matrix:
    shared = np.diag([unknown.shared for unknown in UNKNOWNS])
    matrix = np.tile(shared, (members, members))
    np.fill_diagonal(matrix, 1.0)
    return matrix


@cache
def _all_but(unknowns: tuple[int, ...], size: int) -> list[int]:
    return [index for index in range(size) if index % SIZE not in unknowns]


def _on_each_member(matrix: Matrix, covariance: Matrix) -> Matrix:
    """``M P M'``, where M has `matrix` along its diagonal."""
    size = len(covariance)
    if size == SIZE:
        return np.asarray(matrix.dot(covariance).dot(matrix.T))
    for _ in range(2):
        covariance = np.matmul(matrix, covariance.reshape(-1, SIZE, size)).reshape(size, size).T
    return covariance


class KalmanFilter:
    """The mean and covariance of the state. Gradients here are indexed over the whole state."""

    def __init__(self, priors: Sequence[Sequence[Unknown]]) -> None:
        self._sd = np.array([unknown.sd for member in priors for unknown in member])
        self._low = np.array([unknown.low for unknown in UNKNOWNS] * len(priors))
        self._high = np.array([unknown.high for unknown in UNKNOWNS] * len(priors))
        self._correlation = _correlation(len(priors))
        self.members = [StateEstimate(self, index) for index in range(len(priors))]
        self.load(np.zeros(len(self._sd)), self._prior())

    def _prior(self) -> Matrix:
        about_usual = np.eye(SIZE)
        for index, unknown in enumerate(UNKNOWNS):
            if unknown.usual is not None:
                about_usual[index, unknown.usual] = 1.0
        return _on_each_member(about_usual, self._correlation * np.outer(self._sd, self._sd))

    def set_priors(self, member: "StateEstimate", priors: Sequence[Unknown]) -> None:
        """Take other priors for later predictions and resets."""
        self._sd[member.span] = [unknown.sd for unknown in priors]

    def snapshot(self) -> tuple[Matrix, Matrix]:
        """A copy of the mean and covariance, for `load`."""
        return self._mean.copy(), self.covariance.copy()

    def load(self, mean: Matrix, covariance: Matrix) -> None:
        """Replace the mean and covariance."""
        self.covariance = covariance.copy()
        self._set_mean(mean)

    def variance(self, gradient: Gradient) -> float:
        """Variance of a logarithm with these slopes."""
        slopes = _dense(gradient, len(self._sd))
        return max(float(slopes.dot(self.covariance).dot(slopes)), 0.0)

    def predict(self, seconds: float) -> None:
        """Let time pass."""
        transition, renewed = _transition(round(seconds, 1))
        noise = (self._sd.reshape(-1, SIZE) * renewed).reshape(-1, 1)
        covariance = _on_each_member(transition, self.covariance)
        # Averaging with the transpose stops rounding from ever breaking the symmetry.
        self.covariance = (covariance + covariance.T) / 2 + self._correlation * noise.dot(noise.T)
        if (variances := self.covariance.diagonal()).max() > UPDATES.max_sd**2:
            shrink = np.minimum(1.0, UPDATES.max_sd / np.sqrt(variances + 1e-12))
            self.covariance *= np.outer(shrink, shrink)
        self._set_mean(self._mean.reshape(-1, SIZE).dot(transition.T).ravel())

    def update(
        self,
        gradient: Gradient,
        residual: float,
        noise: float,
        held: Sequence[int] = (),
        instead: Mapping[int, int] | None = None,
    ) -> None:
        """Take in a measurement that is `residual` above its forecast, with variance `noise`.

        Unknowns that are `held` are considered but not changed, as in Schmidt's filter. So are
        the keys of `instead`, whose values take up their part of the residual.
        """
        slopes = _dense(gradient, len(self._sd))
        cross = self.covariance.dot(slopes)
        variance = cross.dot(slopes) + noise
        optimal = gain = cross / variance
        self.covariance -= optimal[:, None].dot(cross[None, :])
        if held or instead:
            gain = optimal.copy()
            gain[list(held)] = 0.0
            for index, other in (instead or {}).items():
                if abs(slope := gradient.get(other, 0.0)) > _MIN_SLOPE:
                    gain[other] += gain[index] * gradient.get(index, 0.0) / slope
                    gain[index] = 0.0
            missed = gain - optimal
            self.covariance += (variance * missed)[:, None].dot(missed[None, :])
        self._set_mean(self._mean + gain * residual)

    def all_but(self, unknowns: tuple[int, ...]) -> list[int]:
        """The places in the state of every member's other unknowns."""
        return _all_but(unknowns, len(self._sd))

    def match_moments(self, gradient: Gradient, moved: float, variance: float) -> None:
        """Take in evidence that is not Gaussian, by the mean and variance that it leaves."""
        slopes = _dense(gradient, len(self._sd))
        cross = self.covariance.dot(slopes)
        if (before := cross.dot(slopes)) > 1e-12:
            gain = cross / before
            self.covariance += (variance - before) * np.outer(gain, gain)
            self._set_mean(self._mean + gain * moved)

    def inflate(self, directions: Sequence[Gradient], shared: float = 1.0) -> None:
        """Allow for an error of one sd along each direction, with this correlation between them."""
        vectors = np.array([_dense(direction, len(self._sd)) for direction in directions])
        total = vectors.sum(axis=0)
        self.covariance += shared * np.outer(total, total) + (1 - shared) * vectors.T.dot(vectors)

    def move(self, direction: Gradient) -> None:
        """Add to the mean, and leave the covariance as it is."""
        self._set_mean(self._mean + _dense(direction, len(self._sd)))

    def assign(self, index: int, mean: float, gradient: Gradient, sd: float = 0.0) -> None:
        """Replace an unknown by a function of the state, plus an error of its own."""
        slopes = _dense(gradient, len(self._sd))
        cross = slopes.dot(self.covariance)
        cross[index] = cross.dot(slopes) + sd**2
        self.covariance[index, :] = self.covariance[:, index] = cross
        if mean != self.mean[index]:
            self._mean[index] = mean
            self._set_mean(self._mean)

    def reset(self, indices: Iterable[int]) -> None:
        """Return unknowns to their priors."""
        chosen = list(indices)
        self.covariance[chosen, :] = self.covariance[:, chosen] = 0.0
        self.covariance[np.ix_(chosen, chosen)] = self._prior()[np.ix_(chosen, chosen)]
        self._mean[chosen] = 0.0
        self._set_mean(self._mean)

    def _set_mean(self, mean: Matrix) -> None:
        self._mean = np.minimum(np.maximum(mean, self._low), self._high)
        self.mean: list[float] = self._mean.tolist()
        for member in self.members:
            member.mean = self.mean[member.span]


class StateEstimate:
    """One filter's part of the state. Gradients here are indexed as in `unknowns`."""

    def __init__(self, kalman: KalmanFilter, member: int) -> None:
        self.kalman, self._offset = kalman, member * SIZE
        self.span = slice(self._offset, self._offset + SIZE)
        self.mean: list[float] = []  # a new list after each change

    def index(self, unknown: int) -> int:
        """An unknown's place in the whole state."""
        return self._offset + unknown

    def lift(self, gradient: Gradient) -> Gradient:
        """A gradient indexed over the whole state."""
        if not self._offset:
            return gradient
        return {self._offset + index: slope for index, slope in gradient.items()}

    def variance(self, gradient: Gradient) -> float:
        """Variance of a logarithm with these slopes."""
        slopes = _dense(gradient, SIZE)
        return max(float(slopes.dot(self.kalman.covariance[self.span, self.span]).dot(slopes)), 0.0)

    def covariances(self, gradient: Gradient, other: Gradient) -> tuple[float, float]:
        """Variance of a logarithm with these slopes, and its covariance with another."""
        slopes = _dense(gradient, SIZE)
        cross = slopes.dot(self.kalman.covariance[self.span, self.span])
        return float(cross.dot(slopes)), float(cross.dot(_dense(other, SIZE)))

    def sd(self, unknown: int) -> float:
        """Standard deviation of one unknown."""
        index = self.index(unknown)
        return math.sqrt(max(self.kalman.covariance.item(index, index), 0.0))

    def assign(self, unknown: int, mean: float, gradient: Gradient, sd: float = 0.0) -> None:
        """Replace an unknown by a function of this filter's unknowns, plus an error of its own."""
        self.kalman.assign(self.index(unknown), mean, self.lift(gradient), sd)
