"""Drainage of a formed cake under vacuum.

None of the source papers models moisture. The form here is a relaxation in a dimensionless
drying time, anchored at one known moisture, so it gives changes about that point and makes
no claim to predict moisture from first principles.
"""

import math
from typing import NamedTuple

from models.errors import ModelError
from models.formation import FormationLaw
from models.slurry import Slurry

# Assumed shape of the curve. On line, the estimator corrects the slopes that these give.
_DECAY_EXPONENT = 0.5
_RESIDUAL_SHARE = 0.6  # of the usual saturation, which no drying time removes
_ENTRY_SHARE = 0.2  # of the usual vacuum, which capillarity holds back


class Dewatering(NamedTuple):
    """The constants of ``S = S_rem + (1 - S_rem) (1 + a K)^-m``."""

    residual_saturation: float  # S_rem
    rate: float  # a
    entry_constant: float  # entry pressure times the root of permeability, N/m


def permeability(slurry: Slurry, vacuum: float) -> float:
    """Permeability of the cake, ``1 / (alpha rho_s (1 - eps))`` [m2]."""
    return 1 / (slurry.cake_resistance_at(vacuum) * slurry.dry_cake_density)


def drainage_number(
    dry_time: float,
    thickness: float,
    slurry: Slurry,
    law: FormationLaw,
    vacuum: float,
    entry_constant: float,
) -> float:
    """``K = k (dp - pe) t / (eps mu delta (delta + u v0))``, and 0 below the entry pressure."""
    excess = 1 - entry_constant / (math.sqrt(permeability(slurry, vacuum)) * vacuum)
    # k dp / mu is u / (2 b), which carries the temperature that the law was made for.
    mobility = law.cake_per_filtrate / (2 * law.cake_constant)
    path = slurry.porosity * thickness * (thickness + law.cloth_thickness)
    return max(0.0, excess) * mobility * dry_time / path


def drained_moisture(drainage: float, slurry: Slurry, dewatering: Dewatering) -> float:
    """Wet-basis moisture after draining for a drainage number."""
    residual = dewatering.residual_saturation
    remaining = math.pow(1 + dewatering.rate * drainage, -_DECAY_EXPONENT)
    liquid = (residual + (1 - residual) * remaining) * liquid_per_solid(slurry.formed_moisture)
    return liquid / (1 + liquid)


def liquid_per_solid(moisture: float) -> float:
    """A wet-basis moisture on the dry basis."""
    return moisture / (1 - moisture)


def anchor_dewatering(
    moisture: float,
    dry_time: float,
    thickness: float,
    slurry: Slurry,
    law: FormationLaw,
    vacuum: float,
) -> Dewatering:
    """The constants that give a known moisture for one cake and drying time."""
    if not 0 < moisture <= slurry.formed_moisture:
        raise ModelError("a cake cannot be discharged wetter than it is formed")
    saturation = liquid_per_solid(moisture) / liquid_per_solid(slurry.formed_moisture)
    residual = _RESIDUAL_SHARE * saturation
    entry_constant = _ENTRY_SHARE * vacuum * math.sqrt(permeability(slurry, vacuum))
    drainage = drainage_number(dry_time, thickness, slurry, law, vacuum, entry_constant)
    if drainage == 0:
        raise ModelError("the valve leaves no angle for drying")
    needed = math.pow((saturation - residual) / (1 - residual), -1 / _DECAY_EXPONENT) - 1
    return Dewatering(residual, needed / drainage, entry_constant)
