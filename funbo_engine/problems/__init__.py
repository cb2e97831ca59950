"""The bounds: physics in, QCQP out, metrics back. Each module declares its own kinds."""

from funbo_engine.problems import antenna

KINDS = {kind.name: kind for module in (antenna,) for kind in module.KINDS}
