"""The forward model, against the papers, brute-force integration and conservation."""

import math
from dataclasses import replace
from math import radians

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from models.cycle import Conditions, Machine, dewatering_at, revolution, speed_for_thickness
from models.errors import ModelError
from models.formation import formation_law
from models.geometry import Disc, Drum, Valve, vacuum_loss_level, zones
from models.slurry import Slurry
from models.washing import Wash

COAL = Slurry(0.30, 1450, 1000, 1e-3, 1.5e10, 0.36, cloth_resistance=2e10)
CLEAN_COAL = replace(COAL, cloth_resistance=0)
UKRAINA = Disc(1.35, 0.395, 8, 12, radians(2.5))
BOU_40 = Drum(1.5, 4.4, 24, radians(1.5))
FREE = Valve(radians(3), radians(60))
FIXED = replace(FREE, design_level=1.2)


def brute_force_thickness(geometry, valve, slurry, speed, level, vacuum):
    """The cake on a fine grid over one element, straight from the definitions."""
    inner, outer = geometry.inner_radius, geometry.radius
    width = math.tau / geometry.elements - geometry.gap
    middles = (np.arange(1000) + 0.5) / 1000
    radius, behind = (inner + (outer - inner) * middles)[:, None], width * middles[None, :]
    half = np.arccos(np.clip((outer - level) / radius, -1, 1))
    design_depth = outer - (valve.design_level or level)
    fully_under = min(math.acos(design_depth / inner), math.acos(design_depth / outer))
    angle = np.minimum(2 * half, half + fully_under - valve.start_margin - width + behind)
    time = np.maximum(angle, 0) / (math.tau * speed)
    b, v0, u = formation_law(slurry, vacuum)
    thickness = u * (np.sqrt(v0**2 + time / b) - v0)
    return np.average(thickness.mean(axis=1), weights=radius[:, 0]), thickness


@pytest.mark.parametrize("geometry", [UKRAINA, BOU_40], ids=["disc", "drum"])
@pytest.mark.parametrize(
    ("valve", "level"),
    [(FREE, 1.2), (FIXED, 1.3), (FIXED, 1.1), (FIXED, 1.0), (FIXED, 0.7), (FREE, 1.6)],
)
def test_thickness_matches_numerical_integration(geometry, valve, level):
    cake = revolution(Machine(geometry, valve), COAL, Conditions(0.01, level, 65e3))
    mean, grid = brute_force_thickness(geometry, valve, COAL, 0.01, level, 65e3)
    assert cake.thickness == pytest.approx(mean, rel=2e-3)
    assert cake.thinnest == pytest.approx(grid.min(), rel=0.01, abs=1e-6)
    assert cake.thickest == pytest.approx(grid.max(), rel=0.01)


def test_drum_filtrate_is_radushkevich_eq_8():
    speed, (b, _, _) = 8.33e-3, formation_law(CLEAN_COAL, 66.65e3)
    form = 2 * math.degrees(math.acos(0.33 / 1.5)) - 3
    cell = math.pi * 1.5 * 4.4 / 5122.9 * math.sqrt(speed / b) * (form**1.5 - (form - 13.5) ** 1.5)
    cake = revolution(Machine(BOU_40, FREE), CLEAN_COAL, Conditions(speed, 1.17, 66.65e3))
    assert cake.form_filtrate == pytest.approx(24 * cell, rel=1e-4)


def test_n1_matches_radushkevichs_example():
    at = Conditions(8.33e-3, 1.2, 66.65e3)
    optimum = revolution(Machine(replace(UKRAINA, inner_radius=0.3), FREE), CLEAN_COAL, at)
    angle = zones(replace(UKRAINA, inner_radius=0.6), FREE, 1.2).least_form
    n1 = speed_for_thickness(angle, optimum.thinnest, optimum.law)
    assert n1 == pytest.approx(11.2e-3, rel=0.005)


def test_a_fixed_valve_moves_only_the_exit():
    # By hand: arccos(0.25/0.395) + arccos(0.15/0.395) - 3 - 27.5 = 50.73 + 67.68 - 30.5.
    assert math.degrees(zones(UKRAINA, FIXED, 1.1).least_form) == pytest.approx(87.91, abs=0.02)
    assert math.degrees(zones(UKRAINA, FREE, 1.1).least_form) == pytest.approx(70.97, abs=0.02)


def test_vacuum_is_lost_below_a_level():
    # By hand: 1.35 - 0.395 cos(67.68 - 3 deg).
    assert vacuum_loss_level(UKRAINA, FIXED) == pytest.approx(1.1811, abs=2e-4)
    assert zones(UKRAINA, FIXED, 1.180).draws_air
    assert not zones(UKRAINA, FIXED, 1.182).draws_air
    assert vacuum_loss_level(UKRAINA, FREE) is None


def test_dead_strips_make_no_cake():
    at = Conditions(0.01, 1.17, 65e3)
    cake = revolution(Machine(BOU_40, FREE), COAL, at)
    area = math.tau * 1.5 * 4.4 * (360 - 24 * 1.5) / 360
    dry_density = 0.64 / (0.64 / 1450 + 0.36 / 1000)
    assert cake.dry_solids == pytest.approx(area * 0.01 * cake.thickness * dry_density)


