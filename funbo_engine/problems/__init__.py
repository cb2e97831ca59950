"""The kinds of problem. Each turns operators into a QCQP, and its solution into metrics."""

from typing import Any

from funbo_engine.problems.analysis import characteristic_modes, driven
from funbo_engine.problems.bounds import antenna, custom, pareto, scattering, specification
from funbo_engine.problems.kind import Kind
from funbo_engine.problems.solving import minding_nulls
from funbo_engine.problems.topology import problem as topology
from funbo_engine.problems.verification.answers import verified_if_thorough

_MODULES = (
    *(specification, antenna, pareto, scattering),
    *(driven, topology, characteristic_modes, custom),
)
KINDS: dict[str, Kind[Any]] = {
    kind.name: verified_if_thorough(minding_nulls(kind))
    for module in _MODULES
    for kind in module.KINDS
}
