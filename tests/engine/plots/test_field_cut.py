"""The field inside solids on a cut, and the board that goes under a region."""

import numpy as np
import pytest

from funbo_engine import InputError, run
from funbo_engine.export.figures import figure_of
from funbo_engine.geometry.solids.substrates import substrate_under
from funbo_engine.plots.catalogue import FIELD, GEOMETRY
from funbo_engine.plots.field_cut import field_scene
from funbo_engine.plots.view import Cut, View
from tests.dielectric_studies import WAVE, ball, board, strip, study_of
from tests.summaries import explanation


def test_a_small_ball_shows_its_uniform_static_field():
    result = run(study_of([ball(4)], "simulate", {"ka": 0.02}, plane_wave=WAVE))
    scene = field_scene(View(result, cut=Cut(1, 0.006)))
    assert scene.legend == "Electric field at y = 6 mm (mV/m)"
    assert np.median(scene.values) == pytest.approx(1000 * 3 / (4 + 2), rel=0.02)
    assert scene.mesh.areas.sum() == pytest.approx(np.pi * 0.008**2, rel=0.06)
    vectors = scene.arrows[1]
    assert np.abs(vectors[:, 1:]).mean() < 0.03 * np.abs(vectors[:, 0]).mean()


def test_a_cut_leaves_out_a_hollow_and_says_where_there_is_nothing():
    case = board(size=[12, 12, 4], center=[0, 0, 0], edge_length=12)
    hollow = board(size=[6, 6, 2], center=[0, 0, 0], permittivity=1)
    result = run(study_of([case, hollow], "simulate", {"ka": 0.1}, plane_wave=WAVE))
    assert field_scene(View(result)).mesh.areas.sum() == pytest.approx(108e-6, rel=0.02)
    on_top = field_scene(View(result, cut=Cut(2, 0.002)))
    assert on_top.mesh.areas.sum() == pytest.approx(144e-6)
    beside = View(result, cut=Cut(0, 0.02))
    assert field_scene(beside).legend == "No solid lies at x = 20 mm"
    assert figure_of(FIELD, beside).axes and figure_of(GEOMETRY, beside).axes


def test_the_answer_says_where_the_loss_goes():
    result = run(study_of([strip(material="copper"), board(material="fr-4")], "min-q"))
    (point,) = result.points
    share = 100 * point.metrics["lost_power_dielectric"] / point.metrics["lost_power"]
    assert f"loses, {share:.1f} % heats the dielectric" in explanation(result, point)[-1]


@pytest.mark.parametrize(
    ("others", "ground", "size", "center"),
    [
        ([], None, (24, 4, 1.6), (0, 0, -0.8)),
        ([strip(size=[6, 10], center=[15, 0, 0])], None, (30, 10, 1.6), (3, 0, -0.8)),
        ([strip(size=[40, 40], center=[0, 0, -3])], None, (24, 4, 3), (0, 0, -1.5)),
        ([], -0.001, (24, 4, 1), (0, 0, -0.5)),
        ([], -0.1, (24, 4, 1.6), (0, 0, -0.8)),
    ],
)
def test_a_substrate_carries_its_plane_and_reaches_a_ground(others, ground, size, center):
    regions = study_of([strip(), *others], "min-q").regions
    found = substrate_under(regions, 0, ground)
    assert 1000 * np.array([found.options.size, found.center]) == pytest.approx(
        np.array([size, center])
    )
    with pytest.raises(InputError, match="already"):
        substrate_under([*regions, found], 0, ground)
