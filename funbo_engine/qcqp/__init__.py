"""Quadratically constrained quadratic programs on Hermitian forms, solved through the dual.

This package knows no physics. The names in ``__all__`` are public (docs/reference/qcqp.md).
"""

from funbo_engine.qcqp.flow_chart import solve
from funbo_engine.qcqp.hermitian import Hermitian
from funbo_engine.qcqp.problem import Affine, Form, NotDefiniteError, Problem
from funbo_engine.qcqp.solution import Iteration, Solution, SolverError
from funbo_engine.qcqp.verifier import Verification, verify

__all__ = [
    "Affine",
    "Form",
    "Hermitian",
    "Iteration",
    "NotDefiniteError",
    "Problem",
    "Solution",
    "SolverError",
    "Verification",
    "solve",
    "verify",
]
