"""Directions that are typed as angles, and their arrows."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from funbo_engine.geometry.structure import build_structure
from funbo_gui.wizard.arrows import problem_scene
from tests.gui.wizard_actions import choose_kind, enter, option_field, pick, set_option
from tests.studies import WAVE, study


def test_a_direction_is_typed_and_shown_as_angles(qtbot, window):
    choose_kind(qtbot, window, "max-gain-over-q")
    field = option_field(qtbot, window, "direction")
    line = field.editors[0]

    def direction():
        return window.document.study.problem.options.direction

    enter(qtbot, line, "1, 0")
    assert direction() == (0, 0, 1)
    enter(qtbot, line, "90, 45")
    assert direction() == pytest.approx((0.5**0.5, 0.5**0.5, 0))
    enter(qtbot, line, "theta=60, phi=90")
    assert direction() == pytest.approx((0, 0.75**0.5, 0.5))
    assert (field.presets.currentText(), line.text()) == ("Angles θ, φ", "θ = 60°, φ = 90°")
    set_option(qtbot, window, "polarization", "Along θ")
    beam, electric = window.problem_step.view.scene.pointers
    assert beam.label == "beam (θ = 60°, φ = 90°)"
    step = electric.end - electric.start
    assert step / np.linalg.norm(step) == pytest.approx((0, 0.5, -(0.75**0.5)))
    set_option(qtbot, window, "direction", "−y")
    pick(qtbot, field.presets, "Angles θ, φ")
    assert line.text() == "θ = 90°, φ = 270°"
    enter(qtbot, line, "90, 180")
    assert direction() == (-1, 0, 0) and field.presets.currentText() == "−x"
    # The plate is seen from the top for as long as its arrows lie in its plane.
    view = window.problem_step.view
    for polarization, is_from_the_top in (("Along y", True), ("Along z", False)):
        set_option(qtbot, window, "polarization", polarization)
        qtbot.waitUntil(lambda: view.up_to_date)
        assert (view.camera.viewpoint == (0, 0, 1)) == is_from_the_top


@pytest.mark.parametrize(
    "shape",
    [
        {"shape": "sphere", "radius": 0.05, "subdivisions": 1},
        {"shape": "box", "size": [0.1, 0.08, 0.06], "edge_length": 0.1, "center": [1, 0, 0]},
        {"shape": "cylinder", "radius": 0.02, "height": 0.1, "rotation": [30, 0, 0]},
    ],
    ids=lambda shape: shape["shape"],
)
def test_no_arrow_enters_a_closed_shape(shape):
    nulls = np.random.default_rng(0).normal(size=(8, 3)).tolist()
    studies = [
        study("max-gain-over-q", [shape], direction=[1, 1, 0], polarization="rhcp", nulls=nulls),
        study("simulate", [shape], top={"plane_wave": WAVE}),
    ]
    structure = build_structure(studies[0].regions)
    arrows = [p for asked in studies for p in problem_scene(asked, structure).pointers]
    points = np.concatenate([np.linspace(arrow.start, arrow.end, 30) for arrow in arrows])
    assert len(arrows) == 13
    assert (Delaunay(structure.mesh.nodes).find_simplex(points) < 0).all()
