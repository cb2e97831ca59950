"""The time and memory that a run will take, and the refusal of one that cannot fit.

Where most unknowns are eliminated first, the figures count the arrays and the operations of
``schur.py``, as shares of a mesh of N unknowns.
"""

import math
from typing import NamedTuple

import psutil

from funbo_engine.errors import Code, InputError, Remedy
from funbo_engine.geometry.structure import Structure
from funbo_engine.problems.kind import Cost, Effort
from funbo_engine.study.execution.bound_charge import condenses
from funbo_engine.study.model import Question, Span, Study

# Fitted to tests/benchmarks/estimates.py on one core. Times are meant to be right within a factor
# of about three, and memory to err a little high.
_FLOPS = 2.5e10
_ENTRIES_A_SECOND = 6e6
_BASE_BYTES = 300e6
_USABLE_SHARE = 0.85
_LOADING_MATRICES = 12.0
_HEAP = 1.12
"""A margin on the memory.

Memory that is freed in small pieces does not all return to the system.
"""


class Shares(NamedTuple):
    """The sizes of the parts of a mesh, as shares of all its unknowns."""

    controllable: float
    bound_charge: float = 0.0
    triangles: float = 0.0
    """With solids, the triangles that can hold charge."""

    @classmethod
    def of(cls, structure: Structure) -> "Shares":
        """The shares of a structure.

        The metal's unknowns count as evenly spread over its triangles.
        """
        count, roles = max(structure.unknowns, 1), structure.controllable
        controllable = structure.mesh.unknowns * float(roles.mean()) / count if len(roles) else 0.0
        if (solids := structure.solids) is None:
            return cls(controllable)
        return cls(controllable, solids.charge_count / count, len(solids.surface.triangles) / count)


class Estimate(NamedTuple):
    seconds: float
    bytes: float


def _costs(study: Study, shares: Shares | None) -> tuple[Cost, Cost]:
    """The cost that all points share, and that of each.

    Without ``shares``, the worst case is taken.
    """
    kind, options = study.problem.declaration, study.problem.options
    nothing, whole = Cost(0.0, 0.0, 0.0, 0.0), _cost_on_whole_matrices(study)
    if shares is None or options.conserve == "local-power" or not condenses(study):
        return nothing, whole
    free = shares.controllable / (1 - shares.bound_charge)
    if free == 1 and not shares.bound_charge:
        return nothing, whole
    cost = with_fixed_parts(kind.cost(options), free, bool(options.nulls), kind.needs_control)
    return without_bound_charge(cost, shares) if shares.bound_charge else (nothing, cost)


def _shares(structure: Structure | None) -> Shares | None:
    return None if structure is None else Shares.of(structure)


def _cost_on_whole_matrices(study: Study) -> Cost:
    kind, supplied = study.problem.declaration, study.operators
    cost = kind.cost(study.problem.options)
    substructure = bool(supplied and supplied.uncontrollable) or _may_have_fixed_parts(study)
    # Removing a substructure or nulls makes complex copies of the matrices.
    removals = substructure + bool(study.problem.options.nulls)
    if removals and kind.needs_control:
        cost = cost._replace(
            matrices=max(cost.matrices + 4, 7 + 3.6 * removals),
            factorizations=2 * cost.factorizations + 4,
            passes=cost.passes + 1,
        )
    if _has_solids(study):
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


def _may_have_fixed_parts(study: Study) -> bool:
    return any(
        region.role != "controllable" or region.marks or region.options.may_fix_metal
        for region in study.regions
    )


def _has_solids(study: Study) -> bool:
    return any(r.shape == "board" or (r.is_solid and not r.is_air) for r in study.regions)


def _effort(problem: Question) -> Effort | None:
    effort = problem.declaration.effort
    return None if effort is None else effort(problem.options)


def _bytes(matrices: float, unknowns: int) -> float:
    return _BASE_BYTES + 8 * matrices * unknowns**2


def estimate(
    study: Study, unknowns: int, cores: int | None = None, *, structure: Structure | None = None
) -> Estimate:
    """Estimate the time and memory of a run, by default on this computer's cores.

    A ``structure`` tells which share of the unknowns is fixed, on this mesh or a coarser one.
    Without it, the estimate is that of the worst shares.
    """
    values = study.frequency.values
    points = values.count if isinstance(values, Span) else max(len(values), 1)
    once, each = _costs(study, _shares(structure))
    seconds = _seconds(study, once, unknowns, cores) + points * _seconds(
        study, each, unknowns, cores
    )
    return Estimate(seconds, _bytes(each.matrices, unknowns))


def shared_work(study: Study, structure: Structure | None) -> float:
    """The time of the work that all the points share, over that of one point."""
    if structure is None:
        return 0.0
    once, each = (_seconds(study, c, structure.unknowns) for c in _costs(study, _shares(structure)))
    return once / each if once else 0.0


def _seconds(study: Study, cost: Cost, unknowns: int, cores: int | None = None) -> float:
    passes = cost.passes * (1.4 if study.accuracy == "high" else 1.0)
    shared = (
        passes * unknowns**2 / _ENTRIES_A_SECOND + cost.factorizations * unknowns**3 / 3 / _FLOPS
    )
    if (effort := _effort(study.problem)) is not None:  # A search runs on one core.
        return min(shared, effort.seconds)
    return shared / min(cores or psutil.cpu_count(logical=False) or 1, 8) + cost.seconds


