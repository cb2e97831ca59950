"""The mesh of a pixel mask."""

import numpy as np

from funbo_engine.arrays import Mask
from funbo_engine.errors import InputError
from funbo_engine.geometry.mesh.surface import MAX_TRIANGLES
from funbo_engine.geometry.meshers.grids import grid
from funbo_engine.geometry.readers.base import Faces

MAX_PIXELS = 250_000


def check_pixel_count(count: int, limit: int = MAX_PIXELS, what: str = "pixels") -> None:
    if count > limit:
        raise InputError(
            f"the mask has {count:,} {what} and the limit is {limit:,}. Scale it down."
        )


def mask_faces(metal: Mask, controllable: Mask, groups: dict[str, Mask]) -> Faces:
    """Mesh the metal as pixels of side 1 about the origin. The masks' first row is the top one."""
    if not metal.any():
        raise InputError(
            "every pixel is empty. Mark the metal with 1 in a table, or with dark pixels in an "
            "image."
        )
    check_pixel_count(int(metal.sum()), MAX_TRIANGLES // 4, "metal pixels")
    y, x = (np.linspace(-count / 2, count / 2, count + 1) for count in metal.shape)

    def by_triangle(pixels: Mask) -> Mask:
        return np.repeat(pixels[::-1][metal[::-1]], 4)

    return Faces(
        grid(x, y).selected(np.repeat(metal[::-1], 4)),
        {name: by_triangle(pixels) for name, pixels in groups.items()},
        controllable=by_triangle(controllable),
    )
