"""What solids add to automatic meshing: bound charge on the triangles, and higher polynomials."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Array, Complexes, Reals
from funbo_engine.geometry.automatic.mesher import surface_order
from funbo_engine.geometry.solids.degrees import degrees_for, is_within_limits
from funbo_engine.geometry.solids.model import Solids
from funbo_engine.linalg import multiply
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.study.drivers.adaptive.indicator import Cells, Indicator, Sensitivity

_SHARE_OF_TOLERANCE = 0.35
"""The share of the tolerance that the polynomials of all the solids may leave as their error."""
_UNSEEN = 0.8
"""The share of the indicator that may remain as an error even after the answers have settled."""
_LEAST_STEP, _MOST_STEP = 1.3, 2.5


def indicator_with_solids(
    cells: Cells,
    basis: SolidBasis,
    current: Complexes,
    terms: Reals,
    of_bodies: Reals,
    susceptibilities: Array,
) -> Indicator:
    """The indicator of a mesh with solids.

    ``terms`` are the rows of a ``Sensitivity``. ``of_bodies`` is the static energy's weight for
    each body's own charge, which stands for the norm of the current that ends on it.
    """
    order, count = surface_order(cells.layered), len(basis.surface.triangles)
    zeros, ones = np.zeros(terms.shape[1]), np.ones(terms.shape[1])

    def of(outflow: Array, *weights: Reals) -> Indicator:
        placed = np.zeros((count, 3), complex)
        placed[order[: len(outflow)]] = outflow
        return cells.indicator(placed, Sensitivity(*weights))

    # A triangle has a body on at most two sides, and their charges must not cancel here.
    bound, taken = np.zeros((2, count, 1), complex), np.zeros(count, np.int64)
    for body, weight in zip(basis.bodies, of_bodies, strict=True):
        charges = np.sqrt(weight) * (body.outflow @ current[body.charges])
        bound[taken[body.triangles], body.triangles, 0] = charges / 3
        taken[body.triangles] += 1
    parts = [of((basis.incidence @ current).reshape(-1, 3), zeros, terms[1], terms[2])]
    parts.append(of((basis.divergence @ current)[:, None] / 3, terms[0], zeros, zeros))
    parts += [of(charges, ones, zeros, zeros) for charges in bound if charges.any()]
    # The field in a body is found from a potential that is linear on each face. Beside the metal
    # that potential bends sharply, even where the face has no charge.
    shape, weights = cells.shape, zeros.copy()
    for body, weight, susceptibility in zip(basis.bodies, of_bodies, susceptibilities, strict=True):
        if not body.body.controllable:
            patches = np.unique(cells.layered.patch[order[body.triangles]])
            weights[patches] += weight / 2 * abs(susceptibility) ** 2
    if (weights := weights * ~shape.patch_is_metal).any():
        values = multiply(basis.node_potentials, basis.divergence @ current)[
            basis.surface.triangles
        ]
        parts.append(
            of(np.roll(values, 1, axis=1) - np.roll(values, -1, axis=1), zeros, weights, zeros)
        )
    # Facets cut off volume, which matters even where no charge lies.
    facets = of((basis.surface.areas * (taken > 0))[:, None], zeros, zeros, zeros).facets
    sums = Indicator(
        **{key: np.sum([vars(p)[key] for p in parts], axis=0) for key in vars(parts[0])}
    )
    return replace(sums, facets=np.maximum(facets, parts[0].facets))


def least_error(indicator: Indicator, solids: Solids | None) -> float:
    """The smallest relative error that may be claimed.

    Beside a solid, uniform charges and linear potentials cause errors of opposite signs. So answers
    that agree from mesh to mesh do not show that the error is small.
    """
    return 0.0 if solids is None else _UNSEEN * (indicator.total - float(indicator.facets.sum()))


def finer_wavenumbers(
    solids: Solids, errors: Mapping[int, float], tolerance: float
) -> dict[int, float]:
    """The wavenumber that each solid is to resolve on the next mesh, given its present error."""
    wavenumbers, allowed = solids.wavenumbers, _SHARE_OF_TOLERANCE * tolerance
    total = sum(errors.values())
    for region, error in errors.items():
        if total <= allowed or error <= allowed / len(errors):
            continue
        extents = [solids.extents(n) for n, b in enumerate(solids.bodies) if b.region == region]
        start = max(wavenumbers[region], 3 / np.max(extents))
        for step in (np.clip((total / allowed) ** 0.5, _LEAST_STEP, _MOST_STEP), _LEAST_STEP):
            if all(is_within_limits(degrees_for(own, step * start)) for own in extents):
                wavenumbers[region] = float(step * start)
                break
    return wavenumbers
