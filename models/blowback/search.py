"""A root finder that ends. It is here because scipy's would add to the daemon's start and size."""

from collections.abc import Callable

_MAX_TRIES = 40


def least_sufficient(
    surplus: Callable[[float], float], guess: float, least: float, most: float, tolerance: float
) -> float | None:
    """Where a rising `surplus` reaches zero, between two positive bounds.

    The answer has a surplus that is not negative, and is within a relative `tolerance` of the
    root. None means that even `most` falls short. Few tries are needed if the surplus is a
    relative one, such as ``supply / demand - 1``.
    """
    short, enough = 0.0, None
    last, trial = None, min(max(guess, least), most)
    for _ in range(_MAX_TRIES):
        value = surplus(trial)
        if value >= 0:
            enough = trial
        elif trial >= most:
            return None
        else:
            short = trial
        slope = 1 / trial if last is None else (value - last[1]) / (trial - last[0])
        if enough is not None and enough <= max(least, short * (1 + tolerance)):
            break
        if last is not None and 0 <= value < slope * trial * tolerance:
            break
        last = trial, value
        # Aim just past the root, so that the next try is likely to be the answer.
        aim = (trial - value / slope) * (1 + tolerance / 2) if slope > 0 else 0.0
        if enough is None:
            trial = min(aim if aim > trial else 2 * trial, 4 * trial, most)
        else:
            trial = max(aim if short < aim < enough else (short + enough) / 2, least)
    return enough
