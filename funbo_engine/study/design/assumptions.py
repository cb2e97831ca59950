"""Why a bound need not hold for a design: each way in which the two studies differ."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from funbo_engine.arrays import Indices, Mask, Reals
from funbo_engine.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from funbo_engine.geometry.mesh.facet_error import covering_within_facet_error, rim_error
from funbo_engine.geometry.mesh.point_location import covering_triangles, locate
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.solids.sides import is_inside
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.excitation.delta_gap import Feed, driven_slots
from funbo_engine.operators.excitation.plane_wave import PlaneWave, polarization_vector, unit
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.constraints.nulls import DEEP_NULL
from funbo_engine.study.design.caveats import Caveat, CaveatKind
from funbo_engine.study.postprocess.assumptions import surroundings
from funbo_engine.study.postprocess.number_text import vector_name
from funbo_engine.study.result import Result

_RESONANT = 0.01
"""A design counts as resonant below this |X| / (R Q).

That ratio is twice the relative distance to the resonant frequency.
"""
_SAME = 1e-3
_FELT_IMPEDANCE = 1e-4 * VACUUM_IMPEDANCE
"""A change of surface impedance below this times ka hardly changes a current or its energy."""
_FINER = 0.7
_BESIDE_A_GAP = 0.05
"""How far beside a fed edge to look, as a share of the way to its triangle's far corner."""
_SAMPLES = 200
_MOST_OUTSIDE = 0.02
"""The share of a design's volume that may lie outside the bound's solid.

Two meshes of one curved solid differ by about that much.
"""


def null_caveat(nulls: Reals, directivities: Reals) -> str:
    worst = int(directivities.argmax())
    if directivities[worst] <= DEEP_NULL:
        return ""
    direction = vector_name(nulls[worst].tolist())
    level = 10 * math.log10(directivities[worst])
    return (
        f"It does not meet the bound's null toward {direction}, where it has a directivity of "
        f"{level:.1f} dBi."
    )


def constraint_caveats(metrics: Mapping[str, float], options: ProblemOptions) -> list[Caveat]:
    """The caveats about self-resonance and about the minimum directivity."""
    caveats = []
    detuning = _detuning(metrics) if options.self_resonant else 0.0
    if abs(detuning) > _RESONANT * max(metrics.get("q", 1.0), 1.0):
        text = f"It is not self-resonant, although the bound requires that: X/R is {detuning:.3g}."
        caveats.append(Caveat(CaveatKind.CONSTRAINT, text))
    if least := options.directivity:
        if "directivity" not in metrics:
            text = f"Its directivity is not known, and the bound asks for {least:.4g}."
            caveats.append(Caveat(CaveatKind.UNCHECKED, text))
        elif metrics["directivity"] < least * (1 - 1e-6):
            own = metrics["directivity"]
            text = f"Its directivity is {own:.4g}, and the bound asks for {least:.4g}."
            caveats.append(Caveat(CaveatKind.CONSTRAINT, text))
    return caveats


def _detuning(metrics: Mapping[str, float]) -> float:
    # The powers come first, as they cover every feed.
    if "reactive_power" in metrics:
        return metrics["reactive_power"] / (metrics["radiated_power"] + metrics["lost_power"])
    return metrics["reactance"] / metrics["resistance"] if metrics.get("resistance") else 0.0


def wave_caveat(own: PlaneWave | None, wanted: PlaneWave | None) -> Caveat:
    if own is None or wanted is None:
        return Caveat(
            CaveatKind.UNCHECKED, "Its excitation cannot be compared with that of the bound."
        )
    return Caveat(CaveatKind.EXCITATION, _wave_difference(own, wanted))


def _wave_difference(own: PlaneWave, wanted: PlaneWave) -> str:
    if np.linalg.norm(unit(own.travel) - unit(wanted.travel)) > _SAME:
        return "Its plane wave travels in a different direction from that of the bound."
    fields = [polarization_vector(wave.travel, wave.polarization) for wave in (own, wanted)]
    if abs(np.vdot(*fields)) < 1 - _SAME**2:
        return "Its plane wave has a different polarization from that of the bound."
    return ""


