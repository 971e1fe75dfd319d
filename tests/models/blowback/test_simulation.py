import math
from dataclasses import replace

import numpy as np
import pytest

from models.blowback import simulation
from models.blowback.air import ATMOSPHERE
from models.blowback.membrane import Grid, Membrane
from models.blowback.simulation import Numerics, least_pressure, simulate
from models.blowback.system import Timing
from models.errors import ModelError
from tests.blowback_cases import duty_at, system_of

RT = 287.05 * 293.15
DUTY = duty_at(rpm=2)
CENTRED = Timing(opens=0.7)


@pytest.mark.parametrize("vented", [False, True])
def test_air_is_conserved(vented):
    system = system_of(vented=vented)
    history = simulate(system, duty_at(2, resistance=2e10), 2e5, Timing()).history
    absolute = history.reservoir_pressure + ATMOSPHERE
    in_reservoir = absolute[0] * 0.2 / RT * (absolute / absolute[0]) ** (1 / 1.4)
    volume = 8 * 0.012 + math.pi / 4 * 0.065**2 * 2.5 + history.bulge_volume
    in_cells = (history.cell_pressure + ATMOSPHERE) * volume / RT
    leaked = np.cumsum(history.leak * np.diff(history.time, prepend=0))

    assert history.cell_pressure[0] == (0 if vented else -65e3)
    assert leaked[-1] > 0.1 * (in_reservoir[0] - in_reservoir[-1])
    total = in_reservoir + in_cells + leaked
    assert total == pytest.approx(total[0], rel=1e-9)


def test_a_steady_leak_follows_darcys_law():
    system = system_of(reservoir_volume="1000 m3", discs_per_pipe=1)
    history = simulate(system, duty_at(0.2, 2e10), 1e4, Timing(opens=8.3)).history
    cell = history.cell_pressure[-1]
    mean_density = (ATMOSPHERE + cell / 2) / RT
    expected = mean_density * system.area * cell / (1.81e-5 * 2e10)
    assert history.leak[-1] == pytest.approx(expected, rel=0.01)
    assert cell == pytest.approx(1e4, rel=0.05)


def test_a_slow_pulse_ends_on_the_static_curve():
    system = system_of()
    history = simulate(system, duty_at(2, 1e15), 1.5e5, Timing()).history
    membrane = Membrane(system.face, system.cloth)
    static = 16 * membrane.volume(membrane.equilibrium(history.cell_pressure[-1]))
    assert history.bulge_volume[-1] == pytest.approx(static, rel=0.01)


def test_no_air_passes_a_shut_valve():
    history = simulate(system_of(), DUTY, 2e5, Timing(0.7, 0.8)).history
    assert history.inflow[history.time <= 0.8][1:].min() > 0
    assert history.time[-1] > 0.85
    assert not history.inflow[history.time > 0.8].any()


@pytest.mark.parametrize("finer", [Numerics(step_share=0.15), Numerics(Grid(40, 12))])
@pytest.mark.parametrize(
    ("changes", "pressure", "tolerance"),
    [
        pytest.param({}, 1.5e5, 0.02, id="pressure discharges"),
        pytest.param(
            {"discs_per_pipe": 1, "strips_along": 1, "cloth_prestretch": "-0.5 %"},
            3e4,
            0.06,
            id="a slack cloth snaps taut",
        ),
    ],
)
def test_a_finer_step_or_grid_gives_the_same_pulse(finer, changes, pressure, tolerance):
    system = system_of(**changes)
    usual, fine = (
        simulate(system, DUTY, pressure, CENTRED, numerics=numerics) for numerics in (None, finer)
    )
    assert usual.clean_stress == pytest.approx(fine.clean_stress, rel=tolerance)
    assert usual.history.bulge_volume.max() == pytest.approx(
        fine.history.bulge_volume.max(), rel=0.02
    )


def test_discharge_rises_from_none_to_all_between_the_two_least_pressures():
    system = system_of(discs_per_pipe=1, strips_along=1)
    onset, clean = (
        least_pressure(system, DUTY, 1e4, CENTRED, 2e4, 4e5, whole) for whole in (False, True)
    )
    none, some, everything = (
        simulate(system, DUTY, pressure, CENTRED).discharged(1e4)
        for pressure in (0.97 * onset, (onset + clean) / 2, clean)
    )
    assert 0 == none < some < everything == 1


def test_a_cake_that_no_pressure_lifts_has_no_least_pressure():
    assert least_pressure(system_of(), DUTY, 2e5, CENTRED, 1e5, 2e5) is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speed": 0.0}, "speed"),
        ({"speed": math.inf}, "speed"),
        ({"cake_load": -1.0}, "cake load"),
        ({"resistance": math.nan}, "resistance"),
        ({"vacuum": 2e5}, "vacuum"),
    ],
)
def test_an_impossible_duty_is_named(change, cause):
    with pytest.raises(ModelError, match=cause):
        simulate(system_of(), DUTY._replace(**change), 2e5, Timing())


def test_a_valve_that_misses_the_port_is_named():
    with pytest.raises(ModelError, match="never open"):
        simulate(system_of(), DUTY, 2e5, Timing(opens=5.0))


def test_a_pulse_that_would_take_for_ever_is_given_up(monkeypatch):
    monkeypatch.setattr(simulation, "MAX_STEPS", 2000)
    system = system_of()
    trickle = replace(system, path=replace(system.path, pipe_diameter=1e-3))
    with pytest.raises(ModelError, match="time steps"):
        simulate(trickle, duty_at(0.001), 2e5, Timing())
