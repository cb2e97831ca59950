"""An estimate of the time that runs still need, from the cost model and the progress so far."""

from collections.abc import Sequence
from typing import NamedTuple

from funbo_engine.geometry.size_estimate import fewest_unknowns
from funbo_engine.operators.external.headers import stated_unknowns
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.execution.cost import estimate
from funbo_engine.study.model import Span, Study, Vary

_USUAL_UNKNOWNS = 1000
"""The number of unknowns that is assumed for a mesh whose size is not known in advance."""
_EQUAL_TRUST = 0.15
"""After this share of the expected time, the measured pace counts as much as the cost model."""


def expected_seconds(study: Study, most_unknowns: int = 0) -> float:
    """What the cost model expects of a whole run, without meshing it.

    With ``most_unknowns``, the mesh is also halved for as long as it stays within that many.
    """
    try:
        sizes = [_unknowns(study) or _USUAL_UNKNOWNS]
    except Exception:  # noqa: BLE001 - this only feeds a progress bar
        sizes = [0]  # The run meets the same error at once, and reports it.
    while 0 < 4 * sizes[-1] <= most_unknowns:
        sizes.append(4 * sizes[-1])
    return _geometries(study.vary) * sum(estimate(study, size).seconds for size in sizes)


def _geometries(vary: Vary | None) -> int:
    if vary is None:
        return 1
    return vary.values.count if isinstance(vary.values, Span) else len(vary.values) or vary.places


def _unknowns(study: Study) -> int:
    if study.operators is not None:
        return stated_unknowns(study.operators)
    return 0 if meshes_automatically(study) else fewest_unknowns(study.regions)


class _Report(NamedTuple):
    elapsed: float
    fraction: float


class TimeLeft:
    """Estimates the time left for several runs, each weighted by its expected time.

    All times are in seconds from the start. Unless the runs are ``local``, the model says nothing
    about the pace, because the number and the speed of the workers are unknown.
    """

    def __init__(self, expected: Sequence[float], local: bool = True) -> None:
        self._expected, self._local = list(expected), local
        self._done = [0.0] * len(expected)
        self._last = _Report(0.0, 0.0)

    @property
    def fraction(self) -> float:
        """The share of all the work that is done."""
        return self._last.fraction

    def advance(self, run: int, fraction: float, elapsed: float) -> None:
        if fraction > self._done[run]:
            self._done[run] = min(fraction, 1.0)
            self._note(elapsed)

    def drop(self, run: int, elapsed: float) -> None:
        """Leave out the rest of a run that has ended early."""
        self._expected[run] *= self._done[run]
        self._done[run] = 1.0
        self._note(elapsed)

    def seconds(self, elapsed: float) -> float | None:
        """The seconds that are left, or None while there is nothing to base an estimate on."""
        (then, fraction), model = self._last, sum(self._expected)
        if not (fraction and then and model):
            return model - elapsed if self._local and elapsed < model else None
        # Early steps are a poor guide: they include loading, and their share is only roughly known.
        evidence = max(then / model, fraction**3)
        trust = evidence / (evidence + _EQUAL_TRUST) if self._local else 1.0
        total = float(model ** (1 - trust) * (then / fraction) ** trust)
        # It counts down between reports. A step that is overdue makes it grow again.
        waited = elapsed - then
        return max((1 - fraction) * total - waited, (1 - fraction) * waited / 2)

    def _note(self, elapsed: float) -> None:
        done = sum(a * b for a, b in zip(self._expected, self._done, strict=True))
        self._last = _Report(elapsed, done / (sum(self._expected) or 1.0))
