"""The study: everything needed to repeat a computation, as an immutable value in SI units."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.geometry.board_model.regions import with_substrates
from funbo_engine.geometry.region import Region
from funbo_engine.geometry.structure import Structure
from funbo_engine.operators.discretization import Discretization
from funbo_engine.operators.environment import FreeSpace, GroundPlane
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.operators.excitation.plane_wave import PlaneWave
from funbo_engine.operators.external.load import Supplied
from funbo_engine.problems import KINDS
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.kind import Kind


@dataclass(frozen=True)
class Span:
    """Evenly spaced values, both ends included."""

    start: float
    stop: float
    count: int


@dataclass(frozen=True)
class Frequency:
    """One frequency or a sweep, in hertz or as the electrical size ka."""

    quantity: Literal["hz", "ka"]
    values: tuple[float, ...] | Span
    """The values. They may be empty only for supplied operators, which need no frequency."""

    def points(self, radius: float) -> list[tuple[float, float]]:
        """The pair (hz, ka) at each point, for an enclosing sphere of the given radius."""
        values = self.values
        if isinstance(values, Span):
            values = tuple(np.linspace(values.start, values.stop, values.count).tolist())
        ka_per_hz = 2 * math.pi * radius / SPEED_OF_LIGHT
        if self.quantity == "hz":
            return [(hz, hz * ka_per_hz) for hz in values]
        return [(ka / ka_per_hz, ka) for ka in values]


@dataclass(frozen=True)
class Question:
    """The ``[problem]`` table: a key of ``KINDS`` and the options that it declares."""

    kind: str
    options: ProblemOptions

    @property
    def declaration(self) -> Kind[Any]:
        return KINDS[self.kind]


@dataclass(frozen=True)
class DesignFile:
    """A ``[[design]]``: a study of kind simulate, a Touchstone file, or the study's own board."""

    path: Path
    name: str = ""
    """The name to show. If it is empty, the study's title or else the file's name is shown."""
    port: int = 1
    """The port of a Touchstone file, counted from 1."""
    feed: tuple[float, float] | None = None
    """For a board, a point on the feed track of the antenna that is drawn on it."""


@dataclass(frozen=True, kw_only=True)
class Vary:
    """The ``[vary]`` table. Regions and feeds are counted from 0 here."""

    parameter: str
    region: int = 0
    values: tuple[float, ...] | Span = ()
    """The values to try.

    They may be empty only along an edge, where ``places`` gives their number.
    """
    find: str | None = None
    keep_together: bool = True
    board: int | None = None
    places: int = 16
    feed: int = 0


@dataclass(frozen=True, kw_only=True)
class Study:
    """All that is needed to repeat a computation: geometry, materials, frequencies and problem.

    Make one with ``load_study`` or ``study_from_dict``. A study does not change: to get another,
    edit the dictionary from ``study_to_dict``. Studies with the same values compare equal.

    Attributes:
        title: The study's name, which may be empty.
        unit: The unit in which its lengths are written and shown, such as ``"mm"``. The study
            itself holds every value in SI units.
        tolerance: The relative error allowed in the region's limit, or None if the study is
            computed on the mesh that its regions give.
        max_unknowns: The size of the finest mesh that a tolerance may lead to, or None for the
            default.
    """

    regions: tuple[Region, ...]
    frequency: Frequency
    problem: Question
    plane_wave: PlaneWave | None = None
    feeds: tuple[Feed, ...] = ()
    """The feeds. A bound ignores them, because it holds for every feed."""
    designs: tuple[DesignFile, ...] = ()
    """The designs to compare with the bound."""
    operators: Supplied | None = None
    """Supplied matrices, which are used in place of regions."""
    title: str = ""
    unit: str = "m"
    accuracy: str = "normal"
    tolerance: float | None = None
    max_unknowns: int | None = None
    ground_plane: GroundPlane | None = None
    vary: Vary | None = None

    def __post_init__(self) -> None:
        if own := self.problem.options.frequencies:
            object.__setattr__(self, "frequency", Frequency("hz", own))

    @property
    def parts(self) -> tuple[Region, ...]:
        """The regions, and then the substrate of each board. A structure's indices count these."""
        return with_substrates(self.regions)

    @property
    def ground(self) -> float | None:
        """The z of the infinite ground plane in metres, or None in free space."""
        return None if self.ground_plane is None else self.ground_plane.z


def at_frequency(study: Study, hz: float) -> Study:
    """The study with only this one of its frequencies, or with only the band around it."""
    problem = replace(study.problem, options=study.problem.options.at_frequency(hz))
    return replace(study, frequency=Frequency("hz", (hz,)), problem=problem)


def discretize(study: Study, structure: Structure) -> Discretization:
    """The one place that chooses a study's environment, for runs, results and the window alike."""
    assert structure.mesh.ground == study.ground, "the mesh was made for other surroundings"
    solids, environment = structure.solids, study.ground_plane or FreeSpace()
    regions = () if solids is None else solids.wavenumbers
    permittivities = {index: study.parts[index].relative_permittivity for index in regions}
    return Discretization(structure.mesh, environment, structure.automatic, solids, permittivities)
