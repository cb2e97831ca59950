"""A bound belongs to the structure, not to how it is numbered, turned or stored."""

import pytest

from funbo_engine import run, study_from_dict, study_to_dict
from funbo_engine.export.operators import write_operators
from funbo_engine.geometry.structure import build_structure
from funbo_engine.study.design.loading import design_from_result
from funbo_engine.study.preview.plan import Files, preview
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


PLAIN = {"role": "uncontrollable"}
AT_THE_FOOT = {"feed": [{"from": [0, -0.5, 0], "to": [0, 0.5, 0]}]}


def test_the_preview_sees_a_ground_of_two_triangles_under_a_fin(tmp_path):
    (tmp_path / "t.obj").write_text(
        "v 0 0 0\nv 0 1 0\nv -1 0 0\nv 0 0 1\nv 1 0 0\n"
        "g left\nf 1 2 3\ng fin\nf 1 2 4\ng right\nf 1 2 5\n"
    )
    region = {"shape": "file", "path": str(tmp_path / "t.obj"), "surface_impedance": 1}
    region |= {"unit": "m", "groups": dict.fromkeys(("left", "right"), "uncontrollable")}
    asked = study("min-scattering", [region], top=OBLIQUE)
    expected = preview(asked, build_structure(asked.regions), Files())
    assert expected.error is None
    assert expected.route == run(asked).points[0].proof.route


@pytest.mark.parametrize("role", ["controllable", "uncontrollable"])
def test_a_shape_fed_at_a_plain_fin_has_one_bound_in_any_order(role):
    left, right, fin = halves(**PLAIN)[0], halves(role=role)[1], FIN | PLAIN
    patch = plate(size=[0.3, 0.3], pixels=[1, 1], center=[0.5, 0, 0.6])
    first, second = (
        point("optimize-shape", [*regions, patch], 0.5, AT_THE_FOOT, population=1, generations=0)
        for regions in ([left, right, fin], [left, fin, right])
    )
    assert first.bound == pytest.approx(second.bound, rel=1e-4)
    for found in (first, second):
        assert found.bound <= found.achieved
        assert "A feed lies on fixed (uncontrollable) metal" in " ".join(found.warnings)


@pytest.mark.parametrize(("fin", "right"), [(PLAIN, {}), ({}, PLAIN)])
def test_a_design_fed_at_a_junction_is_outside_the_bound_if_it_drives_plain_metal(fin, right):
    regions = [halves(**PLAIN)[0], halves(**right)[1], FIN | fin]
    design = run(study("simulate", regions, top=AT_THE_FOOT))
    caveat = design_from_result(design, run(study("min-q", regions)), "").points[0].caveat
    assert ("is fed on metal" in caveat) == bool(fin)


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
