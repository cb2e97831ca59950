"""The last mesh's matrices, kept so that a run that changes only the problem needs no assembly."""

import hashlib
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from funbo_engine.monitor import Monitor
from funbo_engine.operators.discretization import Discretization
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.operators.solids.materials import Materials

if TYPE_CHECKING:
    from funbo_engine.operators.assembly.vacuum import Assembling, Vacuum


class OperatorCache:
    """Holds the matrices R₀, X₀ and ωW of the last mesh at the last frequency.

    A later run with the same mesh, accuracy and frequency reuses them, whatever its problem and
    materials. They take about 16 N² bytes for N unknowns. Another mesh or frequency replaces them.
    With solid dielectrics it also holds their material matrices and their elimination, for as long
    as the materials stay the same. Those take up to about 70 N² bytes more.

    Pass a cache to ``run`` to decide how long they stay in memory. In a ``with`` statement, the
    cache is cleared at the end. Several threads may share one cache.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._assembler: tuple[object, Assembling] | None = None
        self._vacuum: tuple[float, Vacuum] | None = None
        self._materials: tuple[object, Materials] | None = None

    @property
    def nbytes(self) -> int:
        """The size of the matrices that are held, in bytes, without the mesh's smaller tables."""
        if (held := self._vacuum) is None:
            return 0
        materials = self._materials
        solids = 0 if materials is None else materials[1].nbytes
        return solids + sum(int(matrix.nbytes) for matrix in vars(held[1]).values())

    def clear(self) -> None:
        """Free all that is held. Results stay valid, and the cache can be used again."""
        with self._lock:
            self._assembler = self._vacuum = self._materials = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    # The methods below serve the engine, and are not part of the public API.

    def assembler(self, discretization: Discretization, accuracy: str) -> "Assembling":
        mesh, environment = discretization.mesh, discretization.environment
        digest = hashlib.sha256(mesh.nodes.tobytes() + mesh.triangles.tobytes()).digest()
        layered = discretization.automatic is not None
        key = digest, environment, accuracy, layered, _solids_key(discretization)
        with self._lock:
            if self._assembler is None or self._assembler[0] != key:
                self.clear()
                if isinstance(basis := discretization.basis, SolidBasis):
                    from funbo_engine.operators.solids.assembly import SolidAssembler

                    self._assembler = key, SolidAssembler(basis, accuracy, layered)
                else:
                    self._assembler = key, environment.assembler(mesh, accuracy, layered)
            return self._assembler[1]

    def vacuum(
        self, discretization: Discretization, accuracy: str, k: float, monitor: Monitor
    ) -> "Vacuum":
        with self._lock:
            assembler = self.assembler(discretization, accuracy)
            if self._vacuum is None or self._vacuum[0] != k:
                self.drop_matrices()  # Frees the old matrices before the new ones are allocated.
                self._vacuum = k, assembler.vacuum(k, monitor)
            return self._vacuum[1]

    def materials(
        self, vacuum: "Vacuum", key: object, compute: Callable[[], Materials]
    ) -> Materials:
        """What ``compute`` gives, kept for as long as this ``vacuum`` and an equal ``key``."""
        with self._lock:
            if self._vacuum is None or self._vacuum[1] is not vacuum:
                return compute()
            if self._materials is None or self._materials[0] != key:
                self._materials = None
                self._materials = key, compute()
            return self._materials[1]

    def drop_matrices(self) -> None:
        with self._lock:
            self._vacuum = self._materials = None


def _solids_key(discretization: Discretization) -> object:
    if (solids := discretization.solids) is None:
        return None
    bodies = [(body.controllable, body.degrees, body.axes.tobytes()) for body in solids.bodies]
    return solids.surface.triangles.tobytes(), solids.sides.tobytes(), bodies


default_cache = OperatorCache()
default_cache.__doc__ = "The ``OperatorCache`` that ``run`` uses unless it is given another."
