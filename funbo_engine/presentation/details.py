"""The details of a summary: what an answer means, what is proved, and all that is assumed."""

from collections.abc import Sequence

from funbo_engine.presentation.content import Section
from funbo_engine.presentation.presenter import Presenter
from funbo_engine.study.postprocess.assumptions import board_caveat, board_notes
from funbo_engine.study.postprocess.metric_values import quantity_of
from funbo_engine.study.postprocess.number_text import ON_THIS_MESH, frequency_text, join_words
from funbo_engine.study.result import Point, Result
from funbo_engine.study.variation.case_values import cases_of, gap_changes, shared_assumptions
from funbo_engine.units import LENGTH_UNITS


def point_sections(presenter: Presenter, point: Point, choice: int) -> list[Section]:
    """All that is known of one point. ``choice`` counts its labelled currents."""
    has_answer = presenter.has_answer(point)
    meaning = presenter.explanation(point) if has_answer else []
    line = f"{presenter.answer_line(point)}."
    proof = filter(None, (status_text(point), mesh_caveat(presenter, point)))
    return [
        Section("What it means", [line, *meaning] if has_answer else ()),
        Section("What is proved", list(proof)),
        *(presenter.tables(point, choice) if has_answer else ()),
    ]


def sweep_section(presenter: Presenter, point: Point, comparisons: Sequence[str]) -> Section:
    """One of many points, without its tables."""
    meaning = presenter.explanation(point) if presenter.has_answer(point) else []
    sentences = [f"{presenter.answer_line(point)}.", *comparisons, *meaning, status_text(point)]
    sentences.append(mesh_caveat(presenter, point))
    return Section(frequency_text(point, units=presenter.units), list(filter(None, sentences)))


def assumption_sections(presenter: Presenter, run: Result) -> list[Section]:
    """All that ``run`` assumes. In a variation, the presenter is that of one case."""
    result, words = presenter.result, presenter.conditions()
    is_partly_fixed = result.structure is not None and not result.structure.controllable.all()
    if is_partly_fixed and result.study.problem.declaration.needs_control:
        words.append("partly fixed metal")
    words += [] if gap_changes(cases_of(run)) else _feed_gaps(result)
    conditions = [f"The conditions are {join_words(words)}."] if words else []
    size = [f"The mesh has {result.unknowns:,} unknowns."] if run is result else []
    nature = [presenter.nature] if presenter.nature and presenter.ranked_points else []
    assumed = [shared_assumptions(run.study), *conditions, *presenter.model(), *nature, *size]
    notes = board_notes(result.study)
    return [
        Section("Assumptions", assumed),
        Section(
            "How the board was simplified", [board_caveat(result.study), *notes] if notes else ()
        ),
    ]


def _feed_gaps(result: Result) -> list[str]:
    widths, unit = result.feed_widths, result.study.unit
    if not any(widths):
        return []
    texts = dict.fromkeys(f"{width / LENGTH_UNITS[unit]:.3g}" for width in widths)
    gaps = "a feed gap" if len(widths) == 1 else "feed gaps"
    return [f"{gaps} {' and '.join(texts)} {unit} wide"]


def status_text(point: Point) -> str:
    """The status in words. It refers to the mesh on which the point's current was computed."""
    where = ON_THIS_MESH if point.limit is None or point.detail.shape else " on the finest mesh"
    words = {
        "optimal": f"Optimal{where}: the bound is proved, and the current reaches it",
        "bound-only": (
            f"Bound only: the bound is proved{where}, but the best current found does not reach it"
        ),
        "infeasible": f"Infeasible{where}: it is proved that no current meets the constraints",
        "no-bound": "There is no bound here",
        "simulated": f"Computed{where}",
        "failed": "Failed. Nothing follows from this about what a design can or cannot do",
    }[point.status]
    if point.gap is None:
        return f"{words}."
    return f"{words}. The relative difference from the bound (the gap) is {point.gap:.0e}."


def mesh_caveat(presenter: Presenter, point: Point) -> str:
    """What is proved, what is only estimated, and what is not known of the true shape."""
    result, units = presenter.result, presenter.units
    if point.limit is not None:
        count = len(point.limit.steps)
        mesh = f"the finest mesh, which has {result.unknowns:,} unknowns"
        source = f"from {count} meshes" if count > 1 else "from one coarse mesh"
        sentences = presenter.proved_and_estimated(point, mesh, source)
        return " ".join((*sentences, _of_convergence(result, point)))
    if point.convergence is not None:
        found, quantity = point.convergence, quantity_of(result.study)
        unit = units.of(quantity.metric if quantity else "")
        value, error = found.extrapolated / unit.size, found.error_estimate / unit.size
        estimate = f"{value:.5g} ± {error:.2g} {unit.name}".strip()
        return " ".join(
            (
                f"On ever finer meshes the bound tends to {estimate}. "
                "That is an estimate, not a proof.",
                *found.warnings,
            )
        )
    if point.status in ("failed", "no-bound") or (result.structure and result.structure.automatic):
        return ""
    if result.structure is None:
        return "This holds for the supplied matrices. The error of their mesh is not known."
    has_tolerance = result.study.tolerance is not None  # A warning says why it did not apply.
    if point.status == "infeasible":
        doubt, aim = (
            ("A finer mesh may allow a current that meets the constraints."),
            "to check that",
        )
    elif point.status == "simulated" and point.detail.shape is None:
        doubt, aim = "These figures hold on this mesh only.", "to get those of the true shape"
    else:
        doubt = "The bound holds on this mesh only, and a real design may beat it."
        aim = "to get the limit of the region itself"
    return doubt if has_tolerance else f"{doubt} Set a tolerance {aim}."


def _of_convergence(result: Result, point: Point) -> str:
    assert point.limit is not None
    tolerance = result.study.tolerance
    wanted = "the tolerance" + ("" if tolerance is None else f" of {100 * tolerance:.3g} %")
    if point.limit.converged:
        return f"The estimate has converged to {wanted}."
    return f"The estimate has not converged to {wanted}, so its error is itself uncertain."
