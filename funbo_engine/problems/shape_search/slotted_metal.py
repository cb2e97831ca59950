"""Turning the basis functions that a search kept into real metal, and simulating that metal."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from funbo_engine.arrays import Complexes, Mask
from funbo_engine.errors import InputError, NoAnswerError
from funbo_engine.geometry.mesh.clearances import Clearances, clearances
from funbo_engine.geometry.mesh.point_location import locate
from funbo_engine.geometry.mesh.repair import components
from funbo_engine.geometry.mesh.slots import cut_slots
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure, refine_uniformly, with_other_metal
from funbo_engine.notes import Note, caution, serious
from funbo_engine.operators.excitation.delta_gap import feed_voltages
from funbo_engine.operators.excitation.real_gap import cut_feed_gaps
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.shape_search.detail import Layout
from funbo_engine.problems.shape_search.etching_rules import (
    broken_rules,
    slot_width,
    usual_slot_width,
)
from funbo_engine.problems.shape_search.options import ShapeSearchOptions
from funbo_engine.problems.shape_search.sensitivity import Circuit, Powers, Tableau
from funbo_engine.problems.simulate.detail import admittance_of
from funbo_engine.problems.simulate.driven import admittance_matrix, simulate_fed
from funbo_engine.problems.verification.currents import check_admittance, check_figures
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.units import format_quantity

_SCRAPS_MAY_COST = 1.002
_MOST_UNKNOWNS_REFINED = 3000
_SWEEP_STEPS = (-1.0, -0.45, -0.15, 0.0, 0.15, 0.45, 1.0)
_SWEEP_REACH, _NARROWEST_SWEEP, _WIDEST_SWEEP = 2.5, 0.02, 0.25
"""The half width of the sweep in units of 1/Q, and its limits as shares of the frequency."""


class Metal(NamedTuple):
    mesh: Mesh
    warnings: tuple[Note, ...]
    clearances: Clearances
    simulated: Structure | None = None
    """The structure that was simulated, with any solids. It is None if the simulation failed."""
    answer: Answer = Answer(status="failed")


def without_scraps(
    circuit: Circuit, cost: Callable[[Powers], Any], basis: Basis, kept: Mask, free: Mask
) -> Mask:
    """Remove from ``kept`` the floating islands that together make almost no difference."""
    island = components(len(basis.mesh.triangles), basis.triangles[kept])[basis.triangles[:, 0]]
    islands, sizes = np.unique(island[kept], return_counts=True)
    tableau = Tableau(circuit, kept)
    allowed = _SCRAPS_MAY_COST * cost(circuit.powers(tableau.current))
    for number in islands[np.argsort(sizes, kind="stable")]:
        functions = np.flatnonzero(kept & (island == number)).tolist()
        if free[functions].all():
            for function in functions:
                tableau.flip(function)
            if cost(circuit.powers(tableau.current)) > allowed:
                for function in functions:
                    tableau.flip(function)
    return tableau.kept


def simulated_metal(context: ProblemContext, options: ShapeSearchOptions, kept: Mask) -> Metal:
    assert context.structure is not None
    width = slot_width(context.structure, options)
    metal, warnings = _cut(context, kept, width, options.min_gap_width or 0.0)
    narrowest = clearances(cut_feed_gaps(metal.mesh, context.feeds, width).built)
    warnings += broken_rules(narrowest, options)
    try:
        whole, is_refined = _to_simulate(context.structure, metal)
        if not is_refined:
            warnings += (
                caution(
                    "coarse-slots",
                    "The slotted metal is too large to be refined, so its figures miss part of the "
                    "slots' capacitance. Export it and simulate it on a finer mesh.",
                ),
            )
        metal = metal if whole.solids else whole
        return Metal(
            metal.mesh, warnings, narrowest, whole, simulate_fed(_on(context, whole), options)
        )
    except (InputError, NoAnswerError, MemoryError) as error:
        cause = "The memory ran out." if isinstance(error, MemoryError) else error
        return Metal(
            metal.mesh,
            (serious("not-simulated", f"The slotted metal could not be simulated. {cause}"),),
            narrowest,
        )


def sweep_admittances(
    context: ProblemContext, metal: Metal
) -> tuple[tuple[float, ...], Complexes | None]:
    """Frequencies around the design's own, as multiples of it, and the admittances there."""
    if metal.simulated is None:
        return (), None
    metrics, own = metal.answer.metrics, admittance_of(metal.answer)
    if own is None:
        own = np.array([[1 / complex(metrics["resistance"], metrics["reactance"])]])
    loaded_q = metrics.get("q", 1.0) * metrics.get("efficiency", 1.0)
    reach = min(max(_SWEEP_REACH / loaded_q, _NARROWEST_SWEEP), _WIDEST_SWEEP)
    ratios, found = tuple(float(1 + reach * step) for step in _SWEEP_STEPS), []
    try:
        for number, ratio in enumerate(ratios):
            share = context.monitor.part(number / len(ratios), (number + 1) / len(ratios))
            there = replace(context, monitor=share)
            found.append(
                own if ratio == 1 else admittance_matrix(_on(there, metal.simulated, ratio))
            )
    except (InputError, NoAnswerError, MemoryError):
        return (1.0,), own[None]
    return ratios, np.array(found)


