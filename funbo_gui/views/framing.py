"""The direction from which a scene is first seen, and the part of it that must be visible."""

import numpy as np
from PySide6.QtGui import QFontMetrics

from funbo_engine.arrays import Reals, Vector
from funbo_engine.plots.scene import FIRST_VIEWPOINT, Scene, thin_axis
from funbo_gui.views.camera import VIEWPOINTS, Camera
from funbo_gui.views.labels import reach_of, seen_labels


def box_of(scene: Scene) -> Reals:
    """The lowest and the highest corner."""
    nodes = scene.whole.nodes
    return np.array([nodes.min(axis=0), nodes.max(axis=0)])


def flat_axis(scene: Scene) -> int | None:
    """The axis along which a scene and its large arrows are thin, if there is one."""
    ends = [end for p in scene.pointers if p.head for end in (p.start, p.end)]
    return thin_axis(np.array([*box_of(scene), *ends]))


def first_viewpoint(scene: Scene) -> Vector:
    """The first viewpoint.

    A flat structure is seen face on, so a dragged box is a rectangle on it.
    """
    axis = flat_axis(scene)
    return FIRST_VIEWPOINT if axis is None else VIEWPOINTS[("side", "front", "top")[axis]]


def outline(scene: Scene) -> Reals:
    """The scene's box and the height of any ground. Similar outlines can share a camera."""
    box, ground = box_of(scene), scene.mesh.ground
    return np.append(box, box[0, 2] if ground is None else ground)


def is_in_sight(camera: Camera, scene: Scene) -> bool:
    seen = camera.project(scene.whole.nodes)[:, :2]
    return bool(((seen >= 0) & (seen <= camera.size)).all())


def frame_scene(camera: Camera, scene: Scene, margins: Reals, letters: QFontMetrics) -> Camera:
    """Fit the camera to a scene. In a view along an axis, curves may run out of the picture."""
    lines = [line for line in scene.lines if len(line) == 2 or not camera.is_along_an_axis]
    ends = [np.array([pointer.start, pointer.end]) for pointer in scene.pointers]
    nodes = scene.whole.nodes
    if scene.mesh.ground is not None:  # The plane may be cut off, but must be seen.
        ends.append(np.array([[*nodes[:, :2].mean(axis=0), scene.mesh.ground]]))
    points = np.concatenate([nodes, *lines, *ends])
    seen = camera.project(points)[:, :2]
    if camera.parallel:
        corners = [points.argmin(axis=0), points.argmax(axis=0)]
        points = points[np.concatenate([seen.argmin(axis=0), seen.argmax(axis=0), *corners])]
    labels = seen_labels(scene, camera)
    pads = np.zeros((len(points) + len(labels), 2, 2))
    for pad, label in zip(pads[len(points) :], labels, strict=True):
        pad[:] = reach_of(label, camera, letters).clip(0)
    return camera.fitted(np.vstack([points, *(label.place for label in labels)]), pads, margins)
