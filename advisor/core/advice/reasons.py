"""The advice in words. Sentences hold only rpm and percentages, which suit any plant's units."""

from advisor.config.filter import LimitsConfig
from advisor.core.advice.choice import Choice
from advisor.core.estimation.findings import cloth_blinding
from advisor.core.estimation.forecast import Forecast
from advisor.core.result import Limit
from models.geometry import vacuum_loss_level

_BINDS = {
    Limit.MIN_THICKNESS: "any faster and the cake may be too thin to discharge",
    Limit.MAX_THICKNESS: "any slower and the cake may be too thick",
    Limit.BLOWBACK: "any faster and the blow-back may not discharge the cake",
    Limit.DRY_TIME: "any faster and the drying time is too short",
    Limit.WASH_FLOW: "any faster and the wash flow is too little for the cake",
    Limit.MOISTURE: "any faster and the cake is too wet",
    Limit.MIN_SPEED: "this is the drive's least speed",
    Limit.MAX_SPEED: "this is the drive's greatest speed",
    Limit.REFERENCE: "this keeps the thinnest cake as it was at the reference point",
    Limit.FEED: "this takes the feed and brings the level to its target",
}
_CONFLICTS = {
    Limit.MIN_THICKNESS: "the cake may still be too thin to discharge; {more_cake}",
    Limit.BLOWBACK: "the blow-back may not discharge the cake; raise the reservoir pressure",
    Limit.MAX_THICKNESS: "the cake may be too thick in places; lower the level or the vacuum",
    Limit.DRY_TIME: "the drying time is short; lower the level or reset the valve",
    Limit.WASH_FLOW: "the wash is short of water; raise the wash flow",
    Limit.MOISTURE: "the cake is wetter than its limit; raise the vacuum or lower the level",
}
_FEED_TOO_GREAT = (
    "the filter cannot take the feed and the level will rise; cut the feed, or {more_cake}"
)
_FEED_TOO_SMALL = (
    "the filter outruns the feed and the level will fall; add feed or lower the vacuum"
)
_SHORT_WASH_BELOW = 0.97
_WORTH_A_CLOTH_WASH = 0.1
_LEVEL_TOLERANCE = 0.01  # of the radius


def _more_cake(forecast: Forecast, can_raise_level: bool) -> str:
    lever = "raise the level or the vacuum" if can_raise_level else "raise the vacuum"
    return (
        f"wash the cloth, or {lever}" if cloth_blinding(forecast) > _WORTH_A_CLOTH_WASH else lever
    )


def _conflicts(choice: Choice, forecast: Forecast, limits: LimitsConfig) -> str:
    has_room = limits.level is None or forecast.conditions.level < limits.level[1]
    parts = []
    for limit in choice.unmet:
        if limit is Limit.FEED:
            text = _FEED_TOO_GREAT if choice.speed == choice.ceiling.speed else _FEED_TOO_SMALL
        else:
            text = _CONFLICTS[limit]
        parts.append(
            text.format(more_cake=_more_cake(forecast, has_room and limit is not Limit.FEED))
        )
    return f" No speed meets every limit: {'. Also, '.join(parts)}."


def _effect(present: Forecast, advised: Forecast) -> str:
    solids = advised.cake.dry_solids / present.cake.dry_solids - 1
    thickness = advised.cake.thickness / present.cake.thickness - 1
    text = f" Expect {100 * solids:+.0f} % solids and {100 * thickness:+.0f} % thickness"
    if advised.moisture is None or present.moisture is None:
        return f"{text}."
    points = 100 * (advised.moisture - present.moisture)
    if abs(points) < 0.15:
        return f"{text}, at the same moisture."
    return f"{text}, with moisture {points:+.1f} points."


def _cautions(present: Forecast) -> str:
    text, machine = "", present.baseline.machine
    if present.angles.draws_air:
        safe = vacuum_loss_level(machine.geometry, machine.valve) or 0.0
        if present.conditions.level < safe - _LEVEL_TOLERANCE * machine.geometry.radius:
            text += " The level is low enough to draw air and lose vacuum; raise it."
    ratio = present.cake.wash_time_ratio
    if ratio is not None and ratio < _SHORT_WASH_BELOW:
        text += " The wash is short of time, which slowing down does not cure; " + (
            "reset the valve."
            if present.angles.draws_air
            else "lower the level or reset the valve."
        )
    return text


def explain(
    choice: Choice, present: Forecast, advised: Forecast, at_speed: bool, limits: LimitsConfig
) -> str:
    """What to do, which limit says so, and what will come of it."""
    speed = advised.conditions.speed
    action = "Speed up to" if speed > present.conditions.speed else "Slow down to"
    text = f"{'Stay at' if at_speed else action} {speed * 60:.3g} rpm: {_BINDS[choice.limiting]}."
    if choice.unmet:
        text += _conflicts(choice, present, limits)
    if not at_speed:
        text += _effect(present, advised)
    return text + _cautions(present)
