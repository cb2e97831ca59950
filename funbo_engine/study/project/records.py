"""The stored form of a run in project format 1 (docs/reference/project-format.md).

Released keys keep their name and meaning for ever. A new field needs a default and a new key.
"""

import math
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from funbo_engine.geometry.board_model.model import BoardSummary
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.geometry.solids.degrees import is_within_limits
from funbo_engine.geometry.solids.model import NOTHING, Body, Solids
from funbo_engine.geometry.structure import Automatic, Structure
from funbo_engine.problems.bands import Band
from funbo_engine.problems.kind import FrontPoint, FrontProof, Layout, Mode, Proof, Status
from funbo_engine.problems.limit import Estimate, Limit, MeshStep
from funbo_engine.problems.mesh_error import Convergence, Level
from funbo_engine.study.project.values import (
    ArrayLoader,
    ArrayStore,
    Bool,
    ByName,
    Int,
    Many,
    Matrices,
    Maybe,
    Numbers,
    Phasor,
    Real,
    Record,
    Str,
)
from funbo_engine.study.result import Case, Conclusion, Design, DesignPoint, Point, Result

_METRICS, _TEXTS = ByName(Real()), Many(Str())
_CURRENT, _INDICES = Numbers("<c16"), Numbers("<i8")

_MESH = Record(
    Mesh,
    {
        "nodes": ("nodes", Numbers("<f8", (3,))),
        "triangles": ("triangles", Numbers("<i8", (3,))),
        "ground": ("ground", Maybe(Real())),
    },
)
_AUTOMATIC = Record(
    Automatic, {"radius": ("radius", Real()), "feed_edges": ("feed_edges", Numbers("<i8", (3,)))}
)
_BODY = Record(
    Body,
    {
        "region": ("region", Int()),
        "controllable": ("controllable", Bool()),
        "axes": ("axes", Numbers("<f8", (3,))),
        "wavenumber": ("wavenumber", Real()),
        "degrees": ("degrees", Many(Int(), 3)),
    },
)
_SOLIDS = Record(
    Solids,
    {
        "surface": ("surface", _MESH),
        "region_index": ("region_index", _INDICES),
        "sides": ("sides", Numbers("<i8", (2,))),
        "bodies": ("bodies", Many(_BODY)),
    },
)
_STRUCTURE = Record(
    Structure,
    {
        "mesh": ("mesh", _MESH),
        "region_index": ("region_index", _INDICES),
        "controllable": ("controllable", Numbers("?")),
        "warnings": ("warnings", _TEXTS),
        "automatic": ("automatic", Maybe(_AUTOMATIC)),
        "solids": ("solids", Maybe(_SOLIDS)),
    },
)
_PROOF = Record(
    Proof,
    {
        "route": ("route", _TEXTS),
        "multipliers": ("multipliers", _METRICS),
        "history": ("history", Many(Many(Maybe(Real()), 2))),
    },
)
_FRONT_PROOF = Record(
    FrontProof,
    {
        "bound": ("bound", Real()),
        "q_weight": ("q_weight", Real()),
        "dissipation_weight": ("dissipation_weight", Real()),
        "least_directivity": ("least_directivity", Maybe(Real())),
        "most_dissipation": ("most_dissipation", Maybe(Real())),
        "multipliers": ("multipliers", _METRICS),
    },
)
_FRONT_POINT = Record(
    FrontPoint,
    {
        "metrics": ("metrics", _METRICS),
        "current": ("current", _CURRENT),
        "proof": ("proof", Maybe(_FRONT_PROOF)),
    },
)
_MODE = Record(
    Mode,
    {
        "eigenvalue": ("eigenvalue", Real()),
        "current": ("current", _CURRENT),
        "weight": ("weight", Maybe(Phasor())),
    },
)
_LAYOUT = Record(
    Layout,
    {
        "removed": ("removed", _INDICES),
        "metal": ("metal", Maybe(_MESH)),
        "metal_metrics": ("metal_metrics", _METRICS),
        "frequency_ratios": ("frequency_ratios", Many(Real())),
        "admittances": ("admittances", Maybe(Matrices(3))),
        "narrowest_track": ("narrowest_track", Maybe(Real())),
        "narrowest_gap": ("narrowest_gap", Maybe(Real())),
        "history": ("history", Many(Many(Real(), 2))),
        "candidates": ("candidates", Many(_METRICS)),
    },
)
_LEVEL = Record(
    Level,
    {
        "unknowns": ("unknowns", Int()),
        "longest_edge": ("longest_edge", Real()),
        "bound": ("bound", Real()),
        "seconds": ("seconds", Real()),
    },
)
_CONVERGENCE = Record(
    Convergence,
    {
        "levels": ("levels", Many(_LEVEL)),
        "order": ("order", Real()),
        "extrapolated": ("extrapolated", Real()),
        "error_estimate": ("error_estimate", Real()),
        "warnings": ("warnings", _TEXTS),
    },
)
_ESTIMATE = Record(Estimate, {"value": ("value", Real()), "error": ("error", Real())})
_MESH_STEP = Record(MeshStep, {"unknowns": ("unknowns", Int()), "value": ("value", Real())})
_LIMIT = Record(
    Limit,
    {
        "metric": ("metric", Str()),
        "value": ("value", Real()),
        "error": ("error", Real()),
        "converged": ("converged", Bool()),
        "shortfall": ("shortfall", Str()),
        "others": ("others", ByName(_ESTIMATE)),
        "steps": ("steps", Many(_MESH_STEP)),
    },
)
_BAND = Record(Band, {"low": ("low", Real()), "high": ("high", Real())})
_POINT = Record(
    Point,
    {
        "hz": ("hz", Maybe(Real())),
        "ka": ("ka", Maybe(Real())),
        "seconds": ("seconds", Real()),
        "status": ("status", Str(get_args(Status))),
        "bound": ("bound", Maybe(Real())),
        "achieved": ("achieved", Maybe(Real())),
        "gap": ("gap", Maybe(Real())),
        "residuals": ("residuals", _METRICS),
        "metrics": ("metrics", _METRICS),
        "warnings": ("warnings", _TEXTS),
        "message": ("message", Str()),
        "code": ("code", Str()),
        "key": ("key", Str()),
        "remedies": ("remedies", _TEXTS),
        "current": ("current", Maybe(_CURRENT)),
        "admittance": ("admittance", Maybe(Matrices(2))),
        "front": ("front", Many(_FRONT_POINT)),
        "modes": ("modes", Many(_MODE)),
        "proof": ("proof", Maybe(_PROOF)),
        "layout": ("layout", Maybe(_LAYOUT)),
        "convergence": ("convergence", Maybe(_CONVERGENCE)),
        "limit": ("limit", Maybe(_LIMIT)),
        "band": ("band", Maybe(_BAND)),
        "trade_off": ("trade_off", Many(_FRONT_PROOF)),
    },
)
_DESIGN_POINT = Record(
    DesignPoint,
    {
        "hz": ("hz", Real()),
        "metrics": ("metrics", _METRICS),
        "caveat": ("caveat", Str()),
        "caveat_kinds": ("caveat_kinds", _TEXTS),
    },
)
_DESIGN = Record(
    Design,
    {
        "name": ("name", Str()),
        "points": ("points", Many(_DESIGN_POINT)),
        "warnings": ("warnings", _TEXTS),
    },
)
_CORNERS = Many(Many(Real(), 2))
_BOARD = Record(
    BoardSummary,
    {
        "outline": ("outline", _CORNERS),
        "cut_outs": ("cut_outs", Many(_CORNERS)),
        "thickness": ("thickness", Real()),
        "permittivity": ("permittivity", Real()),
        "loss_tangent": ("loss_tangent", Real()),
        "simplification": ("simplification", Str()),
        "notes": ("notes", _TEXTS),
    },
)


