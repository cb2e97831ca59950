"""Solving a study without the bound charge of its solids, and adding that charge to the answer."""

from dataclasses import replace

import numpy as np

from funbo_engine.operators.model import Operators
from funbo_engine.problems import KINDS
from funbo_engine.problems.kind import Answer
from funbo_engine.study.model import Study


def condenses(study: Study) -> bool:
    """Whether the solids' bound charge is eliminated first, and once for all frequencies.

    Modes, a user's own terms, the shape search and the checks of high accuracy need all unknowns.
    """
    kind, solids = KINDS[study.problem.kind], [r for r in study.regions if r.is_solid]
    needs_all = study.problem.options.modes or kind.takes_own_arrays or kind.needs_feeds
    return not (needs_all or study.accuracy == "high") and all(
        solid.is_air or (solid.role != "controllable" and solid.relative_permittivity.real > 1)
        for solid in solids
    )


def with_bound_charge(operators: Operators, answer: Answer) -> Answer:
    """With all the unknowns in each current, if the operators leave out the bound charge."""
    if (solids := operators.condensed) is None:
        return answer
    if answer.current is not None:
        answer = replace(answer, current=solids.with_charges(answer.current))
    if answer.front:
        currents = solids.with_charges(np.column_stack([point.current for point in answer.front]))
        pairs = zip(answer.front, np.ascontiguousarray(currents.T), strict=True)
        answer = replace(answer, front=tuple(replace(p, current=current) for p, current in pairs))
    return answer
