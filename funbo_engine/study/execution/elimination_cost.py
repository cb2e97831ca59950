"""What a point costs where most unknowns are eliminated before the problem is solved.

The figures count the arrays and the operations of ``schur.py``, as shares of a mesh of N unknowns.
"""

from typing import NamedTuple

from funbo_engine.geometry.structure import Structure
from funbo_engine.problems.kind import Cost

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
