"""Symmetric quadrature rules on a triangle: barycentric points, and weights that sum to 1."""

from typing import NamedTuple

import numpy as np

from funbo_engine.arrays import Reals


class Rule(NamedTuple):
    points: Reals
    weights: Reals


def _orbit(share: float) -> Reals:
    return share + (1 - 3 * share) * np.eye(3)


def _quartered(rule: Rule) -> Rule:
    children = [(np.eye(3) + corner) / 2 for corner in np.eye(3)] + [_orbit(0.5)]
    return Rule(np.vstack([rule.points @ c for c in children]), np.tile(rule.weights, 4) / 4)


_ROOT = 15**0.5
THREE = Rule(_orbit(1 / 6), np.full(3, 1 / 3))
SEVEN = Rule(
    np.vstack([np.full(3, 1 / 3), _orbit((6 - _ROOT) / 21), _orbit((6 + _ROOT) / 21)]),
    np.array([9 / 40, *[(155 - _ROOT) / 1200] * 3, *[(155 + _ROOT) / 1200] * 3]),
)
TWENTY_EIGHT = _quartered(SEVEN)


def rule_for(phase: float, accuracy: str) -> Rule:
    """The rule for a wave whose phase changes by ``phase`` radians along the longest edge."""
    if phase > (1.0 if accuracy == "high" else 2.5):
        return TWENTY_EIGHT
    return SEVEN if accuracy != "normal" or phase > 0.45 else THREE
