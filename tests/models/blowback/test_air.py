import math

import numpy as np
import pytest

from models.blowback.air import ATMOSPHERE, AirPath, Port, Reservoir, open_share
from models.errors import ModelError

PATH = AirPath(0.2, 0.065, 2.5, Port.CIRCLE, math.radians(10))
SECTION = math.pi / 4 * 0.065**2
INSTANT = 1e-8


def flow(gauge, share, cell):
    return Reservoir(PATH, gauge).blow(share, cell, 0.0, INSTANT) / INSTANT


@pytest.mark.parametrize("cell", [1e4, 5e4, ATMOSPHERE])
def test_a_port_that_has_just_opened_is_choked_as_in_eq_1(cell):
    expected = 0.0404 * (3e5 + ATMOSPHERE) * 0.05 * SECTION / math.sqrt(293.15)
    assert flow(3e5, 0.05, cell) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("share", [1.0, 0.5, 0.25])
def test_a_small_drop_follows_bernoulli_with_the_loss_of_eq_2(share):
    heads = 2.5 + 0.025 * 2.5 / 0.065 + (1 - share) ** 2 / share**2
    expected = SECTION * math.sqrt(2 * 1.204 * 200 / heads)
    assert flow(200, share, ATMOSPHERE) == pytest.approx(expected, rel=2e-3)


def test_air_flows_back_from_a_cell_above_the_reservoir():
    assert flow(1e4, 1.0, ATMOSPHERE + 2e4) < 0


def test_a_choked_reservoir_empties_as_the_textbook_blowdown():
    reservoir = Reservoir(PATH, 9e5)
    for _ in range(2000):
        reservoir.blow(0.05, ATMOSPHERE, 0.0, 1e-3)
    rate = 0.05 * SECTION * 343.2 / 0.2 * (2 / 2.4) ** 3
    expected = (9e5 + ATMOSPHERE) * (1 + 0.2 * rate * 2.0) ** -7
    assert reservoir.pressure == pytest.approx(expected, rel=1e-3)


def test_overlap_of_two_circles_half_a_diameter_apart():
    assert open_share(Port.CIRCLE, 0.5) == pytest.approx(2 / 3 - math.sqrt(3) / (2 * math.pi))


@pytest.mark.parametrize("port", Port)
def test_a_port_opens_fully_and_shuts_again(port):
    assert [open_share(port, travel) for travel in (-1, 0, 1, 2, 3)] == pytest.approx(
        [0, 0, 1, 0, 0]
    )


def test_ports_open_in_the_order_of_fig_2():
    for travel in np.linspace(0.02, 0.98, 25):
        circle, crescent, rectangle = (open_share(port, travel) for port in Port)
        assert circle < crescent < rectangle


@pytest.mark.parametrize("diameter", [0.0, -1.0, math.nan, math.inf])
def test_an_impossible_pipe_is_named(diameter):
    with pytest.raises(ModelError, match="pipe diameter"):
        AirPath(0.2, diameter, 2.5, Port.CIRCLE, 0.1)
