"""A memetic search for the basis functions to keep. It combines local descents with breeding."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.problems.shape_search.sensitivity import Circuit, Powers, Tableau

_BETTER = 1 - 1e-6
_PATIENCE = 12
"""A descent ends after this many flips without an improvement."""
_TABU_FLIPS = (8, 20)
_MOST_CUT_AT_FIRST = 0.5
_INHERITED_SHARE = (0.1, 0.6)
_MUTATED_SHARE = (0.0, 0.25)
_CUT_IN_A_MUTATION = 0.3
_KINSHIP = 0.05
"""Designs that differ in less than this share of the functions compete for one place."""


class Design(NamedTuple):
    cost: float
    kept: Mask


class Search:
    """The search.

    It removes only ``free`` functions, and ``places`` (N, 3) gives their positions.
    """

    def __init__(
        self, circuit: Circuit, cost: Callable[[Powers], Any], free: Mask, places: Reals, seed: int
    ) -> None:
        self._circuit, self._cost, self._free, self._places = circuit, cost, free, places
        self._random = np.random.default_rng(seed)
        self._best = self._leading = self._evaluated(np.ones(len(free), bool))
        self.optima: list[Design] = []
        """The design at the end of each descent."""

    def best(self) -> Design:
        """The best design so far, even in the middle of a descent. Its cost is from a solve."""
        if self._leading.cost < self._best.cost * _BETTER:
            self._leading = self._evaluated(self._leading.kept)
            return min(self._best, self._leading, key=lambda design: design.cost)
        return self._best

    def steps(self, size: int, generations: int) -> Iterator[float]:
        """Search with a population of ``size``, and yield the share done after every flip."""
        population: list[Design] = []
        descents = size * (generations + 1) if self._free.any() else 0
        for number in range(descents):
            start = self._founder(number / size) if number < size else self._child(population)
            for _ in self._descent(start):
                yield number / descents
            self.optima.append(found := self._leading)
            if found.cost < self._best.cost * _BETTER:
                self._best = found
            if number < size:
                population.append(found)
            else:
                self._admit(population, found)

    def _evaluated(self, kept: Mask) -> Design:
        return Design(float(self._cost(self._circuit.powers(self._circuit.current(kept)))), kept)

    def _descent(self, start: Mask) -> Iterator[None]:
        """Take the best flip at each step, even a worse one for a while, and never undo a recent
        one.
        """
        tableau = Tableau(self._circuit, start)
        lowest = Design(float(self._cost(self._circuit.powers(tableau.current))), start)
        barred_until, flips, last_gain = np.zeros(len(start), int), 0, 0
        while flips - last_gain < _PATIENCE:
            self._leading = lowest
            yield
            costs = self._cost(tableau.neighbours())
            costs[~self._free | (barred_until > flips) & (costs >= lowest.cost * _BETTER)] = np.inf
            chosen = int(costs.argmin())
            if costs[chosen] == np.inf:
                break
            tableau.flip(chosen)
            flips += 1
            barred_until[chosen] = flips + self._random.integers(*_TABU_FLIPS)
            if costs[chosen] < lowest.cost * _BETTER:
                lowest, last_gain = Design(costs[chosen], tableau.kept.copy()), flips
        self._leading = self._evaluated(lowest.kept)

    def _founder(self, rank: float) -> Mask:
        """A starting design.

        The first is the whole metal, and later ones have more and more cuts.
        """
        return ~self._free | (self._random.random(len(self._free)) >= rank * _MOST_CUT_AT_FIRST)

    def _child(self, population: list[Design]) -> Mask:
        """Breed a design.

        Whole patches are inherited and mutated, since part of a slot is useless.
        """
        mother, father = self._random.permutation(len(population))[[0, -1]]
        kept: Mask = population[mother].kept.copy()
        inherited, mutated = self._patch(_INHERITED_SHARE), self._patch(_MUTATED_SHARE)
        kept[inherited] = population[father].kept[inherited]
        kept[mutated] = self._random.random(len(mutated)) > _CUT_IN_A_MUTATION
        return kept

    def _patch(self, shares: tuple[float, float]) -> Indices:
        """The free functions nearest to a random one."""
        free = np.flatnonzero(self._free)
        distances = np.linalg.norm(
            self._places[free] - self._places[self._random.choice(free)], axis=1
        )
        count = int(self._random.uniform(*shares) * len(free)) + 1
        return free[np.argsort(distances, kind="stable")[:count]]

    def _admit(self, population: list[Design], child: Design) -> None:
        """Let a child replace a similar design, or else the worst one.

        That keeps the population varied.
        """
        distances = [np.count_nonzero(child.kept != other.kept) for other in population]
        rival = int(np.argmin(distances))
        if distances[rival] > _KINSHIP * self._free.sum():
            rival = int(np.argmax([other.cost for other in population]))
        if child.cost < population[rival].cost:
            population[rival] = child
