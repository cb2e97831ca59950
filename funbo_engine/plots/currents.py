"""Currents and charges as scenes."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from funbo_engine.arrays import Complexes, Reals
from funbo_engine.geometry.mesh.proximity import norm
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.structure import Structure
from funbo_engine.plots.colours import FEED, LATER_STREAMLINES, STREAMLINES
from funbo_engine.plots.densities import (
    Density,
    colour_range,
    density_scene,
    spaced_arrows,
    strongest_phase,
)
from funbo_engine.plots.field_cut import field_scene, has_field
from funbo_engine.plots.mesh_lines import mean_track_width
from funbo_engine.plots.scene import Pointer, Scene, Streamlines
from funbo_engine.plots.shape_scenes import built_scene, layout_scene, slots_of
from funbo_engine.plots.smoothing import SmoothSurface
from funbo_engine.plots.solids import Translucent, translucent_solids
from funbo_engine.plots.streamlines import Streamliner
from funbo_engine.plots.view import View
from funbo_engine.problems.answer import FoundShape
from funbo_engine.study.postprocess.built_metal import built_metal
from funbo_engine.study.result import Result

PARTS = {
    "magnitude": "Current, magnitude",
    "real": "Current, real part",
    "imaginary": "Current, imaginary part",
    "charge": "Charge density",
    "field": "Field in the solids",
    "shape": "Shape",
}
_PHASES = {"real": 0.0, "imaginary": -math.pi / 2}
_MOST_ARROWS = 700
_FAINTEST_LINE = 0.01
"""Streamlines end below this share of the usual top of the colours.

If a scale in decibels reaches lower, the lines do too.
"""
_WORTH_A_SECOND_INSTANT = 0.1
"""A second instant is drawn if it holds more than this share of the integral of |J|²."""
_SPARSER = 1.5
"""Two sets of lines on one surface have this many times the usual spacing."""


def parts_of(view: View) -> list[str]:
    structure = view.result.structure
    if structure is not None and not len(structure.controllable):
        return ["field", "charge"]  # Solids alone have no surface current.
    possible = {"shape": view.point.detail.shape is not None, "field": has_field(view)}
    return [part for part in PARTS if possible.get(part, True)]


def current_scene(view: View, phase: float | None = None) -> Scene:
    """The view's part of its current, or the current or charge at the instant ``phase`` = ωt."""
    if view.part == "field":
        return field_scene(view, phase)
    structure = view.result.structure
    assert structure is not None
    solids = _solids_beside_metal(structure)
    if view.part == "shape" and (metal := built_metal(view.result, view.point)) is not None:
        return replace(built_scene(metal, structure), solids=solids)
    feeds = view.result.study.feeds if view.point.status == "simulated" else ()
    gaps = [Pointer(np.array(f.start), np.array(f.end), FEED, head=False) for f in feeds]
    return replace(_surface_scene(view, phase), pointers=gaps, solids=solids)


@lru_cache(maxsize=2)
def _solids_beside_metal(structure: Structure) -> tuple[Translucent, ...]:
    """The solids to draw beside metal. Every frame of an animation gets the same objects.

    If there is no metal, the solids show their charge instead.
    """
    return translucent_solids(structure) if len(structure.controllable) else ()


def _surface_scene(view: View, phase: float | None) -> Scene:
    discretization, layout = view.result.discretization, view.point.detail.shape
    assert discretization is not None
    if view.part == "shape" and layout is not None:
        return layout_scene(discretization.basis, layout)
    # Solids alone have no surface current.
    is_charge = view.part == "charge" or not len(discretization.mesh.triangles)
    scene = (_charge_scene if is_charge else _flow_scene)(view, phase)
    return scene if layout is None else replace(scene, cuts=slots_of(discretization.basis, layout))


@lru_cache(maxsize=2)
def _smooth_surface(result: Result, layout: FoundShape | None) -> SmoothSurface:
    structure, discretization = result.structure, result.discretization
    assert structure is not None and discretization is not None
    if not len(structure.controllable) and structure.solids is not None:
        return SmoothSurface(structure.surface, structure.solids.region_index)
    mesh, edges = discretization.mesh, discretization.basis.edges
    slots, gaps = np.zeros((2, len(mesh.edges)), bool)
    if layout is not None:
        slots[edges[layout.removed]] = True
    if result.feed_widths and not any(result.feed_widths):  # The charge jumps across a delta gap.
        voltages = discretization.feed_voltages(result.study.feeds)[:, : len(edges)]
        gaps[edges[voltages.any(axis=0)]] = True
    return SmoothSurface(mesh, structure.region_index, slots, gaps)


