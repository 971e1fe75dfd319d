"""The unknowns of one filter, and what is assumed of them before anything is measured.

Each is a logarithm relative to the configuration, so zero means "as configured" and no resistance
can turn negative. Each drifts as an Ornstein-Uhlenbeck process, which keeps its variance bounded
however long nothing is measured. They are stored by name, so one can be added anywhere.
"""

import math
from typing import NamedTuple

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.estimation.tuning import DAY, HOUR

YEAR = 365 * DAY


class Unknown(NamedTuple):
    """One element of the state."""

    name: str
    sd: float  # at the start, and in the long run without measurements
    memory: float = math.inf  # time constant of its return to zero, or to its usual value
    usual: int | None = None  # the slower unknown that it wanders about
    shared: float = 1.0  # correlation between the members of a bank
    low: float = -6.0
    high: float = 6.0


UNKNOWNS: list[Unknown] = []


def _add(unknown: Unknown) -> int:
    UNKNOWNS.append(unknown)
    return len(UNKNOWNS) - 1


# Cake resistance. The usual value takes up the leaf test's error, and each machine's own valve
# timing and pipe loss, which slow the cake's growth as resistance does.
USUAL_CAKE = _add(Unknown("usual_cake", 0.36, 90 * DAY, shared=0.92))
CAKE = _add(Unknown("cake", 0.26, 12 * HOUR, USUAL_CAKE, shared=0.99))
# Solids per filtrate.
USUAL_SOLIDS = _add(Unknown("usual_solids", 0.05, 90 * DAY, low=-4.0, high=4.0))
SOLIDS = _add(Unknown("solids", 0.08, 8 * HOUR, USUAL_SOLIDS, low=-4.0, high=4.0))
# Cloth resistance, which also grows while the filter runs, and the rate at which it does.
CLOTH = _add(Unknown("cloth", 0.7, 15 * DAY, shared=0.0, low=-0.2, high=8.0))
BLINDING_RATE = _add(Unknown("blinding_rate", 0.9, 90 * DAY, shared=0.8, low=-4.0, high=4.0))
# Corrections to the moisture model: an offset, and four slopes that keep physics' signs.
USUAL_WETNESS = _add(Unknown("usual_wetness", 0.15, 75 * DAY, low=-3.0, high=3.0))
WETNESS = _add(Unknown("wetness", 0.025, 8 * HOUR, USUAL_WETNESS, low=-3.0, high=3.0))
WETNESS_PER_CAKE = _add(Unknown("wetness_per_cake", 0.05, 50 * DAY, low=-0.05, high=0.3))
WETNESS_PER_VACUUM = _add(Unknown("wetness_per_vacuum", 0.12, 50 * DAY, low=-0.6, high=0.1))
WETNESS_PER_SPEED = _add(Unknown("wetness_per_speed", 0.04, 50 * DAY, low=-0.3, high=0.5))
# Not a logarithm: the share by which the slope against level exceeds physics' own.
WETNESS_PER_LEVEL = _add(Unknown("wetness_per_level", 0.8, 50 * DAY, low=-0.7, high=6.0))
MOISTURE = tuple(range(USUAL_WETNESS, len(UNKNOWNS)))
# What one displacement of wash removes, as the exponent -ln(1 - efficiency).
USUAL_WASH = _add(Unknown("usual_wash", 0.3, 90 * DAY, shared=0.7, low=-4.0, high=2.0))
WASH = _add(Unknown("wash", 0.05, DAY, USUAL_WASH, shared=0.5, low=-4.0, high=2.0))
# The wash flow above which more only runs off. Spray that misses the cake adds to it.
RUNOFF = _add(Unknown("runoff", 0.2, 90 * DAY, shared=0.7, low=-1.5, high=1.5))
WASHING = (USUAL_WASH, WASH, RUNOFF)
# Solids per thickness of cake: its density, and the share of the area that is sound.
CAKE_MASS = _add(Unknown("cake_mass", 0.06, YEAR, shared=0.6))
# Calibration errors, which one meter alone can never reveal.
GAINS = {
    signal: _add(Unknown(f"{signal}_gain", meter.gain_sd, YEAR / 2, shared=0.0))
    for signal in Signal
    if (meter := signal.record.meter) and meter.gain_sd
}
# The thinnest cake that falls off, on the model's own scale.
USUAL_EDGE = _add(Unknown("usual_edge", 0.24, YEAR, shared=0.8))
EDGE = _add(Unknown("edge", 0.035, DAY, USUAL_EDGE, shared=0.3))
# Copies of the past, which later readings revise along with the present: the thinnest cake that
# the advice may try, and the slurry at the reference point.
THINNEST_TO_TRY = _add(Unknown("thinnest_to_try", 0.0))
REFERENCE = {
    index: _add(UNKNOWNS[index]._replace(name=name, sd=0.0, memory=math.inf, usual=None))
    for index, name in (
        (CAKE, "reference_cake"),
        (CLOTH, "reference_cloth"),
        (SOLIDS, "reference_solids"),
    )
}
USUAL = {index: each.usual for index, each in enumerate(UNKNOWNS) if each.usual is not None}

UNTESTED_CAKE_SD = 2.0  # with no leaf test
# With no formed moisture, the share of solids in the cake is a guess, and a poorer one the
# looser the cake. This is its sd per unit of its logarithm: 0.14 at a porosity of 0.5.
_ASSUMED_PACKING_SD = 0.2
_RULE_OF_THUMB_EDGE_SD = 0.4  # with no thickness in the limits
_SD_PER_ACCURACY = 0.5  # a stated accuracy is a bound, taken as two standard deviations


def priors(config: FilterConfig) -> list[Unknown]:
    """The unknowns, with the uncertainty that goes with what this configuration states."""
    sds = {
        GAINS[signal]: _SD_PER_ACCURACY * tag.accuracy
        for signal, tag in config.signals.items()
        if tag.accuracy and signal in GAINS
    }
    if config.is_assumed("slurry.formed_moisture"):
        sds[CAKE_MASS] = packing_sd(config)
    if not (config.limits.likely_min_thickness or config.limits.min_thickness):
        sds[USUAL_EDGE] = _RULE_OF_THUMB_EDGE_SD
    return [prior._replace(sd=sds.get(index, prior.sd)) for index, prior in enumerate(UNKNOWNS)]


def packing_sd(config: FilterConfig) -> float:
    """Standard deviation of the log of the cake's density, where that is assumed."""
    slurry = config.slurry.model(1.0)
    return _ASSUMED_PACKING_SD * -math.log(min(slurry.dry_cake_density / slurry.solid_density, 0.5))


def lasting(index: int, size: float) -> dict[int, float]:
    """A change of an unknown, and of the usual value that it would otherwise return to."""
    usual = UNKNOWNS[index].usual
    return {index: size} if usual is None else {index: size, usual: size}
