"""3D axes that fill their room, and whose labels keep apart from any side and at any size.

Matplotlib's own axes keep to the middle of a square, and place their labels without measuring them.
"""

from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.proj3d import proj_transform

from funbo_engine.arrays import Reals
from funbo_engine.plots.lettering import LINE_HEIGHT, extent_of, width_of, wrap_words

_WIDEST, _TALLEST = 1.7, 1.1
_TICK, _GAP = 3.0, 2.5
"""The length of a tick, and the gap beside it. All lengths in this module are in points."""
_SHORTEST_EDGE = 2.5
"""An axis that appears shorter than this many font sizes is not labelled."""
_MOST_TICKS, _PASSES = 12, 4
_CORNERS = np.array(list(product((0, 1), repeat=3)))


class _Label(NamedTuple):
    words: str
    middle: Reals
    half: Reals
    """Half the label's width and height on the page."""
    angle: float = 0.0

    def meets(self, other: "_Label") -> bool:
        return bool((np.abs(self.middle - other.middle) < self.half + other.half + (1.5, 0)).all())


class FillingAxes3D(Axes3D):  # type: ignore[misc]
    """3D axes whose box may be stretched. That is harmless if each axis has its own unit."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for axis in self._axes_in_order():
            axis.set_ticks_position("none")
            axis.set_label_position("none")
            # Matplotlib has no public way to style this grid but its global settings.
            axis._axinfo["grid"].update(color=(0.5, 0.5, 0.5, 0.35), linewidth=0.5)
        on_page = self.figure.dpi_scale_trans
        style: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False}
        self._labels = [Text(transform=on_page, **style) for _ in range(3 * (_MOST_TICKS + 1))]
        self._rulers = Line2D([], [], transform=on_page, lw=0.8)
        for artist in (*self._labels, self._rulers):
            artist.set(figure=self.figure, clip_on=False)
        self._arranged: tuple[object, Bbox] | None = None

    def get_children(self) -> list[Any]:
        return [*super().get_children(), *vars(self).get("_labels", ())]

    def draw(self, renderer: Any) -> None:
        super().draw(renderer)
        self._rulers.set_color(self.xaxis.line.get_color())
        self._rulers.draw(renderer)

    def apply_aspect(self, position: Bbox | None = None) -> None:
        corners = self._projected(_CORNERS)
        self.viewLim.set_points(np.array([corners.min(axis=0), corners.max(axis=0)]))
        room = self._room().get_points() * 72 / self.figure.dpi
        state = room.round(3).tolist(), corners.tolist(), hash(self._labels[0].get_fontproperties())
        if self._arranged is None or self._arranged[0] != state:
            self._arranged = state, Bbox(self._arrange(room) / 72)
        box = self._arranged[1].transformed(self.figure.dpi_scale_trans)
        self.set_position(box.transformed(self.figure.transSubfigure.inverted()), "active")
        self.set_in_layout(True)  # Setting a position takes the axes out of it.

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        """The labels already lie within the axes' room, so the layout needs no space for them."""
        self.apply_aspect()
        return self._room()

    def _room(self) -> Any:
        return self.get_position(original=True).transformed(self.figure.transSubfigure)

    def _axes_in_order(self) -> tuple[Any, Any, Any]:
        return self.xaxis, self.yaxis, self.zaxis

    def _projected(self, shares: Reals) -> Reals:
        """Project points whose coordinates run from 0 to 1 along each axis."""
        low, high = np.array([self.get_xlim(), self.get_ylim(), self.get_zlim()]).T
        points = low + shares * (high - low)
        return np.column_stack(proj_transform(*points.T, self.get_proj())[:2])

    def _arrange(self, room: Reals) -> Reals:
        """Place the labels, and return the largest box that leaves them inside the room."""
        overhang = np.zeros((2, 2))
        for _ in range(_PASSES):
            inner = room + overhang * [[1], [-1]]
            width, height = np.maximum(inner[1] - inner[0], (room[1] - room[0]) / 4)
            size = np.array([min(width, _WIDEST * height), min(height, _TALLEST * width)])
            box = inner.mean(axis=0) + size * [[-0.5], [0.5]]
            labels, rulers = self._labels_around(box)
            reach = np.vstack([box, *(own.middle + own.half * [[-1], [1]] for own in labels)])
            overhang = np.array([box[0] - reach.min(axis=0), reach.max(axis=0) - box[1]]) + 1
        self._rulers.set_data(*np.reshape(rulers, (-1, 2)).T / 72)
        for text in self._labels:
            text.set_text("")
        for text, label in zip(self._labels, labels, strict=False):
            text.set(text=label.words, position=label.middle / 72, rotation=label.angle)
        return np.asarray(box)

    def _on_page(self, shares: Reals, box: Reals) -> Reals:
        low, high = self.viewLim.get_points()
        return np.asarray(
            box[0] + (self._projected(shares) - low) / (high - low) * (box[1] - box[0])
        )

    def _outer_edge(self, number: int, box: Reals) -> tuple[Reals, Reals]:
        """The lowest edge along an axis, or for z the left one, and its outward direction."""
        starts = _CORNERS[_CORNERS[:, number] == 0]
        first, last = self._on_page(starts, box), self._on_page(starts + np.eye(3)[number], box)
        along = (last - first) / np.maximum(np.hypot(*(last - first).T), 1e-9)[:, None]
        normals = np.concatenate([along[:, ::-1] * (1, -1), along[:, ::-1] * (-1, 1)])
        middles = np.tile((first + last) / 2, (2, 1))
        beyond = np.einsum("ecx,ex->ec", self._on_page(_CORNERS, box) - middles[:, None], normals)
        # An edge of the outline has no corner of the box beyond it.
        score = 1e-3 * normals @ ((1, 0.01) if number == 2 else (-0.01, 1)) + beyond.max(axis=1)
        best = int(score.argmin())
        return starts[best % 4], normals[best]

    def _labels_around(self, box: Reals) -> tuple[list[_Label], list[Reals]]:
        """The labels, and the points of a broken line that draws the axes and their ticks."""
        font, broken = self._labels[0].get_fontproperties(), np.full(2, np.nan)
        size, names, rulers = font.get_size_in_points(), [], []
        ticks: list[_Label] = []
        for number, axis in reversed(list(enumerate(self._axes_in_order()))):
            (start, outward), step = self._outer_edge(number, box), np.eye(3)[number]
            ends = self._on_page(np.array([start, start + step]), box)
            if (length := np.hypot(*(ends[1] - ends[0]))) < _SHORTEST_EDGE * size:
                continue
            (low, high), values = axis.get_view_interval(), np.asarray(axis.get_majorticklocs())
            words = np.array(axis.get_major_formatter().format_ticks(values))
            shares = (values - low) / (high - low)
            inside = np.flatnonzero((shares >= 0) & (shares <= 1))[:_MOST_TICKS]
            places = self._on_page(start + shares[inside, None] * step, box)
            rulers += [*ends, broken]
            rulers += [end for place in places for end in (place, place + _TICK * outward, broken)]
            own = []
            for place, word in zip(places, words[inside], strict=True):
                half = np.array(extent_of(word, font)) / 2
                middle = place + (_TICK + _GAP / 2 + half @ np.abs(outward)) * outward
                own.append(_Label(str(word).replace("-", "−"), middle, half))
            own = _kept_apart(own, ticks)
            ticks += own
            depths = ((t.middle - ends[0]) @ outward + t.half @ np.abs(outward) for t in own)
            name = axis.get_label_text()
            room = max([length, *(width_of(word, font) for word in name.split(" "))])
            lines = wrap_words(name, font, room + 1, most_lines=3)
            depth = max(depths, default=_TICK) + _GAP + LINE_HEIGHT * size * len(lines) / 2
            names.append(self._name("\n".join(lines), ends.mean(axis=0) + depth * outward, outward))
        return [*ticks, *names], rulers

    def _name(self, words: str, middle: Reals, outward: Reals) -> _Label:
        """The name of an axis.

        It runs along the axis, and reads upward if that is nearly upright.
        """
        angle = (np.degrees(np.arctan2(outward[1], outward[0])) + 170) % 180 - 80
        width, height = extent_of(words, self._labels[0].get_fontproperties())
        if len(words) <= 2:  # A symbol is hard to know when it is turned.
            return _Label(words, middle, np.array([width, height]) / 2)
        half = (width * np.abs(outward[::-1]) + height * np.abs(outward)) / 2
        return _Label(words, middle, half, float(angle))


def _kept_apart(labels: list[_Label], others: list[_Label]) -> list[_Label]:
    """Keep every label, or every second one and so on, and drop those that meet ``others``."""
    for stride in range(1, len(labels) + 1):
        if not any(one.meets(other) for one, other in pairwise(labels[::stride])):
            return [own for own in labels[::stride] if not any(map(own.meets, others))]
    return []
