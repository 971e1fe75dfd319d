"""The measurements that a filter can have."""

from enum import StrEnum

from advisor.config import units


class Signal(StrEnum):
    """A measurement, by its name in the configuration."""

    SPEED = "speed"
    TROUGH_LEVEL = "trough_level"
    VACUUM = "vacuum"
    CAKE_MOISTURE = "cake_moisture"
    FILTRATE_FLOW = "filtrate_flow"
    CAKE_FLOW = "cake_flow"
    CAKE_THICKNESS = "cake_thickness"
    FEED_SOLIDS = "feed_solids"
    FEED_DENSITY = "feed_density"
    FEED_FLOW = "feed_flow"
    TEMPERATURE = "temperature"
    WASH_FLOW = "wash_flow"
    BLOW_PRESSURE = "blow_pressure"
    RUNNING = "running"

    @property
    def label(self) -> str:
        """The name as it reads in a sentence."""
        return self.replace("_", " ")


REQUIRED = (Signal.SPEED, Signal.TROUGH_LEVEL, Signal.VACUUM)

DIMENSIONS = {
    Signal.SPEED: units.SPEED,
    Signal.TROUGH_LEVEL: units.LENGTH,
    Signal.VACUUM: units.PRESSURE,
    Signal.CAKE_MOISTURE: units.FRACTION,
    Signal.FILTRATE_FLOW: units.VOLUME_FLOW,
    Signal.CAKE_FLOW: units.MASS_FLOW,
    Signal.CAKE_THICKNESS: units.LENGTH,
    Signal.FEED_SOLIDS: units.FRACTION,
    Signal.FEED_DENSITY: units.DENSITY,
    Signal.FEED_FLOW: units.VOLUME_FLOW,
    Signal.TEMPERATURE: units.TEMPERATURE,
    Signal.WASH_FLOW: units.VOLUME_FLOW,
    Signal.BLOW_PRESSURE: units.PRESSURE,
    Signal.RUNNING: units.FRACTION,  # 1 or 0
}
