"""A bound on ever finer meshes, and the value to which it tends."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Level:
    unknowns: int
    longest_edge: float
    bound: float
    seconds: float


def level_table(levels: Iterable[Level]) -> str:
    rows = (
        f"{v.unknowns:10,}{v.longest_edge:12.3g}{v.bound:14.6g}{v.seconds:10.2g}" for v in levels
    )
    return "\n".join((f"{'Unknowns':>10}{'Edge (m)':>12}{'Bound':>14}{'Time (s)':>10}", *rows))


@dataclass(frozen=True)
class Convergence:
    levels: tuple[Level, ...]
    order: float
    extrapolated: float
    error_estimate: float
    """The absolute error. It is an estimate, not a proof."""
    warnings: tuple[str, ...]

    def table(self) -> str:
        lines = [level_table(self.levels)]
        lines.append(
            f"Extrapolated with order {self.order:.2g}: "
            f"{self.extrapolated:.6g} ± {self.error_estimate:.2g}"
        )
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "levels": [vars(level) for level in self.levels]}
