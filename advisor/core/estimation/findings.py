"""The state estimate, as the figures and sentences that people are shown."""

import math
from functools import cache
from typing import NamedTuple

from advisor.config.signals import Signal
from advisor.core.estimation import unknowns as unknown
from advisor.core.estimation.filter_model import FilterModel
from advisor.core.estimation.forecast import Forecast
from advisor.core.estimation.instruments import Instruments
from advisor.core.estimation.moisture import moisture_range
from advisor.core.estimation.solute import washing_of
from advisor.core.estimation.tuning import FINDINGS
from advisor.core.result import Cause, Confidence, Diagnosis, Estimate
from advisor.text import listed

Z_90 = 1.645  # half-width of a 90 % interval, in standard deviations


class Support(NamedTuple):
    """What the estimate of one filter's cake rests on just now."""

    witnesses: tuple[Signal, ...]
    disagreement: float  # between its meters, as a logarithm
    unmodelled_sd: float  # of log thickness, beyond the Kalman filter's
    sd: float  # of log thickness in all
    knows_cake: bool  # in millimetres, and not only relative to a reference point
    is_checked: bool  # it does not rest on one meter whose calibration is unknown
    is_cycling: bool  # a pump runs on and off


def support_of(
    model: FilterModel, forecast: Forecast, instruments: Instruments, now: float
) -> Support:
    """Weigh up a filter's instruments."""
    witnesses = tuple(instruments.witnesses(model, now))
    meters = [meter for meter in instruments.cake_meters(model) if meter.signal in witnesses]
    disagreement, has_ruler = 0.0, instruments.has_ruler(model, now)
    if len(meters) > 1:
        gains = [model.state.kalman.mean[meter.gain] for meter in meters if meter.gain is not None]
        disagreement = max(gains) - min(gains)
        if not forecast.baseline.measures_solids:  # so they have taken up a part of it
            solids = abs(forecast.mean[unknown.SOLIDS]) - FINDINGS.usual_solids_change
            disagreement += max(0.0, solids)
    # One of two meters is probably right, so their mean is off by half. A ruler tells which.
    unmodelled = math.hypot(FINDINGS.model_error, disagreement / 2 * (not has_ruler))
    is_checked = has_ruler or len(meters) > 1 or any(meter.tag.accuracy for meter in meters)
    if model.has_edge and not is_checked:
        unmodelled = FINDINGS.unmeasured_error
        if meters and model.is_tested:
            is_own = len(meters[0].members) == 1
            unmodelled = FINDINGS.unchecked_error if is_own else FINDINGS.common_error
    variance = model.state.variance(forecast.thickness_gradient)
    sd = min(FINDINGS.max_sd, math.sqrt(variance + unmodelled**2))
    return Support(
        witnesses,
        disagreement,
        unmodelled,
        sd,
        knows_cake=model.is_tested or model.has_edge or sd < FINDINGS.measured_below,
        is_checked=is_checked,
        is_cycling=any(meter.is_cycling for meter in meters),
    )


def estimate(
    model: FilterModel, forecast: Forecast, support: Support, solids: float | None, pending: float
) -> Estimate:
    """The cake now: the steady one, less a change of log thickness that is still `pending`."""
    cake, tags = forecast.cake, model.config.tags
    driest, moisture, wettest = moisture_range(model, forecast, Z_90) or (None, None, None)
    drying = Estimate(
        moisture=moisture,
        moisture_low=driest,
        moisture_high=wettest,
        known_moisture=forecast.moisture,
        dry_time=cake.dry_time,
    )
    if not support.knows_cake:
        return drying
    lagged = math.exp(-pending)
    thickness, reach = cake.thickness * lagged, math.exp(Z_90 * math.hypot(support.sd, pending / 2))
    knows_drainage = forecast.moisture is not None or Signal.FILTRATE_FLOW in tags
    unchecked_wash = Signal.WASH_FLOW in tags and forecast.conditions.wash_flow is None
    washing = washing_of(model, forecast)
    return drying._replace(
        thickness=thickness,
        thickness_low=thickness / reach,
        thickness_high=thickness * reach,
        thinnest=cake.thinnest * lagged,
        thickest=cake.thickest * lagged,
        dry_solids=solids,
        filtrate=forecast.filtrate if knows_drainage else forecast.mass * cake.form_filtrate,
        wash_adequacy=None if unchecked_wash else cake.wash_adequacy,
        wash_time_ratio=cake.wash_time_ratio,
        wash_flow_ratio=cake.wash_flow_ratio,
        thinnest_high=cake.thinnest * lagged * reach,
        wash_residual=washing and washing.residual,
        wash_efficiency=washing and washing.efficiency,
    )


def cloth_blinding(forecast: Forecast) -> float:
    """Share of a clean cloth's throughput that is lost at the present speed."""
    thickness, blinded = forecast.cake.thickness, forecast.law.cloth_thickness
    resistance = forecast.slurry.cloth_resistance
    clean_resistance = forecast.baseline.slurry.cloth_resistance
    if resistance <= clean_resistance:
        return 0.0
    clean = blinded * clean_resistance / resistance
    return 1 - thickness / (math.sqrt(clean**2 + thickness * (thickness + 2 * blinded)) - clean)


