"""What a result says when automatic meshing could not give all that was asked."""

import numpy as np

from funbo_engine.notes import UNFINISHED, Note, serious
from funbo_engine.problems.limit import Limit, Shortfall
from funbo_engine.study.execution.cost import allowed_unknowns
from funbo_engine.study.model import Study
from funbo_engine.study.result import Point

_DRIFTING = 0.8


def diagnose_shortfall(limit: Limit, shortfall: Shortfall) -> Shortfall:
    """Reclassify a shortfall. More unknowns do not help if the answer's steps do not shrink."""
    steps = np.diff([step.value for step in limit.steps[-4:]])
    is_drifting = len(steps) == 3 and abs(np.sign(steps).sum()) == 3
    is_drifting = is_drifting and abs(steps[-1]) > _DRIFTING * abs(steps[0])
    ran_out = shortfall in (Shortfall.EFFORT, Shortfall.MEMORY)
    return Shortfall.UNSETTLED if ran_out and is_drifting else shortfall


def shortfall_warning(study: Study, limit: Limit, failure: Point | None) -> Note:
    """Why ``limit`` has not converged. ``failure`` is the point of a finer mesh that failed."""
    assert study.tolerance is not None
    causes = {
        Shortfall.UNFINISHED: "The refinement of the mesh is not finished.",
        Shortfall.EFFORT: (
            f"A finer mesh would have more than the {allowed_unknowns(study):,} unknowns that are "
            "allowed. Raise max_unknowns, or accept a larger tolerance."
        ),
        Shortfall.MEMORY: (
            "A finer mesh does not fit in memory. Free some memory, or accept a larger tolerance."
        ),
        Shortfall.ROUNDING: "A finer mesh gave no answer, so the last good one is shown.",
        Shortfall.UNSETTLED: (
            "The answer does not settle as the mesh gets finer, so it may have no finite limit, "
            "and its error may be far larger than stated."
        ),
    }
    text = f"The limit did not converge to the tolerance of {100 * study.tolerance:.3g} %. "
    text += causes[Shortfall(limit.shortfall)]
    text += "" if failure is None else f" That mesh reported: {failure.message}"
    return serious(UNFINISHED if limit.shortfall == Shortfall.UNFINISHED else "not-converged", text)


def confirmation(point: Point, meshes: int) -> str:
    """The sentence to add to the message of a point that is infeasible on this many meshes."""
    if point.status != "infeasible":
        return ""
    if meshes == 1:
        return " This was found on one coarse mesh only, and a finer mesh may allow a current."
    return f" This was confirmed on {meshes} meshes, each finer than the one before."
