"""The stored form of a run in project format 1 (docs/reference/project-format.md).

Released keys keep their name and meaning for ever. A new field needs a default and a new key.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from funbo_engine.geometry.board_model.model import BoardSummary
from funbo_engine.geometry.mesh.surface import STORED_MESH
from funbo_engine.geometry.solids.degrees import is_within_limits
from funbo_engine.geometry.solids.model import NOTHING, Body, Solids
from funbo_engine.geometry.structure import Automatic, Structure
from funbo_engine.parsing import expect
from funbo_engine.problems import KINDS
from funbo_engine.problems.answer import Detail
from funbo_engine.problems.fields import stored_keys
from funbo_engine.storage import (
    INDICES,
    NAMED_REALS,
    TEXTS,
    ArrayLoader,
    ArrayStore,
    Bool,
    Int,
    Many,
    Maybe,
    Notes,
    Numbers,
    Real,
    Record,
    Str,
)
from funbo_engine.study.point_fields import POINT_FIELDS
from funbo_engine.study.result import Case, Conclusion, Design, DesignPoint, Point, Result

_ALWAYS_THERE: dict[str, Any] = dict.fromkeys(("admittance", "layout", "band"))
_ALWAYS_THERE |= {"front": [], "trade_off": []}
"""A program that reads projects may rely on these keys in the points of every kind."""
_AUTOMATIC = Record(Automatic, radius=Real(), feed_edges=Numbers("<i8", (3,)))
_BODY = Record(
    Body,
    region=Int(),
    controllable=Bool(),
    axes=Numbers("<f8", (3,)),
    wavenumber=Real(),
    degrees=Many(Int(), 3),
)
_SOLIDS = Record(
    Solids,
    surface=STORED_MESH,
    region_index=INDICES,
    sides=Numbers("<i8", (2,)),
    bodies=Many(_BODY),
)
_STRUCTURE = Record(
    Structure,
    mesh=STORED_MESH,
    region_index=INDICES,
    controllable=Numbers("?"),
    warnings=Notes(),
    automatic=Maybe(_AUTOMATIC),
    solids=Maybe(_SOLIDS),
)
_DESIGN_POINT = Record(
    DesignPoint, hz=Real(), metrics=NAMED_REALS, caveat=Str(), caveat_kinds=TEXTS
)
_DESIGN = Record(Design, name=Str(), points=Many(_DESIGN_POINT), warnings=Notes())
_CORNERS = Many(Many(Real(), 2))
_BOARD = Record(
    BoardSummary,
    outline=_CORNERS,
    cut_outs=Many(_CORNERS),
    thickness=Real(),
    permittivity=Real(),
    loss_tangent=Real(),
    simplification=Str(),
    notes=TEXTS,
)


class StoredPoint(Record):
    """A stored point. The fields of its detail stand beside its own."""

    def __init__(self, detail_type: type[Detail]) -> None:
        super().__init__(Point, **stored_keys(POINT_FIELDS))
        self.detail_type = detail_type

    def write(self, value: Point, store: ArrayStore) -> dict[str, Any]:
        detail = Record(type(value.detail), **stored_keys(value.detail.FIELDS))
        return _ALWAYS_THERE | super().write(value, store) | detail.write(value.detail, store)

    def read(self, raw: Any, fetch: ArrayLoader, **others: Any) -> Any:
        given = {key: value for key, value in expect(raw, dict).items() if value not in (None, [])}
        return super().read(raw, fetch, detail=self._detail_record(given).read(given, fetch))

    def _detail_record(self, given: dict[str, Any]) -> Record:
        """How to read the detail: as that of the study's kind, unless the keys say otherwise."""
        types = dict.fromkeys((self.detail_type, *(kind.detail_type for kind in KINDS.values())))
        records = [Record(own, **stored_keys(own.FIELDS)) for own in types]
        fitting = [record for record in records if record.required_keys <= given.keys()]
        if named := [record for record in fitting if record.keys.keys() & given.keys()]:
            return named[0]
        is_answered = given.get("status") not in ("failed", "infeasible")
        return records[0] if is_answered and records[0] in fitting else Record(Detail)


class _Run(Record):
    """A stored run, with what it read of each board, since the board's file may change later."""

    def write(self, value: Result, store: ArrayStore) -> dict[str, Any]:
        boards = tuple(region.board for region in value.study.regions)
        stored = {"boards": Many(Maybe(_BOARD)).write(boards, store)} if any(boards) else {}
        points = Many(StoredPoint(value.study.problem.declaration.detail_type)).write(
            value.points, store
        )
        return super().write(value, store) | {"points": points} | stored

    def read(self, raw: Any, fetch: ArrayLoader, **others: Any) -> Any:
        if "boards" in raw:
            study, boards = others["study"], Many(Maybe(_BOARD)).read(raw["boards"], fetch)
            pairs = list(zip(study.regions, boards, strict=True))
            if any(board and region.shape != "board" for region, board in pairs):
                raise ValueError("a board of a region that is none")
            regions = tuple(replace(region, board=board) for region, board in pairs)
            others["study"] = replace(study, regions=regions)
        stored = Many(StoredPoint(others["study"].problem.declaration.detail_type))
        return super().read(raw, fetch, points=stored.read(raw.get("points"), fetch), **others)


RUN = _Run(Result, structure=Maybe(_STRUCTURE), unknowns=Int(), designs=Many(_DESIGN))
"""How a run is stored.

``study`` and ``file_digests`` are stored apart, as a study whose paths hold digests. A
``variation`` is stored as its conclusion and its cases, each of which holds a whole run.
"""
CASE = Record(Case, value=Real(), warnings=Notes())
CONCLUSION = Record(
    Conclusion,
    outcome=Str(),
    headline=Str(),
    notes=Notes(),
    value=Maybe(Real()),
    case=Int(),
    shortfall=Str(),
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
        if any(len(current) != run.unknowns for current in point.all_currents.values()):
            raise ValueError("a current that does not fit the mesh")
        point.detail.check_stored(run.study.problem.options, run.unknowns, len(run.study.feeds))
