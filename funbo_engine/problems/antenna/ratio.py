"""The ratio of quadratic forms that every antenna bound maximizes, and its constraints."""

import math

import numpy as np

from funbo_engine.arrays import Complexes
from funbo_engine.errors import Code, Diagnosis, NoAnswerError, Remedy
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.common_options import ProblemOptions
from funbo_engine.problems.context import ProblemContext
from funbo_engine.problems.symbols import BuiltIn
from funbo_engine.problems.verification.findings import Finding
from funbo_engine.problems.verification.proofs import INFEASIBILITY
from funbo_engine.qcqp import Form, Hermitian, Problem


class Antenna:
    """The building blocks that all antenna bounds on one context share."""

    def __init__(self, context: ProblemContext, options: ProblemOptions) -> None:
        self.context, self.options = context, options
        self.self_resonant = bool(options.self_resonant)
        self.affine = context.affine(options.nulls)
        self.rows = context.beam_rows(options)
        self.intensity: Hermitian | None = None
        if self.rows is not None:
            self.intensity = context.named(Hermitian.gram(self.rows), BuiltIn.DIRECTIVE_INTENSITY)

    def reaches_direction(self) -> bool:
        """Whether the nulls and the shape leave any field in the chosen direction."""
        context, options = self.context, self.options
        assert options.direction is not None
        field = context.far_field(options.direction, options.polarization)
        nulls = context.null_rows(options.nulls)
        if len(nulls):
            field = field - np.linalg.lstsq(nulls.T, field.T, rcond=1e-11)[0].T @ nulls
        return bool(np.linalg.norm(field) > self.context.negligible_field)

    def why_no_field(self) -> Diagnosis:
        nulls = (Remedy.REMOVE_NULLS,) if self.options.nulls else ()
        return Diagnosis(
            Code.NO_FIELD,
            "No current on this mesh radiates in that direction and polarization, or a null "
            "forbids it. Choose another direction or polarization, or remove the null.",
            (*nulls, Remedy.CHOOSE_DIRECTION, Remedy.CHOOSE_POLARIZATION),
            key="problem.nulls" if nulls else "problem.direction",
        )

    def relaxations(self, directivity: float | None) -> tuple[Remedy, ...]:
        """The remedies that loosen a constraint which this problem has."""
        applies = {
            Remedy.ALLOW_TUNING: self.self_resonant,
            Remedy.REMOVE_NULLS: bool(self.options.nulls),
            Remedy.LOWER_DIRECTIVITY: directivity is not None,
        }
        return tuple(remedy for remedy in applies if applies[remedy])

    def ratio(
        self,
        numerator: Hermitian,
        q_weight: float,
        power: Hermitian | None = None,
        directivity: float | None = None,
    ) -> Problem:
        """Maximize ``numerator`` over ``q_weight`` · max(Xe, Xm) + ``power``."""
        context = self.context
        power = power or Hermitian(context.operators.size)
        equalities, inequalities = [], []
        if q_weight and not self.self_resonant:
            # Tuning raises the smaller energy to the larger, so each is bounded by itself.
            inequalities = [
                Form(q_weight * context.electric + power, None, -1.0, "electric energy"),
                Form(q_weight * context.magnetic + power, None, -1.0, "magnetic energy"),
            ]
        elif q_weight:
            equalities = [Form(q_weight / 2 * context.stored + power, None, -1.0, "stored energy")]
        else:
            equalities = [Form(power, None, -1.0, "power")]
        definite = [1.0] * len(equalities + inequalities)
        if self.self_resonant:
            equalities.append(Form(context.reactance, name="resonance"))
        if directivity is not None and self.intensity is not None:
            shortfall = directivity * context.radiation - self.intensity
            inequalities.append(Form(shortfall, name="directivity"))
        definite += [0.0] * (len(equalities + inequalities) - len(definite))
        return Problem(
            Form(-numerator), equalities, inequalities, self.affine, definite, self.intensity, 0.0
        )

    def why_infeasible(self, directivity: float | None) -> Diagnosis:
        remedies = self.relaxations(directivity)
        if self.self_resonant and self.options.nulls:
            also = "" if directivity is None else " and that directivity"
            return Diagnosis(
                Code.NO_SELF_RESONANCE,
                f"No current on this mesh is self-resonant with those nulls{also}. Remove a null, "
                "allow an external tuning element, or widen the region.",
                (*remedies, Remedy.ENLARGE_REGION),
                key="problem.self_resonant",
            )
        if self.self_resonant:
            also = "" if directivity is None else " with that directivity"
            return Diagnosis(
                Code.NO_SELF_RESONANCE,
                f"No current on this mesh is self-resonant{also}. A small shape needs a loop to "
                "store magnetic energy. Allow an external tuning element, widen the region, or "
                "raise the frequency.",
                (*remedies, Remedy.ENLARGE_REGION, Remedy.RAISE_FREQUENCY),
                key="problem.self_resonant",
            )
        return Diagnosis(
            Code.CONSTRAINTS_NOT_MET,
            "No current on this mesh meets the constraints. "
            "Ask for less directivity or fewer nulls.",
            remedies,
        )


def normalize_current(problem: Problem, current: Complexes) -> Complexes:
    """``current``, scaled so that the denominator of ``Antenna.ratio`` is 1."""
    size = max(Form(form.matrix)(current) for form in problem.constraints if form.constant)
    return current / math.sqrt(size) if size > 0 else current


def check_no_field(answer: Answer) -> Finding:
    """Check an answer which states that no current radiates in the chosen direction."""
    if answer.status == "infeasible":
        return Finding(INFEASIBILITY, "holds", concerns_proof=True)
    reason = "No current radiates in the chosen direction."
    return Finding("the bound", "fails", reason, concerns_proof=True)


def radiating_antenna(context: ProblemContext, options: ProblemOptions, directive: bool) -> Antenna:
    antenna = Antenna(context, options)
    if directive and not antenna.reaches_direction():
        raise NoAnswerError.of(antenna.why_no_field())
    return antenna
