"""What is said of the discharge, and when to ask an operator to look at it."""

import math

from advisor.config.limits import Limit
from advisor.config.signals import Signal
from advisor.core.advice.situation import Situation
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.discharge import Margin, edge_thickness, margin_of, normal_below
from advisor.core.estimation.findings import Z_90
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.tuning import EDGE, LOOKS
from advisor.core.result import Advice, Discharge, Upset

_TONNES_PER_MARGIN = 0.75  # output goes nearly as one over thickness
_CAUGHT = 0.1  # share of the coming hours' tonnes that is saved by catching a poor discharge


def describe(situation: Situation, advised: Forecast | None, pending: float) -> Discharge:
    """The edge and the chances. `pending` is a change of log thickness that has yet to show."""
    model, forecast = situation.model, situation.forecast
    thinnest, floor = forecast.cake.thinnest / math.exp(pending), model.config.limits.min_thickness
    was_seen = situation.was_seen_to_stick(forecast.conditions.speed)
    if not (situation.support.knows_cake and thinnest):
        return Discharge(sticks=was_seen or None, was_seen_to_stick=was_seen)
    if not model.has_edge:
        sticks = was_seen or (thinnest < floor if floor else None)
        return Discharge(sticks=sticks, was_seen_to_stick=was_seen)
    edge, reach = edge_thickness(forecast), math.exp(Z_90 * model.state.sd(unknown.EDGE))
    margin = margin_of(forecast, thinnest)
    chance, then = margin.clean_chance, None
    if advised is not None:
        thickened = math.log(advised.cake.thinnest / thinnest)
        then = margin._replace(mean=margin.mean + thickened).clean_chance
    if situation.blowback.is_suspect and not was_seen:  # the thickness does not tell the chance
        return Discharge(edge, edge / reach, edge * reach, sticks=False)
    if was_seen:  # even a look that is too unlikely to move the edge is acted on
        chance = min(chance, LOOKS.chance_after_poor)
    return Discharge(
        edge, edge / reach, edge * reach, chance, then, chance < 0.5, was_seen_to_stick=was_seen
    )


class LookRequests:
    """Asks for a look when one would be worth tonnes, and at most once an hour."""

    def __init__(self) -> None:
        self._asked_at = -math.inf
        self._judged_at = -math.inf

    def is_wanted(self, situation: Situation, advice: Advice) -> bool:
        """Whether a request stands."""
        model, now = situation.model, situation.now
        if now - self._asked_at < LOOKS.ask_for:
            return model.looks.last_at < self._asked_at
        if now - max(self._asked_at, model.looks.last_at) < LOOKS.ask_period:
            return False
        if now - self._judged_at < LOOKS.min_spacing:
            return False
        self._judged_at, tag = now, model.config.tags.get(Signal.DISCHARGE)
        has_someone = tag.sampled if tag else model.has_edge
        if has_someone and model.has_edge and _worth(situation, advice) >= LOOKS.ask_gain:
            self._asked_at = now
        return self._asked_at == now


def _worth(situation: Situation, advice: Advice) -> float:
    """The share of tonnes that a look is expected to gain."""
    if situation.upset is not Upset.NONE:
        return _CAUGHT if situation.upset in (Upset.LOW_METER, Upset.CAKE_FELL) else 0.0
    is_reached = advice.at_speed or (advice.speed or 0.0) < situation.forecast.conditions.speed
    if advice.limiting is Limit.UNTRIED and is_reached:
        return _TONNES_PER_MARGIN * EDGE.step
    margin = margin_of(situation.forecast, situation.forecast.cake.thinnest)
    worth = _CAUGHT * (1 - margin.clean_chance)
    if advice.limiting is Limit.DISCHARGE:
        worth += _TONNES_PER_MARGIN * (margin.safe - _after_a_look(margin).safe)
    return worth


def _after_a_look(margin: Margin) -> Margin:
    """The margin with the standard deviation that a look is expected to leave."""
    z = margin.mean / math.hypot(margin.sd, EDGE.look_sd)
    clean, density = normal_below(z), math.exp(-z * z / 2) / math.sqrt(math.tau)
    explained = density**2 / (clean * (1 - clean) + LOOKS.false)
    return margin._replace(sd=margin.sd * math.sqrt(1 - explained))
