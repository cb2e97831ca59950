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
    kind, options = KINDS[study.problem.kind], study.problem.options
    if options.modes or kind.takes_own_arrays or kind.needs_feeds or study.accuracy == "high":
        return False
    solids = [region for region in study.regions if region.is_solid and not region.is_air]
    if any(s.role == "controllable" or s.relative_permittivity.real <= 1 for s in solids):
        return False
    # On perfect metal some currents lose next to nothing. The elimination would hide from the
    # proof how much of that small loss is rounding.
    weighs_loss = kind.needs_loss(options) or kind.category == "specification"
    has_perfect_metal = any(
        not (region.is_solid or region.lossy)
        and (region.role == "controllable" or region.marks or region.options.may_fix_metal)
        for region in study.regions
    )
    return not (weighs_loss and has_perfect_metal and any(solid.lossy for solid in solids))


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
