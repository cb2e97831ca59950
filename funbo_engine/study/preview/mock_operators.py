"""Tiny mock operators, structured like a study's own, for planning its route quickly.

Their numbers mean nothing. What carries over is which operators exist, which are definite, and
which far fields and excitations vanish or coincide by the shape's symmetry.
"""

from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Array, Reals, Vector
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.build import drop_undefined_stored_energy
from funbo_engine.operators.excitation.plane_wave import polarization_vector, spherical_frame, unit
from funbo_engine.operators.external.inventory import OperatorSummary, Shapes, arrays_of_size
from funbo_engine.operators.model import Operators
from funbo_engine.operators.spaces.junctions import find_junctions
from funbo_engine.study.execution.solids import designed_solids
from funbo_engine.study.model import Study, discretize

MOST_NULLS = 8
"""More nulls than this would use up the unknowns of the mock operators."""
_SIZE, _FIXED, _RADIATING = 28, 4, 6


def mock_for_mesh(study: Study, structure: Structure, shapes: Shapes) -> Operators:
    """Mock operators for a meshed study. ``shapes`` are the shapes of the user's own arrays."""
    discretization, regions, wave = discretize(study, structure), study.parts, study.plane_wave
    mesh, basis = structure.surface, discretization.basis
    bridges = find_junctions(basis.edges, basis.triangles, structure.controllable).bridges
    summary = OperatorSummary(
        basis.size,
        int((~basis.controllable(basis.any_triangle(structure.controllable))).sum()) + len(bridges),
        lossy=any(region.lossy for region in regions),
        reactive=any(region.is_solid or region.impedance_at(1.0).imag for region in regions),
        stored=True,
        excited=False,
        far_field_rows=0,
    )
    places, moments = _dipoles(mesh)

    def summed(direction: Reals) -> Array:
        return np.asarray(np.tensordot(np.exp(1j * places @ direction), moments, 1))

    def far_field(direction: Vector) -> Array:
        return np.asarray(spherical_frame(unit(direction)) @ summed(unit(direction)))

    excitation = None
    if wave is not None:
        field = wave.amplitude * polarization_vector(wave.travel, wave.polarization)
        excitation = mesh.edge_lengths.max() * field @ summed(-unit(wave.travel))
    operators = mock_for_supplied(summary, shapes)
    operators = replace(
        operators, far_field=far_field, excitation=excitation, discretization=discretization
    )
    return drop_undefined_stored_energy(operators, designed_solids(study, structure))


def mock_for_supplied(summary: OperatorSummary, shapes: Shapes) -> Operators:
    """Mock operators for supplied ones. Arrays in ``shapes`` that do not fit are left out."""
    random = np.random.default_rng(0)

    def definite() -> Reals:
        root = random.standard_normal((_SIZE, 2 * _SIZE))
        return np.asarray(root @ root.T / (2 * _SIZE))

    def rows(count: int) -> Array:
        return np.asarray(random.standard_normal((count, _SIZE, 2)) @ [1, 1j])

    electric, magnetic, field = definite(), definite(), rows(summary.far_field_rows)
    fixed = _SIZE if summary.fixed == summary.size else _FIXED if summary.fixed else 0
    rank = 2 * _SIZE if summary.all_radiate else _RADIATING
    matrices, vectors = arrays_of_size(shapes, summary.size)
    return Operators(
        radiation_factor=1e-2 * random.standard_normal((rank, _SIZE)),
        reactance=magnetic - electric,
        stored=magnetic + electric if summary.stored else None,
        loss=definite() if summary.lossy else None,
        surface_reactance=1e-2 * definite() if summary.reactive else None,
        controllable=np.arange(_SIZE) >= fixed,
        far_field=(lambda direction: field) if len(field) else None,
        excitation=rows(1)[0] if summary.excited else None,
        others={name: definite() for name in matrices} | {name: rows(1)[0] for name in vectors},
    )


def _dipoles(mesh: Mesh) -> tuple[Reals, Reals]:
    """A place in each triangle, and there a random tangential moment (3, N) for each unknown."""
    whole = mesh.with_image
    center, radius = whole.sphere
    sides = (whole.corners[:, 1:] - whole.corners[:, :1]).transpose(0, 2, 1)
    weights = np.random.default_rng(0).standard_normal((len(mesh.triangles), 2, _SIZE))
    if mesh.ground is not None:
        weights = np.concatenate([weights, -weights])
    return (whole.centroids - center) / radius, sides @ weights / np.linalg.norm(sides)
