"""The time and memory that a run will take, and the refusal of one that cannot fit."""

import math
from typing import NamedTuple

import psutil

from funbo_engine.errors import Code, InputError, Remedy
from funbo_engine.problems import KINDS
from funbo_engine.problems.kind import Cost, Effort
from funbo_engine.study.model import Question, Span, Study

# Fitted to tests/benchmarks/estimates.py on one core. Times are meant to be right within a factor
# of about three, and memory to err a little high.
_FLOPS = 2.5e10
_ENTRIES_A_SECOND = 6e6
_BASE_BYTES = 300e6
_USABLE_SHARE = 0.85
_LOADING_MATRICES = 12.0


class Estimate(NamedTuple):
    seconds: float
    bytes: float


def _cost_of_a_point(study: Study) -> Cost:
    kind, supplied = KINDS[study.problem.kind], study.operators
    cost = kind.cost(study.problem.options)
    substructure = bool(supplied and supplied.uncontrollable) or any(
        region.role != "controllable" or region.marks or region.options.may_fix_metal
        for region in study.regions
    )
    # Removing a substructure or nulls makes complex copies of the matrices.
    removals = substructure + bool(study.problem.options.nulls)
    if removals and kind.needs_control:
        cost = cost._replace(
            matrices=max(cost.matrices + 4, 7 + 3.6 * removals),
            factorizations=2 * cost.factorizations + 4,
            passes=cost.passes + 1,
        )
    if any(r.shape == "board" or (r.is_solid and not r.is_air) for r in study.regions):
        # The materials are dense, the interior has its own matrices, and the elimination is kept.
        cost = cost._replace(
            matrices=max(cost.matrices + 4, 13.5),
            factorizations=cost.factorizations + 10,
            passes=cost.passes + 2.5,
            seconds=cost.seconds + 0.3,
        )
    if study.accuracy == "high" and kind.formulate is not None:
        # The verifier factors a full matrix, for a front one for each point.
        factor = 10 if study.problem.options.objectives else 2
        cost = cost._replace(
            matrices=cost.matrices + 2, factorizations=factor * cost.factorizations
        )
    if supplied is not None:  # Its resistances are checked by their eigenvalues.
        cost = cost._replace(
            matrices=max(cost.matrices + 3, _LOADING_MATRICES),
            factorizations=cost.factorizations + 22,
        )
    return cost


def _effort(problem: Question) -> Effort | None:
    effort = KINDS[problem.kind].effort
    return None if effort is None else effort(problem.options)


def _bytes(matrices: float, unknowns: int) -> float:
    return _BASE_BYTES + 8 * matrices * unknowns**2


def estimate(study: Study, unknowns: int, cores: int | None = None) -> Estimate:
    """By default on this computer's cores."""
    cost, values = _cost_of_a_point(study), study.frequency.values
    points = values.count if isinstance(values, Span) else max(len(values), 1)
    passes = cost.passes + (0.6 if study.accuracy == "high" else 0.0)
    shared = (
        passes * unknowns**2 / _ENTRIES_A_SECOND + cost.factorizations * unknowns**3 / 3 / _FLOPS
    )
    cores = min(cores or psutil.cpu_count(logical=False) or 1, 8)
    seconds = shared / cores + cost.seconds
    if (effort := _effort(study.problem)) is not None:  # A search runs on one core.
        seconds = min(shared, effort.seconds)
    return Estimate(points * seconds, _bytes(cost.matrices, unknowns))


def usable_bytes() -> float:
    """What a run may take on this computer."""
    # What this process holds from an earlier run is freed before the next one allocates.
    held = psutil.Process().memory_info().rss
    return float(_USABLE_SHARE * psutil.virtual_memory().available + held)


def check_fits(study: Study, unknowns: int, room: float | None = None, exact: bool = True) -> None:
    """Refuse a job that needs more memory than there is, naming the largest that would fit.

    ``room`` is the bytes where it will run, by default here. Unless ``exact``, there may be more
    ``unknowns``.
    """
    room = usable_bytes() if room is None else room
    _check(study, _cost_of_a_point(study).matrices, unknowns, room, "" if exact else " or more")


def largest_fitting(study: Study, room: float) -> int:
    """The most unknowns that fit into ``room`` bytes."""
    return _largest(_cost_of_a_point(study).matrices, room)


def _largest(matrices: float, room: float) -> int:
    return math.isqrt(int(max(min(room, 1e18) - _BASE_BYTES, 0.0) / (8 * matrices)))


def allowed_unknowns(study: Study) -> int:
    """Where automatic meshing stops."""
    return study.max_unknowns or _cost_of_a_point(study).most_unknowns


def check_loads(study: Study, unknowns: int) -> None:
    """Supplied operators are read and repaired on this computer, wherever they are then used."""
    _check(study, _LOADING_MATRICES, unknowns, usable_bytes(), "")


def _check(study: Study, matrices: float, unknowns: int, room: float, or_more: str) -> None:
    needed = _bytes(matrices, unknowns)
    if needed <= room or not unknowns:
        return
    largest = _largest(matrices, room)
    step = 100 if largest >= 1000 else 1
    smaller = "Coarsen the mesh to" if study.operators is None else "Supply operators of"
    fix = f"{smaller} at most {largest // step * step:,} unknowns." if largest else "Free some."
    if largest and study.tolerance is not None and study.operators is None:
        fix = (
            f"At most {largest // step * step:,} unknowns fit. Lower the frequency, or use a "
            "smaller or simpler shape."
        )
    raise InputError(
        f"{unknowns:,} unknowns{or_more} need about {needed / 1e9:,.1f} GB of memory and "
        f"{room / 1e9:,.1f} GB is free. {fix}",
        code=Code.OUT_OF_MEMORY,
        remedies=(Remedy.COARSEN_MESH,) if study.operators is None else (),
    )
