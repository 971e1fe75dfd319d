import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.blowback.membrane import Grid, Membrane
from models.blowback.system import Cloth, Face
from models.errors import ModelError

SECTOR = Face(0.955, 0.19, 0.65)
STRIP = Face(20.0, 0.3, 0.3)
CLOTH = Cloth(5e5, 5e5)


def volume(face, cloth, pressure=1e4, grid=None):
    membrane = Membrane(face, cloth, grid)
    return membrane.volume(membrane.equilibrium(pressure))


def height(face, cloth, pressure):
    return Membrane(face, cloth).equilibrium(pressure).max()


@pytest.mark.parametrize("pressure", [1e3, 1e4, 5e4])
def test_a_long_strip_bulges_by_the_analytic_amount(pressure):
    expected = (3 * pressure * 0.15**4 / (4 * 5e5)) ** (1 / 3)
    assert height(STRIP, CLOTH, pressure) == pytest.approx(expected, rel=0.01)
    assert volume(STRIP, CLOTH, pressure) == pytest.approx(2 / 3 * expected * STRIP.area, rel=0.015)


@pytest.mark.parametrize("prestretch", [0.009, -0.005])
def test_a_stretched_or_slack_strip_is_a_parabola_in_balance(prestretch):
    rise = height(STRIP, Cloth(5e5, 5e5, prestretch), 1e4)
    tension = 5e5 * (prestretch + 2 / 3 * (rise / 0.15) ** 2)
    assert 2 * tension * rise / 0.15**2 == pytest.approx(1e4, rel=0.03)


def test_a_taut_square_matches_the_series_solution_of_poissons_equation():
    taut = Cloth(5e5, 5e5, 0.02, 0.02)
    assert volume(Face(1, 1, 1), taut, 10.0) == pytest.approx(0.035144 * 10 / 1e4, rel=0.025)


def test_warp_and_weft_can_change_places():
    one_way = volume(Face(0.6, 0.3, 0.3), Cloth(2e5, 8e5, 0.004, -0.002))
    other_way = volume(Face(0.3, 0.6, 0.6), Cloth(8e5, 2e5, -0.002, 0.004))
    assert one_way == pytest.approx(other_way, rel=0.01)


def test_holding_strips_make_separate_cells():
    halves = volume(Face(0.4775, 0.19, 0.42), CLOTH) + volume(Face(0.4775, 0.42, 0.65), CLOTH)
    assert volume(SECTOR, Cloth(5e5, 5e5, strips_across=1)) == pytest.approx(halves, rel=0.015)
    narrow = volume(Face(0.955, 0.095, 0.325), CLOTH)
    assert volume(SECTOR, Cloth(5e5, 5e5, strips_along=1)) == pytest.approx(2 * narrow)


def test_the_grid_converges_at_second_order():
    grids = Grid(10, 3), Grid(), Grid(40, 12)
    coarse, usual, fine = (volume(SECTOR, CLOTH, grid=grid) for grid in grids)
    assert usual == pytest.approx(fine, rel=0.02)
    assert (coarse - usual) / (usual - fine) == pytest.approx(4, rel=0.2)


PRESTRETCH = st.floats(-0.15, 0.15)
MODULUS = st.floats(3, 8).map(lambda power: 10**power)
STRIPS = st.integers(0, 5)


@settings(max_examples=40)
@given(
    st.builds(Cloth, MODULUS, MODULUS, PRESTRETCH, PRESTRETCH, STRIPS, STRIPS), st.floats(-1, 6.2)
)
def test_any_cloth_that_can_be_configured_finds_its_balance(cloth, power):
    membrane = Membrane(SECTOR, cloth)
    restraint = membrane.restraint(membrane.equilibrium(10**power))
    assert np.median(restraint) == pytest.approx(10**power, rel=0.01)


@pytest.mark.parametrize(
    ("cloth", "cause"),
    [((0, 5e5), "modulus"), ((5e5, 5e5, -1.0), "prestretch"), ((5e5, 5e5, 0, 0, 99), "strips")],
)
def test_an_impossible_cloth_is_named(cloth, cause):
    with pytest.raises(ModelError, match=cause):
        Cloth(*cloth)
