"""Telling the user when a mesh does not have the edge length that was asked for."""

import numpy as np

from funbo_engine.errors import MeshWarning
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.units import format_quantity

_SHORTEST_SHARE = 0.6
"""A mesh follows the requested length if its longer edges reach this fraction of it."""


def edge_length_notes(mesh: Mesh, edge_length: float | None) -> tuple[str, ...]:
    """Warn if most edges are much shorter than ``edge_length``, which is in metres."""
    if edge_length is None:
        return ()
    usual = float(np.quantile(mesh.edge_lengths, 0.85))
    if usual >= _SHORTEST_SHARE * edge_length:
        return ()
    warning = MeshWarning(
        f"The edge_length of {format_quantity(edge_length, 'm')} is not followed: most edges are "
        f"shorter than {format_quantity(usual, 'm', 3)}, because the shape has narrow parts, "
        "curves or small facets. A longer edge_length may even give more unknowns. Set a "
        "tolerance, and FunBo makes the mesh coarser where it can."
    )
    return (warning,)
