from random import Random

import pytest
from scipy import stats

from models.design.leaf_test import Leaf, Point, Run, fit_pressures, fit_run
from models.design.regression import fit_line, fit_proportion
from models.errors import ModelError
from tests.leaf_tests import AREA, SOLIDS, TIMES, VISCOSITY, volume

LEAF = Leaf(AREA, VISCOSITY, SOLIDS)


def fitted(points, pressure=50e3):
    return fit_run(Run(pressure, [Point(*point) for point in points]), LEAF)


def exact(pressure=50e3, times=TIMES, **constants):
    return fitted([(t, volume(t, pressure, **constants)) for t in times], pressure)


def test_a_line_with_even_scatter_matches_scipy():
    xs, ys = [1, 3, 4, 5, 7], [2, 4.3, 4.4, 6.3, 8]
    line, other, student = fit_line(xs, ys), stats.linregress(xs, ys), 3.18245
    assert line.slope == pytest.approx((other.slope, student * other.stderr), rel=1e-5)
    assert line.intercept == pytest.approx(
        (other.intercept, student * other.intercept_stderr), rel=1e-5
    )


def test_a_line_through_the_origin_by_hand():
    # Slope 11/5; residuals 0.8 and -0.4; Student's t is 12.706 for one degree of freedom.
    assert fit_proportion([1, 2], [3, 4]) == pytest.approx((2.2, 12.706 * 0.4), rel=1e-4)


def test_exact_points_give_their_constants_back_in_any_order():
    fit = exact(times=(113, 23, 225, 45, 23, 32))
    assert fit.cake_resistance.value == pytest.approx(5e11)
    assert fit.cloth_resistance.value == pytest.approx(4e10)
    assert fit.residuals == pytest.approx([0] * 6, abs=1e-9)
    assert fit.resistance_without_first is None


@pytest.mark.parametrize("times", [(45,), (45, 113), (45, 45, 45), (45, 45.5, 44.8)])
def test_too_few_times_give_walkers_alpha_and_no_cloth(times):
    fit = exact(times=times, cloth=0)
    assert fit.cake_resistance.value == pytest.approx(5e11)
    assert fit.cloth_resistance is None
    assert (fit.cake_resistance.interval is None) == (len(times) == 1)


def test_a_clock_started_late_gives_no_cloth_resistance():
    fit = fitted([(t - 10, volume(t, 50e3, cloth=0)) for t in TIMES])
    assert fit.line.intercept.value < 0
    assert fit.cloth_resistance is None
    assert fit.cake_resistance == fit.walker_resistance


def test_an_intercept_just_below_zero_is_a_cloth_of_zero():
    fit = fitted([(t - 0.1, volume(t, 50e3, cloth=0)) for t in TIMES])
    assert fit.cloth_resistance.value == 0
    assert fit.cake_resistance.value == pytest.approx(5e11, rel=0.005)


def test_a_low_first_point_is_doubted_and_the_rest_give_the_truth():
    fit = fitted([(t, volume(t, 50e3) * (0.85 if t == 23 else 1)) for t in TIMES])
    assert fit.resistance_without_first == pytest.approx(5e11)


def test_a_steady_flow_has_no_cake_resistance():
    with pytest.raises(ModelError, match="does not slow"):
        fitted([(t, 1e-6 * t) for t in TIMES])


def test_a_run_without_a_cloth_resistance_does_not_bend_the_compressibility():
    full = [exact(p, cake=5e11 * (p / 40e3) ** 0.4) for p in (20e3, 80e3)]
    law = fit_pressures([full[0], exact(30e3, times=(23,)), full[1]])
    assert law[:3] == pytest.approx((40e3, 5e11, 4e10))
    assert law.compressibility.value == pytest.approx(0.4)


def test_intervals_hold_the_truth_about_19_times_in_20():
    random, trials = Random(1), 400
    held = {"cake": 0, "cloth": 0, "compressibility": 0, "doubted": 0}
    for _ in range(trials):
        fits = [
            fitted([(t, volume(t, p) * random.gauss(1, 0.01)) for t in TIMES * 2], p)
            for p in (30e3, 50e3, 70e3)
        ]
        cake, cloth = fits[0].cake_resistance, fits[0].cloth_resistance
        exponent = fit_pressures(fits).compressibility
        held["cake"] += abs(cake.value - 5e11) < cake.margin
        held["cloth"] += abs(cloth.value - 4e10) < cloth.margin
        held["compressibility"] += abs(exponent.value) < exponent.margin
        held["doubted"] += fits[0].resistance_without_first is not None
    assert held.pop("doubted") < 0.05 * trials
    assert all(0.9 < count / trials < 0.995 for count in held.values()), held