def _is_blinding_measured(forecast: Forecast) -> bool:
    """Whether the meters show it, and it is more than the growth that is assumed of any cloth.

    At least half of it must show as slower cake. Cake that sticks can lead the estimate to a
    blind cloth and a much freer slurry, which together change nothing.
    """
    slurry, tested = forecast.slurry, forecast.baseline.slurry
    depth = forecast.cake.thickness * slurry.dry_cake_density / 2
    now = slurry.cake_resistance * depth + slurry.cloth_resistance
    if_clean = slurry.cake_resistance * depth + tested.cloth_resistance
    as_tested = tested.cake_resistance * depth + tested.cloth_resistance
    is_narrow = forecast.state.sd(unknown.CLOTH) < FINDINGS.measured_below
    return is_narrow and now / as_tested > math.sqrt(now / if_clean)


def _cause(forecast: Forecast, blinding: float, speed_contrast: float) -> Cause:
    state, cake, cloth = forecast.state, forecast.mean[unknown.CAKE], forecast.mean[unknown.CLOTH]
    change = forecast.thickness_gradient[unknown.CAKE] * cake + math.log1p(-blinding)
    if speed_contrast > FINDINGS.contrast:
        slurry_changed = abs(cake) > max(FINDINGS.notable_cake, 2 * state.sd(unknown.CAKE))
        if blinding > FINDINGS.notable_blinding and cloth > 2 * state.sd(unknown.CLOTH):
            if not _is_blinding_measured(forecast):
                return Cause.UNRESOLVED
            return Cause.BOTH if slurry_changed else Cause.CLOTH
        if slurry_changed:
            return Cause.SLURRY
    if abs(change) < FINDINGS.notable_thickness:
        return Cause.NONE
    # No cloth makes more cake than a clean one. Less cake could be either's doing.
    return Cause.SLURRY if change > 0 else Cause.UNRESOLVED


def with_blinding(diagnosis: Diagnosis, blinding: float) -> Diagnosis:
    """Name the cloth where speed could not, if its washes show that it costs this share."""
    if blinding <= FINDINGS.notable_blinding or diagnosis.cause is not Cause.UNRESOLVED:
        return diagnosis
    # Cake resistance slows the cake as its square root. Whatever is left over is the slurry's.
    kept = (1 - (diagnosis.cloth_blinding or 0.0)) / math.sqrt(diagnosis.slurry_change or 1.0)
    slurry_changed = math.log((1 - blinding) / kept) > FINDINGS.notable_cake
    return diagnosis._replace(
        cloth_blinding=blinding,
        cause=Cause.BOTH if slurry_changed else Cause.CLOTH,
        note=diagnosis.note and diagnosis.note.replace(f" {_REMARKS[0]}", ""),
    )


def diagnose(model: FilterModel, forecast: Forecast, support: Support, in_upset: bool) -> Diagnosis:
    """What has been learned, and from what."""
    confidence = Confidence.LOW
    if support.sd < FINDINGS.medium_below and not in_upset:
        is_sure = support.sd < FINDINGS.high_below and support.is_checked
        confidence = Confidence.HIGH if is_sure else Confidence.MEDIUM
    slurry, tested = forecast.slurry, model.is_tested
    if not support.witnesses:
        basis = "the operators' usual speed" if model.has_edge else "the reference point"
        basis = "the leaf test" if tested else basis
        note = (
            f"Nothing now measures the cake, so this rests on {basis}"
            " and earlier readings. A ruler reading each shift would narrow it; a filtrate meter "
            "or a belt weigher would do more."
        )
        return Diagnosis(
            cake_resistance=slurry.cake_resistance if tested else None,
            cloth_resistance=slurry.cloth_resistance if tested else None,
            cause=Cause.UNOBSERVED,
            confidence=confidence,
            note=note,
        )

    blinding = cloth_blinding(forecast)
    cause = _cause(forecast, blinding, model.speed_contrast) if tested else None
    remarks = (
        cause is Cause.UNRESOLVED,
        support.disagreement > FINDINGS.notable_disagreement,
        support.is_cycling,
        not support.is_checked,
        support.is_checked and confidence is not Confidence.HIGH,
    )
    return Diagnosis(
        cake_resistance=slurry.cake_resistance,
        cloth_resistance=slurry.cloth_resistance,
        slurry_change=math.exp(forecast.mean[unknown.CAKE]) if tested else None,
        cloth_blinding=blinding,
        cause=cause,
        confidence=confidence,
        note=_note(support.witnesses, remarks),
    )


_REMARKS = (
    "Cloth and slurry look alike at one speed; a change of speed tells them apart.",
    "The meters do not agree; check their calibration.",
    "The filtrate pump runs on and off, so the mean over its cycles is used.",
    "Nothing has checked that meter's calibration; a ruler reading would.",
    "A fresh ruler reading would narrow it.",
)


@cache
def _note(witnesses: tuple[Signal, ...], remarks: tuple[bool, ...]) -> str:
    names = [meter.name for signal in witnesses if (meter := signal.record.meter)]
    said = (remark for remark, applies in zip(_REMARKS, remarks, strict=True) if applies)
    return " ".join((f"Learned from {listed(names)}.", *said))
