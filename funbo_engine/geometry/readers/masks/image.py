"""A PNG image as a pixel mask. Dark or strongly coloured pixels are metal.

If the metal has only a few colours, each colour is a group.
"""

import io

import numpy as np
from PIL import PngImagePlugin

from funbo_engine.geometry.readers.base import Faces, Request
from funbo_engine.geometry.readers.masks.pixel_mesh import check_pixel_count, mask_faces

_MOST_GROUPS = 16


def read(request: Request) -> Faces:
    with PngImagePlugin.PngImageFile(io.BytesIO(request.data())) as image:
        check_pixel_count(image.width * image.height)
        if image.mode.startswith("I"):  # 16-bit grey, which conversion would clip.
            grey = np.asarray(image) >> 8
            pixels = np.dstack([grey, grey, grey, np.full_like(grey, 255)]).astype(np.int64)
        else:
            pixels = np.asarray(image.convert("RGBA"), dtype=np.int64)
    opaque = pixels[..., 3] >= 128
    metal = opaque & (pixels[..., :3].min(axis=2) < 128)
    if not metal.any() and not opaque.all():
        metal = opaque
    colour = pixels[..., :3] @ np.array([1 << 16, 1 << 8, 1])
    used = np.unique(colour[metal])
    groups = {f"#{c:06x}": colour == c for c in used} if len(used) <= _MOST_GROUPS else {}
    return mask_faces(metal, metal, groups)
