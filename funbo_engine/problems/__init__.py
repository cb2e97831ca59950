"""The bounds: physics in, QCQP out, metrics back. Each module declares its own kinds."""

from funbo_engine.problems import antenna, custom, modes, pareto, scattering, simulate
from funbo_engine.problems.answering import minding_nulls
from funbo_engine.problems.topology import shape

KINDS = {
    kind.name: minding_nulls(kind)
    for module in (antenna, pareto, scattering, simulate, shape, modes, custom)
    for kind in module.KINDS
}
