"""Units as plants write them. Expected values follow from the units' definitions."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from advisor.config import units
from advisor.config.signals import Signal
from advisor.core.readings import Reading
from advisor.errors import InputError
from tests.plants import filter_config

DIMENSIONS = [value for value in vars(units).values() if isinstance(value, units.Dimension)]


@pytest.mark.parametrize(
    ("text", "dimension", "si"),
    [
        ("20 inHg", units.PRESSURE, 20 * 3386.39),
        ("100 mmH2O", units.PRESSURE, 980.665),
        ("1.5 barg", units.PRESSURE, 1.5e5),
        ("0.7 kgf/cm2", units.PRESSURE, 0.7 * 98066.5),
        ("4.5 ft", units.LENGTH, 4.5 * 0.3048),
        ("9\N{NO-BREAK SPACE}mm", units.LENGTH, 9e-3),
        ("10 gpm", units.VOLUME_FLOW, 10 * 3.785412e-3 / 60),
        ("36 m3/hr", units.VOLUME_FLOW, 0.01),
        ("1.5 L/kg", units.VOLUME_PER_MASS, 1.5e-3),
        ("990 kg/m³", units.DENSITY, 990),
        ("62.4 lb/ft3", units.DENSITY, 62.4 * 16.01846),
        ("36 t/h", units.MASS_FLOW, 10),
        ("36 short_ton/h", units.MASS_FLOW, 9.071847),
        ("0.6 rpm", units.SPEED, 0.01),
        ("0.6 RPM", units.SPEED, 0.01),
        ("0.6 1/min", units.SPEED, 0.01),
        ("0.6 min-1", units.SPEED, 0.01),
        ("0.01 rev/s", units.SPEED, 0.01),
        ("3.6 deg/s", units.SPEED, 0.01),
        ("1 rad/s", units.SPEED, 1 / math.tau),
        ("2 min/rev", units.SPEED, 1 / 120),
        ("100 s", units.SPEED, 0.01),
        ("68 °F", units.TEMPERATURE, 293.15),
        ("20 C", units.TEMPERATURE, 293.15),
        ("\N{MINUS SIGN}0.5 %", units.FRACTION, -0.005),
        ("90°", units.ANGLE, math.pi / 2),
        ("1 mPa s", units.VISCOSITY, 1e-3),
        ("1 mPa·s", units.VISCOSITY, 1e-3),
        ("2e10 m⁻¹", units.CLOTH_RESISTANCE, 2e10),
        ("1e10 1/ft", units.CLOTH_RESISTANCE, 1e10 / 0.3048),
    ],
)
def test_quantity(text, dimension, si):
    assert units.parse_quantity(text, dimension) == pytest.approx(si, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        (1.2, units.LENGTH, "no unit"),
        ("1.2", units.LENGTH, "no unit"),
        ("1,2 m", units.LENGTH, "decimal point"),
        ("1 200 mm", units.LENGTH, "not a known unit"),
        ("65 kPa", units.LENGTH, "does not measure a length"),
        ("30 %", units.ANGLE, "does not measure an angle"),
        ("30 deg", units.FRACTION, "does not measure a fraction"),
        ("50 Hz", units.SPEED, "ambiguous"),
        ("30 ton/h", units.MASS_FLOW, "ambiguous"),
        ("20 delta_degC", units.TEMPERATURE, "not a known unit"),
        ("1 m**9**9**9", units.LENGTH, "not a known unit"),
        ("1e999 m", units.LENGTH, "out of all range"),
        ("nan m", units.LENGTH, "does not start with a number"),
    ],
)
def test_refusal_names_the_cause(text, dimension, cause):
    with pytest.raises(InputError, match=cause):
        units.parse_quantity(text, dimension)


@pytest.mark.parametrize("dimension", DIMENSIONS, ids=lambda dimension: dimension.name)
def test_the_example_in_each_message_is_valid(dimension):
    assert units.parse_quantity(dimension.example, dimension) > 0


PIECES = st.sampled_from([*"ms%°12^*/().e ", "kg", "Pa", "degC", "degF", "dB", "rev", "-9"])


@given(
    st.text(max_size=30) | st.lists(PIECES, max_size=8).map("".join), st.sampled_from(DIMENSIONS)
)
def test_any_text_is_a_finite_value_or_an_input_error(unit, dimension):
    try:
        value = units.parse_quantity(f"3 {unit}", dimension)
    except InputError:
        return
    assert math.isfinite(value)


def read(signal, tag, raw):
    config = filter_config(tags={signal: {"unit": None} | tag})
    return Reading.scaled(signal, config.signals[signal].scale(signal), raw, 0.0)


@pytest.mark.parametrize(
    ("tag", "raw"),
    [
        ({"unit": "kPa"}, 65),
        ({"unit": "bar", "reference": "gauge"}, -0.65),
        ({"unit": "kPa", "reference": "absolute"}, 36.325),
        ({"unit": "kPa", "reference": "absolute", "atmosphere": "80 kPa"}, 15),
        ({"raw": [4, 20], "span": ["0 bar", "-1 bar"], "reference": "gauge"}, 14.4),
    ],
)
def test_every_way_to_state_a_vacuum(tag, raw):
    assert read(Signal.VACUUM, tag, raw).value == pytest.approx(65e3)


@pytest.mark.parametrize(("milliamps", "good"), [(3.5, 0), (3.8, 1), (20.5, 1), (21.1, 0)])
def test_a_loop_beyond_ne_43_has_failed(milliamps, good):
    reading = read(Signal.TROUGH_LEVEL, {"raw": [4, 20], "span": ["0.8 m", "1.3 m"]}, milliamps)
    assert (reading.value is not None) == good
