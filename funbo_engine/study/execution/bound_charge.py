"""Solving a study without the bound charge of its solids, and adding that charge to the answer."""

from dataclasses import replace

from funbo_engine.operators.model import Operators
from funbo_engine.problems.answer import Answer
from funbo_engine.study.model import Study


def needs_whole_matrices(study: Study) -> bool:
    """Whether the study needs the matrices on all the unknowns.

    Modes, a user's own terms, the shape search and the verifier work on all the unknowns.
    """
    kind, options = study.problem.declaration, study.problem.options
    if options.modes or kind.needs_all_unknowns or study.accuracy == "high":
        return True
    # On perfect metal beside lossy parts, some currents lose next to nothing. Only the verifier
    # can tell how much of that small loss is rounding.
    has_perfect_metal = any(
        not (part.is_solid or part.lossy)
        and (part.role == "controllable" or part.marks or part.options.may_fix_metal)
        for part in study.parts
    )
    return (
        kind.weighs_loss(options) and has_perfect_metal and any(part.lossy for part in study.parts)
    )


def condenses(study: Study) -> bool:
    """Whether the solids' bound charge is eliminated first, and once for all frequencies."""
    return not needs_whole_matrices(study) and all(
        part.role != "controllable" and part.relative_permittivity.real > 1
        for part in study.parts
        if part.is_solid and not part.is_air
    )


def with_bound_charge(operators: Operators, answer: Answer) -> Answer:
    """Restore all the unknowns in each current, if the operators leave out the bound charge."""
    if (solids := operators.condensed) is None:
        return answer
    if answer.current is not None:
        answer = replace(answer, current=solids.with_charges(answer.current))
    return replace(answer, detail=answer.detail.convert_currents(solids.with_charges))
