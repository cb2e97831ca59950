"""What a 3D view shows, whichever library draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from funbo_engine.arrays import Indices, Reals, Vector
from funbo_engine.geometry.mesh import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.plots.colours import CONTROLLABLE, UNCONTROLLABLE
from funbo_engine.units import LENGTH_UNITS

# Directions from a scene, and from a Pareto surface, to the viewer.
FIRST_VIEWPOINT, SURFACE_VIEWPOINT = (0.35, -0.8, 1.1), (-0.35, -0.9, 0.4)
_RADIANS_A_PIXEL, _STEEPEST = 0.01, 1.56


@dataclass(frozen=True, eq=False)
class Pointer:
    """One large arrow, or with ``head`` false a thick line. Both ends are in metres."""

    start: Reals
    end: Reals
    colour: str
    label: str = ""
    head: bool = True


@dataclass(frozen=True, eq=False)
class Scene:
    mesh: Mesh
    values: Reals
    """One a triangle, from ``bottom`` to ``top``."""
    top: float
    colours: str | list[str]
    """A matplotlib colour map, or the colours of one."""
    legend: str = ""
    arrows: tuple[Reals, Reals] | None = None
    """Their middles and their vectors, in metres."""
    lines: Sequence[Reals] = ()
    labels: Sequence[tuple[Reals, str]] = ()
    pointers: Sequence[Pointer] = ()
    bottom: float = 0.0
    cuts: Reals | None = None
    """(k, 2, 3): the ends of slots in the surface."""


def geometry_scene(structure: Structure, visible: Indices, unit: str) -> Scene:
    """The visible triangles by role, with the dimensions and the enclosing sphere of the whole."""
    mesh = structure.mesh
    (center, radius), angles = mesh.sphere, np.linspace(0, 2 * np.pi, 97)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    lines, labels = [center + np.roll(circle, turn, axis=1) for turn in range(3)], []
    low, extent = mesh.nodes.min(axis=0), np.ptp(mesh.nodes, axis=0)
    gap = radius / 12
    # Each dimension runs beside an edge of the bounding box that faces the first viewpoint.
    starts = low + np.array([[0, -gap, 0], [extent[0] + gap, 0, 0], [-gap, -gap, 0]])
    for start, step, length in zip(starts, np.diag(extent), extent, strict=True):
        if length > 1e-6 * radius:
            lines.append(np.array([start, start + step]))
            labels.append((start + step / 2, f"{length / LENGTH_UNITS[unit]:.4g} {unit}"))
    roles, colours = structure.controllable[visible].astype(float), [UNCONTROLLABLE, CONTROLLABLE]
    return Scene(mesh.selected(visible), roles, 1.0, colours, lines=lines, labels=labels)


def turned(viewpoint: Vector, right: float, down: float) -> Vector:
    """The viewpoint after a drag of so many pixels."""
    x, y, z = viewpoint
    around = np.arctan2(y, x) - _RADIANS_A_PIXEL * right
    up = np.clip(np.arctan2(z, np.hypot(x, y)) + _RADIANS_A_PIXEL * down, -_STEEPEST, _STEEPEST)
    return np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
