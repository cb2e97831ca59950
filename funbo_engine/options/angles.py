"""Directions as the spherical angles θ, from +z, and φ, from +x toward +y."""

import math
import re
from collections.abc import Sequence

_NUMBER = r"([-−+]?(?:\d+(?:[.,]\d+)?|\.\d+))\s*(°|deg(?:rees?)?)?"
_PAIR = re.compile(
    rf"(?:(theta|θ|ϑ|phi|φ|ϕ)\s*[=:]?\s*)?{_NUMBER}(?:\s*,\s*|\s+)"
    rf"(?:(theta|θ|ϑ|phi|φ|ϕ)\s*[=:]?\s*)?{_NUMBER}"
)
_PHI = ("phi", "φ", "ϕ")
_DECIMALS = 3
"""An angle with at most this many decimals is taken to be typed, not computed from a vector."""


def direction_at(theta: float, phi: float) -> tuple[float, float, float]:
    """The unit vector for angles in degrees. It is exact along the axes."""
    down, around = math.radians(theta), math.radians(math.fmod(phi, 360))
    parts = math.sin(down) * math.cos(around), math.sin(down) * math.sin(around), math.cos(down)
    x, y, z = (round(part, 15) + 0.0 for part in parts)
    return x, y, z


def angles_of(direction: Sequence[float]) -> tuple[float, float]:
    """θ from 0 to 180 and φ from 0 to 360, in degrees. On the z axis φ is 0."""
    x, y, z = (part + 0.0 for part in direction)
    return math.degrees(math.atan2(math.hypot(x, y), z)), math.degrees(math.atan2(y, x)) % 360


def read_angles(text: str, bare: bool = False) -> tuple[float, float] | None:
    """θ and φ from "θ = 45, φ = 30" or "45°, 30°", and if ``bare`` also from "45, 30"."""
    if (pair := _PAIR.fullmatch(text.strip().lower())) is None:
        return None
    first, second = (float(pair[n].replace("−", "-").replace(",", ".")) for n in (2, 5))
    if pair[1] and pair[4] and (pair[1] in _PHI) != (pair[4] in _PHI):
        return (second, first) if pair[1] in _PHI else (first, second)
    is_marked = bare or pair[3] or pair[6]
    return (first, second) if is_marked and not pair[1] and not pair[4] else None


def angles_text(theta: float, phi: float) -> str:
    return f"θ = {theta:.6g}°, φ = {phi:.6g}°"


def typed_angles(direction: Sequence[float]) -> str | None:
    """Write a direction as its angles if they have few digits. Return None along an axis too."""
    theta, phi = (round(angle, _DECIMALS) for angle in angles_of(direction))
    is_typed = math.dist(direction_at(theta, phi), direction) < 1e-13
    return angles_text(theta, phi) if is_typed and sum(map(bool, direction)) > 1 else None
