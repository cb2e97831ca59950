"""The kinds of problem. Each turns operators into a QCQP, and its solution into metrics."""

from typing import Any

from funbo_engine.problems.analysis import characteristic_modes, driven
from funbo_engine.problems.bounds import antenna, custom, pareto, scattering, specification
from funbo_engine.problems.kind import Kind
from funbo_engine.problems.solving import add_null_checks
from funbo_engine.problems.topology import problem as topology
from funbo_engine.problems.verification.answers import add_verification

_MODULES = (
    *(specification, antenna, pareto, scattering),
    *(driven, topology, characteristic_modes, custom),
)
KINDS: dict[str, Kind[Any]] = {
    kind.name: add_verification(add_null_checks(kind))
    for module in _MODULES
    for kind in module.KINDS
}
