"""Blow-back hardware that tests and the benchmark start from."""

import math

from advisor.core.blowback import BlowbackAdvisor
from models.blowback.air import AirPath, Port
from models.blowback.reduced import ReducedModel
from models.blowback.simulation import least_pressure
from models.blowback.system import Cloth, Duty, Face, System
from tests.plants import DISC, changed, filter_config

# The manual's example.
BLOWBACK = {
    "reservoir_pressure": "1.5 bar",
    "max_pressure": "4 bar",
    "reservoir_volume": "200 L",
    "pipe_diameter": "65 mm",
    "pipe_length": "2.5 m",
    "cell_volume": "12 L",
    "port": "circle",
    "port_angle": "10 deg",
    "cloth_modulus": "5e5 N/m",
    "cloth_prestretch": "0 %",
    "adhesion": "10 kPa",
    "valve_delay": "50 ms",
}


def blown_filter(table=DISC, **changes):
    return filter_config(table, blowback=changed(BLOWBACK, **changes))


def system_of(table=DISC, **changes):
    config = blown_filter(table, **changes)
    return config.blowback.model(config.geometry())


def duty_at(rpm=0.5, resistance=1.5e11):
    """About 12 mm of coal."""
    return Duty(rpm / 60, vacuum=65e3, cake_load=15.0, resistance=resistance)


def advise(advisor, rpm=0.5, vacuum=65e3, load=15.0, resistance=1.5e10, pressure=None):
    """Live advice for a cake of `load` kg/m2 at 0.5 rpm, which thins as the speed rises."""
    if not isinstance(advisor, BlowbackAdvisor):
        advisor = BlowbackAdvisor(advisor)

    def cake_load(speed):
        return load * math.sqrt(0.5 / 60 / speed)

    return advisor.advise(rpm / 60, vacuum, cake_load, 10.0, resistance, pressure)


def both_pressures(config, duty):
    """The least pressure by the reduced model and by the full one, or None beyond 6 bar."""
    system, adhesion = config.blowback.model(config.geometry()), config.blowback.adhesion
    model = ReducedModel(system, adhesion)
    timing = model.timing(duty.speed, timed=config.blowback.valve_delay is not None)
    reduced = model.least_pressure(duty, timing, 6e5)
    return reduced and (reduced, least_pressure(system, duty, adhesion, timing, reduced, 20e5))


def paper_cell(degrees, port=Port.CIRCLE, bore=0.004, depth=0.02, modulus=5e5, **fitting):
    """A stand-in for Kern and Stahl's test cell, whose dimensions they do not give.

    One face from a radius of 0.1 to 0.4 m. The bore passes their 0.008 kg/s at about 3 bar.
    """
    angle = math.radians(degrees)
    face = Face(0.3, 0.1 * angle, 0.4 * angle)
    path = AirPath(0.05, bore, 0.5, port, math.radians(10))
    return System(path, face, Cloth(modulus, modulus, **fitting), 1, face.area * depth)


def paper_duty(rpm=20, resistance=1.5e11):
    return Duty(rpm / 60, vacuum=65e3, cake_load=20.0, resistance=resistance)
