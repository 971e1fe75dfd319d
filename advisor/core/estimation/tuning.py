"""The estimator's tuning constants, by part. The priors are in `unknowns`.

Times are in seconds. A constant with no unit given is a natural logarithm of a ratio, so 0.05 is
about 5 %; "sd" is the standard deviation of one. All are assumptions about plants in general.
"""

import math
from dataclasses import dataclass

MINUTE, HOUR, DAY = 60.0, 3600.0, 86400.0


@dataclass(frozen=True)
class Updates:
    """When the estimate is updated, and how far back it can be taken."""

    period: float = 85.0  # just under three rows of a 30 s history
    hurried_period: float = 10.0  # while a meter is far from its forecast
    checkpoint_period: float = 5 * MINUTE
    checkpoint_life: float = 40 * MINUTE  # a slower failure cannot be told from the slurry
    onset: float = 3 * MINUTE  # a fault has misled the estimate for this long before it shows
    real_speed_change: float = 0.02  # from one update to the next; less is the tag's noise
    cloth_shows_for: float = 30 * MINUTE  # after such a change, until the meters have settled
    max_sd: float = 4.0  # a wider one is no more ignorant, only less sound


@dataclass(frozen=True)
class Meters:
    """Averaging a meter's readings, and noticing that it has failed."""

    repeat: float = 5 * MINUTE  # a value that has not changed counts again after this long
    memory: float = 10 * MINUTE  # a meter not used for this long no longer speaks for the cake
    sample_memory: float = 12 * HOUR  # nor does a sample this old
    late: float = 2 * MINUTE  # an older sample is compared with the estimate of its own time
    settling: float = 3.0  # assumed lags, since the true lag may be that much longer
    settling_in_filter: float = 1.5  # the same for the cake's way there, which is better known
    unsettled_weight: float = 1.5  # sd of a reading, per unit of change still to settle
    noise_rate: float = 0.02  # share of each update in the learned noise
    noise_cap: float = 3.0  # sd; a larger scatter is a spike and no noise
    hurry_above: float = 4.0  # sd of noise, at which a reading asks for an early update
    dead_below: float = 0.1  # share of the forecast
    frozen_after_move: float = 0.15  # the forecast moved this far, and the reading not at all
    solids_noise: float = 0.005  # sd of a density meter's mean over one update, at best
    solids_sample_noise: float = 0.015  # sd of a laboratory's solids


@dataclass(frozen=True)
class Pump:
    """A pump that runs on and off. Levels are shares of the recent peak flow."""

    off_below: float = 0.5
    on_above: float = 0.7
    peak_cap: float = 1.5  # times the forecast, so that a spike does not pass for the peak
    max_period: float = 30 * MINUTE
    min_average: float = 8 * MINUTE  # of whole cycles, since a history samples each coarsely
    rise: float = 0.2  # a flow this far above its forecast may be the pump's on time
    rise_wait: float = 10 * MINUTE  # so it is ignored until it has lasted this long


@dataclass(frozen=True)
class Gating:
    """Telling a change in the plant from a fault in a meter."""

    gate: float = 3.5  # sd; a larger residual is an outlier
    question_gate: float = 3.0  # sd; an operator is asked to check a hand reading beyond it
    extreme: float = math.log(2.5)  # a sudden change in cake that one meter cannot vouch for
    extreme_wait: float = 20 * MINUTE  # after which a lone meter's fall is accepted, to be safe
    agreement: float = 30 * MINUTE  # within which two meters' jumps are one event
    near_configured: float = math.log(1.9)  # a meter this near the leaf test is credible
    sharp_fall: float = 0.35  # in cake, at which the filter is in an upset
    trend_rate: float = 0.15  # share of each update in the running mean of residuals
    trend_gate: float = 0.9  # sd; white noise passes it about once in 600 updates
    solids_rise: float = math.log(1.8)  # of solids per filtrate, unconfirmed by any meter
    min_free_liquid: float = 0.1  # share of the configured, for a feed almost as thick as its cake
    # What an outlier adds to the sd of each unknown, as (per unit of residual, at most).
    cake_jump: tuple[float, float] = (2.5, 1.5)  # resistance goes as the square of thickness
    cloth_blinded: tuple[float, float] = (1.0, 0.3)  # a cloth blinds slowly,
    cloth_washed: tuple[float, float] = (5.0, 1.0)  # but a wash clears it at once
    wetter_cake: tuple[float, float] = (4.0, 1.0)  # a wetter cake may slow the filter down,
    drier_cake: tuple[float, float] = (4.0, 0.25)  # but a drier one alone must not speed it up
    wetness_jump: float = 0.7
    own_jump_share: float = 0.9  # of a jump in one member's own meter that its bank shares
    # A first reading sets a level, and says nothing of what the configuration assumed.
    first_moisture_sd: float = 3.0
    first_cake_sd: float = 0.8
    # A machine makes a thinner cake than a leaf test: its pipes lose vacuum and its valve is late.
    machine_shortfall: float = 0.1


