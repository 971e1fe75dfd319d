"""The cloth as an orthotropic membrane (Kern and Stahl, Eqs. 4, 5 and 7 to 9).

Each thread has one tension, from its prestretch and its own elongation, and none while it is
slack. Elongation is taken to second order in the slope, as Eq. 7 takes the curvature to first.
The forces are the gradient of the threads' elastic energy, so the grid conserves energy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.blowback.system import Cloth, Face
from models.errors import ModelError, require_positive

Array = NDArray[np.float64]

_HELD = -1  # index of a node that never moves, standing for every edge and strip
_LEAST_ROWS = 8  # between two holding strips
_MAX_ITERATIONS = 80


class Grid(NamedTuple):
    """Nodes along a face, and across half the width between two held edges."""

    rows: int = 20
    columns: int = 6


class Membrane:
    """One face of cloth on a grid. A `bulge` is the lift of every node [m].

    Symmetry leaves half of one lengthwise panel to solve; `areas` counts the whole face.
    """

    def __init__(self, face: Face, cloth: Cloth, grid: Grid | None = None) -> None:
        rows, columns = grid or Grid()
        panels, halves = cloth.strips_across + 1, 2 * (cloth.strips_along + 1)
        rows = max(rows // panels, _LEAST_ROWS * rows // Grid().rows)
        pitch = face.length / (panels * rows)
        position = (np.arange(panels * rows) + 0.5) / (panels * rows)
        widths = face.inner_width + (face.outer_width - face.inner_width) * position

        self._cloth = cloth
        self._half_width = np.repeat(widths / halves, columns)
        self._from_edge = np.tile((np.arange(columns) + 0.5) / columns, panels * rows)
        self.areas: Array = np.repeat(widths * pitch / columns, columns)

        nodes = np.arange(self.areas.size).reshape(panels * rows, columns)
        wefts = [
            ([_HELD, *row], width / halves / columns)
            for row, width in zip(nodes, widths, strict=True)
        ]
        warps = [
            ([_HELD, *column, _HELD], pitch)
            for panel in np.split(nodes, panels)
            for column in panel.T
        ]
        self._weave([*wefts, *warps])
        is_weft = np.arange(len(wefts) + len(warps)) < len(wefts)
        self._first_threads = [0, len(wefts)]
        self._modulus = np.where(is_weft, cloth.modulus_across, cloth.modulus_along)
        self._prestretch = np.where(is_weft, cloth.prestretch_across, cloth.prestretch_along)

    def _weave(self, threads: Sequence[tuple[Sequence[int], float]]) -> None:
        """Cut each thread, given as its nodes and their spacing, into links between two nodes."""
        count = self.areas.size
        self._start = np.concatenate([nodes[:-1] for nodes, _ in threads]) % (count + 1)
        self._end = np.concatenate([nodes[1:] for nodes, _ in threads]) % (count + 1)
        self._thread = np.repeat(np.arange(len(threads)), [len(nodes) - 1 for nodes, _ in threads])
        self._spacing = np.array([spacing for _, spacing in threads])
        areas = np.append(self.areas, 0.0)
        self._thread_area = np.array([areas[list(nodes)].sum() for nodes, _ in threads])
        # A node stands in the middle of its patch, so a link to an edge is half as long.
        to_edge = (self._start == count) | (self._end == count)
        length = self._spacing[self._thread] * np.where(to_edge, 0.5, 1.0)
        self._weight = (areas[self._start] + areas[self._end]) / 2 / length**2

    def _stretch(self, bulge: Array) -> tuple[Array, Array]:
        """Each link's pull for a unit tension, and each thread's elongation by the bulge."""
        lift = np.concatenate((bulge, (0.0,)))
        rise = lift[self._end] - lift[self._start]
        pull = self._weight * rise
        return pull, np.bincount(self._thread, pull * rise) / (2 * self._thread_area)

    def _taut(self, elongation: Array) -> Array:
        return np.maximum(elongation + self._prestretch, 0.0)

    def restraint(self, bulge: Array) -> Array:
        """The pressure with which the threads hold each node back [Pa]."""
        pull, elongation = self._stretch(bulge)
        pull *= (self._modulus * self._taut(elongation))[self._thread]
        size = bulge.size + 1
        force = np.bincount(self._end, pull, size) - np.bincount(self._start, pull, size)
        return force[:-1] / self.areas

    def volume(self, bulge: Array) -> float:
        """Under the whole face [m3]."""
        return float(self.areas @ bulge)

    def strain(self, bulge: Array) -> float:
        """Of the most stretched thread, prestretch included."""
        return float(self._taut(self._stretch(bulge)[1]).max())

    def stiffness(self, bulge: Array) -> float:
        """A bound on the stiffness of the grid's shortest wave, for the time step [Pa/m]."""
        elongation = self._stretch(bulge)[1]
        # Slack may lie in short wrinkles, which are stiff once the thread snaps taut.
        wrinkled = np.clip(-self._prestretch, 0.0, elongation)
        tension = self._modulus * (self._taut(elongation) + elongation / 4 + 2 * wrinkled)
        return float(np.maximum.reduceat(4 * tension / self._spacing**2, self._first_threads).sum())

    def equilibrium(self, pressure: float) -> Array:
        """The bulge under a steady gauge pressure: Eq. 7 without inertia.

        The energy is convex, so Newton's method with a line search finds its one minimum.
        """
        require_positive(pressure=pressure)
        bulge = self._as_long_strips(pressure)
        for _ in range(_MAX_ITERATIONS):
            excess = self.areas * (pressure - self.restraint(bulge))
            step = np.linalg.solve(self._hessian(bulge), excess)
            if np.abs(step).max() < 1e-5 * bulge.max():
                return bulge + step
            energy = self._energy(bulge, pressure)
            for _ in range(40):
                if self._energy(bulge + step, pressure) <= energy:
                    break
                step /= 2
            bulge = bulge + step
        raise ModelError("the cloth finds no equilibrium; check its modulus and its prestretch")

    def _as_long_strips(self, pressure: float) -> Array:
        """A first guess in which every weft is taut, and carries the pressure alone."""
        half, cloth = self._half_width, self._cloth
        slack = half * np.sqrt(1.5 * max(0.0, -cloth.prestretch_across))
        height = slack + np.cbrt(0.75 * pressure * half**4 / cloth.modulus_across)
        guess: Array = 1.02 * height * self._from_edge * (2 - self._from_edge)
        return guess

    def _energy(self, bulge: Array, pressure: float) -> float:
        strain = self._taut(self._stretch(bulge)[1])
        elastic = float((self._modulus * self._thread_area) @ strain**2) / 2
        return elastic - pressure * self.volume(bulge)

    def _hessian(self, bulge: Array) -> Array:
        pull, elongation = self._stretch(bulge)
        strain = self._taut(elongation)
        start, end, size = self._start, self._end, bulge.size + 1
        # A trace of tension keeps the matrix regular where both threads are slack.
        spring = self._weight * (self._modulus * (strain + 1e-9))[self._thread]
        matrix = np.zeros((size, size))
        matrix[start, end] = matrix[end, start] = -spring
        matrix += np.diag(np.bincount(start, spring, size) + np.bincount(end, spring, size))
        gradient = np.zeros((strain.size, size))
        gradient[self._thread, end] += pull
        gradient[self._thread, start] -= pull
        matrix += (gradient.T * (self._modulus * (strain > 0) / self._thread_area)) @ gradient
        return matrix[:-1, :-1]
