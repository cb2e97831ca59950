"""The mesh error of a tracked value, from the current that guides it."""

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.constants import VACUUM_IMPEDANCE
from funbo_engine.operators.discretization import wavenumber
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.operators.solids.materials import impedivity
from funbo_engine.operators.spaces.rwg import Basis
from funbo_engine.problems.answer import Guide
from funbo_engine.study.drivers.adaptive.indicator import Cells, Indicator, Sensitivity
from funbo_engine.study.drivers.adaptive.smooth_optimum import missing_loss
from funbo_engine.study.drivers.adaptive.solids import indicator_with_solids
from funbo_engine.study.model import Study


def indicator_of(study: Study, hz: float, cells: Cells, basis: Basis, guide: Guide) -> Indicator:
    """The relative errors that the mesh of ``cells`` causes in the answer that ``guide`` gives."""
    shape, k, weights = cells.shape, wavenumber(hz), guide.weights
    impedance = np.array([region.impedance_at(hz) for region in study.parts])[shape.patch_region]
    inductive, capacitive = np.maximum(impedance.imag, 0), np.maximum(-impedance.imag, 0)
    ones, zeros = np.ones(len(impedance)), np.zeros(len(impedance))
    electric = np.array([VACUUM_IMPEDANCE / k * ones, zeros, capacitive])
    magnetic = np.array([zeros, VACUUM_IMPEDANCE * k * ones, inductive])
    loss = np.array([zeros, zeros, impedance.real])

    # A current that ends on a fine charge has twice that charge's static energy as its norm.
    bodies = [own.body for own in basis.bodies] if isinstance(basis, SolidBasis) else []
    values = np.array([study.parts[body.region].relative_permittivity for body in bodies])
    norms = 2 * np.array([impedivity(value, k) for value in values])
    is_fixed = np.array([not body.controllable for body in bodies])

    def of(current: Complexes, terms: Reals, of_bodies: Reals) -> Indicator:
        if isinstance(basis, SolidBasis):
            return indicator_with_solids(cells, basis, current, terms, of_bodies, values - 1)
        return cells.indicator((basis.incidence @ current).reshape(-1, 3), Sensitivity(*terms))

    terms = weights.electric * electric + weights.magnetic * magnetic + weights.loss * loss
    of_bodies = weights.electric * np.abs(norms.imag) + weights.loss * np.abs(norms.real)
    found = of(guide.current, terms, of_bodies)
    is_free_metal = not bodies and shape.patch_controllable.all()
    if is_free_metal and not (weights.electric or weights.magnetic):
        resistance = impedance.real[cells.layered.patch]
        if (lost := missing_loss(basis, guide.current, resistance, k)) is not None:
            return cells.with_known_errors(found, weights.loss * lost)
    if weights.adjoint is not None:
        for terms, of_bodies in (
            (electric, np.abs(norms) * is_fixed),
            (magnetic + loss, 0 * is_fixed),
        ):
            terms = terms * ~shape.patch_controllable
            found = found.plus_product(
                *(of(each, terms, of_bodies) for each in (guide.current, weights.adjoint))
            )
    return found
