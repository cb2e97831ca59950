"""The surroundings of the structure. They provide all that depends on the Green's function.

The kernels are imported where they are used, because numba is slow to import.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.monitor import Monitor
from funbo_engine.operators.excitation.plane_wave import HORIZON, PlaneWave
from funbo_engine.operators.spaces.rwg import Basis

if TYPE_CHECKING:
    from funbo_engine.operators.assembly.frequency_interpolation import FrequencyInterpolant
    from funbo_engine.operators.assembly.vacuum import Assembler, Assembling
    from funbo_engine.operators.fields.pattern import Pattern


class Environment(ABC):
    """The space in which the structure radiates.

    No method has a default, so a new environment cannot inherit free-space fields by mistake.

    A subclass is a frozen dataclass: the operator cache tells environments apart by equality.
    """

    @abstractmethod
    def radius(self, mesh: Mesh) -> float:
        """The radius a in ka, in metres."""

    @abstractmethod
    def assembler(self, mesh: Mesh, accuracy: str, layered: bool) -> "Assembler":
        """Make the assembler that computes R₀, X₀ and ωW on this mesh at any wavenumber.

        A ``layered`` mesh has the thin triangles of automatic meshing.
        """

    @abstractmethod
    def interpolant(
        self, assembler: "Assembling", ends: tuple[float, float], nodes: int, monitor: Monitor
    ) -> "FrequencyInterpolant":
        """Make an interpolant of these matrices between two wavenumbers, from ``nodes``
        assemblies.
        """

    @abstractmethod
    def far_field_rows(self, basis: Basis, k: float, directions: Reals) -> Complexes:
        """(d, 2, N): the θ and φ rows of F in d unit directions, with U = |F I|² / 2Z₀."""

    @abstractmethod
    def pattern(self, basis: Basis, hz: float, current: Complexes) -> "Pattern":
        """The far field of one current in every direction."""

    @abstractmethod
    def excitation(self, basis: Basis, k: float, wave: PlaneWave) -> Complexes:
        """(N,): the excitation V = ∫ ψ·E dS in volts, where E is the field without the
        structure.
        """

    @abstractmethod
    def visible(self, directions: Reals) -> Reals:
        """Mirror those of the (..., 3) directions that have no field to directions that
        have one.
        """


@dataclass(frozen=True)
class FreeSpace(Environment):
    def radius(self, mesh: Mesh) -> float:
        return mesh.sphere.radius

    def assembler(self, mesh: Mesh, accuracy: str, layered: bool) -> "Assembler":
        from funbo_engine.operators.assembly.vacuum import Assembler

        return Assembler(mesh, accuracy, layered)

    def interpolant(
        self, assembler: "Assembling", ends: tuple[float, float], nodes: int, monitor: Monitor
    ) -> "FrequencyInterpolant":
        from funbo_engine.operators.assembly.frequency_interpolation import FrequencyInterpolant

        return FrequencyInterpolant(assembler, ends, nodes, monitor)

    def far_field_rows(self, basis: Basis, k: float, directions: Reals) -> Complexes:
        from funbo_engine.operators.fields.far_field import far_field_rows

        return far_field_rows(basis, k, directions)

    def pattern(self, basis: Basis, hz: float, current: Complexes) -> "Pattern":
        from funbo_engine.operators.fields.pattern import Pattern

        return Pattern(basis, hz, current)

    def excitation(self, basis: Basis, k: float, wave: PlaneWave) -> Complexes:
        from funbo_engine.operators.fields.far_field import plane_wave_excitation

        return plane_wave_excitation(basis, k, wave)

    def visible(self, directions: Reals) -> Reals:
        return directions


@dataclass(frozen=True)
class GroundPlane(Environment):
    """An infinite perfect conductor below the height ``z``, in metres.

    Above it, the fields are those of the currents and their images in free space. A mesh that
    stands on the plane knows its image, and the free-space kernels include that.
    """

    z: float = 0.0

    def radius(self, mesh: Mesh) -> float:
        """The radius of the smallest sphere around the mesh and its image, centred on the plane."""
        return mesh.with_image.sphere.radius

    def assembler(self, mesh: Mesh, accuracy: str, layered: bool) -> "Assembler":
        return FreeSpace().assembler(mesh, accuracy, layered)

    def interpolant(
        self, assembler: "Assembling", ends: tuple[float, float], nodes: int, monitor: Monitor
    ) -> "FrequencyInterpolant":
        return FreeSpace().interpolant(assembler, ends, nodes, monitor)

    def far_field_rows(self, basis: Basis, k: float, directions: Reals) -> Complexes:
        is_above = directions[:, 2, None, None] >= -HORIZON
        return np.asarray(FreeSpace().far_field_rows(basis, k, directions) * is_above)

    def pattern(self, basis: Basis, hz: float, current: Complexes) -> "Pattern":
        from funbo_engine.operators.fields.pattern import UpperPattern

        return UpperPattern(basis, hz, current)

    def excitation(self, basis: Basis, k: float, wave: PlaneWave) -> Complexes:
        """The excitation includes the reflected wave: by reciprocity, the image's far field."""
        return FreeSpace().excitation(basis, k, wave)

    def visible(self, directions: Reals) -> Reals:
        return np.concatenate([directions[..., :2], np.abs(directions[..., 2:])], axis=-1)
