"""Neither the lines of the mesh nor streamlines hide a narrow track in a figure."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.plots.colours import CONTROLLABLE
from funbo_engine.plots.mesh_lines import mean_track_width
from funbo_engine.plots.projection import draw_to_scale
from funbo_engine.plots.scene import Scene, Streamlines


def strip(width):
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, width, 0], [0, width, 0]]) * 0.1
    return Mesh(corners, np.array([0, 1, 2, 0, 2, 3]))


def picture(scene):
    canvas = FigureCanvasAgg(Figure((3, 3), 200))
    draw_to_scale(canvas.figure, scene, None, "mm").set_axis_off()
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3] / 255


@pytest.mark.parametrize(("width", "is_wide"), [(0.004, False), (0.2, True)])
def test_lines_are_drawn_only_on_metal_that_is_wide_enough(width, is_wide):
    mesh = strip(width)
    darkest_blue = picture(Scene(mesh, np.ones(2), 1.0, [CONTROLLABLE]))[..., 2].min()
    assert (darkest_blue < to_rgb(CONTROLLABLE)[2] - 0.1) == is_wide

    middle = np.array([[0, width / 2, 0], [1, width / 2, 0]]) * 0.1
    lines = [Streamlines([middle], "white", "", mean_track_width(mesh))]
    plain, flowing = (
        picture(Scene(mesh, np.ones(2), 1.0, "viridis", "J", streamlines=own))
        for own in ([], lines)
    )
    assert (plain != flowing).any() == is_wide
