"""The first mesh of a study that has a tolerance."""

from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Reals
from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.geometry.automatic.first_mesh import fewest_unknowns_at
from funbo_engine.geometry.automatic.layers import LayeredMesh, add_boundary_layers
from funbo_engine.geometry.automatic.mesher import first_layered_mesh, structure_of, true_regions
from funbo_engine.geometry.structure import Structure
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.study.execution.cost import allowed_unknowns, check_may_fit, largest_fitting
from funbo_engine.study.execution.solids import choose_polynomial_degrees, surface_wave_index
from funbo_engine.study.execution.validate import HIGHEST_KA
from funbo_engine.study.model import Study

_ROOM_TO_REFINE = 4
"""The first mesh gets fewer layers unless it can grow this many times."""


def meshes_automatically(study: Study) -> bool:
    """Whether the study gets an automatic mesh.

    A shape search cuts the regions' own mesh, and a user's own arrays belong to it.
    """
    is_tied = study.problem.declaration.cuts_metal or bool(study.problem.options.files)
    return study.tolerance is not None and study.operators is None and not is_tied


def feed_lines(study: Study) -> list[Reals]:
    """The two ends of each feed that the problem uses."""
    feeds = study.feeds if study.problem.declaration.takes_feeds else ()
    return [np.array([feed.start, feed.end]) for feed in feeds]


def first_structure(
    study: Study, room: float, monitor: Monitor = SILENT
) -> tuple[Structure, LayeredMesh]:
    """The first mesh, also in the form that can be refined. ``room`` is the memory, in bytes."""
    source = true_regions(study.regions, feed_lines(study), study.ground)
    if not study.problem.declaration.needs_control:
        source = replace(source, sheets=replace(source.sheets, roles_matter=False))
    usable = [hz for hz, ka in study.frequency.points(source.radius) if ka <= HIGHEST_KA]
    wavelength = SPEED_OF_LIGHT / (surface_wave_index(study) * max(usable)) if usable else np.inf
    check_may_fit(study, fewest_unknowns_at(source.sheets.mesh, wavelength), room)
    mesh, warnings = first_layered_mesh(source, wavelength, monitor)
    most = min(allowed_unknowns(study), largest_fitting(study, room))
    for count, growth in ((1, _ROOM_TO_REFINE), (0, 1)):
        if growth * mesh.mesh.unknowns > most:
            fewer = {band: depths[:count] for band, depths in mesh.depths.items()}
            mesh = add_boundary_layers(mesh.base, mesh.bands, fewer)
    structure = structure_of(mesh, source.radius, warnings)
    return choose_polynomial_degrees(study, structure, max(usable, default=0.0)), mesh
