"""The weighted sums of matrices and vectors that make up a custom problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from funbo_engine.arrays import ComplexVector, Vector
from funbo_engine.options import (
    Choice,
    Complex,
    FilePath,
    ListOf,
    Named,
    Number,
    Option,
    Options,
    TypedTable,
)
from funbo_engine.problems.common_options import (
    DIRECTION,
    MODES,
    NULLS,
    POLARIZATION,
    ProblemOptions,
)

MATRIX_LABELS = {
    "R0": "radiated power",
    "Rmat": "ohmic loss",
    "R": "radiation and loss",
    "X0": "vacuum reactance",
    "X": "reactance",
    "omW": "stored energy",
    "Xe": "electric energy",
    "Xm": "magnetic energy",
    "U": "radiation intensity",
}
VECTOR_LABELS = {"V": "excitation", "F": "far field"}
_QUADRATIC = Option("quadratic", Named(Number()), "Matrices", "The weight of each matrix.", {})
_LINEAR = Option("linear", Named(Complex()), "Vectors", "The weight of each vector.", {})
_CONSTANT = Option("constant", Number(), "Constant", "A constant that is added to the sum.", 0.0)
_RELATION = Option(
    "relation",
    Choice({"=": "= 0", "<=": "≤ 0", ">=": "≥ 0"}),
    "Relation",
    "How the sum is compared with zero.",
    "=",
)


@dataclass(frozen=True, kw_only=True)
class WeightedSum(Options):
    """A quadratic function of the current, as the weights of named matrices and vectors."""

    quadratic: Annotated[Mapping[str, float], _QUADRATIC]
    linear: Annotated[Mapping[str, complex], _LINEAR]
    constant: Annotated[float, _CONSTANT]


@dataclass(frozen=True, kw_only=True)
class Constraint(WeightedSum):
    relation: Annotated[Literal["=", "<=", ">="], _RELATION]


FORM, CONSTRAINT = TypedTable(WeightedSum), TypedTable(Constraint)
FILES = Option(
    "files",
    ListOf(FilePath(), 0, 100),
    "Your own arrays",
    "Files (.npz, .mat or text) of matrices and vectors for the objective and the constraints.",
    (),
    purpose="operators",
)
_GOAL = Option(
    "goal",
    Choice({"minimize": "Minimize", "maximize": "Maximize"}),
    "Goal",
    "Whether to minimize or to maximize the objective.",
    required=True,
    suggested="maximize",
    form_help="Whether the objective should be as small or as large as possible.",
)
_OBJECTIVE = Option(
    "objective",
    FORM,
    "Objective",
    "The function to optimize, as a table such as { quadratic = { R0 = 1 } }.",
    required=True,
    suggested=WeightedSum(quadratic={"R0": 1.0}, linear={}, constant=0.0),
    form_help=(
        "A sum of weighted terms. A matrix M stands for IᴴMI, and a vector v for Re Iᴴv. "
        "IᴴR0I is twice the radiated power."
    ),
)
_CONSTRAINTS = Option(
    "constraints",
    ListOf(CONSTRAINT, 1, 100),
    "Constraints",
    "The constraints, as tables such as { quadratic = { omW = 1 }, constant = -1 }. By default, "
    "each sum must equal 0.",
    required=True,
    suggested=(Constraint(quadratic={"omW": 1.0}, linear={}, constant=-1.0, relation="="),),
    purpose="constraint",
    form_help=(
        "Each is a sum of weighted terms and a constant, compared with zero. The first must "
        "limit the size of the current, as omW − 1 = 0 does."
    ),
)
_DIRECTION = replace(
    DIRECTION,
    help="The direction in which the radiation intensity U and the far field F are taken.",
    form_help=None,
)
_NEGLIGIBLE = Option(
    "negligible",
    Number(minimum=0.0),
    "Negligible objective",
    "Set this if the optimum may be zero. The solver's error is then measured against an "
    "objective of this size.",
    default=0.0,
    purpose="fine-tuning",
)


@dataclass(frozen=True, kw_only=True)
class CustomOptions(ProblemOptions):
    goal: Annotated[Literal["minimize", "maximize"], _GOAL]
    objective: Annotated[WeightedSum, _OBJECTIVE]
    constraints: Annotated[tuple[Constraint, ...], _CONSTRAINTS]
    files: Annotated[tuple[Path, ...], FILES]
    negligible: Annotated[float, _NEGLIGIBLE]
    direction: Annotated[Vector | None, _DIRECTION]
    polarization: Annotated[ComplexVector | str | None, POLARIZATION]
    nulls: Annotated[tuple[Vector, ...], NULLS]
    modes: Annotated[int, MODES]
