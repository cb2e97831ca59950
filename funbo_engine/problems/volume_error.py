"""How much of an answer's error comes from the polynomials inside each solid."""

import numpy as np

from funbo_engine.linalg import multiply
from funbo_engine.operators.solids.basis import SolidBasis
from funbo_engine.problems.answer import Answer
from funbo_engine.problems.context import ProblemContext

_HIGH_GRADE = 0.7
_REST = 2.3
"""The contribution of all higher degrees, relative to that of the degrees above ``_HIGH_GRADE``.

It assumes that the error falls as 1 over the degree. That is the slowest case, which is a thin
track on a board.
"""
_LEAST_LEFT = 0.15
"""The sum counts as at least this share of its terms' magnitudes, as they may cancel by chance."""


def volume_errors(context: ProblemContext, answer: Answer) -> dict[int, float]:
    """An estimate of the relative error, by the position of each solid region in the study.

    It is the power that the highest polynomials exchange with the transverse field, weighted as the
    answer weighs it. The next polynomials would add less of the same. The cells add a small
    share of the power that all the polynomials exchange.
    """
    operators, meshed = context.operators, context.operators.discretization
    if meshed is None or not isinstance(basis := meshed.basis, SolidBasis):
        return {}
    errors = dict.fromkeys((body.body.region for body in basis.bodies), 0.0)
    for current, weights, is_illuminated in answer.detail.solid_guides(answer, context):
        own = dict.fromkeys(errors, 0.0)
        for body in basis.bodies:
            fields = multiply(operators.reactance[body.smooth], current)
            if (solids := operators.condensed) is not None:
                assert operators.ka is not None
                fields -= solids.static_reactance(
                    operators.ka / meshed.radius, body.smooth, current
                )
            exchanged = abs(np.vdot(current[body.smooth], fields))
            if is_illuminated:
                fields = 1j * fields - context.excitation[body.smooth]
            susceptibility = meshed.permittivities[body.body.region] - 1
            lossy = abs(susceptibility.imag / susceptibility)
            weight = max(weights.electric, weights.magnetic) + lossy * weights.loss
            powers = (fields * current[body.smooth].conj())[body.polynomials.grades > _HIGH_GRADE]
            power = max(abs(powers.sum()), _LEAST_LEFT * np.abs(powers).sum())
            own[body.body.region] += weight * float(
                _REST * power + body.polynomials.cell_error * exchanged
            )
        errors = {region: max(error, own[region]) for region, error in errors.items()}
    return errors
