"""The vacuum matrices along a sweep: assembled, or interpolated where that pays and is checked."""

from collections.abc import Sequence

import psutil

from funbo_engine.monitor import Monitor
from funbo_engine.operators.assembly.frequency_interpolation import (
    FrequencyInterpolant,
    nodes_needed,
)
from funbo_engine.operators.assembly.vacuum import Assembling, Vacuum
from funbo_engine.operators.cache import OperatorCache
from funbo_engine.operators.discretization import Discretization

_MOST_NODES = 5
_POINTS_A_NODE = 3
_SHARE_OF_MEMORY = 0.6
"""The fraction of the free memory, after the solver's needs, that an interpolant may use."""


class Sweep:
    """Provides the matrices at each wavenumber in turn, leaving ``reserve`` bytes for
    the solver.
    """

    def __init__(
        self,
        discretization: Discretization,
        accuracy: str,
        wavenumbers: Sequence[float],
        cache: OperatorCache,
        reserve: float = 0.0,
    ) -> None:
        self._discretization, self._accuracy = discretization, accuracy
        self._wavenumbers, self._cache, self._reserve = wavenumbers, cache, reserve
        self._interpolant: FrequencyInterpolant | None = None
        self._stretch = range(0)
        """The points that the last interpolant was made for, even if it failed its check."""
        self._assembled: int | None = None

    def vacuum(self, index: int, monitor: Monitor) -> Vacuum:
        if index not in self._stretch:
            self._interpolant = None
            # An interpolant begins at an assembled point, which is shown early and checks it.
            if self._assembled == index - 1:
                self._begin(index - 1, monitor.part(0.0, 0.9))
                monitor = monitor.part(0.9, 1.0) if index in self._stretch else monitor
        k = self._wavenumbers[index]
        if self._interpolant is not None:
            return self._interpolant.vacuum(k, monitor)
        self._assembled = index
        return self._cache.vacuum(self._discretization, self._accuracy, k, monitor)

    def stored_is_definite(self, monitor: Monitor) -> bool:
        """Whether the last point's ωW is proved positive definite, as on its whole interval."""
        return self._interpolant is not None and self._interpolant.stored_is_definite(monitor)

    def _begin(self, first: int, monitor: Monitor) -> None:
        start, quiet = self._wavenumbers[first], Monitor(cancel=monitor.cancel)
        assembled = self._cache.vacuum(self._discretization, self._accuracy, start, quiet)
        assembler = self._cache.assembler(self._discretization, self._accuracy)
        last, count = self._reach(first, assembler)
        if last - first < _POINTS_A_NODE * count:
            return
        ends = start, self._wavenumbers[last]
        interpolant = self._discretization.environment.interpolant(assembler, ends, count, monitor)
        self._stretch = range(first + 1, last + 1)
        self._interpolant = interpolant if interpolant.matches(start, assembled, monitor) else None
        self._cache.drop_matrices()

    def _reach(self, first: int, assembler: Assembling) -> tuple[int, int]:
        """Find the last point that an interpolant from ``first`` can reach, and its node count."""
        spare = _SHARE_OF_MEMORY * (psutil.virtual_memory().available - self._reserve)
        most = min(_MOST_NODES, spare // (2 * 8 * assembler.basis.size**2))
        k, radius = self._wavenumbers, self._discretization.radius
        reach, rule = (first, 1), assembler.rule(k[first])
        for last in range(first + 1, len(k)):
            onward = (k[last] - k[last - 1]) * (k[first + 1] - k[first]) > 0
            count = nodes_needed(k[first] * radius, k[last] * radius)
            if not onward or count > most or assembler.rule(k[last]) is not rule:
                break
            reach = last, count
        return reach
