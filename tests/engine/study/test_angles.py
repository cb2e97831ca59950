"""Directions as θ and φ, and the polarizations along them."""

import numpy as np
import pytest

from funbo_engine import InputError, load_study, run, save_study
from funbo_engine.options import Context, Direction
from funbo_engine.options.angles import direction_at, typed_angles
from tests.studies import plate, study


@pytest.mark.parametrize(
    "text",
    [
        "theta = 60, phi = 45",
        "θ=60°,φ=45°",
        "PHI: 45 Theta: 60",
        "60°, 45°",
        " 60 deg 45 deg ",
        "θ = 60,0, φ = −315",
        "theta -60, phi 225",
    ],
)
def test_angles_are_read_however_they_are_written(text):
    assert Direction().parse(text, Context()) == pytest.approx((0.375**0.5, 0.375**0.5, 0.5))


@pytest.mark.parametrize(
    "text",
    ["60, 45", "theta = 60", "theta 1, theta 2", "theta 200, phi 0", "", f"1°, {'9' * 400}°"],
    ids=range(6),
)
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match=r"two angles|180°"):
        Direction().parse(text, Context())


def test_typed_angles_come_back_and_a_typed_vector_stays_one():
    for theta, phi in np.random.default_rng(0).uniform(1, (179, 359), (200, 2)).round(2):
        assert typed_angles(direction_at(theta, phi)) == f"θ = {theta:g}°, φ = {phi:g}°"
    assert [typed_angles(v) for v in ((1, 0, 1), (0, 0.6, 0.8), (1, 0, 0))] == [None] * 3


@pytest.mark.parametrize(("word", "field"), [("theta", [0, 1, -(3**0.5)]), ("phi", [1, 0, 0])])
def test_angles_give_the_bound_of_their_vectors_and_survive_saving(word, field, tmp_path):
    regions = [plate(pixels=[3, 2])]
    named = study("max-gain-over-q", regions, direction="theta=60, phi=90", polarization=word)
    typed = study("max-gain-over-q", regions, direction=[0, 3**0.5, 1], polarization=field)
    assert run(named).points[0].bound == pytest.approx(run(typed).points[0].bound, rel=1e-6)
    save_study(named, tmp_path / "angles.toml")
    assert load_study(tmp_path / "angles.toml").problem == named.problem
