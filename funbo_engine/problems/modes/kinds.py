"""Characteristic modes, X I = λ R₀ I, of the whole structure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from funbo_engine.errors import Code, NoAnswerError
from funbo_engine.notes import caution
from funbo_engine.options import Count
from funbo_engine.problems.answer import Answer, Detail, Guide, Mode, Quantity, TrackedValue
from funbo_engine.problems.characteristic_modes import characteristic_modes
from funbo_engine.problems.common_options import MODES, ProblemOptions
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.kind import Kind, one_factorization_cost
from funbo_engine.problems.limit import ErrorWeights
from funbo_engine.problems.verification.findings import Finding

_MODES_TRACKED = 3
_EIGENVALUE = "eigenvalue_"


@dataclass(frozen=True, kw_only=True)
class ModesOptions(ProblemOptions):
    modes: Annotated[
        int, replace(MODES, type=Count(1, 200), help="The number of modes to find.", default=10)
    ]


@dataclass(frozen=True, eq=False)
class ModesDetail(Detail):
    """An answer that consists of its modes."""

    def leading_values(self, answer: Answer, options: ModesOptions) -> dict[str, float]:
        return {f"{_EIGENVALUE}1": mode.eigenvalue for mode in answer.modes[:1]}

    def tracked_values(
        self, answer: Answer, options: ModesOptions, quantity: Quantity | None
    ) -> dict[str, TrackedValue]:
        modes = enumerate(answer.modes[:_MODES_TRACKED], start=1)
        return {f"{_EIGENVALUE}{number}": _tracked_eigenvalue(mode) for number, mode in modes}

    def tracked_label(self, key: str) -> str:
        return f"Eigenvalue of mode {key.removeprefix(_EIGENVALUE)}"

    def solid_guides(self, answer: Answer, context: ProblemContext) -> list[Guide]:
        return [_tracked_eigenvalue(mode).guide for mode in answer.modes[:_MODES_TRACKED]]


def _tracked_eigenvalue(mode: Mode) -> TrackedValue:
    # Near resonance an eigenvalue passes through zero, so its error counts against 1.
    scale = max(abs(mode.eigenvalue), 1.0)
    weight = 1 / (2 * scale)  # A mode radiates 1 W.
    guide = Guide(mode.current, ErrorWeights(weight, weight, 0.0))
    return TrackedValue(mode.eigenvalue, scale, guide)


def _solve(context: ProblemContext, options: ModesOptions) -> Answer:
    context.monitor.report(0.0, "Finding the characteristic modes")
    modes = characteristic_modes(context, options.modes)
    if not modes:
        raise NoAnswerError(
            "Nothing here radiates, so there are no modes. Check the radiation matrix R0.",
            code=Code.NO_RADIATION,
        )
    warnings = []
    if len(modes) < options.modes:
        warnings.append(
            caution(
                "fewer-modes",
                f"Only {len(modes)} modes radiate enough to be resolved at this electrical size.",
            )
        )
    return Answer(
        status="simulated",
        modes=modes,
        current=modes[0].current,
        warnings=tuple(warnings),
        detail=ModesDetail(),
    )


def _verify(context: ProblemContext, options: ModesOptions, answer: Answer) -> Iterator[Finding]:
    """Check the answer's current. The modes are checked by the code that checks every answer."""
    if answer.current is not None and answer.modes:
        if np.array_equal(answer.current, answer.modes[0].current):
            yield Finding("the current", "holds")
        else:
            yield Finding(
                "the current", "fails", "The stored current is not the current of the first mode."
            )


KINDS = (
    Kind(
        "characteristic-modes",
        "Characteristic modes: the shape's natural currents",
        "The currents that radiate independently of each other, nearest to resonance first.",
        r"\mathbf{X}\,\mathbf{I}_n = \lambda_n\,\mathbf{R}_0\,\mathbf{I}_n",
        ModesOptions,
        _solve,
        detail_type=ModesDetail,
        needs_control=False,
        verify=_verify,
        cost=one_factorization_cost,
    ),
)
