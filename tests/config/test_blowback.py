import pytest

from advisor.config.section import ConfigError
from models.geometry import cloth_area
from tests.blowback_cases import blown_filter, system_of
from tests.plants import DISC, DRUM


def test_a_pipe_blows_one_sector_of_every_disc_unless_told_otherwise():
    area = cloth_area(blown_filter().geometry())
    assert (system_of().area, system_of().cell_volume) == pytest.approx((area / 12, 0.096))
    half = system_of(discs_per_pipe=4)
    assert (half.area, half.cell_volume) == pytest.approx((area / 24, 0.048))


def test_a_pipe_blows_one_cell_of_a_drum():
    system = system_of(DRUM)
    assert system.area == pytest.approx(cloth_area(blown_filter(DRUM).geometry()) / 24)
    assert system.face.length == 2.6


@pytest.mark.parametrize(
    ("table", "key", "value", "cause"),
    [
        (DISC, "reservoir_pressure", "5 bar", "above max_pressure"),
        (DISC, "max_pressure", "400 bar", "0.01 to 20 bar"),
        (DISC, "pipe_diameter", "65 m", "1 mm to 1 m"),
        (DISC, "cell_volume", "12 m3", "10 mL to 5 m3"),
        (DISC, "port", "square", "rectangle"),
        (DISC, "port_angle", "0 deg", "0.1 to 90 deg"),
        (DISC, "port_angle", "40 deg", "more than valve.discharge"),
        (DISC, "cloth_modulus", "5e5 Pa", "force per length"),
        (DISC, "cloth_prestretch", "-50 %", "beyond any filter cloth"),
        (DISC, "valve_delay", "50 s", "0 to 10 s"),
        (DISC, "adhesion", None, "missing"),
        (DISC, "discs_per_pipe", 9, "8 discs"),
        (DRUM, "discs_per_pipe", 1, "disc filter"),
    ],
)
def test_a_mistake_is_named_with_its_key(table, key, value, cause):
    with pytest.raises(ConfigError) as error:
        blown_filter(table, **{key: value})
    [problem] = error.value.problems
    assert problem.key == f"blowback.{key}"
    assert cause in problem.message