class _Run(Record):
    """A stored run, with what it read of each board, since the board's file may change later."""

    def write(self, value: Result, store: ArrayStore) -> dict[str, Any]:
        boards = tuple(region.board for region in value.study.regions)
        stored = {"boards": Many(Maybe(_BOARD)).write(boards, store)} if any(boards) else {}
        return super().write(value, store) | stored

    def read(self, raw: Any, fetch: ArrayLoader, **others: Any) -> Any:
        if "boards" in raw:
            study, boards = others["study"], Many(Maybe(_BOARD)).read(raw["boards"], fetch)
            pairs = list(zip(study.regions, boards, strict=True))
            if any(board and region.shape != "board" for region, board in pairs):
                raise ValueError("a board of a region that is none")
            regions = tuple(replace(region, board=board) for region, board in pairs)
            others["study"] = replace(study, regions=regions)
        return super().read(raw, fetch, **others)


RUN = _Run(
    Result,
    {
        "structure": ("structure", Maybe(_STRUCTURE)),
        "unknowns": ("unknowns", Int()),
        "points": ("points", Many(_POINT)),
        "designs": ("designs", Many(_DESIGN)),
    },
)
"""How a run is stored.

``study`` and ``file_digests`` are stored apart, as a study whose paths hold digests. A
``variation`` is stored as its conclusion and its cases, each of which holds a whole run.
"""
CASE = Record(Case, {"value": ("value", Real()), "warnings": ("warnings", _TEXTS)})
CONCLUSION = Record(
    Conclusion,
    {
        "outcome": ("outcome", Str()),
        "headline": ("headline", Str()),
        "notes": ("notes", _TEXTS),
        "value": ("value", Maybe(Real())),
        "case": ("case", Int()),
        "shortfall": ("shortfall", Str()),
    },
)