@dataclass(frozen=True)
class Cloth:
    """Blinding and washing."""

    blinding_rate: float = 0.5 / DAY  # resistance gained in running, in clean cloths a second
    wash_leaves: float = 1 / 8  # share of the blinding
    washed_sd: float = 0.3  # of a cloth just washed or new
    wash_stop: float = 15 * MINUTE  # a stop this long may have been a wash that nobody recorded
    quick_wash: float = 0.6  # so may one of this share of the configured `wash_stop`
    wetness_sd: float = 0.1  # of the change in the cake's liquid across a wash
    wash_chance: float = 0.5
    # Even a cloth configured as free of resistance can blind, and a logarithm needs a start:
    # the resistance of this share of the usual cake, with a leaf test and without one.
    floor: float = 0.025
    untested_floor: float = 0.08


@dataclass(frozen=True)
class Edge:
    """The thinnest cake that falls off. A margin is log(thinnest cake / edge)."""

    usual_margin: float = 0.17  # on a usual day, at the speed that operators choose for themselves
    usual_margin_sd: float = 0.12
    per_cloth: float = 0.04  # rise of the edge per unit of log cloth resistance
    look_sd: float = 0.035  # sectors differ, as do operators' standards and the model's flaws
    stuck_below: float = -0.06  # the margin under which "partly" may turn into "stuck"
    stuck_sd: float = 0.05
    jump_sd: float = 0.2  # as when the flocculant or the scraper's setting changes
    time_between_jumps: float = 120 * DAY
    step: float = 0.085  # how much thinner than any cake seen to fall the advice may go
    # The advised margin is `z` sd, less `boldness` times the variance that looks can remove:
    # a look teaches only near the edge, and what it teaches pays for weeks.
    z: float = 2.35
    boldness: float = 33.0
    min_z: float = 1.0
    costly_margin: float = 0.25  # beyond it, lost tonnes outweigh any caution above `min_z`
    clear_z: float = 3.5  # sd of margin at which no sector sticks
    wander: float = 0.058  # sd by which the cake moves before the speed is next set
    stuck_loss: float = 0.5  # share of output: cake that stays on goes round again
    loss_width: float = 0.12  # margin over which the loss builds up