def test_slowing_down_cures_wash_flow_but_not_wash_time():
    machine = Machine(BOU_40, replace(FREE, wash=radians(80)), Wash(1e-3, 1e-3))
    fast, slow = (
        revolution(machine, CLEAN_COAL, Conditions(speed, 1.17, 65e3, wash_flow=1e-3))
        for speed in (0.02, 0.005)
    )
    assert slow.wash_time_ratio == pytest.approx(fast.wash_time_ratio)
    assert slow.wash_flow_ratio == pytest.approx(2 * fast.wash_flow_ratio)
    assert fast.wash_adequacy == fast.wash_flow_ratio < fast.wash_time_ratio


def test_hot_slurry_forms_thicker_cake_by_the_root_of_viscosity():
    slurry = replace(CLEAN_COAL, reference_temperature=293.15)
    cold, hot = (
        revolution(Machine(UKRAINA, FIXED), slurry, Conditions(0.01, 1.2, 65e3, kelvin)).thickness
        for kelvin in (293.15, 323.15)
    )
    assert hot / cold == pytest.approx(math.sqrt(1.002 / 0.547), rel=0.005)


def test_moisture_keeps_its_anchor_and_the_signs_of_physics():
    machine, usual = Machine(UKRAINA, FIXED), Conditions(0.01, 1.2, 60e3)
    dewatering = dewatering_at(machine, COAL, usual, 0.24)

    def moisture(slurry=COAL, **changes):
        return revolution(machine, slurry, usual._replace(**changes), dewatering).moisture

    assert moisture() == pytest.approx(0.24)
    assert moisture(vacuum=80e3) < 0.24 < moisture(level=1.3)
    assert moisture(replace(COAL, cake_resistance=3e10)) > 0.24
    assert moisture(vacuum=5e3) == pytest.approx(0.36), "nothing drains below the entry pressure"
    assert revolution(machine, COAL, usual).moisture is None


@pytest.mark.parametrize(
    "build",
    [
        lambda: Disc(1, 1.2, 8, 12),
        lambda: Drum(1, 2, 24, radians(15)),
        lambda: Drum(-1, 2, 24),
        lambda: revolution(Machine(UKRAINA, FIXED), COAL, Conditions(0, 1.2, 65e3)),
        lambda: revolution(Machine(BOU_40, FREE), COAL, Conditions(0.01, 1e-5, 65e3)),
    ],
)
def test_the_impossible_is_a_named_error(build):
    with pytest.raises(ModelError):
        build()


@st.composite
def running_filters(draw):
    def between(low, high):
        return draw(st.floats(low, high))

    radius, count, gap = between(0.5, 3), draw(st.integers(10, 36)), radians(between(0, 3))
    if draw(st.booleans()):
        geometry = Drum(radius, between(0.5, 6), count, gap)
    else:
        geometry = Disc(radius, radius * between(0.25, 0.6), draw(st.integers(1, 14)), count, gap)
    valve = Valve(radians(between(0, 6)), radians(between(20, 70)), radius * between(0.88, 1))
    moisture = between(0.1, 0.85)
    slurry = Slurry(
        solids=(1 - moisture) * between(0.02, 0.9),
        solid_density=between(1200, 5000),
        liquid_density=between(800, 1300),
        viscosity=between(3e-4, 1e-2),
        cake_resistance=10 ** between(9, 12.5),
        formed_moisture=moisture,
        cloth_resistance=between(0, 3e11),
    )
    at = Conditions(between(0.05, 3) / 60, radius * between(0.82, 1.05), between(15e3, 90e3))
    return Machine(geometry, valve), slurry, at


@given(running_filters(), st.floats(0.4, 1))
def test_solids_and_liquid_are_conserved(running, drained_to):
    machine, slurry, at = running
    dewatering = dewatering_at(machine, slurry, at, slurry.formed_moisture * drained_to)
    cake = revolution(machine, slurry, at, dewatering)
    fed = cake.slurry_flow * slurry.density
    assert cake.dry_solids == pytest.approx(fed * slurry.solids)
    wet_cake = cake.dry_solids / (1 - cake.moisture)
    assert wet_cake + cake.filtrate * slurry.liquid_density == pytest.approx(fed)
    assert cake.thinnest <= cake.thickness * (1 + 1e-9) <= cake.thickest * (1 + 2e-9)


@given(running_filters(), st.floats(0.85, 1))
def test_eq_17_is_the_limiting_case_of_the_n1_rule(running, new_depth):
    machine, slurry, at = running
    geometry, valve = machine.geometry, replace(machine.valve, design_level=None)
    old_level, new_level = min(at.level, geometry.radius), geometry.radius * new_depth

    def eq_17_angle(level):
        immersion = 2 * math.acos((geometry.radius - level) / geometry.inner_radius)
        return immersion - valve.start_margin - math.tau / geometry.elements + geometry.gap

    assume(eq_17_angle(old_level) > 0.05)
    cake = revolution(Machine(geometry, valve), slurry, at._replace(level=old_level))
    n1 = speed_for_thickness(zones(geometry, valve, new_level).least_form, cake.thinnest, cake.law)
    assert n1 == pytest.approx(at.speed * eq_17_angle(new_level) / eq_17_angle(old_level))


@given(running_filters(), st.floats(1.05, 3))
def test_faster_makes_more_and_thinner_cake(running, factor):
    machine, slurry, at = running
    slow = revolution(machine, slurry, at)
    fast = revolution(machine, slurry, at._replace(speed=at.speed * factor))
    assert fast.thickness < slow.thickness
    assert 1 <= fast.dry_solids / slow.dry_solids <= math.sqrt(factor) * (1 + 1e-9)
