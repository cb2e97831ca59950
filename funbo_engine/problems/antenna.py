from funbo_engine.problems.kind import Kind, Quantity
from funbo_engine.problems.options import SELF_RESONANT

KINDS = (Kind("min-q", "Lowest Q: the widest bandwidth", "", "Q", (SELF_RESONANT,), None, quantity=Quantity("q", True)),)