class Placement:
    """Where a design's metal lies on the bound's regions, and what it is made of."""

    def __init__(self, design: Result, bound: Result) -> None:
        assert design.structure is not None and bound.structure is not None
        own, region = design.structure, bound.structure
        self._design, self._bound = design.study, bound.study
        assert bound.discretization is not None
        self._radius = bound.discretization.radius
        self._caveats = [Caveat(CaveatKind.MATERIAL, dielectric_caveat(design, bound))]
        self._misplacements: list[str] = []
        if not _same_ground(design.study.ground, bound.study.ground, self._radius):
            text = (
                f"It assumes {surroundings(design.study)}, but the bound assumes "
                f"{surroundings(bound.study)}."
            )
            self._caveats.append(Caveat(CaveatKind.SURROUNDINGS, text))
        self._materials: Indices = np.empty((0, 3), np.int64)
        self.finer = False
        """Whether the bound holds on a given mesh, and the design has clearly smaller triangles."""
        if len(own.mesh.triangles) and len(region.mesh.triangles):
            self._place_metal(own, region)
        elif len(own.mesh.triangles):
            self._misplacements.append("It has metal, and the bound's region has none.")
        elif not region.controllable.all():
            self._misplacements.append("It lacks the bound's fixed (uncontrollable) metal.")

    def _place_metal(self, own: Structure, region: Structure) -> None:
        # Two given meshes are compared as they are. An automatic one stands for its true shape.
        is_given = own.automatic is None and region.automatic is None
        cover = covering_triangles if is_given else covering_within_facet_error
        hosts = cover(region.mesh, own.mesh)
        visitors = np.nonzero(hosts >= 0)[0]
        under = hosts[hosts >= 0]
        pairs = [own.region_index[visitors], region.region_index[under], region.controllable[under]]
        rows = np.column_stack(pairs)
        self._materials = np.unique(rows, axis=0)
        if not is_given:
            self._materials = _beyond_curved_borders(
                rows, own.mesh.areas[visitors] / hosts.shape[1], own, region
            )
        is_smaller = own.mesh.areas[visitors] < _FINER * region.mesh.areas[under]
        self.finer = region.automatic is None and bool(is_smaller.any())
        if (hosts < 0).any():
            share = _share(own.mesh.areas, hosts < 0)
            self._misplacements.append(f"About {share} of its metal is not on the bound's region.")
        if not region.controllable.all():
            fixed = region.mesh.selected(~region.controllable)
            if (bare := cover(own.mesh, fixed) < 0).any():
                share = _share(fixed.areas, bare)
                self._misplacements.append(
                    f"It lacks about {share} of the bound's fixed (uncontrollable) metal."
                )
            if _fed_on_fixed_metal(own, self._design.feeds, region):
                self._misplacements.append(
                    "It is fed on metal that the bound takes as fixed (uncontrollable)."
                )
        if self.finer and self._bound.problem.options.conserve == "local-power":
            self._misplacements.append(
                "A bound with local power conservation covers only designs that are cut from its "
                "own mesh."
            )

    def caveats(self, hz: float) -> list[Caveat]:
        misplaced = [Caveat(CaveatKind.GEOMETRY, text) for text in self._misplacements]
        return [*self._caveats, *misplaced, Caveat(CaveatKind.MATERIAL, self._material_caveat(hz))]

    def _material_caveat(self, hz: float) -> str:
        question = self._bound.problem
        kind = question.declaration
        loss_matters = kind.weighs_loss(question.options)
        felt = _FELT_IMPEDANCE * 2 * math.pi * hz / SPEED_OF_LIGHT * self._radius
        for own_index, bound_index, controllable in self._materials:
            own = self._design.regions[own_index].impedance_at(hz)
            wanted = self._bound.regions[bound_index].impedance_at(hz)
            values = f"{_ohms(own)} against {_ohms(wanted)}"
            if loss_matters and own.real < wanted.real * (1 - _SAME):
                return f"Its material is better than the bound's: {values}."
            # More loss only harms an antenna where any current may flow, but may help an absorber.
            change = abs((own - wanted).imag if controllable else own - wanted)
            if change > felt or (kind.needs_plane_wave and own.real > wanted.real * (1 + _SAME)):
                return f"Its material is not the bound's: {values}."
        return ""


