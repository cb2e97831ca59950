"""The fields that the points of all kinds share. Each kind's detail declares its own."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np

from funbo_engine.problems.answer import Detail, Mode, Proof, Status
from funbo_engine.problems.fields import (
    NO_PHASOR,
    Field,
    Output,
    arrays_by_key,
    as_array,
    as_count,
    as_json,
    keys_in,
    number_outputs,
    stack_entries,
    stack_rows,
    text_outputs,
)
from funbo_engine.problems.limit import Estimate, Limit, MeshStep
from funbo_engine.problems.mesh_error import Convergence, Level
from funbo_engine.storage import (
    CURRENT,
    NAMED_REALS,
    TEXTS,
    Bool,
    ByName,
    Int,
    Many,
    Maybe,
    Notes,
    Phasor,
    Real,
    Record,
    Sparse,
    Str,
)


def limit_numbers(limit: Limit | None) -> dict[str, float]:
    """The main estimate, and then every estimate under the key of its metric."""
    if limit is None:
        return {}
    numbers = {"limit": limit.value, "limit_error": limit.error}
    for key, estimate in limit.estimates.items() if limit.others else ():
        numbers |= {f"limit_{key}": estimate.value, f"limit_error_{key}": estimate.error}
    return numbers


def _limit_arrays(limits: Sequence[Limit | None]) -> dict[str, Any]:
    return arrays_by_key("", list(map(limit_numbers, limits))) | {
        "limit_metric": [limit.metric if limit else "" for limit in limits],
        "limit_converged": np.array([bool(limit and limit.converged) for limit in limits]),
        "limit_shortfall": [limit.shortfall if limit else "" for limit in limits],
    }


def _step_arrays(limits: Sequence[Limit | None]) -> dict[str, Any]:
    steps = [limit.steps if limit else () for limit in limits]
    return {
        "limit_step_unknowns": stack_entries(steps, lambda step: step.unknowns),
        "limit_step_value": stack_entries(steps, lambda step: step.value),
    }


def _by_constraint(name: str, tables: Sequence[Mapping[str, float] | None]) -> dict[str, Any]:
    """One matrix, since there can be thousands of constraints, with names that no variable has."""
    if not (keys := keys_in(tables)):
        return {}
    values = np.array([[(table or {}).get(key) for key in keys] for table in tables], dtype=float)
    return {name: values, f"{name}_name": keys}


def _mode_json(mode: Mode) -> dict[str, Any]:
    weight = {} if mode.weight is None else {"weight": [mode.weight.real, mode.weight.imag]}
    return {"eigenvalue": mode.eigenvalue} | weight


def _mode_rows(modes: Sequence[Mode]) -> list[dict[str, Any]]:
    return [
        {"number": number, "eigenvalue": mode.eigenvalue}
        | ({} if (w := mode.weight) is None else {"weight_real": w.real, "weight_imag": w.imag})
        for number, mode in enumerate(modes, start=1)
    ]


def _mode_arrays(sets: Sequence[Sequence[Mode]]) -> dict[str, Any]:
    weights = stack_entries(sets, lambda m: NO_PHASOR if m.weight is None else m.weight, NO_PHASOR)
    return {"mode_eigenvalue": stack_entries(sets, lambda m: m.eigenvalue), "mode_weight": weights}


def _number(name: str, meaning: str) -> Field:
    """A number that may be missing. Its array is always there."""
    return Field(name, meaning, Maybe(Real()), number_outputs(name), has_array_always=True)


_HZ_JSON, _, _HZ_ARRAY = number_outputs("hz")
_PLACE = (
    Field(
        "hz",
        "The frequency. It is missing only for supplied operators that do not state it.",
        Maybe(Real()),
        (
            _HZ_JSON,
            Output("columns", "frequency", lambda hz: {"frequency": hz}, unit="Hz"),
            _HZ_ARRAY,
        ),
        is_always_written=True,
    ),
    Field(
        "ka",
        "The electrical size. It is missing only for supplied operators that do not state it.",
        Maybe(Real()),
        number_outputs("ka", "columns"),
        is_always_written=True,
    ),
    Field(
        "status",
        "One of [the words for a status](command-line.md#point-status-and-exit-status).",
        Str(get_args(Status)),
        text_outputs("status"),
        is_always_written=True,
    ),
)
_OUTCOME = (
    _number("bound", "The proved bound, or dual value. No current on this mesh does better."),
    _number("achieved", "The value that the current reaches, computed with the full operators."),
    _number("gap", "The relative distance between `bound` and `achieved`.")._replace(
        outputs=number_outputs("gap", "columns")
    ),
    Field(
        "limit",
        "With a tolerance, [the estimate for the region itself](study.md#tolerance).",
        Maybe(
            Record(
                Limit,
                metric=Str(),
                value=Real(),
                error=Real(),
                converged=Bool(),
                shortfall=Str(),
                others=ByName(Record(Estimate, value=Real(), error=Real())),
                steps=Many(Record(MeshStep, unknowns=Int(), value=Real())),
            )
        ),
        (
            as_json("limit", Limit.to_dict),
            Output(
                "columns",
                "limit limit_error limit_metric limit_converged limit_KEY limit_error_KEY",
                lambda limit: (
                    {"limit_metric": limit.metric, "limit_converged": limit.converged}
                    | limit_numbers(limit)
                ),
                "With a tolerance, [the estimate for the region itself](study.md#tolerance). If "
                "several values are estimated, each has its own, such as `limit_resistance`.",
            ),
            Output(
                "arrays",
                "limit limit_error limit_metric limit_converged limit_shortfall limit_KEY "
                "limit_error_KEY",
                _limit_arrays,
            ),
            Output(
                "arrays",
                "limit_step_unknowns limit_step_value",
                _step_arrays,
                "The size of each automatic mesh, and the answer on it.",
                "P × meshes",
            ),
        ),
    ),
    Field(
        "metrics",
        "[The metrics](problems.md#metrics) of the current.",
        NAMED_REALS,
        (
            as_json("metrics", dict),
            Output("own columns", "KEY", dict),
            Output("arrays", "metric_KEY", lambda tables: arrays_by_key("metric_", tables)),
        ),
        is_always_written=True,
    ),
    Field(
        "warnings",
        "What you must know about the numbers.",
        Notes(),
        (
            as_json("warnings", lambda texts: list(map(str, texts))),
            Output("columns", "warnings", lambda texts: {"warnings": " ".join(texts)}),
            as_array("warnings", "P", lambda lists: [" ".join(texts) for texts in lists]),
        ),
        is_always_written=True,
    ),
    Field(
        "message", "Why there is no number.", Str(), text_outputs("message"), has_array_always=True
    ),
    Field("code", "The cause of `message`, as [a fixed word](errors.md).", Str()),
    Field("key", "The study's key at fault.", Str()),
    Field("remedies", "The changes that may help.", TEXTS),
    Field(
        "diagnosis",
        "If there is no number, [the cause, the key at fault and what may help](errors.md).",
        outputs=(
            Output(
                "json",
                "code key remedies",
                lambda why: {"code": why.code, "key": why.key, "remedies": list(why.remedies)},
            ),
        ),
        derive=lambda answer: answer.diagnosis if answer.code else None,
    ),
    Field(
        "traceback",
        "For an internal error, the traceback to quote in a bug report.",
        Sparse(Str()),
        (as_json("traceback"),),
    ),
    Field(
        "residuals",
        "For each constraint, the relative amount by which the current violates it.",
        NAMED_REALS,
        (
            as_json("residuals", dict),
            Output(
                "arrays",
                "residual residual_name",
                lambda tables: _by_constraint("residual", tables),
                "How much the current violates each constraint, and the names of the columns.",
                "P × constraints",
            ),
        ),
    ),
)
_EVIDENCE = (
    Field(
        "current",
        "The coefficients of the current, in A.",
        Maybe(CURRENT),
        (as_array("current", "P × N", lambda currents: stack_rows(currents, NO_PHASOR)),),
    ),
    Field(
        "modes",
        "The `eigenvalue` of each characteristic mode, and its complex `weight` in the current.",
        Many(Record(Mode, eigenvalue=Real(), current=CURRENT, weight=Maybe(Phasor()))),
        (
            as_json("modes", lambda modes: list(map(_mode_json, modes))),
            Output(
                "rows",
                "mode",
                _mode_rows,
                "A characteristic mode, with its `number`, `eigenvalue`, `weight_real` and "
                "`weight_imag`.",
            ),
            as_count("mode_count", "The number of characteristic modes."),
            Output("arrays", "mode_eigenvalue mode_weight", _mode_arrays, shape="P × modes"),
            as_array(
                "mode_current",
                "P × modes × N",
                lambda sets: stack_entries(sets, lambda mode: mode.current, NO_PHASOR),
                "The current of each mode, which radiates 1 W.",
            ),
        ),
    ),
    Field(
        "proof",
        "How the bound was proved.",
        Maybe(
            Record(
                Proof, route=TEXTS, multipliers=NAMED_REALS, history=Many(Many(Maybe(Real()), 2))
            )
        ),
        (
            Output(
                "json",
                "route multipliers",
                lambda proof: {"route": list(proof.route), "multipliers": dict(proof.multipliers)},
                "[The steps that the solver took](qcqp.md#the-route), and the Lagrange multipliers "
                "that prove the bound.",
            ),
            Output(
                "arrays",
                "multiplier multiplier_name",
                lambda proofs: _by_constraint("multiplier", [p and p.multipliers for p in proofs]),
                "The Lagrange multipliers that prove the bound, and the names of the columns.",
                "P × constraints",
            ),
        ),
    ),
    Field(
        "convergence",
        "How the bound moves on halved meshes, where that was checked.",
        Maybe(
            Record(
                Convergence,
                levels=Many(
                    Record(Level, unknowns=Int(), longest_edge=Real(), bound=Real(), seconds=Real())
                ),
                order=Real(),
                extrapolated=Real(),
                error_estimate=Real(),
                warnings=TEXTS,
            )
        ),
    ),
    Field("seconds", "The time that the point took.", Real()),
)
POINT_FIELDS = (*_PLACE, *_OUTCOME, *_EVIDENCE)


def fields_with(*details: type[Detail]) -> tuple[Field, ...]:
    """The shared fields and those of these details, in the order in which they are written."""
    own = [field for detail in dict.fromkeys(details) for field in detail.FIELDS]
    leading, others = ([field for field in own if field.leads is side] for side in (True, False))
    return (*_PLACE, *leading, *_OUTCOME, *others, *_EVIDENCE)