@dataclass(frozen=True)
class Reports:
    """Operators' looks at the discharge."""

    missed: float = 0.05  # chance that a look passes a poor discharge
    # Chance of a poor report that says nothing of the edge. Without a meter of its own, a
    # filter's brief upsets go unseen and add to the mistakes.
    false: float = 0.008
    false_unmetered: float = 0.028
    stuck_among_false: float = 0.1  # a false report is seldom the strongest word
    jump_after_doubted: float = 0.15  # chance of a jump in the edge, if such a report comes again
    spacing: float = 20 * MINUTE  # the same look again sooner is no new evidence
    min_spacing: float = 2 * MINUTE  # another look sooner is a correction
    silence: float = 8 * HOUR  # after which nobody is taken to be reporting
    # Operators who keep running a thinner cake than advised vouch for it, though weakly.
    unopposed: float = 3 * HOUR
    unopposed_missed: float = 0.4
    unopposed_margin: float = 0.04  # how much thinner
    # After a run of clean looks, each lowers the edge, so the advice keeps probing.
    probe_after: int = 24  # looks, times the cube of the number of poor ones so far,
    probe_at_latest: int = 48
    probe_step: float = 0.0003  # times the number of looks beyond that
    max_probe_step: float = 0.008
    # The advice returns towards a cake that was seen to fall, if it is thicker than that by
    retest_above: float = 0.03  # this much,
    retest_z: float = 1.5  # and this many sd of what changes from day to day.
    retest_share: float = 0.2  # of the excess, at each clean look
    confirmed_after: int = 3  # clean looks, after which a poor one has answered the retest
    confirmed_share: float = 0.5  # of the way to its cake, by which it takes back the steps earned
    output_if_partly: float = 0.88  # share of the output that such a look stands for
    output_if_stuck: float = 0.7
    credited_loss: float = 0.4  # share of that loss by which a flow meter has surely read low
    chance_after_poor: float = 0.3  # of a clean discharge, until the speed is changed
    # The speed after a poor look, as a share of that before it, until a clean one or this time.
    after_partly: float = 0.85
    after_stuck: float = 0.7
    hold: float = HOUR
    ask_gain: float = 0.01  # share of tonnes that a look must be worth
    ask_period: float = HOUR
    ask_for: float = 30 * MINUTE


@dataclass(frozen=True)
class Losses:
    """A fall in a flow meter just after the speed has risen. Losses are in log thickness."""

    window: float = 20 * MINUTE  # within which the fall follows the rise,
    revolutions: float = 2.0  # plus this many
    min_rise: float = 0.04
    min_loss: float = 0.1  # the slurry seldom changes so much so soon
    max_loss: float = 0.9  # more is an upset of the slurry
    still_falling: float = 0.015  # in one update
    depth: float = 0.25  # how far under the edge the cake is at least, per unit of loss
    false: float = 0.02  # chance of such a loss with no sticking
    jump_chance: float = 0.005  # that the edge has moved since it was last seen


@dataclass(frozen=True)
class SpeedChanges:
    """Comparing a meter before and after a change of speed."""

    same_speed: float = 0.02
    min_change: float = 0.03
    settled: float = 0.01  # of a change that has yet to show in the meter
    min_span: float = 7 * MINUTE  # of settled readings on each side
    max_span: float = 20 * MINUTE
    max_gap: float = HOUR
    drift: float = 0.04  # sd that the slurry adds to a flow in an hour
    degrees_of_freedom: float = 4.0  # of the error's t distribution, as the slurry also jumps


@dataclass(frozen=True)
class Records:
    """The live track record. Its tests are in `core.scoring`."""

    kept: int = 20  # speed changes, ruler readings and laboratory results: each so many,
    memory: float = 14 * DAY  # and none older, so that a mended fault is forgotten
    undisturbed: float = 30 * MINUTE  # before and after a speed change, for it to count
    same_change: float = 5 * MINUTE  # two meters may date one change this far apart
    refresh: float = HOUR


@dataclass(frozen=True)
class Findings:
    """What is said of the estimate."""

    model_error: float = 0.03  # sd of thickness that the unknowns do not cover, as of uneven cake
    # The same where the guessed edge has narrowed the estimate, though it tells only of the
    # thinnest point and is now and then far out: with a leaf test and a meter of the filter's
    # own, with a leaf test and a bank's meter, and with less.
    unchecked_error: float = 0.09
    common_error: float = 0.125
    unmeasured_error: float = 0.16
    max_sd: float = 2.0
    high_below: float = 0.05  # sd of thickness for high confidence
    medium_below: float = 0.13
    measured_below: float = 0.3  # as good as a leaf test
    notable_cake: float = math.log(1.15)
    notable_blinding: float = 0.04  # share of throughput
    notable_thickness: float = 0.07
    notable_disagreement: float = 0.15  # between two meters
    usual_solids_change: float = 0.05
    contrast: float = 0.04  # squared changes of speed in a day that tell cloth from slurry


UPDATES, METERS, PUMP, GATING, CLOTH = Updates(), Meters(), Pump(), Gating(), Cloth()
EDGE, SPEED_CHANGES, FINDINGS = Edge(), SpeedChanges(), Findings()
LOOKS, LOST_FLOW, RECORD = Reports(), Losses(), Records()
