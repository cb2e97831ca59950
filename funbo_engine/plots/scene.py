"""What a 3D view shows, whichever library draws it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals, Vector
from funbo_engine.geometry.mesh.surface import Mesh, concatenate_meshes
from funbo_engine.geometry.structure import Structure
from funbo_engine.plots.colour_scale import Levels
from funbo_engine.plots.colours import CONTROLLABLE, MESH_LINES, SLOTS, UNCONTROLLABLE
from funbo_engine.plots.solids import Translucent, outline_of, translucent_solids
from funbo_engine.units import LENGTH_UNITS

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

# Directions from a scene, and from a Pareto surface, to the viewer.
FIRST_VIEWPOINT, SURFACE_VIEWPOINT = (0.35, -0.8, 1.1), (-0.35, -0.9, 0.4)
_RADIANS_A_PIXEL, _STEEPEST = 0.01, 1.56
_COLOUR_STEPS, _STRETCH = 256, 0.6
_FLAT = 0.15
"""A structure is flat if its thickness is at most this share of its width."""
_LINES_A_TRACK = 3.0
_SIDEWAYS = np.sin(np.pi / 8)
_BRACKET = 0.2
"""The length of a corner bracket, as a share of each side of the bounding box."""
_NARROW = 0.015
"""Metal is narrow if half its mean width is below this share of the scene's radius."""


class Label(NamedTuple):
    place: Reals
    words: str
    away: Reals
    """The direction in which the label is moved, so that it does not cover what it names."""

    def side(self, right: Reals, up: Reals) -> tuple[int, int]:
        """The side on which the label stands on a screen: −1, 0 or 1 to the right, and upward."""
        seen = np.array([right, up]) @ self.away
        if (length := np.linalg.norm(seen)) <= 1e-6 * np.linalg.norm(self.away):
            return 1, 1
        x, y = np.sign(seen) * (np.abs(seen) > _SIDEWAYS * length)
        return int(x), int(y)


@dataclass(frozen=True, eq=False)
class Pointer:
    """One large arrow, or with ``head`` false a thick line. Both ends are in metres."""

    start: Reals
    end: Reals
    colour: str
    label: str = ""
    head: bool = True


class Shading(NamedTuple):
    """The same surface in smaller triangles, with colours that run smoothly across each."""

    mesh: Mesh
    values: Reals
    """One value per node."""


@dataclass(frozen=True, eq=False)
class Streamlines:
    paths: Sequence[Reals]
    """The lines, including their arrowheads. Each has the shape (n, 3), in metres."""
    colour: str
    label: str
    track_width: float = np.inf
    """The mean width of the metal on which they run, in metres."""

    def fit_on_the_metal(self, line_width: float) -> bool:
        """Lines as wide as a track would hide its colours, and look like breaks in it."""
        return self.track_width > _LINES_A_TRACK * line_width


@dataclass(frozen=True, eq=False)
class Scene:
    mesh: Mesh
    values: Reals
    """One value per triangle, from ``bottom`` to ``top``."""
    top: float
    colours: str | list[str]
    """A matplotlib colour map, or the colours of one."""
    legend: str = ""
    arrows: tuple[Reals, Reals] | None = None
    """The midpoints and the vectors of the arrows, in metres."""
    lines: Sequence[Reals] = ()
    labels: Sequence[Label] = ()
    pointers: Sequence[Pointer] = ()
    bottom: float = 0.0
    cuts: Reals | None = None
    """The ends (k, 2, 3) of the slots in the surface."""
    rim: Reals | None = None
    """The ends (k, 2, 3) of the edges around the selection."""
    saturated: bool = False
    """Whether the top of the colour range also stands for higher values."""
    key: Sequence[tuple[str, str]] = ()
    """A legend in place of a colour scale. It pairs each colour with its meaning."""
    solids: Sequence[Translucent] = ()
    """The translucent solids. If there are any, the ``mesh`` may have no triangles."""
    floored: bool = False
    """Whether the bottom of the colour range also stands for lower values."""
    stretched: bool = False
    """Whether low values get more of the colours, as suits a density with sharp peaks."""
    shading: Shading | None = None
    """Smooth colours, which are drawn in place of the flat ``values``."""
    streamlines: Sequence[Streamlines] = ()
    levels: Levels | None = None
    """The levels of the colour range, if the user may set that range."""
    is_pattern: bool = False
    """Then the surface is smoothly curved, and the labels name axes that start at its centre."""

    @cached_property
    def whole(self) -> Mesh:
        """The mesh together with the solids, which is all that the view must frame."""
        if not self.solids:
            return self.mesh
        parts = concatenate_meshes([self.mesh, *(solid.faces for solid in self.solids)])
        return replace(parts, ground=self.mesh.ground).selected(np.arange(len(parts.triangles)))

    @property
    def colour_map(self) -> "Colormap":
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap

        if not isinstance(self.colours, str):
            return ListedColormap(self.colours)
        if not self.stretched:
            return colormaps[self.colours]
        return ListedColormap(colormaps[self.colours](np.linspace(0, 1, _COLOUR_STEPS) ** _STRETCH))

    @property
    def shows_triangles(self) -> bool:
        return not self.legend and self.cuts is None

    @property
    def face_colours(self) -> Reals:
        """RGBA from 0 to 1, for each triangle."""
        return np.asarray(self.colour_map((self.values - self.bottom) / (self.top - self.bottom)))

    @property
    def cut_colour(self) -> str:
        """A colour for slots that stands out from the surface, and from any streamlines on it."""
        return SLOTS if self.streamlines else "white" if self.legend else MESH_LINES

    @property
    def open_ends(self) -> str:
        """Which ends of the colour bar stand for values beyond them, in matplotlib's words."""
        return (("neither", "max"), ("min", "both"))[self.floored][self.saturated]

    @property
    def all_labels(self) -> list[Label]:
        named = [Label(p.end, p.label, p.end - p.start) for p in self.pointers if p.label]
        return [*self.labels, *named]


