"""The slurry's balance and the formation law, against published figures and limits."""

from dataclasses import replace

import pytest
from scipy.integrate import quad, solve_ivp

from models.errors import ModelError
from models.formation import (
    cake_thickness,
    filtrate_per_area,
    form_time,
    formation_law,
    mean_filtrate_per_area,
)
from models.slurry import Slurry, solids_from_density, water_viscosity
from models.washing import Wash, wash_time

KOLEVA = Slurry(0.106, 2540, 1080, 1.05e-3, 27e10, 0.72, cloth_resistance=42e9)
ALUMINOSILICATE = Slurry(0.035, 2370, 990, 0.6e-3, 5.42e11, 0.80, cloth_resistance=4.1e10)


def test_form_and_wash_times_match_koleva():
    law = formation_law(KOLEVA, 64e3)
    assert form_time(9e-3, law) == pytest.approx(138.7, rel=0.005)
    washing = wash_time(9e-3, Wash(1e-3, 0.5494e-3), KOLEVA, law, 64e3)
    assert washing == pytest.approx(91.29, rel=0.005)


def test_balance_and_times_match_the_ukrainian_method():
    law = formation_law(ALUMINOSILICATE, 66.81e3)
    assert ALUMINOSILICATE.cake_density == pytest.approx(1120, rel=0.002)
    assert ALUMINOSILICATE.solids_per_filtrate == pytest.approx(42.0, rel=0.002)
    assert ALUMINOSILICATE.cake_per_filtrate == pytest.approx(0.1874, rel=0.002)
    assert form_time(7e-3, law) == pytest.approx(157, rel=0.01)
    washing = wash_time(7e-3, Wash(1.5e-3, 0.6189e-3), ALUMINOSILICATE, law, 66.81e3)
    assert 1.05 * washing == pytest.approx(102, rel=0.01)


def test_filtrate_solves_darcys_law():
    resistance = KOLEVA.cake_resistance * KOLEVA.solids_per_filtrate

    def flux(_, volume):
        return 64e3 / (KOLEVA.viscosity * (resistance * volume + KOLEVA.cloth_resistance))

    integrated = solve_ivp(flux, (0, 100), [0.0], rtol=1e-9, atol=1e-12).y[0, -1]
    assert filtrate_per_area(100, formation_law(KOLEVA, 64e3)) == pytest.approx(integrated, 1e-6)


def test_a_blinded_cloth_passes_what_the_cloth_alone_would():
    law = formation_law(replace(KOLEVA, cloth_resistance=1e22), 64e3)
    assert filtrate_per_area(10, law) == pytest.approx(64e3 * 10 / (1.05e-3 * 1e22), 1e-9, abs=0)


@pytest.mark.parametrize("cloth", [0, 42e9, 1e16])
@pytest.mark.parametrize("times", [(0, 50), (20, 21), (30, 30 + 1e-9)])
def test_mean_filtrate_is_the_integral(cloth, times):
    law = formation_law(replace(KOLEVA, cloth_resistance=cloth), 64e3)
    start, end = times
    mean = quad(lambda s: filtrate_per_area(start + s * (end - start), law), 0, 1, epsabs=0)[0]
    assert mean_filtrate_per_area(start, end, law) == pytest.approx(mean, rel=1e-7, abs=0)


def test_compressibility_takes_back_part_of_a_higher_vacuum():
    slurry = replace(KOLEVA, cloth_resistance=0, compressibility=0.5, reference_vacuum=20e3)
    thin, thick = (cake_thickness(60, formation_law(slurry, vacuum)) for vacuum in (20e3, 80e3))
    assert thick / thin == pytest.approx(4**0.25)


@pytest.mark.parametrize(("celsius", "centipoise"), [(20, 1.002), (50, 0.547), (80, 0.354)])
def test_water_viscosity_matches_the_steam_tables(celsius, centipoise):
    assert water_viscosity(celsius + 273.15) == pytest.approx(centipoise * 1e-3, rel=0.01)


def test_solids_from_a_density_by_hand():
    # 500 kg of solids at 2500 kg/m3 and 500 kg of water fill 0.7 m3.
    assert solids_from_density(1000 / 0.7, 2500, 1000) == pytest.approx(0.5)


def test_a_slurry_thicker_than_its_cake_is_named():
    with pytest.raises(ModelError, match="as thick as its cake"):
        replace(KOLEVA, solids=0.3)
