import pytest

from models.blowback.air import ATMOSPHERE
from models.blowback.membrane import Membrane
from models.blowback.reduced import ReducedModel
from models.blowback.search import least_sufficient
from models.blowback.simulation import simulate
from tests.blowback_cases import blown_filter, both_pressures, duty_at, system_of
from tests.plants import DISC, DRUM

CASES = {
    "as in the manual": (0.5, 1.5e11, {}),
    "no timed valve": (2, 1.5e11, {"valve_delay": None}),
    "short window, circle": (2, 1.5e11, {"port_angle": "1.5 deg"}),
    "short window, crescent": (2, 1.5e11, {"port_angle": "1.5 deg", "port": "crescent"}),
    "rectangle, no valve": (1, 1.5e11, {"port": "rectangle", "valve_delay": None}),
    "prestretch": (0.2, 1.5e11, {"cloth_prestretch": "0.9 %"}),
    "slack, no valve": (1, 1.5e11, {"cloth_prestretch": "-0.5 %", "valve_delay": None}),
    "slack, sticky cake": (1, 1.5e11, {"cloth_prestretch": "-0.5 %", "adhesion": "25 kPa"}),
    "strips, no valve": (2, 1.5e11, {"strips_along": 1, "strips_across": 2, "valve_delay": None}),
    "vented": (1, 1.5e11, {"vented": True}),
    "thin pipe": (2, 1.5e11, {"pipe_diameter": "30 mm"}),
    "large reservoir": (0.5, 1.5e11, {"reservoir_volume": "5 m3"}),
    "leaky cake": (0.5, 5e9, {"reservoir_volume": "2 m3"}),
}


@pytest.mark.parametrize("table", [DISC, DRUM], ids=["disc", "drum"])
@pytest.mark.parametrize("case", CASES)
def test_the_least_pressure_is_within_5_percent_of_the_full_models(table, case):
    rpm, resistance, changes = CASES[case]
    reduced, full = both_pressures(blown_filter(table, **changes), duty_at(rpm, resistance))
    assert reduced == pytest.approx(full, rel=0.05)
    assert reduced >= 0.995 * full


@pytest.mark.parametrize(
    "changes", [{"cloth_prestretch": "-0.5 %"}, {"strips_along": 1, "strips_across": 2}]
)
def test_a_timed_valve_on_little_cloth_brings_in_inertia_and_an_error_on_the_safe_side(changes):
    reduced, full = both_pressures(blown_filter(DISC, **changes), duty_at(1))
    assert full <= reduced < 1.05 * full  # the pulse is spread over eight sectors
    reduced, full = both_pressures(blown_filter(DRUM, **changes), duty_at(1))
    assert 1.05 * full < reduced < 1.1 * full  # the known miss, which the manual states


@pytest.mark.parametrize("table", [DISC, DRUM], ids=["disc", "drum"])
def test_the_time_to_discharge_is_within_5_percent_of_the_full_models(table):
    system, duty = system_of(table), duty_at()
    model = ReducedModel(system, 1e4)
    timing, pressure = model.timing(duty.speed, timed=True), 1.3 * model.lossless_pressure(duty)
    full = simulate(system, duty, pressure, timing, 1e4).history.time[-1] - timing.opens
    assert model.fill(duty, pressure, timing).duration == pytest.approx(full, rel=0.05)


def test_a_lossless_pulse_leaves_the_reservoir_at_the_pressure_of_the_cells():
    system = system_of()
    membrane = Membrane(system.face, system.cloth)
    bulge, end = 16 * membrane.volume(membrane.equilibrium(1e4)), ATMOSPHERE + 1e4
    start = ATMOSPHERE + ReducedModel(system, 1e4).lossless_pressure(duty_at())
    given = start * 0.2 * (1 - (end / start) ** (1 / 1.4))
    taken = end * (system.dead_volume + bulge) - (ATMOSPHERE - 65e3) * system.dead_volume
    assert given == pytest.approx(taken, rel=1e-6)


@pytest.mark.parametrize("guess", [0.01, 1.9, 2.1, 100])
@pytest.mark.parametrize(
    "surplus",
    [lambda x: x / 2 - 1, lambda x: min(x**3 / 8 - 1, 0.5), lambda x: 1.0 if x >= 2 else -1.0],
    ids=["linear", "capped", "step"],
)
def test_the_search_ends_just_past_the_root(surplus, guess):
    assert 2 <= least_sufficient(surplus, guess, 0.01, 100, tolerance=0.005) <= 2.02


def test_the_search_keeps_to_its_bounds():
    assert least_sufficient(lambda x: -1.0, 2, 1, 10, tolerance=0.005) is None
    assert least_sufficient(lambda x: x, 2, 1, 10, tolerance=0.005) == 1
