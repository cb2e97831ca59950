"""The next steps that several kinds of problem suggest."""

import json
from dataclasses import replace

from funbo_engine.errors import Remedy
from funbo_engine.notes import HAND_SET_MESH, as_note
from funbo_engine.presentation.content import Action, NextStep
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.io.study_keys import TOLERANCE
from funbo_engine.study.model import Study
from funbo_engine.study.result import Point

CHECK_A_SPECIFICATION = NextStep(
    "Check a specification",
    "See whether this space can cover your band.",
    'kind = "specification"',
    action=Action.ASK_ANOTHER_QUESTION,
    kind="specification",
)
SEARCH_FOR_A_SHAPE = NextStep(
    "Search for a shape",
    "Look for an antenna that comes near this limit.",
    'kind = "optimize-shape"',
    action=Action.ASK_ANOTHER_QUESTION,
    kind="optimize-shape",
)
FIND_THE_LIMIT = NextStep(
    "Find the limit of this space",
    "The lowest Q tells how much bandwidth any other shape in this space could have.",
    'kind = "min-q"',
    action=Action.ASK_ANOTHER_QUESTION,
    kind="min-q",
)
FIND_THE_SMALLEST = NextStep(
    "Find the smallest area",
    "This gives the size below which the specification is impossible.",
    '[vary] with find = "smallest"',
    action=Action.FIND_THE_SMALLEST,
)
COMPARE_A_DESIGN = NextStep(
    "Compare with your design",
    "See how near your simulation or measurement comes.",
    "[[design]]",
    action=Action.ADD_A_DESIGN,
)
VERIFY = NextStep(
    "Verify the proof",
    "The verifier checks the bound again with matrices that it builds afresh.",
    "funbo-cli verify",
    action=Action.VERIFY,
)
AUTOMATIC_MESH = NextStep(
    f"Mesh automatically, to {100 * TOLERANCE.suggested:.3g} %",
    "FunBo then refines the mesh, and estimates the answer for the true shape.",
    f"tolerance = {TOLERANCE.suggested:g}",
    lambda study: replace(study, tolerance=TOLERANCE.suggested),
)


def mesh_steps(study: Study, point: Point) -> list[NextStep]:
    """Offer a tolerance where the mesh is set by hand, unless a failure has another cause."""
    if study.tolerance is not None:
        return []
    if not meshes_automatically(replace(study, tolerance=TOLERANCE.suggested)):
        return []
    is_blamed = any(as_note(text).code == HAND_SET_MESH for text in point.warnings)
    is_blamed |= not {Remedy.REFINE_MESH, Remedy.COARSEN_MESH}.isdisjoint(point.remedies)
    return [AUTOMATIC_MESH] if is_blamed or point.status != "failed" else []


def change_options(label: str, reason: str, **values: str | float) -> NextStep:
    """The step that gives these options of the problem other values."""

    def change(study: Study) -> Study:
        options = study.problem.options.with_values(values)
        return replace(study, problem=replace(study.problem, options=options))

    how = ", ".join(f"{name} = {json.dumps(value)}" for name, value in values.items())
    return NextStep(label, reason, how, change)
