"""The findings of Kern and Stahl (1986). They give no dimensions, so these are orderings.

A design that overcomes more adhesion at one pressure needs less pressure for one adhesion.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from models.blowback.air import Port
from models.blowback.membrane import Grid, Membrane
from models.blowback.simulation import Numerics, simulate
from models.blowback.system import Timing
from tests.blowback_cases import paper_cell, paper_duty

QUICK = Numerics(Grid(12, 4))


def bulge(cell, pressure=2e4):
    membrane = Membrane(cell.face, cell.cloth)
    return membrane.volume(membrane.equilibrium(pressure))


@cache
def pulse(cell, pressure=3e5, duty=None):
    return simulate(cell, duty or paper_duty(), pressure, Timing(), numerics=QUICK)


def overcomes(cell, pressure=3e5):
    return pulse(cell, pressure).clean_stress


def test_fig_6_pressure_rises_faster_in_a_narrow_cell():
    narrow, middling, wide = (bulge(paper_cell(degrees)) for degrees in (12, 20, 30))
    assert 2 * narrow < middling < wide / 2


def test_fig_7_the_warp_of_a_sector_hardly_works_until_a_strip_crosses_it():
    def share_of_warp(**fitting):
        cell = paper_cell(20, **fitting)
        weft_alone = replace(cell, cloth=replace(cell.cloth, modulus_along=1.0))
        return 1 - bulge(cell) / bulge(weft_alone)

    assert share_of_warp() < 0.15
    assert share_of_warp(strips_across=2) > 2 * share_of_warp()


def test_fig_8_pressure_rises_faster_under_a_stiff_cloth():
    soft, middling, stiff = (bulge(paper_cell(20, modulus=modulus)) for modulus in (1e5, 5e5, 1e6))
    assert stiff < middling < soft
    assert soft / stiff == pytest.approx(10 ** (1 / 3), rel=1e-3)


def test_fig_9_prestretch_across_hastens_the_rise_and_slack_delays_it():
    taut, flat, slack = (paper_cell(20, prestretch_across=share) for share in (0.009, 0, -0.005))
    assert bulge(taut) < 0.8 * bulge(flat) < 0.8 * 0.95 * bulge(slack)
    assert bulge(slack, 200) > 2 * bulge(flat, 200)  # a wide range with hardly any pressure


def test_fig_10_prestretch_along_does_little_unless_impracticably_high():
    flat, practical, extreme = (
        bulge(paper_cell(20, prestretch_along=share)) for share in (0, 0.006, 0.13)
    )
    across = bulge(paper_cell(20, prestretch_across=0.006))
    assert 0 < flat - practical < (flat - across) / 2
    assert extreme < 0.8 * flat


def departure_from_the_static_curve(degrees):
    """Over the static pressure, from 10 to 30 kPa, in a cell that is fed with 0.008 kg/s."""
    cell, duty = paper_cell(degrees, bore=0.003), paper_duty(rpm=0.006, resistance=1e12)
    cell = replace(cell, path=replace(cell.path, pipe_length=0.01))
    history = simulate(cell, duty, 4.4e5, Timing(cell.path.window(duty.speed) / 2), 3e4).history
    assert history.inflow[1:] == pytest.approx(0.008, rel=0.03)
    static = 2e4 * (history.bulge_volume / bulge(cell)) ** 3
    return history.cell_pressure[static > 1e4] / static[static > 1e4] - 1


def test_fig_11_a_33_degree_cell_follows_the_static_curve():
    assert np.abs(departure_from_the_static_curve(33)).max() < 0.1


def test_fig_12_a_10_degree_cell_oscillates_around_it():
    departure = departure_from_the_static_curve(10)
    assert departure.min() < -0.2
    assert departure.max() > 0.2


def test_fig_13_a_narrow_cell_discharges_at_a_lower_pressure():
    narrow, middling, wide = (overcomes(paper_cell(degrees)) for degrees in (10, 22.5, 33))
    assert narrow > middling > wide
    assert overcomes(paper_cell(10), 1.3e5) > overcomes(paper_cell(33), 2.3e5)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"strips_along": 1}, id="fig 14, a strip along"),
        pytest.param({"strips_across": 1}, id="fig 14, a strip across"),
        pytest.param({"prestretch_across": 0.009}, id="fig 15, prestretch"),
        pytest.param({"depth": 0.55 * 0.02}, id="fig 16, 45 % less volume"),
    ],
)
def test_each_remedy_saves_pressure_on_the_33_degree_cell(change):
    assert overcomes(paper_cell(33, **change), 4e5) > overcomes(paper_cell(33), 4.15e5) > 0


def test_a_rectangular_port_beats_a_crescent_which_beats_a_circle():
    circle, crescent, rectangle = (overcomes(paper_cell(33, port), 4e5) for port in Port)
    assert circle < crescent < rectangle


def test_venting_hurts_where_inertia_discharges():
    cell = paper_cell(10, bore=0.02, prestretch_across=-0.005)
    duty = paper_duty(rpm=5, resistance=1e9)  # a cracked cake, which holds little pressure
    evacuated, vented = (pulse(replace(cell, vented=vent), 1.5e4, duty) for vent in (False, True))
    assert evacuated.clean_stress > 1.5e4  # more than the reservoir's pressure could do
    assert vented.clean_stress < 0.7 * evacuated.clean_stress


def test_venting_helps_where_pressure_alone_discharges():
    cell = paper_cell(33)
    assert overcomes(replace(cell, vented=True), 4e5) > 1.5 * overcomes(cell, 4e5)
