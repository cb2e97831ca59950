"""Dropping the part of a null's constraint that the structure already meets by itself.

Symmetry often cancels one polarization for every admissible current. That row of the far field then
holds only errors of integration or of the coordinates, but it would constrain the current as firmly
as a real row. The *strength* of a row is the share of it that is not cancelled.
"""

from collections.abc import Sequence

import numpy as np

from funbo_engine.arrays import Array, Reals
from funbo_engine.notes import Note, caution, serious
from funbo_engine.problems.constraints.uncontrollable import split_off
from funbo_engine.qcqp import Affine

NOISE = 1e-5
"""A weaker row is noise. This is ten times the error of integration on a symmetric mesh."""
_AUTOMATIC_NOISE = 2e-3
"""The noise on an automatic mesh of symmetric metal, since such a mesh is not quite symmetric."""
_FAINT = 1e-2
_ROUNDING = 1e-11
DEEP_NULL = 1e-6
"""The highest directivity that counts as a null. It is −60 dBi."""
_NEARLY_MADE = serious(
    "sensitive-null",
    "Symmetry or shielding almost cancels part of the field in a null's direction. The weak field "
    "that remains must still be cancelled, so the bound is very sensitive to it. If that field "
    "comes only from an uneven mesh or a rounded direction, the bound is too tight. In that case, "
    "make the mesh symmetric or give the direction more digits.",
)
MISSED = caution(
    "missed-null",
    "The bound holds, but its current does not meet one of the nulls. The field in that direction "
    "is too weak to be distinguished from the error of numerical integration.",
)


def independent_null_rows(rows: Array) -> tuple[Array, Reals]:
    """The θ and φ rows, or the one combination of them that is not noise, and their strengths."""
    if len(rows) < 2:
        return rows, np.empty(0)
    mixes, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    strengths = sizes / sizes[0]
    return (rows if strengths[-1] > NOISE else mixes[:, :1].conj().T @ rows), strengths


def nulls_beside_fixed_parts(rows: Array, plain: Affine, is_automatic: bool) -> tuple[Array, Reals]:
    """The combinations of ``rows`` that ``plain`` does not already cancel, and their strengths."""
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(units, full_matrices=False)
    axes = axes[sizes > _ROUNDING * sizes[0]]
    responses, left = split_off(plain, axes)
    if plain.offset is not None:
        # What the bare metal scatters there still has to be cancelled.
        scale = np.linalg.norm(responses) * np.linalg.norm(plain.offset)
        left = np.column_stack([left, responses @ plain.offset / (scale or 1.0)])
    mixes, strengths, _ = np.linalg.svd(left, full_matrices=False)
    kept = strengths > (_AUTOMATIC_NOISE if is_automatic else NOISE)
    return (rows if kept.all() else mixes[:, kept].conj().T @ axes), strengths * kept


def is_missed(strengths: Sequence[float], directivity: float) -> bool:
    """Whether a current radiates into a null that was left out as too faint.

    ``directivity`` is the highest one that the answer's currents have toward any null.
    """
    return min(strengths) <= NOISE and directivity > DEEP_NULL


def null_warnings(strengths: Sequence[float], missed: bool) -> tuple[Note, ...]:
    nearly_made = any(NOISE < strength < _FAINT for strength in strengths)
    return ((_NEARLY_MADE,) if nearly_made else ()) + ((MISSED,) if missed else ())