def usable_bytes() -> float:
    """The memory in bytes that a run may use on this computer."""
    # What this process holds from an earlier run is freed before the next one allocates.
    held = psutil.Process().memory_info().rss
    return float(_USABLE_SHARE * psutil.virtual_memory().available + held)


def check_fits(
    study: Study, unknowns: int, room: float | None = None, *, structure: Structure | None = None
) -> None:
    """Refuse a job that needs more memory than there is, naming the largest that would fit.

    ``room`` is the free memory in bytes where it will run, by default on this computer.
    ``structure`` is as in ``estimate``.
    """
    matrices = _costs(study, _shares(structure))[1].matrices
    _check(study, matrices, unknowns, usable_bytes() if room is None else room, "")


def check_may_fit(study: Study, fewest: int, room: float | None = None) -> None:
    """Check the memory before meshing. Only a job that cannot possibly fit is refused."""
    shares = Shares(0.0) if _may_have_fixed_parts(study) else None
    matrices = _costs(study, LEANEST_SOLIDS if _has_solids(study) else shares)[1].matrices
    _check(study, matrices, fewest, usable_bytes() if room is None else room, " or more")


def largest_fitting(study: Study, room: float, structure: Structure | None = None) -> int:
    """The most unknowns that fit into ``room`` bytes."""
    return _largest(_costs(study, _shares(structure))[1].matrices, room)


def _largest(matrices: float, room: float) -> int:
    return math.isqrt(int(max(min(room, 1e18) - _BASE_BYTES, 0.0) / (8 * matrices)))


def allowed_unknowns(study: Study) -> int:
    """The number of unknowns at which automatic meshing stops."""
    return study.max_unknowns or _cost_on_whole_matrices(study).most_unknowns


def check_loads(study: Study, unknowns: int) -> None:
    """Check that supplied operators fit in this computer's memory, where they are always read."""
    _check(study, _LOADING_MATRICES, unknowns, usable_bytes(), "")


def _check(study: Study, matrices: float, unknowns: int, room: float, or_more: str) -> None:
    needed = _bytes(matrices, unknowns)
    if needed <= room or not unknowns:
        return
    largest = _largest(matrices, room)
    step = 100 if largest >= 1000 else 1
    smaller = "Coarsen the mesh to" if study.operators is None else "Supply matrices of"
    fix = (
        f"{smaller} at most {largest // step * step:,} unknowns."
        if largest
        else ("Free some memory.")
    )
    if largest and study.tolerance is not None and study.operators is None:
        fix = (
            f"At most {largest // step * step:,} unknowns fit. Lower the frequency, or use a "
            "smaller or simpler shape."
        )
    raise InputError(
        f"{unknowns:,} unknowns{or_more} need about {needed / 1000000000.0:,.1f} GB of memory, "
        f"and only {room / 1000000000.0:,.1f} GB is free. {fix}",
        code=Code.OUT_OF_MEMORY,
        remedies=(Remedy.COARSEN_MESH,) if study.operators is None else (),
    )


LEANEST_SOLIDS = Shares(0.0, 0.55, 0.55)
"""About the shares that need the least memory."""


def with_fixed_parts(cost: Cost, free: float, has_nulls: bool, is_bound: bool) -> Cost:
    """Adjust the ``cost`` of a whole mesh, of which only the share ``free`` is controllable."""
    fixed, factoring = 1 - free, 4 * (1 - free**3)
    if not is_bound:  # A simulation solves once with the complement.
        return cost._replace(
            matrices=_HEAP * (2 + max(1 + 3 * free**2, (cost.matrices - 2) * free**2)),
            factorizations=factoring + cost.factorizations * free**3,
        )
    # The complement and the reduced matrices are kept, and the solver's own are complex.
    small = 7 + 2 * max(cost.matrices - 3, 1) + 6 * has_nulls
    held = fixed**2 + 2 * fixed * free + max(2 * fixed * free + free**2, small * free**2)
    projecting = 6 * fixed * free * (2 * fixed + 8 * free)
    return cost._replace(
        matrices=_HEAP * (2 + held),
        factorizations=factoring
        + 12 * fixed**2 * free
        + projecting
        + 4 * cost.factorizations * free**3,
        passes=0.5 + cost.passes * free**2,
    )


def without_bound_charge(cost: Cost, shares: Shares) -> tuple[Cost, Cost]:
    """The work that is done once per mesh, and that of each point.

    ``cost`` is that of the metal and the polynomials, as a mesh of their own.
    """
    charge, rest, static = shares.bound_charge, 1 - shares.bound_charge, shares.triangles**2
    preparing = static + max(3.5 * charge**2, charge**2 + 1)
    # Beside the matrices of a point stand the complement and the dense loss.
    solving = _HEAP * (static + 2 * charge**2 + 2 * rest**2) + cost.matrices * rest**2
    once = Cost(_HEAP * preparing, 4 * (1 - rest**3) + 5 * charge**3, 5 * static, 0.4)
    return once, cost._replace(
        matrices=max(solving, once.matrices),
        factorizations=cost.factorizations * rest**3,
        passes=(cost.passes + 1) * rest**2,
        seconds=cost.seconds + 0.1,
    )
