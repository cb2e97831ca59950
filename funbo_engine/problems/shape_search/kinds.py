"""Topology optimization: a real antenna, cut from the region, that comes close to its bound."""

import math
from collections.abc import Iterator

from funbo_engine.options import KeyedError
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.common_options import check_direction, missing_direction
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Cost, Effort, Kind
from funbo_engine.problems.shape_search.detail import ShapeDetail
from funbo_engine.problems.shape_search.objective import quantity_of, weights_of
from funbo_engine.problems.shape_search.options import ShapeSearchOptions
from funbo_engine.problems.shape_search.region_limit import region_goals
from funbo_engine.problems.verification.findings import Finding


def _solve(context: ProblemContext, options: ShapeSearchOptions) -> Answer:
    from funbo_engine.problems.shape_search.optimizer import Synthesis  # numba is slow to import.

    return Synthesis(context, options).solve()


def _verify(
    context: ProblemContext, options: ShapeSearchOptions, answer: Answer
) -> Iterator[Finding]:
    from funbo_engine.problems.shape_search.optimizer import Synthesis

    return Synthesis(context, options).verify(answer)


def _effort(options: ShapeSearchOptions) -> Effort:
    return Effort(options.population * (options.generations + 1), options.seconds)


def _check(options: ShapeSearchOptions) -> None:
    check_direction(options)
    if not (weights := weights_of(options)):
        raise KeyedError("q_weight", "and the other weights are all zero. Raise at least one.")
    if (options.slot_width or math.inf) < (options.min_gap_width or 0.0):
        raise KeyedError("slot_width", "is below min_gap_width. Raise it, or leave it out.")
    if options.match and options.self_resonant:
        raise KeyedError(
            "self_resonant",
            "cannot be combined with match, which sets the reactance itself. Switch one of them "
            "off.",
        )
    if "gain" in weights and options.direction is None:
        raise missing_direction("gain")


def _cost(options: ShapeSearchOptions) -> Cost:
    # The slotted metal has up to twice the unknowns. Each descent starts with an inverse.
    # The metal is then simulated at seven frequencies, and several times more for a match.
    return Cost(32.0, 150.0 * _effort(options).descents, seconds=5.0 if options.match else 2.0)


KINDS = (
    Kind(
        "optimize-shape",
        "Find a shape: a real antenna near the limit",
        "Cuts slots into the controllable metal, around the study's feed, until the antenna comes "
        "as close to the region's bound as the search can bring it. Stop at any time to keep the "
        "best shape so far.",
        r"\min_{A}\ f(\mathbf{I}),\quad \mathbf{Z}_{AA}\,\mathbf{I}_A = \mathbf{V}_A",
        ShapeSearchOptions,
        _solve,
        takes_feeds=True,
        needs_feeds=True,
        needs_loss=lambda options: bool(weights_of(options).keys() - {"q"}),
        check=_check,
        verify=_verify,
        chosen_quantity=quantity_of,
        effort=_effort,
        detail_type=ShapeDetail,
        needs_all_unknowns=True,
        cuts_metal=True,
        region_goals=region_goals,
        cost=_cost,
    ),
)
