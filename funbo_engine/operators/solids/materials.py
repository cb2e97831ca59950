"""The material operators of solids. With χ = εr − 1, a body has the impedivity ρ = −jZ₀/kχ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.operators.solids.basis import SolidBasis


@dataclass(frozen=True, eq=False)
class Materials:
    """Rρ, Xρ and ω ∂Xρ/∂ω. Each is dense, sparse, or None for zero."""

    loss: Any
    reactance: Any
    stored: Any
    metal_loss: Any = None
    """The metal's part of ``loss``, if there are solids."""
    elimination_cache: dict[bytes, Any] = field(default_factory=dict)
    """The cache that becomes ``Operators.elimination_cache``."""

    @property
    def nbytes(self) -> int:
        held = (self.loss, self.reactance, self.stored, *self.elimination_cache.values())
        return sum(getattr(item, "nbytes", 0) for item in held)


def impedivity(permittivity: complex, k: float) -> complex:
    """The impedivity ρ in Ω·m, with E = ρJ."""
    return -1j * VACUUM_IMPEDANCE / (k * (permittivity - 1))


def with_solids(
    sheets: Materials, basis: SolidBasis, grams: Sequence[Reals], impedivities: Sequence[complex]
) -> Materials:
    """Add the solids' material matrices. For a constant permittivity, ω ∂Xρ/∂ω is −Xρ."""
    return Materials(
        _with_bodies(sheets.loss, basis, grams, [value.real for value in impedivities]),
        _with_bodies(sheets.reactance, basis, grams, [value.imag for value in impedivities]),
        _with_bodies(sheets.stored, basis, grams, [-value.imag for value in impedivities]),
        _metal_loss(sheets, basis.size),
    )


def with_condensed_solids(sheets: Materials, size: int, solid_loss: Reals | None) -> Materials:
    """Add the loss of solids whose energy is already part of the assembled matrices.

    ``solid_loss`` is changed in place.
    """
    loss = sheets.loss if solid_loss is None else _plus_sheet(solid_loss, sheets.loss)
    return Materials(loss, sheets.reactance, sheets.stored, _metal_loss(sheets, size))


def _metal_loss(sheets: Materials, size: int) -> Any:
    from scipy.sparse import csr_array

    return csr_array((size, size)) if sheets.loss is None else sheets.loss


def _plus_sheet(matrix: Reals, sheet: Any) -> Reals:
    if sheet is not None:
        entries = sheet.tocoo()
        np.add.at(matrix, (entries.row, entries.col), entries.data)
    return matrix


def _with_bodies(
    sheet: Any, basis: SolidBasis, grams: Sequence[Reals], weights: Sequence[float]
) -> Any:
    """The metal's sparse matrix, or None, plus each body's Gram matrix times its weight."""
    if not any(weights):
        return sheet
    matrix = _plus_sheet(np.zeros((basis.size, basis.size)), sheet)
    for body, gram, weight in zip(basis.bodies, grams, weights, strict=True):
        np.multiply(gram, weight, out=matrix[body.places, body.places])
    return matrix


def why_no_stored_energy(number: int, permittivity: complex, is_designed: bool) -> str:
    """Explain why region ``number`` (from 1) has no meaningful stored energy, or return ""."""
    if permittivity.real < 1 or -permittivity.imag > permittivity.real:
        cause = "is below 1" if permittivity.real < 1 else "has a loss tangent above 1"
        return (
            f"The permittivity of region {number} {cause}. Such a material changes quickly with "
            "frequency, and its stored energy depends on how it changes. So there is no Q."
        )
    if is_designed:
        return (
            f"Region {number} is a controllable dielectric. Its current need not come from any "
            "field in the material, so its stored energy is not well defined, and there is no Q."
        )
    return ""