def check_metal(
    context: ProblemContext,
    options: ShapeSearchOptions,
    layout: Layout,
    judged: Callable[[Mapping[str, float]], Mapping[str, float]],
) -> Iterator[Finding]:
    """Simulate a stored shape's metal again, and compare all that is stated of it."""
    region, subject = context.structure, "the figures of the finished metal"
    assert region is not None and layout.metal is not None
    if ((parents := locate(region.mesh, layout.metal.centroids)) < 0).any():
        yield Finding(subject, "fails", "The metal does not lie on the region.")
        return
    whole = Structure(layout.metal, region.region_index[parents], region.controllable[parents])
    if region.solids is not None:  # Otherwise it is stored as it was simulated.
        whole = _to_simulate(region, whole)[0]
    own = _on(context, whole)
    answer = simulate_fed(own, options)
    assert answer.current is not None
    fresh = judged(answer.metrics)
    yield check_figures(own, answer.current, layout.metal_metrics, fresh, subject=subject)
    if layout.admittances is not None:
        for ratio, stated in zip(layout.frequency_ratios, layout.admittances, strict=True):
            found = admittance_matrix(own if ratio == 1 else _on(context, whole, ratio))
            where = f"the S parameters of the finished metal at {ratio:.4g} × the frequency"
            yield check_admittance(stated, found, where)


def _to_simulate(region: Structure, metal: Structure) -> tuple[Structure, bool]:
    """The metal with the region's solids, and whether it was small enough to be refined."""
    whole = with_other_metal(region, metal)
    # On the triangles of the search the charge cannot crowd at a slot, whatever its width.
    is_small = whole.unknowns_when_refined <= _MOST_UNKNOWNS_REFINED
    return refine_uniformly(whole, ()) if is_small else whole, is_small


def _on(context: ProblemContext, structure: Structure, ratio: float = 1.0) -> ProblemContext:
    """The context of another mesh, at ``ratio`` times the frequency."""
    assert context.operators_on is not None and context.operators.ka is not None
    operators = context.operators_on(structure, context.monitor.part(0.0, 0.6), ratio)
    # The metal may be smaller, and (ka)³Q is to be that of the region.
    operators = replace(operators, ka=ratio * context.operators.ka)
    return ProblemContext(operators, monitor=context.monitor.part(0.6, 1.0), feeds=context.feeds)


def _cut(
    context: ProblemContext, kept: Mask, width: float, least_gap: float
) -> tuple[Structure, tuple[Note, ...]]:
    structure, basis = context.structure, context.operators.basis
    assert structure is not None and basis is not None
    mesh, controllable = structure.mesh, structure.controllable
    live, (cut, gaps) = ~controllable, np.zeros((2, len(mesh.edges)), bool)
    live[basis.triangles[kept]] = True
    edges = mesh.triangle_edges.ravel()[basis.slots[:, 0]]
    is_fed = feed_voltages(basis, context.feeds)[:, : len(edges)].any(axis=0)
    cut[edges[~kept]] = gaps[edges[is_fed]] = True
    metal, parents, narrowed = cut_slots(mesh, live, cut, controllable, gaps, width, least_gap)
    warnings: tuple[Note, ...] = ()
    if width < usual_slot_width(structure) / 4:
        warnings += (
            caution(
                "coarse-slots",
                "The slots are so narrow compared with the triangles that the slotted metal's "
                "figures miss part of their capacitance. Widen the slots, or refine the mesh.",
            ),
        )
    if narrowed:
        warnings += (
            caution(
                "narrow-slots",
                f"At {narrowed} of the mesh edges, the slots are narrower than "
                f"{format_quantity(width, 'm', 3)}, because the triangles there are too small. A "
                "smaller slot_width gives all slots the same width.",
            ),
        )
    return Structure(metal, structure.region_index[parents], controllable[parents]), warnings
