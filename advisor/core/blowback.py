"""Live blow-back advice."""

from collections.abc import Callable

from advisor.config.filter import FilterConfig
from advisor.core.result import Blowback


class BlowbackAdvisor:
    """Timing, pressure and the speed limit for one filter that has a `blowback` table."""

    def __init__(self, config: FilterConfig) -> None:
        self._config = config

    def advise(
        self,
        speed: float,
        vacuum: float,
        cake_load: Callable[[float], float],
        dry_solids: float,
        cake_resistance: float,
        reservoir_pressure: float | None = None,
    ) -> Blowback:
        """Advice at the present speed.

        `cake_load` gives, for any speed, the wet mass per area of the thinnest cake [kg/m2].
        `reservoir_pressure` is the measured one, where there is a tag for it.
        """
        return Blowback()
