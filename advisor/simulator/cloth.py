"""The cake on the cloth: forming under the slurry, then carried round to the discharge."""

import math
from collections import deque
from typing import NamedTuple

from advisor.simulator.lags import lag_shares


class Layer(NamedTuple):
    """The thickness of the cake on an element [m]."""

    mean: float
    thinnest: float


class Cloth:
    """Moves cake round the filter and loses none. Angles are in turns.

    The submerged cake is one store whose squared thickness relaxes towards the steady value,
    which is Ruth's law for a lumped forming zone. So filtrate does not jump with the speed,
    though the cake leaving the slurry does. Beyond the slurry the cake moves as a plug.
    """

    def __init__(self, area: float, form_turns: float, carry_turns: float, steady: Layer) -> None:
        self._area = area
        self._form_turns = form_turns
        self._carried = deque([(carry_turns, steady)])  # the next to be discharged first
        self.forming = steady  # as it leaves the slurry

    @property
    def volume(self) -> float:
        """All the cake on the cloth [m3]."""
        carried = sum(turns * layer.mean for turns, layer in self._carried)
        return self._area * (self._form_turns * self.forming.mean + carried)

    def turn(self, turns: float, steady: Layer, cloth_thickness: float) -> tuple[float, Layer]:
        """Rotate, under conditions that would make the `steady` cake if they lasted.

        Returns the volume of cake laid down, and the cake that reached the discharge.
        """
        before = self.forming
        # Thickness goes as time to a power between 1/2 (cake resists) and 1 (cloth resists).
        resisting = before.mean + cloth_thickness
        power = (resisting + cloth_thickness) / (2 * resisting) if resisting else 0.5
        left, mean_left = lag_shares(turns / (power * self._form_turns))
        self.forming = _between(steady, before, left)
        emerged = _between(steady, before, mean_left)
        self._carried.append((turns, emerged))
        growth = self._form_turns * (self.forming.mean - before.mean)
        return self._area * (turns * emerged.mean + growth), self._take(turns)

    def _take(self, turns: float) -> Layer:
        wanted, mean, thinnest = turns, 0.0, 0.0
        while wanted > 0:
            length, layer = self._carried.popleft()
            if length > wanted:
                self._carried.appendleft((length - wanted, layer))
                length = wanted
            mean += length * layer.mean
            thinnest += length * layer.thinnest
            wanted -= length
        return Layer(mean / turns, thinnest / turns)


def _between(goal: Layer, start: Layer, left: float) -> Layer:
    gone = 1 - left
    return Layer(
        math.sqrt(gone * goal.mean**2 + left * start.mean**2),
        math.sqrt(gone * goal.thinnest**2 + left * start.thinnest**2),
    )
