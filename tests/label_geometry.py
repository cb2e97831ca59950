"""Where a figure's labels really are, told by the renderer and not by the code that placed them."""

from itertools import combinations

import numpy as np
import shapely
from matplotlib.backends.backend_agg import RendererAgg
from shapely import affinity

_DPI = 144
_PALE = 200
"""The least of red, green and blue in a background on which words can be read."""


class _WithoutWords(RendererAgg):
    """Draws everything but the words, and notes the box around each line of them."""

    def __init__(self, *size):
        super().__init__(*size)
        self.labels = []

    def draw_text(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        if s.strip():
            width, height, descent = self.get_text_width_height_descent(s, prop, ismath)
            box = affinity.rotate(shapely.box(0, -descent, width, height - descent), angle, (0, 0))
            self.labels.append((s, affinity.translate(box, x, self.height - y), prop))


def drawn_labels(figure):
    """Each line of words with its box in pixels and its font, and the picture without them."""
    figure.set_dpi(_DPI)
    renderer = _WithoutWords(*np.ceil(figure.bbox.size).astype(int), _DPI)
    figure.draw(renderer)
    pixels = np.asarray(renderer.buffer_rgba())[::-1, :, :3].astype(int)
    return renderer.labels, pixels


def label_faults(figure):
    """Labels that are cut off, that meet each other, or that have anything drawn under them."""
    labels, pixels = drawn_labels(figure)
    assert labels
    page, faults = shapely.box(*figure.bbox.extents), []
    for words, box, _ in labels:
        if not page.contains(box):
            faults.append(f"{words!r} is cut off")
            continue
        left, bottom, right, top = np.round(box.bounds).astype(int)
        y, x = np.mgrid[bottom:top, left:right]
        inside = shapely.contains_xy(box, x + 0.5, y + 0.5)
        under = pixels[y[inside], x[inside]]
        if len(under) and (np.ptp(under, axis=0).max() > 12 or under.min() < _PALE):
            faults.append(f"{words!r} lies on something that is drawn")
    for (one, first, _), (other, second, _) in combinations(labels, 2):
        if first.intersects(second):
            faults.append(f"{one!r} meets {other!r}")
    edges = np.concatenate([pixels[0], pixels[-2], pixels[:, 0], pixels[:, -2]])
    return faults + ["the drawing reaches the edge"] * bool(edges.min() < _PALE)
