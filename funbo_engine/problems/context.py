"""What a problem is given: the operators as Hermitian forms, and the affine constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from funbo_engine.arrays import Array, Complexes, ComplexVector, Reals, Vector
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.errors import Code, InputError, Remedy
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.linalg import multiply
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.operators.excitation.plane_wave import (
    PlaneWave,
    polarization_vector,
    spherical_frame,
    unit,
)
from funbo_engine.operators.model import Operators
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.constraints.nulls import independent_null_rows, nulls_beside_fixed_parts
from funbo_engine.problems.constraints.uncontrollable import uncontrollable_rows
from funbo_engine.problems.symbols import BuiltIn, Symbol, SymbolicForm
from funbo_engine.qcqp import Affine, Hermitian
from funbo_engine.qcqp.hermitian import Term, terms, wrap
from funbo_engine.qcqp.warm_start import Start

_ELIMINATION_SHARE = 0.7


@dataclass(eq=False)
class ProblemContext:
    operators: Operators
    wave: PlaneWave | None = None
    monitor: Monitor = SILENT
    thorough: bool = False
    """Whether to prove everything and check it with the verifier, however long that takes."""
    seeds: Start | None = None
    """The starting guess from the previous frequency or mesh. Solving replaces it."""
    feeds: tuple[Feed, ...] = ()
    structure: Structure | None = None
    """The structure on which the operators were computed."""
    operators_on: Callable[[Structure, Monitor, float], Operators] | None = None
    """Computes the operators of another mesh with the same materials, at a multiple of the
    frequency.
    """
    stored_is_definite: Callable[[], bool] = lambda: False
    """Whether ωW is already proved definite, as a sweep does for many frequencies at once.
    """
    lossy_everywhere: bool = False
    """True if Rρ is the Gram matrix of a positive resistance, and so positive definite."""
    null_strengths: list[float] = field(default_factory=list)
    """The strengths (see ``nulls.py``) of the rows that were found while setting up the nulls."""
    symbols: dict[Term, Symbol] = field(default_factory=dict)
    """Which operator each term stands for, so that a problem can be written as formulas."""

    def is_known_positive_definite(self, matrix: Hermitian) -> bool:
        """Whether ``matrix`` is known to be positive definite without factoring it."""
        if self.operators.basis is None or any(weight < 0 for weight, _ in terms(matrix)):
            return False
        # On a mesh the surface's loss and stored energy are semidefinite, like any Gram term.
        parts = {self.symbols.get(term) for _, term in terms(matrix) if not term.is_gram}
        if not parts <= {BuiltIn.STORED, BuiltIn.SURFACE_STORED, BuiltIn.LOSS}:
            return False
        if BuiltIn.STORED in parts:
            # What is left of ωW beside fixed parts is smaller, and quicker to factor at each point.
            return not self.operators.has_fixed_unknowns and self.stored_is_definite()
        return BuiltIn.LOSS in parts and self.lossy_everywhere

    def within(self, currents: Array) -> "ProblemContext":
        """A context whose unknowns are the weights of these columns.

        It serves to get their metrics.
        """
        names = ("reactance", "stored", "loss", "surface_reactance", "surface_stored", "metal_loss")
        small = {
            name: currents.conj().T @ multiply(matrix, currents)
            for name in names
            if (matrix := getattr(self.operators, name)) is not None
        }
        return ProblemContext(
            Operators(
                radiation_factor=multiply(self.operators.radiation_factor, currents),
                reactance=small["reactance"],
                stored=small.get("stored"),
                loss=small.get("loss"),
                surface_reactance=small.get("surface_reactance"),
                surface_stored=small.get("surface_stored"),
                controllable=np.ones(currents.shape[1], bool),
                ka=self.operators.ka,
                metal_loss=small.get("metal_loss"),
            )
        )

    def named(self, matrix: Hermitian, symbol: Symbol) -> Hermitian:
        """Record that a matrix of a single term stands for ``symbol``, and return it."""
        self.symbols.update((term, symbol) for _, term in terms(matrix))
        return matrix

    def _operator(self, matrix: Any, symbol: Symbol) -> Hermitian:
        if matrix is None:
            return Hermitian(self.operators.size)
        return self.named(wrap(matrix), symbol)

    def excited_form(self, matrix: Hermitian | None, weight: complex, name: str) -> SymbolicForm:
        """The form Iᴴ ``matrix`` I + Re Iᴴ(``weight`` V)."""
        vector = weight * self.excitation
        return SymbolicForm(matrix, vector, 0.0, name, {BuiltIn.EXCITATION: weight})

    @cached_property
    def radiation(self) -> Hermitian:
        """The radiation matrix R₀."""
        return self.named(Hermitian.gram(self.operators.radiation_factor), BuiltIn.RADIATION)

    @cached_property
    def loss(self) -> Hermitian:
        """The loss matrix Rρ."""
        return self._operator(self.operators.loss, BuiltIn.LOSS)

    @cached_property
    def vacuum_reactance(self) -> Hermitian:
        return self._operator(self.operators.reactance, BuiltIn.VACUUM_REACTANCE)

    @cached_property
    def reactance(self) -> Hermitian:
        """The total reactance matrix X = X₀ + Xρ."""
        surface = self._operator(self.operators.surface_reactance, BuiltIn.SURFACE_REACTANCE)
        return self.vacuum_reactance + surface

    @cached_property
    def stored(self) -> Hermitian:
        """The stored-energy matrix ωW, including the energy in a reactive surface."""
        if reason := self.operators.why_no_energy:
            raise InputError(
                f"this problem needs the stored energy. {reason} Ask for gain, loss or scattering "
                "instead.",
                code=Code.ENERGY_NOT_DEFINITE,
                key="problem.kind",
            )
        if self.operators.stored is None:
            raise InputError(
                "this problem needs the stored energy, and the supplied matrices have none. "
                "Supply omW, or Xe and Xm.",
                code=Code.NEEDS_OPERATOR,
                key="operators",
            )
        surface = self._operator(self.operators.surface_stored, BuiltIn.SURFACE_STORED)
        return self._operator(self.operators.stored, BuiltIn.STORED) + surface

    @property
    def electric(self) -> Hermitian:
        return 0.5 * (self.stored - self.reactance)

    @property
    def magnetic(self) -> Hermitian:
        return 0.5 * (self.stored + self.reactance)

    @property
    def excitation(self) -> Complexes:
        if self.operators.excitation is None:
            raise InputError(
                "this problem needs an excitation. Add a plane wave, or supply V.",
                code=Code.NEEDS_EXCITATION,
                key="plane_wave",
                remedies=(Remedy.ADD_PLANE_WAVE,),
            )
        return self.operators.excitation

    @cached_property
    def shadow_area(self) -> float:
        """The area in m² that the plane wave sees. It is 0 without a wave or without a mesh."""
        basis = self.operators.basis
        if basis is None or self.wave is None:
            return 0.0
        return shadow_area(basis.surface, spherical_frame(unit(self.wave.travel)))

    def far_field(
        self, direction: Vector, polarization: ComplexVector | str | None = None
    ) -> Array:
        """The rows of F in a direction: one for a given polarization, and otherwise θ and φ."""
        if self.operators.far_field is None:
            raise InputError(
                "this problem needs a far field, and the supplied matrices have none. Supply F.",
                code=Code.NEEDS_OPERATOR,
                key="operators",
            )
        rows = self.operators.far_field(direction)
        if polarization is None or len(rows) == 1:
            return rows
        wanted = spherical_frame(unit(direction)) @ polarization_vector(direction, polarization)
        return np.asarray(wanted.conj()[None] @ rows)

    def directive_rows(
        self, direction: Vector, polarization: ComplexVector | str | None = None
    ) -> Array:
        """Rows G with GᴴG = 8πU, so that the directivity is |G I|² / IᴴR₀I."""
        return np.asarray(
            np.sqrt(4 * np.pi / VACUUM_IMPEDANCE) * self.far_field(direction, polarization)
        )

    def beam_rows(self, options: ProblemOptions) -> Array | None:
        """The ``directive_rows`` for the problem's own direction, or None if it has none."""
        if options.direction is None:
            return None
        return self.directive_rows(options.direction, options.polarization)

    def null_rows(self, nulls: Sequence[Vector]) -> Array:
        """The far-field rows that must vanish, without those that vanish for every current."""
        if nulls and self.operators.basis is None:
            raise InputError(
                "nulls need a mesh from which to compute the far field. Remove the nulls.",
                code=Code.NEEDS_MESH,
                key="problem.nulls",
                remedies=(Remedy.REMOVE_NULLS,),
            )
        blocks: list[Array] = [np.zeros((0, self.operators.size))]
        for null in nulls:
            rows = self.far_field(null)
            # What is left of a row that is zero by symmetry is rounding, and must not constrain.
            rows = rows.compress(np.linalg.norm(rows, axis=1) > self.negligible_field, axis=0)
            rows, strengths = independent_null_rows(rows)
            blocks.append(rows)
            self.null_strengths.extend(strengths)
        return np.vstack(blocks)

    @cached_property
    def negligible_field(self) -> float:
        return 1e-11 * float(np.linalg.norm(self.operators.radiation_factor))

    def affine(self, nulls: Sequence[Vector], excited: bool = False) -> tuple[Affine, ...]:
        """Maxwell's equations on the uncontrollable unknowns, then the nulls."""
        blocks, rows = [], self.null_rows(nulls)
        if self.operators.has_fixed_unknowns:
            voltage, share = self.excitation if excited else None, _ELIMINATION_SHARE
            if self.operators.elimination_cache:
                share = 0.0
            blocks.append(uncontrollable_rows(self.operators, voltage, self.monitor.part(0, share)))
            self.monitor = self.monitor.part(share, 1.0)
            if len(rows):
                meshed = self.operators.discretization
                is_automatic = meshed is not None and meshed.automatic is not None
                rows, strengths = nulls_beside_fixed_parts(rows, blocks[0], is_automatic)
                self.null_strengths.extend(strengths)
        if len(rows):
            blocks.append(Affine(rows))
        return tuple(blocks)


def shadow_area(mesh: Mesh, across: Reals) -> float:
    """The area in m² that the mesh covers on the plane of the two unit vectors ``across``."""
    import shapely

    center, radius = mesh.sphere
    polygons = shapely.polygons((mesh.corners - center) @ across.T / radius)
    visible = polygons[shapely.area(polygons) > 1e-13]
    return float(shapely.union_all(visible, grid_size=1e-11).area * radius**2)
