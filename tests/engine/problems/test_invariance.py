"""A bound belongs to the structure, not to how it is numbered, turned or stored."""

import pytest

from funbo_engine import run, study_from_dict, study_to_dict
from funbo_engine.export.operators import write_operators
from tests.studies import plate, point, study

OBLIQUE = {"plane_wave": {"travel": [-1, 0, -1], "polarization": [1, 0, -1]}}
FIN = plate(size=[1, 1], pixels=[1, 1], center=[0, 0, 0.5], rotation=[0, 90, 0])
FIN |= {"surface_impedance": 1}


def halves(**changes):
    return [plate(size=[1, 1], pixels=[1, 1], center=[x, 0, 0], **changes) for x in (-0.5, 0.5)]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("min-q", {}),
        ("min-dissipation", {}),
        ("min-scattering", {}),
        ("max-absorption", {"conserve": "local-power"}),
    ],
)
def test_a_ground_stays_plain_metal_under_a_fin_listed_between_its_halves(kind, options, tmp_path):
    left, right = halves(role="uncontrollable")
    expected = point(kind, [left, right, FIN], top=OBLIQUE, **options)
    between = study(kind, [left, FIN, right], top=OBLIQUE, **options)
    studies = [between]
    for path in (tmp_path / "op.npz", tmp_path / "op.mat"):
        write_operators(between, 0, path)
        problem = study_to_dict(between)["problem"]
        studies.append(study_from_dict({"operators": {"files": [str(path)]}, "problem": problem}))
    for found in (run(each).points[0] for each in studies):
        assert found.status == expected.status != "failed"
        assert found.bound == pytest.approx(expected.bound, rel=1e-5)


def test_local_power_lets_any_two_sheets_of_a_junction_stay_joined():
    left, right = halves(surface_impedance=1)
    bounds = [
        point("max-absorption", regions, 1.5, OBLIQUE, conserve="local-power").bound
        for regions in ([left, right, FIN], [left, FIN, right], [FIN, left, right])
    ]
    assert bounds == pytest.approx([bounds[0]] * 3, rel=1e-5)


def test_noise_does_not_reverse_one_of_two_feeds_on_sheets_at_45_degrees():
    def resistance(noise):
        strips, feeds = [], []
        for x, tilt in ((0, 45 - noise), (0.3, 45 + noise)):
            strips.append(plate(size=[1, 0.05], center=[x, 0, 0], rotation=[0, -tilt, 0]))
            feeds.append({"from": [x, -0.025, 0], "to": [x, 0.025, 0]})
        found = point("simulate", strips, 1.2, {"feed": feeds}, direction=[0, 0, 1])
        return found.metrics["resistance"]

    assert resistance(1e-4) == pytest.approx(resistance(0), rel=1e-3)
