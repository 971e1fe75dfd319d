"""The layout study against Radushkevich's (1972) equations, written out as he prints them."""

from dataclasses import replace
from math import acos, degrees, pi, radians, sqrt

import pytest
from scipy.integrate import quad

from models.design.layout import Service, by_elements, compare, customary_filtrate, filtrate
from models.formation import FormationLaw
from models.geometry import Disc, Drum

N, B = 8.33e-3, 6e4
DRUM, DISC = Drum(1.5, 4.24, 24, radians(1.5)), Disc(1.35, 0.395, 8, 12, radians(2.5))
ON_DRUM = Service(FormationLaw(B, 0.0, 0.7), N, level=1.5 - 0.33, start_margin=radians(3))
ON_DISC = ON_DRUM._replace(level=1.35 - 0.15)


def test_a_drum_follows_eqs_8_9_and_15():
    angle, scale = 2 * degrees(acos(0.33 / 1.5)) - 3, pi * 1.5 * 4.24 * sqrt(N / B)
    exact = 24 * scale / 5120 * (angle**1.5 - (angle - 15 + 1.5) ** 1.5)
    assert filtrate(DRUM, ON_DRUM) == pytest.approx(exact, rel=1e-3)
    customary = scale / 9.5 * sqrt(angle - 7.5)
    assert customary_filtrate(DRUM, ON_DRUM) == pytest.approx(customary, rel=2e-3)


def test_a_disc_follows_eqs_13_14_and_16():
    def over_sector(function):
        def ring(r):
            return function(degrees(acos(0.15 / 0.395) + acos(0.15 / r)) - 3) * r

        return pi * sqrt(N / B) * quad(ring, 0.395, 1.35)[0]

    exact = 2 * 12 * 8 / 5120 * over_sector(lambda angle: angle**1.5 - (angle - 30 + 2.5) ** 1.5)
    assert filtrate(DISC, ON_DISC) == pytest.approx(exact, rel=1e-3)
    customary = 8 / 4.75 * over_sector(lambda angle: sqrt(angle - 15))
    assert customary_filtrate(DISC, ON_DISC) == pytest.approx(customary, rel=2e-3)


def test_n1_follows_eq_17():
    def least(r):
        return 2 * degrees(acos(0.15 / r)) - 3 - 30 + 2.5

    layout = compare(replace(DISC, inner_radius=0.6), DISC, ON_DISC)
    assert layout.n1_speed == pytest.approx(N * least(0.6) / least(0.395))
    assert layout.n1_filtrate == pytest.approx(layout.filtrate * sqrt(layout.n1_speed / N))


def test_the_numbers_of_cells_start_where_the_paper_starts_them():
    # Under Eq. 7: z >= 360 / (2 arccos(h/R) - margin + gap), which is 2.35.
    assert by_elements(DRUM, ON_DRUM)[0].geometry.elements == 3