def _charge_scene(view: View, phase: float | None) -> Scene:
    structure, discretization = view.result.structure, view.result.discretization
    shown, hz = view.labelled_current, view.point.hz
    assert structure is not None and discretization is not None and shown and hz is not None
    if len(discretization.mesh.triangles):
        charge = discretization.charge_density(hz, shown.current)
    else:
        charge = discretization.total_charge_density(hz, shown.current)
    surface = _smooth_surface(view.result, view.point.detail.shape)
    top, peak = colour_range(surface.mesh, np.abs(charge), structure.automatic is not None)
    smooth = surface.on_fine_mesh(surface.charge(charge))
    if view.scale.decibels and phase is None:
        name, values = "Charge amplitude", (np.abs(charge), np.abs(smooth))
    else:
        turn = np.exp(1j * (strongest_phase(surface.mesh, charge) if phase is None else phase))
        name, values = "Charge density", ((charge * turn).real, (smooth * turn).real)
    density = Density(name, "C/m²", values[0], top, peak, is_signed=True)
    return density_scene(surface.mesh, density, view, (surface.fine_mesh, values[1]))


class _ShownCurrent:
    """What all the pictures of one current share, whatever their part, scale or instant."""

    def __init__(self, view: View) -> None:
        structure, discretization = view.result.structure, view.result.discretization
        assert structure is not None and discretization is not None and view.labelled_current
        current, self.is_layered = view.labelled_current.current, structure.automatic is not None
        self.surface = surface = _smooth_surface(view.result, view.point.detail.shape)
        self.density = discretization.current_density(current)
        self._outflow = (discretization.basis.incidence @ current).reshape(-1, 3)
        self.smooth = surface.on_fine_mesh(surface.current(self._outflow))
        # One scale for every part, so that a part that is only rounding looks like nothing.
        self.top, self.peak = colour_range(surface.mesh, _size(self.density), self.is_layered)
        self.strongest = strongest_phase(surface.mesh, self.density)
        self._track_width = mean_track_width(structure.mesh)
        self.streamlines = lru_cache(maxsize=4)(self._traced)

    def _traced(self, part: str, faintest: float) -> list[Streamlines]:
        """Trace the streamlines, at two instants if that is needed.

        A loop and a dipole may flow a quarter of a period apart, and a design needs both.
        """
        instants = {_PHASES.get(part, self.strongest): (STREAMLINES, "At the strongest instant")}
        later, areas = self.strongest + math.pi / 2, self.surface.mesh.areas
        whole, rest = (areas @ _size(self.density, phase) ** 2 for phase in (None, later))
        if part not in _PHASES and rest > _WORTH_A_SECOND_INSTANT * whole:
            instants[later] = LATER_STREAMLINES, "A quarter of a period later"
        streamliner, found = Streamliner(self.surface, _SPARSER if len(instants) > 1 else 1.0), []
        for phase, (colour, label) in instants.items():
            lines = streamliner.lines(_at(self._outflow, phase), faintest)
            if paths := [path for line in lines for path in (line.points, *line.heads)]:
                found.append(Streamlines(paths, colour, label, self._track_width))
        return found


@lru_cache(maxsize=4)
def _shown_current(result: Result, index: int, choice: int) -> _ShownCurrent:
    return _ShownCurrent(View(result, index, choice))


def _at(phasors: Complexes, phase: float) -> Reals:
    return np.asarray((phasors * np.exp(1j * phase)).real)


def _size(vectors: Complexes, phase: float | None = None) -> Reals:
    """The amplitude, or the length at a ``phase``."""
    return norm(np.abs(vectors) if phase is None else _at(vectors, phase))


def _flow_scene(view: View, instant: float | None) -> Scene:
    current = _shown_current(view.result, view.index, view.choice)
    surface, name = current.surface, "Current density"
    if (phase := instant) is None:
        phase = _PHASES.get(view.part)
        name = {"real": "|Re J|", "imaginary": "|Im J|"}.get(view.part, name)
    density = Density(name, "A/m", _size(current.density, phase), current.top, current.peak)
    smooth = surface.fine_mesh, _size(current.smooth, phase)
    scene = density_scene(surface.mesh, density, view, smooth)
    if view.flow == "none":
        return scene
    # Lines that were placed afresh in each frame of an animation would flicker.
    if view.flow == "streamlines" and instant is None:
        faintest = _FAINTEST_LINE * current.top
        if view.scale.decibels and scene.levels is not None:
            faintest = min(faintest, scene.levels.value_at(scene.bottom))
        return replace(scene, streamlines=current.streamlines(view.part, faintest))
    flow = _at(current.density, current.strongest if phase is None else phase) / current.top
    if current.is_layered:
        return replace(scene, arrows=spaced_arrows(surface.mesh, surface.region_index, flow))
    return replace(scene, arrows=_arrows(surface.mesh, flow))


def _arrows(mesh: Mesh, flow: Reals) -> tuple[Reals, Reals]:
    count = min(len(flow), _MOST_ARROWS)
    chosen = np.random.default_rng(0).choice(len(flow), count, replace=False)
    strength = np.maximum(np.linalg.norm(flow[chosen], axis=1), 1e-300)
    # The cube root keeps weak currents readable beside the strong ones on the rim.
    lengths = 1.5 * np.sqrt(mesh.areas[chosen] * len(flow) / count) * np.cbrt(strength)
    return mesh.centroids[chosen], flow[chosen] * (lengths / strength)[:, None]
