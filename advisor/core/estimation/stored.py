"""The stored form of what has been learned about a filter, and its migration from format 1."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from advisor.config.filter import FilterConfig
from advisor.config.signals import Signal
from advisor.core.estimation.adhesion import ADHESION
from advisor.core.estimation.unknowns import GAINS, UNKNOWNS, priors
from advisor.core.result import Look

Positive = Annotated[float, Field(gt=0)]
Point = tuple[Positive, Positive, Positive, Positive | None]  # speed, level, vacuum, temperature
Step = Annotated[int, Field(ge=ADHESION.min_step, le=ADHESION.max_step)]
Trial = tuple[float, int, float, float, Step, Step | None, bool]  # as `adhesion.Trial`
Basis = dict[str, float | None]

_SHAPE = ("radius", "length", "cells", "inner_radius", "discs", "sectors", "gap")
_SLURRY = (
    "solids solid_density liquid_density viscosity at_temperature cake_resistance at_vacuum "
    "compressibility cloth_resistance formed_moisture discharge_moisture"
)
_FORMAT_1_UNKNOWNS = (
    "cake usual_cake cloth solids wetness usual_wetness wetness_per_cake wetness_per_vacuum "
    "wetness_per_speed filtrate_flow_gain cake_flow_gain feed_flow_gain cake_thickness_gain "
    "reference_cake reference_cloth reference_solids"
)
_FORMAT_1_CLOTH_FLOOR = 0.025


class _Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)


class StoredAnchors(_Stored):
    """As `baseline.Anchors`."""

    thickness: Positive
    cake_resistance: Positive
    moisture: Positive | None
    temperature: Positive | None
    cloth_floor: Positive
    edge: Positive
    level: Positive | None = None
    formed_moisture: Positive | None = None


class Learned(_Stored):
    """What was learned under one configuration. A field with a default can be added at any time."""

    basis: Basis  # the configured values that give the rest its meaning
    time: float | None
    anchors: StoredAnchors
    unknowns: list[str]  # the names that go with the mean and the covariance
    mean: list[float]
    covariance: list[list[float]]
    has_read: list[str] = []
    has_edge: bool = False
    running_seconds: Annotated[float, Field(ge=0)] = 0.0
    speed_contrast: Annotated[float, Field(ge=0)] = 0.0
    last_used: dict[str, float] = {}  # by signal, and "ruler"
    last_run: Point | None = None
    last_look: tuple[Look, float] | None = None
    look_counts: tuple[float, int] = (0, 0)  # poor ones, and clean ones since
    doubted_look: tuple[float, float] | None = None  # its time and margin
    hold: tuple[Positive, float] | None = None
    history: list[dict[str, float]] = []
    displacements: list[tuple[float, float, Positive]] = []
    reference: Point | None = None
    configured_reference: list[float] | None = None
    speed_changes: list[tuple[Signal, float, float, float, float, Positive]] = []
    scored_readings: list[tuple[Signal, float, bool]] = []
    adhesion: tuple[Positive, Step, Trial | None] | None = None  # configured, learned, on trial

    @model_validator(mode="after")
    def _is_a_sound_gaussian(self) -> Self:
        size, matrix = len(set(self.unknowns)), np.array(self.covariance)
        if not len(self.unknowns) == len(self.mean) == size or matrix.shape != (size, size):
            raise ValueError("wrong number of unknowns")
        means = dict(zip(self.unknowns, self.mean, strict=True))
        in_range = all(u.low - 1 <= means.get(u.name, 0.0) <= u.high + 1 for u in UNKNOWNS)
        if not (
            in_range and np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > -1e-7
        ):
            raise ValueError("not a sound estimate")
        return self


class Memory(Learned):
    """The stored format."""

    format: Literal[2]
    earlier: list[Learned] = []  # under other configurations, in case one comes back


def basis_of(config: FilterConfig) -> Basis:
    """The configured values on which the meaning of an estimate depends."""
    basis: Basis = {key: getattr(config, key) for key in _SHAPE}
    basis |= {f"valve.{key}": value for key, value in config.valve}
    basis |= {f"slurry.{key}": getattr(config.slurry, key) for key in _SLURRY.split()}
    basis["slurry.blinding_rate"] = config.slurry.blinding_rate
    basis["wash.efficiency"] = config.wash.efficiency if config.wash else None
    for signal, tag in config.signals.items():
        if signal.record.is_learned_from:
            # Two points fix a conversion, whatever keys it was written with.
            convert = tag.scale(signal).convert
            basis |= {f"tags.{signal}@1": convert(1.0), f"tags.{signal}@2": convert(2.0)}
            basis[f"tags.{signal}@accuracy"] = tag.accuracy
            basis[f"tags.{signal}@gain"] = tag.gain
    return basis


def differences(stored: Basis, present: Basis) -> list[str]:
    """Keys whose values changed. One that is only in one of them is a tag added or removed."""
    changed = (
        key.partition("@")[0]
        for key in present
        if key in stored and not math.isclose(stored[key] or 0, present[key] or 0, rel_tol=1e-6)
    )
    return list(dict.fromkeys(changed))


def read(saved: Mapping[str, Any], config: FilterConfig) -> Memory:
    """Stored data of any format. Raises ValueError if it is damaged."""
    try:
        return Memory.model_validate(
            _from_format_1(saved, config) if saved["format"] == 1 else saved
        )
    except (LookupError, TypeError) as error:
        raise ValueError("not a stored estimate") from error


def _from_format_1(saved: Mapping[str, Any], config: FilterConfig) -> dict[str, Any]:
    """Format 1 kept the unknowns by position, and took each meter to be right within 3 %."""
    names, covariance = _FORMAT_1_UNKNOWNS.split(), np.array(saved["covariance"], dtype=float)
    for prior in (priors(config)[index] for index in GAINS.values()):
        if prior.name in names:
            covariance[names.index(prior.name), names.index(prior.name)] += prior.sd**2
    anchors = ("thickness", "cake_resistance", "moisture", "temperature")
    return {
        **saved,
        "format": 2,
        "anchors": dict(zip(anchors, saved["anchors"], strict=True))
        | {"cloth_floor": _FORMAT_1_CLOTH_FLOOR, "edge": config.edge_guess},
        "unknowns": names,
        "covariance": covariance.tolist(),
        "has_read": [Signal.CAKE_MOISTURE] if saved["has_read_moisture"] else [],
        "running_seconds": 0.0 if saved["time"] is None else 86_400.0,  # it was not recorded
    }
