"""The operators on a mesh: its assembled matrices, with the materials and the wave."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from funbo_engine.arrays import Array, Reals, Vector
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.cache import OperatorCache
from funbo_engine.operators.discretization import Discretization, wavenumber
from funbo_engine.operators.excitation.plane_wave import PlaneWave, unit
from funbo_engine.operators.model import Operators
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.operators.solids.materials import (
    Materials,
    impedivity,
    why_no_stored_energy,
    with_condensed_solids,
    with_solids,
)
from funbo_engine.operators.spaces.junctions import find_junctions
from funbo_engine.operators.spaces.rwg import Basis

if TYPE_CHECKING:
    from funbo_engine.operators.assembly.vacuum import Vacuum


def add_materials(
    discretization: Discretization,
    vacuum: "Vacuum",
    structure: Structure,
    regions: Sequence[Region],
    hz: float,
    wave: PlaneWave | None,
    cache: OperatorCache,
    accuracy: str,
) -> Operators:
    """Complete the vacuum matrices with the regions' materials and the incident wave.

    Solids need the ``cache``'s assembler of this ``accuracy``. The cache keeps the materials.
    """
    basis = discretization.basis
    impedance = np.array([region.impedance_at(hz) for region in regions])[structure.region_index]

    def far_field(direction: Vector) -> Array:
        return np.asarray(discretization.far_field_rows(hz, unit(direction)[None])[0])

    def of_materials() -> Materials:
        sheets = _sheets(basis, impedance)
        if not isinstance(basis, SolidBasis):
            return sheets
        if condensed is not None:
            loss = condensed.loss(wavenumber(hz)) if condensed.is_lossy else None
            return with_condensed_solids(sheets, basis.size, loss)
        grams = cache.solid_assembler(discretization, accuracy).grams()
        permittivities = (discretization.permittivities[b.body.region] for b in basis.bodies)
        values = [impedivity(permittivity, wavenumber(hz)) for permittivity in permittivities]
        return with_solids(sheets, basis, grams, values)

    is_condensed = discretization.whole is not None
    condensed = cache.condensed_assembler(discretization, accuracy) if is_condensed else None
    key = impedance.tobytes(), dict(discretization.permittivities)
    materials = cache.materials(vacuum, key, of_materials)
    return Operators(
        radiation_factor=vacuum.radiation_factor,
        reactance=vacuum.reactance,
        stored=vacuum.stored,
        loss=materials.loss,
        surface_reactance=materials.reactance,
        surface_stored=materials.stored,
        controllable=basis.controllable(basis.any_triangle(structure.controllable)),
        junctions=find_junctions(basis.edges, basis.triangles, structure.controllable),
        far_field=far_field,
        excitation=None if wave is None else discretization.excitation(hz, wave),
        ka=wavenumber(hz) * discretization.radius,
        discretization=discretization,
        metal_loss=materials.metal_loss,
        condensed=condensed,
        elimination_cache=materials.elimination_cache,
    )


def _sheets(basis: Basis, impedance: Array) -> Materials:
    """Build the material matrices of the metal sheets.

    Equal matrices, such as the three of a good conductor, are one object, so that they share work.
    """
    made: dict[bytes, Any] = {}

    def gram(weights: Reals) -> Any:
        if weights.any() and weights.tobytes() not in made:
            made[weights.tobytes()] = basis.gram(np.ascontiguousarray(weights))
        return made.get(weights.tobytes())

    # ω ∂Xs/∂ω is |Xs| both for a fixed inductance and for a fixed capacitance.
    return Materials(gram(impedance.real), gram(impedance.imag), gram(np.abs(impedance.imag)))


def drop_undefined_stored_energy(operators: Operators, designed: Sequence[int]) -> Operators:
    """Remove the stored energy if a solid makes it meaningless.

    ``designed`` lists the positions of the solid regions that are controllable.
    """
    assert operators.discretization is not None
    for index, permittivity in operators.discretization.permittivities.items():
        if reason := why_no_stored_energy(index + 1, permittivity, index in designed):
            return replace(operators, stored=None, surface_stored=None, why_no_energy=reason)
    return operators
