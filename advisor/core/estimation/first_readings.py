"""Letting the first readings stand in for what the configuration leaves out."""

import math
from collections.abc import Sequence

from advisor.config.assumptions import formed_moisture
from advisor.config.filter import FilterConfig, Objective
from advisor.config.signals import Signal
from advisor.core.estimation import discharge
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.baseline import resistance_that_suits
from advisor.core.estimation.filter_model import FilterModel, Observation
from advisor.core.estimation.gating import inflate
from advisor.core.estimation.measurements import SHOW_CAKE
from advisor.core.estimation.meters import Meter
from advisor.core.estimation.tuning import GATING, PUMP
from models.cycle import Conditions
from models.dewatering import liquid_per_solid, wet_basis


def allow_for_no_leaf_test(models: Sequence[FilterModel]) -> None:
    """Widen the priors of new models, and mark their configured reference points."""
    if untested := [model for model in models if not model.is_tested]:
        inflate(untested, unknown.lasting(unknown.CAKE, unknown.UNTESTED_CAKE_SD))
    for model in models:
        mark_configured_reference(model)


def mark_configured_reference(model: FilterModel) -> None:
    """Take the reference point from the configuration, if it has one."""
    if (point := model.config.reference) is not None:
        model.mark_reference(Conditions(point.speed, point.level, point.vacuum, point.temperature))


def anchor(models: Sequence[FilterModel], observations: Sequence[Observation]) -> bool:
    """Anchor each baseline on the values that it lacks. Says whether any has changed."""
    changed = False
    for model, (_, conditions, values, _) in zip(models, observations, strict=True):
        if conditions is None:
            continue
        anchors, new = model.baseline.anchors, {}
        if anchors.moisture is None and (moisture := values.get(Signal.CAKE_MOISTURE)):
            new["moisture"] = moisture
        if temperature := conditions.temperature:
            if anchors.temperature is None:
                new["temperature"] = temperature
            if model.reference and model.reference.temperature is None:
                model.reference = model.reference._replace(temperature=temperature)
        if not model.has_run:
            new |= _from_first_run(model, conditions, new.get("moisture"), models)
        if new:
            model.anchor(**new)
            changed = True
    return changed


def _from_first_run(
    model: FilterModel, conditions: Conditions, moisture: float | None, bank: Sequence[FilterModel]
) -> dict[str, float]:
    config, new = model.config, {}
    if config.is_assumed("valve"):
        new["level"] = conditions.level
    if moisture and config.is_assumed("slurry.formed_moisture"):
        new["formed_moisture"] = _formed_moisture(config, moisture)
    if model.is_tested and model.learns_edge and not model.has_guessed:
        model.state.kalman.move(model.state.lift(model.scale_error(-GATING.machine_shortfall)))
        model.has_guessed = True
    if not model.is_tested and model.reference is None:
        # The members of a bank share a slurry, so the first to run guesses for all.
        guesses = (other.baseline.anchors for other in bank if other.has_guessed)
        first = next(guesses, None)
        resistance = first.cake_resistance if first else resistance_that_suits(config, conditions)
        new["cake_resistance"], model.has_guessed = resistance, True
    return new


def _formed_moisture(config: FilterConfig, discharged: float) -> float:
    """A cake forms wetter than it comes off, which a guess from the feed alone may not allow.

    One reading may be wrong, so it moves the guess no further than that is uncertain.
    """
    slurry = config.slurry
    ratio = slurry.solid_density / slurry.liquid_density
    most = liquid_per_solid(slurry.formed_moisture) * math.exp(unknown.packing_sd(config))
    return min(formed_moisture(slurry.solids, ratio, discharged), wet_basis(most))


def allow_for(meter: Meter, peers: Sequence[Meter]) -> bool:
    """Before a meter's first reading, widen what it will set. Says whether this was its first.

    A leaf test is too rough to calibrate a flow meter, and the level of moisture says nothing
    about resistance; only its later changes do.
    """
    members = [member for member in meter.members if meter.signal not in member.has_read]
    if not members:
        return False
    if not meter.shows_cake:
        allow_for_moisture(members)
    elif meter.gain is not None and not any(p.signal in members[0].has_read for p in peers):
        errors = [member.state.lift(member.scale_error(GATING.first_cake_sd)) for member in members]
        meter.kalman.inflate(errors)
        for member in members:
            member.has_edge &= member.looks.last is not None
    for member in members:
        member.has_read.add(meter.signal)
    return True


def allow_for_moisture(members: Sequence[FilterModel]) -> None:
    """Widen the level of the moisture model, before its first reading."""
    inflate(members, unknown.lasting(unknown.WETNESS, GATING.first_moisture_sd))
    for member in members:
        member.has_read.add(Signal.CAKE_MOISTURE)


def reopen(meter: Meter) -> None:
    """Take a meter's next reading as its first: what it taught before was wrong."""
    for member in meter.members:
        member.has_read -= {*SHOW_CAKE} if meter.shows_cake else {meter.signal}
        member.has_edge &= not meter.shows_cake
    meter.outliers = 0


def reopen_if_recent(meter: Meter, now: float) -> None:
    """A pump turns out to run on and off. If it always has, its first reading was wrong."""
    if meter.members[0].running_seconds < 2 * PUMP.max_period or now - meter.used_at == math.inf:
        reopen(meter)


def _needs_edge(model: FilterModel) -> bool:
    return model.learns_edge and not model.has_edge


def _needs_reference(model: FilterModel) -> bool:
    return model.reference is None and model.config.objective is Objective.HOLD_THICKNESS


def are_waiting(models: Sequence[FilterModel]) -> bool:
    """Whether a filter makes cake, and its advice has nothing to start from yet."""
    return any(m.present and (_needs_edge(m) or _needs_reference(m)) for m in models)


def start_advice(models: Sequence[FilterModel]) -> bool:
    """Start from the speed at which the operators already run. Says whether any filter did."""
    holding = [model for model in models if model.present and _needs_reference(model)]
    for model in holding:
        model.mark_reference(model.last_run or model.baseline.usual)
    starting = {model: model.present for model in models if model.present and _needs_edge(model)}
    if starting:
        edges = [m.state.index(i) for m in starting for i in unknown.lasting(unknown.EDGE, 1.0)]
        models[0].state.kalman.reset(edges)
    for forecast in starting.values():
        discharge.start_from(forecast.renewed(), len(starting))
    for model, forecast in starting.items():
        discharge.allow_present_cake(forecast.renewed())
        model.has_edge = True
    return bool(holding or starting)
