"""The mesh error of a bound, from meshes that are halved in turn."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from funbo_engine.errors import InputError, NoAnswerError
from funbo_engine.geometry.readers import format_of
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.shapes import FileOptions
from funbo_engine.geometry.structure import refine_uniformly
from funbo_engine.monitor import SILENT, Monitor, cancellable_meshing
from funbo_engine.options import KeyedError
from funbo_engine.problems.mesh_error import Convergence, Level
from funbo_engine.study.execution.cost import check_fits
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.model import Study, discretize

MOST_UNKNOWNS = 5000
_NEARLY_WHOLE = 0.15


def converge(
    study: Study, most_unknowns: int = MOST_UNKNOWNS, monitor: Monitor = SILENT
) -> Convergence:
    with cancellable_meshing(monitor.cancel):
        job = prepare(replace(study, tolerance=None))
    if job.structure is None:
        raise KeyedError("operators", "have no mesh to refine. Use a study with regions.")
    check_followable(job.study)
    structures = [job.structure]
    while structures[-1].unknowns_when_refined <= most_unknowns:
        structures.append(refine_uniformly(structures[-1], job.study.regions))
    if len(structures) < 2:
        raise InputError(
            f"halving the edges of this mesh would give more than {most_unknowns:,} unknowns. "
            "Start from a coarser mesh, or raise --max-unknowns."
        )
    check_fits(job.study, structures[-1].unknowns, structure=structures[-1])
    levels, seeds = [], None
    ends = np.cumsum([0.0, *(job.estimate(s.unknowns).seconds for s in structures)])
    for number, structure in enumerate(structures):
        unknowns, longest = structure.unknowns, float(structure.surface.edge_lengths.max())
        share = monitor.part(*(ends[number : number + 2] / ends[-1]).tolist())
        share = _saying(share, f"Solving with {unknowns:,} unknowns")
        seeds = None if structure.solids else seeds
        if seeds is not None:
            coarse, fine = (discretize(job.study, s) for s in (structures[number - 1], structure))
            seeds = seeds.mapped(partial(coarse.prolonged, fine))
        point, seeds = replace(job, structure=structure, unknowns=unknowns).point(0, share, seeds)
        if point.bound is None:
            raise NoAnswerError(f"With {unknowns:,} unknowns there is no bound. {point.message}")
        levels.append(Level(unknowns, longest, point.bound, point.seconds))
    order, limit, error, doubts = richardson_extrapolation([level.bound for level in levels])
    if any(_may_be_curved(region) for region in job.study.regions):
        doubts += (
            "An imported file keeps its flat facets. If they approximate a curved surface, the "
            "estimate does not include that error. Compare with a finer export or a shorter "
            "edge_length.",
        )
    if job.structure.solids is not None:
        doubts += (
            "Halving refines the faces of the dielectrics, but not the polynomials inside them. "
            "Set a tolerance for an estimate that covers both.",
        )
    return Convergence(tuple(levels), order, limit, error, point.warnings + doubts)


def _saying(monitor: Monitor, message: str) -> Monitor:
    """Report ``message`` now, and in place of every later one."""
    monitor.report(0.0, message)
    if (report := monitor.on_progress) is None:
        return monitor
    return replace(monitor, on_progress=lambda fraction, _: report(fraction, message))


def check_followable(study: Study) -> None:
    """Refuse a study whose answer is not one bound at one frequency."""
    if study.problem.declaration.quantity is None:
        raise KeyedError(
            "problem.kind",
            "gives no single bound to follow. Choose a problem that does, such as min-q.",
        )
    if len(study.frequency.points(1.0)) > 1:
        raise KeyedError("frequency", "convergence is checked at one frequency. Give only one.")


def _may_be_curved(region: Region) -> bool:
    path = region.options.path if isinstance(region.options, FileOptions) else None
    return path is not None and not format_of(path).startswith("mask")


def richardson_extrapolation(
    bounds: Sequence[float],
) -> tuple[float, float, float, tuple[str, ...]]:
    """The order, the limit, its uncertainty and any doubt, from meshes halved in turn."""
    order, doubts = _order(bounds)
    step = bounds[-1] - bounds[-2]
    correction = step / (2**order - 1)
    # The whole correction counts as uncertain, and more where the order is only assumed.
    error = 2 * abs(step) if doubts else abs(correction)
    if len(bounds) > 2:
        # Errors of order 1 and 2 with opposite signs can cancel, and feign a settled bound.
        second_order = (bounds[-2] - bounds[-3]) / 2 - step
        mixed = step - second_order + second_order / 3
        error = max(error, 2 * abs(mixed - correction))
    return order, bounds[-1] + correction, error, doubts


def _order(bounds: Sequence[float]) -> tuple[float, tuple[str, ...]]:
    """The power of the edge length with which the error falls, and any doubt about it."""
    if len(bounds) < 3:
        return 1.0, (
            "Two meshes cannot show the order of convergence, so order 1 is assumed. Start from a "
            "coarser mesh.",
        )
    earlier, later = bounds[-2] - bounds[-3], bounds[-1] - bounds[-2]
    order = math.log2(earlier / later) if earlier * later > 0 else 0.0
    if not 0.5 <= order <= 3:
        return 1.0, (
            "The bound does not yet converge steadily, so order 1 is assumed, and the error may "
            "be far above the estimate. Allow more unknowns.",
        )
    # Smooth closed surfaces converge with order 2, and open edges with order 1.
    return (float(round(order)) if abs(order - round(order)) < _NEARLY_WHOLE else order), ()