def _check_solids(run: Result, structure: Structure) -> None:
    regions, metal = run.study.parts, structure.mesh
    if (solids := structure.solids) is None:
        if any(regions[index].is_solid for index in np.unique(structure.region_index)):
            raise ValueError("a solid that is stored as metal")
        return
    surface, count, sides = solids.surface, len(metal.triangles), solids.sides
    shared = (
        (surface.nodes, metal.nodes),
        (surface.triangles[:count], metal.triangles),
        (solids.region_index[:count], structure.region_index),
        (np.unique(sides[sides != NOTHING]), np.arange(len(solids.bodies))),
        ([len(sides), len(solids.region_index)], [len(surface.triangles)] * 2),
    )
    if surface.ground != metal.ground or not all(np.array_equal(*pair) for pair in shared):
        raise ValueError("solids that do not fit the metal")
    for body in solids.bodies:
        if not 0 <= body.region < len(regions) or not regions[body.region].is_solid:
            raise ValueError("a body of no solid region")
        if not is_within_limits(body.degrees) or not np.allclose(
            body.axes.T @ body.axes, np.eye(3)
        ):
            raise ValueError("polynomials that no body has")


def check_run(run: Result) -> None:
    """Raise a ``ValueError`` unless the arrays of a run fit each other."""
    if (variation := run.variation) is not None:
        if run.study.vary is None or run.points:
            raise ValueError("cases of a study that varies nothing")
        if any(case.result.variation or not case.result.points for case in variation.cases):
            raise ValueError("a case that is no plain run")
        if not 0 <= variation.conclusion.case < max(len(variation.cases), 1):
            raise ValueError("a conclusion about no case")
    elif run.study.vary is not None:
        raise ValueError("a varied study without its cases")
    if (structure := run.structure) is not None:
        mesh, index = structure.mesh, structure.region_index
        if not len(mesh.triangles) == len(index) == len(structure.controllable):
            raise ValueError("roles that do not fit the mesh")
        owners = (structure.solids or structure).region_index
        if not len(owners) or owners.min() < 0 or owners.max() >= len(run.study.parts):
            raise ValueError("a triangle of no region")
        _check_solids(run, structure)
        if (automatic := structure.automatic) is not None:
            on_edges = (mesh.edge_numbers(automatic.feed_edges[:, 1:]) >= 0).all()
            if not on_edges or not 0 < automatic.radius < math.inf:
                raise ValueError("feeds or a radius that do not fit the mesh")
        if mesh.ground != run.study.ground:
            raise ValueError("a ground plane that does not fit the mesh")
        if structure.unknowns != run.unknowns:
            raise ValueError("unknowns that do not fit the mesh")
    for point in run.points:
        currents = [point.current, *(p.current for p in point.front)]
        currents += [mode.current for mode in point.modes]
        if any(current is not None and len(current) != run.unknowns for current in currents):
            raise ValueError("a current that does not fit the mesh")
        if (
            point.band is not None
            and point.band.centre not in run.study.problem.options.frequencies
        ):
            raise ValueError("a band that the study does not have")
        removed = None if point.layout is None else point.layout.removed
        if removed is not None and ((removed < 0) | (removed >= run.unknowns)).any():
            raise ValueError("a shape that does not fit the mesh")
        _check_admittances(point, len(run.study.feeds))


def _check_admittances(point: Point, feeds: int) -> None:
    if point.admittance is not None and point.admittance.shape != (feeds, feeds):
        raise ValueError("an admittance that does not fit the feeds")
    if (layout := point.layout) is not None and layout.admittances is not None:
        ratios = layout.frequency_ratios
        is_sweep = 1.0 in ratios and all(0 < ratio < 2 for ratio in ratios)
        if not is_sweep or layout.admittances.shape != (len(ratios), feeds, feeds):
            raise ValueError("admittances that do not fit the feeds or the frequencies")
