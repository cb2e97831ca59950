"""A board as it is computed, in the board's own coordinates."""

from dataclasses import dataclass
from typing import Any

from funbo_engine.geometry.board_model.choices import Corners


@dataclass(frozen=True, kw_only=True)
class BoardSummary:
    """What a result keeps of a board, so that it stays whole when the board's file changes."""

    outline: Corners
    cut_outs: tuple[Corners, ...]
    thickness: float
    """The substrate reaches from z = 0 to this height."""
    permittivity: float
    loss_tangent: float
    simplification: str
    """A phrase for the sentence that says what a result assumes."""
    notes: tuple[str, ...]
    """All that was simplified or assumed, in sentences."""


@dataclass(frozen=True, eq=False)
class Sheet:
    layer: str
    height: float
    shape: Any
    controllable: bool


@dataclass(frozen=True, eq=False)
class Wall:
    """Vertical metal along some lines, which stands for vias."""

    lines: Any
    bottom: float
    top: float
    controllable: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class BoardModel:
    summary: BoardSummary
    outline: Any
    area: Any
    ground: Any
    """The ground as seen from above. It reaches under the area only with ``ground_under``."""
    layers: tuple[str, ...]
    """The layers that the antenna may use, from the top down."""
    ground_under: str | None
    detail: float
    sheets: tuple[Sheet, ...]
    walls: tuple[Wall, ...]
    """Where two walls overlap, the later one counts."""
    warnings: tuple[str, ...]
