"""What a run returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from funbo_engine.geometry.structure import Structure
from funbo_engine.notes import Note
from funbo_engine.operators.discretization import Discretization
from funbo_engine.operators.excitation.delta_gap import gap_width
from funbo_engine.study.design.comparing import comparison
from funbo_engine.study.model import Study, discretize
from funbo_engine.study.points import Design, DesignPoint, Point, strict_json
from funbo_engine.study.postprocess.assumptions import assumptions, board_notes
from funbo_engine.study.postprocess.matching import add_matching

__all__ = [
    "Case",
    "Conclusion",
    "Design",
    "DesignPoint",
    "Point",
    "Progress",
    "Result",
    "Variation",
    "strict_json",
]


@dataclass(frozen=True, eq=False)
class Case:
    """The run of a varied study at one value."""

    value: float
    result: "Result"
    warnings: tuple[Note, ...] = ()
    """Warnings about contacts between regions that differ from those that were drawn."""


@dataclass(frozen=True, kw_only=True)
class Conclusion:
    """What the cases show together. docs/how-to/varying.md lists the outcomes."""

    outcome: str
    headline: str
    notes: tuple[Note, ...] = ()
    value: float | None = None
    """The best value of a sweep, or the smallest value of a search."""
    case: int = 0
    """The index of the most informative case."""
    shortfall: str = ""
    """What a run that was stopped still lacks."""


@dataclass(frozen=True, eq=False)
class Variation:
    cases: tuple[Case, ...]
    """The cases, in order of rising value."""
    conclusion: Conclusion

    def to_dict(self, study: Study) -> dict[str, Any]:
        assert study.vary is not None
        found = self.conclusion
        data: dict[str, Any] = {"parameter": study.vary.parameter, "complete": not found.shortfall}
        data |= {"outcome": found.outcome, "value": found.value, "headline": found.headline}
        data["notes"] = list(filter(None, (found.shortfall, *found.notes)))
        data["cases"] = [
            {"value": case.value, "warnings": list(case.warnings)}
            | {"centers": [list(region.center) for region in case.result.study.regions]}
            | case.result.to_dict()
            for case in self.cases
        ]
        return data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """What ``run`` returns. It does not change, and it holds no operators.

    At a prompt and in a notebook it shows its answer, what that assumes, and its warnings.

    Attributes:
        study: The study that was computed.
        structure: What the currents flow on, or None for supplied operators. Its ``mesh`` has
            ``nodes``, of shape (n, 3) in metres, and ``triangles``, of shape (t, 3), which holds
            indices of nodes counted from 0.
        unknowns: The number N of basis functions, which is the length of every current.
        points: One ``Point`` for each frequency, in the study's order. The result of a cancelled
            run holds only those that had finished.
        designs: The study's designs in the terms of the bound. Each has a ``name``, ``warnings``
            and ``points``, and each of those has ``hz``, ``metrics``, a ``caveat`` in words and
            its ``caveat_kinds``.
        variation: None unless the study has ``[vary]`` (docs/how-to/varying.md). Each of its
            ``cases`` has a ``value`` and a ``result`` of its own, and its ``conclusion`` says what
            they show. This result itself then has no points, no structure and no unknowns.
    """

    study: Study
    structure: Structure | None
    unknowns: int
    points: tuple[Point, ...]
    designs: tuple[Design, ...] = ()
    file_digests: Mapping[Path, str] = field(default_factory=dict)
    """The digest of each file that the study refers to, as the run read it."""
    variation: Variation | None = None

    _writers: ClassVar[dict[str, Callable[..., str]]] = {}

    @classmethod
    def _show_with(cls, text: Callable[..., str], html: Callable[..., str]) -> None:
        """Set how a result shows itself. The words belong to a higher layer, which calls this."""
        cls._writers.update(text=text, html=html)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self._writers["html"](self)

    def to_text(self, details: bool = False) -> str:
        """The summary that ``funbo-cli run`` prints, with ``details`` as for ``--details``."""
        return self._writers["text"](self, details)

    @property
    def all_points(self) -> tuple[Point, ...]:
        """All the points, including those of every case of a variation."""
        cases = () if self.variation is None else self.variation.cases
        return (*self.points, *(point for case in cases for point in case.result.points))

    @cached_property
    def discretization(self) -> Discretization | None:
        """The discretization that gives the currents' fields. It is None for supplied operators."""
        return None if self.structure is None else discretize(self.study, self.structure)

    @property
    def feed_widths(self) -> list[float]:
        """The width of each gap that the run drove, in metres. That of a delta gap is zero."""
        if self.structure is None or not self.study.problem.declaration.takes_feeds:
            return []
        automatic, ground = self.structure.automatic, self.study.ground
        return [gap_width(feed, automatic, ground) for feed in self.study.feeds]

    def to_dict(self) -> dict[str, Any]:
        """The data that ``funbo-cli run --json`` prints, without the currents.

        Values are in SI units. A number that is not finite becomes None. The keys are listed in
        docs/reference/command-line.md.
        """
        if self.variation is not None:
            return {"unknowns": 0, "points": [], "variation": self.variation.to_dict(self.study)}
        data: dict[str, Any] = {"unknowns": self.unknowns, "assumptions": assumptions(self.study)}
        if notes := board_notes(self.study):
            data["board_notes"] = notes
        data["points"] = [point.to_dict() for point in self.points]
        add_matching(data, self.study, self.points)
        if any(self.feed_widths):
            data["feed_widths"] = self.feed_widths
        if self.designs:
            data["designs"] = [strict_json(comparison(design, self)) for design in self.designs]
        return data


@dataclass(frozen=True, eq=False)
class Progress:
    """What ``run`` tells its ``progress`` callback.

    Attributes:
        fraction: An estimate of the share of the work that is done, from 0 to 1.
        message: The present step, in words for the user.
        result: The points so far. It is given when a point or a design finishes, when a finer
            mesh is done, or when a search finds a better shape, and is otherwise None.
    """

    fraction: float
    message: str
    result: Result | None = None
