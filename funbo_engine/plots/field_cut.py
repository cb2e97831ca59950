"""The electric field inside the solids, on a plane that cuts them."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.model import Solids
from funbo_engine.plots.colours import METAL_OUTLINE
from funbo_engine.plots.densities import (
    Density,
    colour_range,
    density_scene,
    spaced_arrows,
    strongest_phase,
)
from funbo_engine.plots.scene import Scene
from funbo_engine.plots.solids import Translucent, outline_of, translucent_solids
from funbo_engine.plots.view import Cut, View
from funbo_engine.study.result import Result
from funbo_engine.units import LENGTH_UNITS

_CELLS, _FEWEST_ROWS = 3000, 14
_FAINT = 0.06
"""The opacity of what lies around the cut, which must not change its colours."""
_INSIDE = 0.005
"""A cut stays this share of the solids' extent from their outer faces, where the field jumps."""


def has_field(view: View) -> bool:
    structure = view.result.structure
    return view.on_mesh and structure is not None and structure.solids is not None


def cut_range(solids: Solids, axis: int) -> tuple[float, float]:
    """Where the solids begin and end along an axis."""
    places = [
        solids.surface.corners[solids.faces_of(n), :, axis] for n in range(len(solids.bodies))
    ]
    return float(min(p.min() for p in places)), float(max(p.max() for p in places))


def middle_cut(solids: Solids, axis: int | None = None) -> Cut:
    """The cut through the middle of the largest body. By default, it gives the widest picture."""
    body = max(range(len(solids.bodies)), key=lambda number: solids.extents(number).prod())
    nodes = solids.boundary(body).nodes
    if axis is None:
        axis = int((np.ptp(nodes, axis=0) * (1.0, 1.0, 0.9)).argmin())
    return Cut(axis, round(float(nodes[:, axis].min() + nodes[:, axis].max()) / 2, 12) + 0.0)


def cut_of(view: View) -> Cut:
    structure = view.result.structure
    assert structure is not None and structure.solids is not None
    return view.cut or middle_cut(structure.solids)


def cut_name(view: View) -> str:
    """The cut as text, such as "z = −0.8 mm"."""
    (axis, place), unit = cut_of(view), view.result.study.unit
    return f"{'xyz'[axis]} = {place / LENGTH_UNITS[unit]:.4g} {unit}".replace("-", "−")


def field_scene(view: View, phase: float | None = None) -> Scene:
    """The amplitude of the field, or the field at the instant ``phase`` = ωt.

    The first scene of a result takes about as long as its assembly.
    """
    structure = view.result.structure
    assert structure is not None
    mesh, field = _field_on(view.result, view.index, view.choice, cut_of(view))
    around = _surroundings(view.result)
    if not len(field):
        legend = f"No solid lies at {cut_name(view)}"
        return Scene(mesh, np.zeros(0), 1.0, "viridis", legend, solids=around)
    magnitude = np.linalg.norm(field, axis=1)
    top, peak = colour_range(mesh, magnitude, is_singular=True)
    flow = (field * np.exp(1j * (strongest_phase(mesh, field) if phase is None else phase))).real
    if phase is not None:
        magnitude = np.linalg.norm(flow, axis=1)
    is_designed = structure.controllable_solids and view.point.bound is not None
    name = "Driving field" if is_designed else "Electric field"
    density = Density(f"{name} at {cut_name(view)}", "V/m", magnitude, top, peak)
    scene = replace(density_scene(mesh, density, view), solids=around)
    if view.flow == "none":
        return scene
    # The field also points out of the cut, so it has no lines within it.
    return replace(scene, arrows=spaced_arrows(mesh, np.zeros(len(flow), np.int64), flow / top))


@lru_cache(maxsize=2)
def _surroundings(result: Result) -> tuple[Translucent, ...]:
    structure = result.structure
    assert structure is not None
    around = [replace(solid, opacity=_FAINT) for solid in translucent_solids(structure)]
    for region in np.unique(structure.region_index):
        metal = structure.mesh.selected(structure.region_index == region)
        around.append(Translucent(metal, outline_of(metal), METAL_OUTLINE, _FAINT))
    return tuple(around)


@lru_cache(maxsize=8)
def _field_on(result: Result, index: int, choice: int, cut: Cut) -> tuple[Mesh, Complexes]:
    """The cut as triangles, and the field on each."""
    point, discretization = result.points[index], result.discretization
    assert discretization is not None and discretization.solids is not None and point.hz is not None
    solids = discretization.solids
    low, high = cut_range(solids, cut.axis)
    if low <= cut.place <= high:
        margin = _INSIDE * (high - low)
        cut = cut._replace(place=min(max(cut.place, low + margin), high - margin))
    bodies = range(len(solids.bodies))
    cells = np.concatenate([_cells(solids.boundary(n), cut, _CELLS / len(bodies)) for n in bodies])
    current = point.labelled_currents[choice].current
    field = discretization.field_in_solids(point.hz, current, cells.mean(axis=1))
    if not (is_known := np.isfinite(field).all(axis=1)).any():
        return replace(solids.surface, triangles=np.empty((0, 3), np.int64)), field[is_known]
    triangles = 4 * np.arange(is_known.sum())[:, None] + [0, 1, 2, 0, 2, 3]
    mesh = Mesh(cells[is_known], triangles, solids.surface.ground)
    return mesh, field[is_known].repeat(2, axis=0)


def _cells(boundary: Mesh, cut: Cut, count: float) -> Reals:
    """The corners (c, 4, 3) of about ``count`` rectangles, in rows that fill a body's section."""
    sides = np.stack([boundary.corners, np.roll(boundary.corners, 1, axis=1)], axis=2)
    section = _crossings(sides.reshape(-1, 2, 3), cut.axis, cut.place).reshape(-1, 2, 3)
    cells = [np.empty((0, 4, 3))]
    if not len(section):
        return cells[0]
    extent = np.ptp(section, axis=(0, 1))
    up, along = sorted({0, 1, 2} - {cut.axis}, key=lambda axis: extent[axis])
    if not extent[up]:
        return cells[0]
    rows = max(round(np.sqrt(count * extent[up] / extent[along])), _FEWEST_ROWS)
    width, height = extent[along] * rows / count, extent[up] / rows
    for level in section[..., up].min() + height * (np.arange(rows) + 0.5):
        for start, end in np.sort(_crossings(section, up, level)[:, along]).reshape(-1, 2):
            if end - start > 1e-6 * width:
                lines = np.linspace(start, end, max(round((end - start) / width), 1) + 1)
                row = np.full((len(lines) - 1, 4, 3), cut.place)
                row[..., along] = np.column_stack([lines[:-1], lines[1:], lines[1:], lines[:-1]])
                row[..., up] = level + height * np.array([-0.5, -0.5, 0.5, 0.5])
                cells.append(row)
    return np.concatenate(cells)


def _crossings(segments: Reals, axis: int, level: float) -> Reals:
    """Where (k, 2, 3) segments pass a level. A closed line does so an even number of times."""
    is_above = segments[..., axis] > level
    segments, is_above = (part[is_above[:, 0] != is_above[:, 1]] for part in (segments, is_above))
    # Always from below, so that the two triangles at an edge find exactly the same point.
    lower, upper = np.where(is_above[:, :1, None], segments[:, ::-1], segments).transpose(1, 0, 2)
    shares = (level - lower[:, axis]) / (upper - lower)[:, axis]
    return np.asarray(lower + shares[:, None] * (upper - lower))
