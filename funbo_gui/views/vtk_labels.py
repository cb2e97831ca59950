"""A scene's labels in VTK: on plates of the background's colour, beside what they name."""

from pathlib import Path
from typing import Any

import matplotlib
import pyvista

from funbo_engine.frontend.scenes import Label, Scene

_SIZE, _GAP_PIXELS, _BUTTONS_PIXELS = 13, 5, 30
_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
"""VTK's own fonts have no Greek letters."""


class VtkLabels:
    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._shown: list[tuple[Label, Any]] = []
        plotter.renderer.AddObserver("StartEvent", self._stand_off)

    def clear(self) -> None:
        self._shown = []

    def show(self, scene: Scene, background: str, text: str) -> None:
        center, radius = scene.whole.sphere
        for label in scene.all_labels:
            actor = pyvista.Text(label.words)
            style = actor.prop
            style.font_size, style.color = _SIZE, text
            style.set_font_file(str(_FONT))
            style.background_color, style.background_opacity = background, 1.0
            # The frame only widens the plate.
            style.show_frame, style.frame_color, style.frame_width = True, background, 2
            anchor = actor.GetPositionCoordinate().NewInstance()
            anchor.SetCoordinateSystemToWorld()
            anchor.SetValue(*(label.place - center) / radius)
            actor.GetPositionCoordinate().SetReferenceCoordinate(anchor)
            self._plotter.add_actor(actor, reset_camera=False)
            self._shown.append((label, actor))

    def _stand_off(self, renderer: Any, _: str) -> None:
        """Before each frame, since turning the view changes which side is clear."""
        matrix = renderer.GetActiveCamera().GetViewTransformMatrix()
        right, up = pyvista.array_from_vtkmatrix(matrix)[:2, :3]
        for label, actor in self._shown:
            x, y = label.side(right, up)
            shift = _shift_into_view(renderer, actor, x)
            y = y or -bool(shift)  # Else it would slide over its own arrow.
            actor.SetPosition(_GAP_PIXELS * x + shift, _GAP_PIXELS * y)
            actor.prop.SetJustification(1 - x)
            actor.prop.SetVerticalJustification(1 - y)


def _shift_into_view(renderer: Any, actor: Any, side: int) -> float:
    """In pixels to the right, for words that the view's edge would cut off."""
    anchor = actor.GetPositionCoordinate().GetReferenceCoordinate()
    place, size = anchor.GetComputedViewportValue(renderer)[0], [0, 0]
    room = renderer.GetSize()[0] - _BUTTONS_PIXELS
    actor.GetSize(renderer, size)
    left = place + _GAP_PIXELS * side - size[0] * (1 - side) / 2
    return float(max(min(left, room - size[0]), 0) - left) if 0 <= place <= room else 0.0
