"""The last mesh's matrices, kept so that a run that changes only the problem needs no assembly."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, cast

import psutil

from funbo_engine.monitor import Monitor
from funbo_engine.operators.discretization import Discretization
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.operators.solids.materials import Materials

if TYPE_CHECKING:
    from funbo_engine.operators.assembly.vacuum import Assembling, Vacuum
    from funbo_engine.operators.solids.assembly import SolidAssembler
    from funbo_engine.operators.solids.condensation import CondensedAssembler


_MOST_EARLIER_MESHES, MOST_EARLIER_BYTES, _SHARE_OF_MEMORY = 7, 1.5e9, 0.1
"""Limits on the coarser automatic meshes that are kept beside the last one."""


@dataclass(eq=False)
class _Held:
    """All that is kept of one mesh."""

    assembler: "Assembling"
    is_automatic: bool
    condensed: "tuple[object, CondensedAssembler] | None" = None
    vacuum: "tuple[object, Vacuum] | None" = None
    materials: tuple[object, Materials] | None = None

    @property
    def nbytes(self) -> int:
        parts = [self.condensed[1] if self.condensed else self.assembler]
        parts += [] if self.vacuum is None else vars(self.vacuum[1]).values()
        materials = 0 if self.materials is None else self.materials[1].nbytes
        return materials + sum(int(getattr(part, "nbytes", 0)) for part in parts)


class OperatorCache:
    """Holds the matrices R₀, X₀ and ωW of the last mesh at the last frequency.

    A later run with the same mesh, accuracy and frequency reuses them, whatever its problem and
    metals. They take about 16 N² bytes for N unknowns. Another mesh or frequency replaces them.
    The cache also holds the elimination of the uncontrollable parts, for as long as the materials
    stay the same. That takes up to about 70 N² bytes more. After a run with a tolerance, it keeps
    the coarser meshes too, in at most 1.5 GB.

    Pass a cache to ``run`` to decide how long they stay in memory. In a ``with`` statement, the
    cache is cleared at the end. Several threads may share one cache.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._meshes: dict[object, _Held] = {}
        """The kept meshes, in the order of their last use."""

    @property
    def nbytes(self) -> int:
        """The size of the matrices that are held, in bytes, without the mesh's smaller tables."""
        return sum(held.nbytes for held in list(self._meshes.values()))

    def clear(self) -> None:
        """Free all that is held. Results stay valid, and the cache can be used again."""
        with self._lock:
            self._meshes = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    # The methods below serve the engine, and are not part of the public API.

    def assembler(self, discretization: Discretization, accuracy: str) -> "Assembling":
        if discretization.whole is not None:
            return self.condensed_assembler(discretization, accuracy)
        return self._held(discretization, accuracy).assembler

    def solid_assembler(self, discretization: Discretization, accuracy: str) -> "SolidAssembler":
        return cast("SolidAssembler", self._held(discretization, accuracy).assembler)

    def condensed_assembler(
        self, discretization: Discretization, accuracy: str
    ) -> "CondensedAssembler":
        from funbo_engine.operators.solids.condensation import CondensedAssembler

        permittivities = dict(discretization.permittivities)
        with self._lock:
            held = self._held(discretization, accuracy)
            if held.condensed is None or held.condensed[0] != permittivities:
                held.vacuum = held.materials = None
                full = self.solid_assembler(discretization, accuracy)
                held.condensed = permittivities, CondensedAssembler(full, permittivities)
            return held.condensed[1]

    def vacuum(
        self, discretization: Discretization, accuracy: str, k: float, monitor: Monitor
    ) -> "Vacuum":
        with self._lock:
            assembler = self.assembler(discretization, accuracy)
            held = self._held(discretization, accuracy)
            if held.vacuum is None or held.vacuum[0] != (k, assembler):
                # Frees the old matrices before the new ones are allocated.
                held.vacuum = held.materials = None
                held.condensed = None if discretization.whole is None else held.condensed
                held.vacuum = (k, assembler), assembler.vacuum(k, monitor)
            return held.vacuum[1]

    def materials(
        self, vacuum: "Vacuum", key: object, compute: Callable[[], Materials]
    ) -> Materials:
        """Return the result of ``compute``, cached while ``vacuum`` and ``key`` stay the same."""
        with self._lock:
            held = next(reversed(self._meshes.values()), None)
            if held is None or held.vacuum is None or held.vacuum[1] is not vacuum:
                return compute()
            if held.materials is None or held.materials[0] != key:
                held.materials = None
                held.materials = key, compute()
            return held.materials[1]

    def drop_matrices(self) -> None:
        """Free the matrices of the last mesh."""
        with self._lock:
            if (held := next(reversed(self._meshes.values()), None)) is not None:
                held.vacuum = held.materials = None

    def _held(self, discretization: Discretization, accuracy: str) -> _Held:
        whole = discretization.whole or discretization
        mesh, environment, layered = whole.mesh, whole.environment, whole.automatic is not None
        digest = hashlib.sha256(mesh.nodes.tobytes() + mesh.triangles.tobytes()).digest()
        key = digest, environment, accuracy, layered, _solids_key(whole)
        with self._lock:
            if (held := self._meshes.pop(key, None)) is None:
                self._keep_coarser(whole.basis.size if layered else 0)
                if isinstance(whole.basis, SolidBasis):
                    from funbo_engine.operators.solids.assembly import SolidAssembler

                    held = _Held(SolidAssembler(whole.basis, accuracy, layered), layered)
                else:
                    held = _Held(environment.assembler(mesh, accuracy, layered), layered)
            self._meshes[key] = held
            return held

    def _keep_coarser(self, unknowns: int) -> None:
        """Keep only the coarser automatic meshes, which a repeated run passes through again."""
        kept = [
            (key, held)
            for key, held in self._meshes.items()
            if held.is_automatic and held.assembler.basis.size < unknowns
        ][-_MOST_EARLIER_MESHES:]
        room = min(MOST_EARLIER_BYTES, _SHARE_OF_MEMORY * psutil.virtual_memory().available)
        while sum(held.nbytes for _, held in kept) > room:
            del kept[0]
        self._meshes = dict(kept)


def _solids_key(discretization: Discretization) -> object:
    if (solids := discretization.solids) is None:
        return None
    bodies = tuple((b.controllable, tuple(b.degrees), b.axes.tobytes()) for b in solids.bodies)
    return solids.surface.triangles.tobytes(), solids.sides.tobytes(), bodies


default_cache = OperatorCache()
default_cache.__doc__ = "The ``OperatorCache`` that ``run`` uses unless it is given another."