def thin_axis(points: Reals) -> int | None:
    """The axis along which a flat structure is thin, or None if the structure is not flat."""
    extent = np.ptp(points, axis=0)
    thinnest, middle, _ = np.argsort(extent)
    return int(thinnest) if extent[thinnest] <= _FLAT * extent[middle] else None


def geometry_scene(
    structure: Structure, visible: Indices, unit: str, hidden: Collection[int] = ()
) -> Scene:
    """The visible triangles by role, with the dimensions and the enclosing sphere of the whole.

    The solids are drawn too, except for those of the ``hidden`` regions.
    """
    whole, mesh = structure.surface, structure.mesh
    (center, radius), angles = whole.with_image.sphere, np.linspace(0, 2 * np.pi, 97)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    lines, labels = [center + circle[:, axes] for axes in ([0, 1, 2], [2, 0, 1], [0, 2, 1])], []
    if mesh.ground is not None:  # Only the upper half of the sphere is drawn.
        lines[1:] = [line[: len(angles) // 2 + 1] for line in lines[1:]]
    low, extent = mesh.nodes.min(axis=0), np.ptp(mesh.nodes, axis=0)
    gap = radius / 12
    # Each dimension runs beside an edge of the bounding box that faces the first viewpoint.
    outward = np.array([[0.0, -1, 0], [1, 0, 0], [-1, -1, 0]])
    starts = low + gap * outward + [[0, 0, 0], [extent[0], 0, 0], [0, 0, 0]]
    if (flat := thin_axis(whole.nodes)) is not None:
        lines = [lines[(1, 2, 0)[flat]]]  # The other circles would be seen as lines across it.
    if flat in (0, 1):  # An upright sheet has its dimensions above it and to its right.
        outward[[1 - flat, 2]] = np.eye(3)[[2, 1 - flat]]
        starts = low + outward.clip(0) * extent + gap * outward
    for start, step, length, away in zip(starts, np.diag(extent), extent, outward, strict=True):
        if length > 1e-6 * radius:
            lines.append(np.array([start, start + step]))
            words = f"{length / LENGTH_UNITS[unit]:.4g} {unit}"
            labels.append(Label(start + step / 2, words, away))
    roles, colours = structure.controllable[visible].astype(float), [UNCONTROLLABLE, CONTROLLABLE]
    solids = [
        replace(solid, shows_triangles=True)
        for solid in translucent_solids(structure, visible, hidden)
    ]
    metal = mesh.selected(visible) if len(visible) else replace(mesh, triangles=visible)
    return Scene(metal, roles, 1.0, colours, lines=lines, labels=labels, solids=solids)


def orbit_viewpoint(viewpoint: Vector, right: float, down: float) -> Vector:
    """The viewpoint after a drag of ``right`` and ``down`` pixels."""
    x, y, z = viewpoint
    around = np.arctan2(y, x) - _RADIANS_A_PIXEL * right
    up = np.clip(np.arctan2(z, np.hypot(x, y)) + _RADIANS_A_PIXEL * down, -_STEEPEST, _STEEPEST)
    return np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)


def highlight_selection(scene: Scene, selected: Mask, region: int | None = None) -> Scene:
    """A geometry scene with a rim along the open and the sharp edges of some triangles, or of a
    solid ``region``. A smooth closed shape has no such edges, and a rim would cover the narrow
    tracks of a coil. Those get the corners of their bounding box."""
    own = [solid for solid in scene.solids if solid.region == region]
    meshes, rims = [solid.faces for solid in own], [solid.outline for solid in own]
    if selected.any():
        meshes.append(scene.mesh.selected(selected))
        rims.append(outline_of(meshes[-1]))
    rim = np.concatenate(rims)
    length = np.linalg.norm(rim[:, 1] - rim[:, 0], axis=1).sum()
    is_narrow = not own and meshes[0].areas.sum() < _NARROW * scene.whole.sphere.radius * length
    if is_narrow or not length:
        rim = _brackets(np.concatenate([mesh.nodes for mesh in meshes]))
    return replace(scene, rim=rim)


def _brackets(points: Reals) -> Reals:
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    corners = np.array(list(product((0, 1), repeat=3)))[:, None]
    inward = corners + _BRACKET * (1 - 2 * corners) * np.eye(3)
    ends = np.stack([np.broadcast_to(corners, inward.shape), inward], axis=2)
    segments = np.unique(low + size * ends[:, size > 0].reshape(-1, 2, 3), axis=0)
    return np.asarray(segments)
