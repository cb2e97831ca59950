"""The kinds of problem. Each turns operators into a QCQP, and its solution into an answer."""

from typing import Any

from funbo_engine.problems.antenna import kinds as antenna_kinds
from funbo_engine.problems.custom import kinds as custom_kinds
from funbo_engine.problems.kind import Kind
from funbo_engine.problems.metric_names import METRICS
from funbo_engine.problems.modes import kinds as modes_kinds
from funbo_engine.problems.pareto import kinds as pareto_kinds
from funbo_engine.problems.scattering import kinds as scattering_kinds
from funbo_engine.problems.shape_search import kinds as shape_search_kinds
from funbo_engine.problems.simulate import kinds as simulate_kinds
from funbo_engine.problems.solving import add_null_checks
from funbo_engine.problems.specification import kinds as specification_kinds
from funbo_engine.problems.verification.answers import add_verification

_MODULES = (
    specification_kinds,
    antenna_kinds,
    pareto_kinds,
    scattering_kinds,
    simulate_kinds,
    shape_search_kinds,
    modes_kinds,
    custom_kinds,
)
"""The kinds are offered in this order."""
KINDS: dict[str, Kind[Any]] = {
    kind.name: add_verification(add_null_checks(kind))
    for module in _MODULES
    for kind in module.KINDS
}


METRICS.update(item for kind in KINDS.values() for item in kind.metrics.items())
