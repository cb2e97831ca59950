"""Which copper layers the antenna uses, and on which of them the merged ground lies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from funbo_engine.geometry.board_model.choices import NO_LAYER
from funbo_engine.geometry.board_model.plane_shapes import (
    common,
    offset_shape,
    pieces,
    without_narrow_parts,
)
from funbo_engine.geometry.boards.board import Board
from funbo_engine.options import KeyedError
from funbo_engine.options.declaration import quote_input

_SMALLEST_ANTENNA = 2e-6
"""The least copper, in m², that counts as an antenna. Less is only a pad."""
_PLANE_UNDER, _BARE_RIM = 0.8, 0.3
_NARROWEST_PATCH, _LEAST_PATCH = 3e-3, 0.15
_PLANE = 0.5
"""A layer is a plane if it has this fraction of the ground that the fullest layer has."""


def layer_named(board: Board, name: str, key: str) -> str:
    """Find a layer by its standard name or label, in any letter case, or as "top" or "bottom"."""
    names = {"top": board.layers[0].name, "bottom": board.layers[-1].name}
    names |= {layer.label.casefold(): layer.name for layer in board.layers if layer.label}
    names |= {layer.name.casefold(): layer.name for layer in board.layers}
    if (found := names.get(name.strip().casefold())) is None:
        known = ", ".join(board.layer_names)
        raise KeyedError(
            key, f"the board has no copper layer {quote_input(name)}. Use one of: {known}."
        )
    return found


def coverage(board: Board, shape: Any) -> dict[str, float]:
    """The share of a shape that each layer's copper covers."""
    if not shape.area:
        return dict.fromkeys(board.layer_names, 0.0)
    return {layer.name: (layer.copper & shape).area / shape.area for layer in board.layers}


def antenna_layers(board: Board, antenna: Any, names: Sequence[str] | None) -> tuple[str, ...]:
    """Return the layers in ``names``, or else the outermost on which ``antenna`` is drawn."""
    if names is not None:
        picked = {layer_named(board, name, "layers") for name in names}
        return tuple(name for name in board.layer_names if name in picked)
    if antenna.area < _SMALLEST_ANTENNA:
        return board.layer_names[:1]
    shares = coverage(board, antenna)
    drawn = [name for name, share in shares.items() if share >= 0.4 * max(shares.values())]
    return tuple(dict.fromkeys(drawn[:1] + drawn[-1:]))


def layer_under(
    board: Board, area: Any, layers: Sequence[str], name: str | None, is_candidate: bool
) -> str | None:
    """Find the layer whose ground stays under the antenna area, if any.

    Without a ``name``, a plane stays only under a keep-out or a patch that was drawn over it.
    """
    order = board.layer_names
    first, last = order.index(layers[0]), order.index(layers[-1])
    if name is not None:
        if name.strip().casefold() == NO_LAYER:
            return None
        if first <= order.index(found := layer_named(board, name, "ground_under")) <= last:
            raise KeyedError(
                "ground_under",
                f"{found} is one of the antenna's layers, or lies between them. Choose a layer "
                "above or below them.",
            )
        return found
    rim = coverage(board, area - offset_shape(area, -(area.area**0.5) / 30))
    if max(rim[layer] for layer in layers) > _BARE_RIM:
        return None
    patches = (
        without_narrow_parts(common(board.layer(n).copper, area), _NARROWEST_PATCH) for n in layers
    )
    if not is_candidate and max(patch.area for patch in patches) < _LEAST_PATCH * area.area:
        return None
    shares = coverage(board, area)
    others = (*order[last + 1 :], *order[:first][::-1])
    return next((layer for layer in others if shares[layer] > _PLANE_UNDER), None)


def plane_layers(board: Board, ground: Any) -> tuple[str, ...]:
    """List the layers that hold most of the ground, from the top down."""
    shares = coverage(board, ground)
    return tuple(name for name, share in shares.items() if share >= _PLANE * max(shares.values()))


def nearest_layer(board: Board, among: Sequence[str], to: Sequence[str]) -> str:
    def distance(name: str) -> float:
        return min(abs(board.layer(name).height - board.layer(other).height) for other in to)

    return min(among, key=distance)


def count_stitching_vias(board: Board, planes: Sequence[str], main: str) -> dict[str, int]:
    """For each other plane, the number of vias that join its largest piece to that of ``main``."""
    places = np.array([via.position for via in board.vias]).reshape(-1, 2)

    def joined_to(name: str) -> Any:
        largest = pieces(board.layer(name).copper)[:1] or [shapely.Polygon()]
        passes = np.array([name in via.layers for via in board.vias], bool)
        return passes & shapely.contains_xy(largest[0], *places.T)

    own = joined_to(main)
    return {name: int((own & joined_to(name)).sum()) for name in planes if name != main}