def _beyond_curved_borders(
    rows: Indices, areas: Reals, design: Structure, bound: Structure
) -> Indices:
    """The distinct ``rows`` (a region of the design, one of the bound, …) without the thin ones.

    Two meshes cut a curved border in different places, so a sliver of each region lies on the next.
    """
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    slivers = np.zeros(len(distinct))
    for number, (own, other, _) in enumerate(distinct):
        parts = [s.mesh.selected(s.region_index == n) for s, n in ((design, own), (bound, other))]
        border = min(part.edge_lengths[part.edge_valence == 1].sum() for part in parts)
        slivers[number] = sum(map(rim_error, parts)) * border
    covered = np.bincount(places.ravel(), areas, len(distinct))
    largest = np.zeros(design.region_index.max() + 1)
    np.maximum.at(largest, distinct[:, 0], covered)
    return distinct[covered >= np.minimum(slivers, largest[distinct[:, 0]])]


def _same_ground(own: float | None, wanted: float | None, radius: float) -> bool:
    if own is None or wanted is None:
        return own == wanted
    return abs(own - wanted) <= 1e-6 * radius


def _fed_on_fixed_metal(design: Structure, feeds: Sequence[Feed], region: Structure) -> bool:
    """Whether a gap has uncontrollable metal on both sides, whatever else meets there."""
    if not feeds:
        return False
    mesh = design.mesh
    edges, driven = mesh.triangle_edges.ravel(), driven_slots(mesh, feeds, design.automatic)
    slots = np.flatnonzero(np.isin(edges, edges[driven]))
    start, end = mesh.nodes[mesh.edges[edges[slots]].T]
    steps = (np.arange(16)[:, None, None] + 0.5) / 16
    along = (1 - steps) * start + steps * end
    beside = along + _BESIDE_A_GAP * (mesh.corners.reshape(-1, 3)[slots] - along)
    hosts = locate(region.mesh, beside.reshape(-1, 3)).reshape(len(steps), -1)
    step, which = np.nonzero((hosts >= 0) & ~region.controllable[hosts])
    places, is_driven = edges[slots[which]] * len(steps) + step, driven[slots[which]]
    return bool(np.isin(places[is_driven], places[~is_driven]).any())


def _share(areas: Reals, samples: Mask) -> str:
    percent = 100 * float(areas @ samples.mean(axis=1) / areas.sum())
    return f"{float(f'{percent:.2g}'):g} %"


def _ohms(impedance: complex) -> str:
    return f"{impedance if impedance.imag else impedance.real:.4g} Ω"


def dielectric_caveat(design: Result, bound: Result) -> str:
    """The caveat about a design's dielectrics, or an empty string.

    A design must have the bound's fixed solids, and may cut others from controllable ones.
    """
    own, wanted = (
        {n: r for n, r in enumerate(x.study.parts) if r.is_solid} for x in (design, bound)
    )
    fixed = [_traits(r) for r in wanted.values() if r.role != "controllable" and not r.is_air]
    if any(traits not in map(_traits, own.values()) for traits in fixed):
        return (
            "It lacks one of the bound's dielectrics, or its dielectric there has a different "
            "shape or material."
        )
    allowed = list(map(_traits, wanted.values()))
    for index, region in own.items():
        if _traits(region) in allowed:
            continue
        if fixed if region.is_air else not _is_cut_from(design, index, bound):
            return f"The bound does not allow the dielectric in region {index + 1} of this design."
    return ""


def _traits(region: Region) -> object:
    """All the properties of a region except its role, its name and its mesh."""
    values = region.options.by_name()
    shape = {o.name: values[o.name] for o in region.options.declared() if o.purpose != "mesh"}
    bare = replace(region, name="", role="", hidden=False, material=None, loss_tangent=0.0)
    return vars(bare) | {"options": shape, "permittivity": region.relative_permittivity}


def _is_cut_from(design: Result, index: int, bound: Result) -> bool:
    assert design.discretization is not None and bound.structure is not None
    cells, solids = design.discretization.volume_mesh(), bound.structure.solids
    if cells is None or not (volumes := cells.volumes * (cells.region_index == index)).any():
        return True
    chosen = np.random.default_rng(0).choice(len(volumes), _SAMPLES, p=volumes / volumes.sum())
    material, inside = design.study.parts[index].relative_permittivity, np.zeros(_SAMPLES, bool)
    for number, body in enumerate(solids.bodies if solids else ()):
        same = np.isclose(bound.study.parts[body.region].relative_permittivity, material)
        if solids and body.controllable and same:
            inside |= is_inside(solids.boundary(number), cells.centroids[chosen])
    return bool(inside.mean() >= 1 - _MOST_OUTSIDE)
