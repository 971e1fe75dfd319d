"""First-order lags, solved exactly so that the size of a step does not matter."""

import math


def lag_shares(time_constants: float) -> tuple[float, float]:
    """The share of a gap that is left at the end of a step, and on average over it."""
    closed = -math.expm1(-time_constants)
    return 1 - closed, closed / time_constants
