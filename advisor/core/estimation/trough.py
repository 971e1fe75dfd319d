"""The trough's balance: what comes in, what the filter draws, and the level between them."""

import math

from advisor.config.filter import FilterConfig
from advisor.core.estimation.meters import FEED_SMOOTHING_SECONDS

# Assumed proportions of a trough whose free surface is not configured.
_DISC_PITCH = 0.4
_DRUM_CLEARANCE = 0.25  # on each side, as a share of the radius


def surface_area(config: FilterConfig) -> float:
    """Free surface of the slurry [m2]."""
    if config.trough.surface_area is not None:
        return config.trough.surface_area
    if config.discs is not None:
        return 2 * config.radius * config.discs * _DISC_PITCH
    return 2 * _DRUM_CLEARANCE * config.radius * (config.length or 0.0)


class Trough:
    """Level, feed and draw, all through one lag, so that their balance still holds."""

    def __init__(self, config: FilterConfig) -> None:
        self.area = surface_area(config)
        self.level: float | None = None
        self.feed: float | None = None  # measured
        self.draw: float | None = None  # by the model
        self.storage = 0.0  # rate at which the trough fills, m3/s

    def follow(self, level: float, feed: float | None, draw: float, elapsed: float) -> None:
        """Take one step's values."""
        weight = -math.expm1(-elapsed / FEED_SMOOTHING_SECONDS)
        earlier = self.level
        self.level = _toward(earlier, level, weight)
        if earlier is not None and elapsed > 0:
            self.storage = self.area * (self.level - earlier) / elapsed
        self.draw = _toward(self.draw, draw, weight)
        self.feed = None if feed is None else _toward(self.feed, feed, weight)

    def measured_draw(self) -> float | None:
        """What the filter takes, by the feed meter and the level [m3/s].

        The surface area is rarely known well, so a level that moves fast gives no answer.
        """
        if self.feed is None or self.draw is None or abs(self.storage) > 0.15 * self.draw:
            return None
        return self.feed - self.storage

    def rest(self) -> None:
        """Start afresh after a stop."""
        self.level = self.feed = self.draw = None
        self.storage = 0.0


def _toward(smoothed: float | None, value: float, weight: float) -> float:
    return value if smoothed is None else smoothed + weight * (value - smoothed)
