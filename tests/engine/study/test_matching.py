import json
from dataclasses import replace

import numpy as np
import pandas
import pytest
import skrf
from scipy.optimize import brentq
from scipy.special import spherical_jn, spherical_yn

from funbo_engine import InputError, load_project, run, save_project, study_from_dict, study_to_dict
from funbo_engine.export.folder import telling_view, write_folder
from funbo_engine.export.touchstone import write_touchstone
from funbo_engine.study.drivers.verification import verify_run
from funbo_engine.study.postprocess.matching import Ports, Response, ports_of
from tests import dielectric_studies
from tests.studies import WAVE, plate, point, strip_dipole, study
from tests.summaries import full_text

STRIP = plate(size=[0.48, 0.012], pixels=[20, 1])
FEED = {"from": [0, -0.006, 0], "to": [0, 0.006, 0]}


def fed(hz, regions=(STRIP,), feeds=(FEED,), top=None, **options):
    top = {"frequency": {"hz": hz}, "feed": list(feeds)} | (top or {})
    return run(study("simulate", list(regions), top=top, **options))


def network(result, path):
    write_touchstone(result, result.points[0], path)
    read = skrf.Network()
    read.read_touchstone(str(path))
    return read


def impedances(result):
    return np.array(
        [complex(p.metrics["resistance"], p.metrics["reactance"]) for p in result.points]
    )


def failures(result):
    return [f.subject for p in verify_run(result) for f in p.findings if f.outcome != "holds"]


@pytest.mark.parametrize("q", [8, 100, 3000])
@pytest.mark.parametrize("count", [3, 4, 12])
@pytest.mark.parametrize("parallel", [False, True])
def test_a_band_is_found_between_samples_and_its_error_covers_the_truth(q, count, parallel):
    def admittance(hz):
        resonator = 1 + 1j * q * (hz / 1.013 - 1.013 / hz)
        return resonator / 60 if parallel else 1 / (60 * resonator)

    def excess(hz):
        return abs((1 - 50 * admittance(hz)) / (1 + 50 * admittance(hz))) - 10**-0.5

    reach = min(0.1, 30 / q)
    hz = 1.013 + reach * np.linspace(-1.1, 0.85, count)
    samples = (Ports(f, np.array([[admittance(f)]]), np.array([50 + 0j])) for f in hz)
    (band,) = Response(tuple(samples)).bands(0, 10)
    low, high = brentq(excess, 0.5, 1.013), brentq(excess, 1.013, 2)
    assert band.width.value == pytest.approx(high - low, rel=0.01) and not band.is_cut_off
    assert abs(band.low.value - low) <= band.low.error
    assert abs(band.high.value - high) <= band.high.error


def test_a_dipole_has_ten_decibels_of_return_loss_at_the_edges_of_its_band(tmp_path):
    result = run(replace(strip_dipole(), title="Ω\n# MHz Z"))
    (band,) = json.loads(json.dumps(result.to_dict(), allow_nan=False))["matched_bands"]
    assert band["return_loss"] == 10 and band["certain"]
    frequency = replace(result.study.frequency, values=(band["low"], band["high"]))
    edges = impedances(run(replace(result.study, frequency=frequency)))
    assert 20 * np.log10(abs((edges - 50) / (edges + 50))) == pytest.approx([-10, -10], abs=0.02)
    assert "It is matched to 50 Ω at 10 dB return loss from" in full_text(result)
    write_folder(telling_view(result), tmp_path, ["touchstone", "csv", "npz"])
    read = network(result, tmp_path / "again.S1P")
    assert (tmp_path / "antenna.s1p").read_text() == (tmp_path / "again.S1P").read_text()
    assert read.f == pytest.approx([p.hz for p in result.points]) and (read.z0 == 50).all()
    assert read.z[:, 0, 0] == pytest.approx(impedances(result))
    table = pandas.read_csv(tmp_path / "results.csv")
    assert list(table["feed_1_reflection_db"]) == pytest.approx(read.s_db[:, 0, 0])
    assert np.load(tmp_path / "results.npz")["feed_s"] == pytest.approx(read.s)
    with pytest.raises(InputError, match=r"End the name in \.s1p"):
        write_touchstone(result, result.points[0], tmp_path / "antenna.s2p")


def test_a_band_that_is_missing_or_cut_off_is_said_to_be():
    assert "not matched to 600 Ω" in full_text(fed([280e6, 290e6, 300e6], reference_impedance=600))
    assert "is matched to 600 Ω at 1 dB" in full_text(
        fed([280e6, 300e6], reference_impedance=600, return_loss=1)
    )
    assert "may be wider" in full_text(fed([290e6, 300e6, 330e6]))
    assert "Sweep the frequency" in full_text(fed(290e6))


def test_a_chip_is_matched_by_the_conjugate_of_its_impedance(tmp_path):
    (own,) = impedances(fed(350e6))
    result = fed(350e6, reference_impedance=f"{own.real} - j{own.imag} ohm")
    assert result.to_dict()["points"][0]["feeds"][0]["reflection_db"] < -100
    assert network(result, tmp_path / "tag.s1p").z[0, 0, 0] == pytest.approx(own)


@pytest.mark.parametrize("value", [0, -50, "50j", "fifty", 1e12])
def test_a_reference_that_no_source_has_is_refused(value):
    with pytest.raises(InputError, match=r"problem\.reference_impedance"):
        study("simulate", reference_impedance=value)
    with pytest.raises(InputError, match=r"feed\[1\]\.reference_impedance"):
        study("simulate", top={"feed": [FEED | {"reference_impedance": value}]})


def test_each_feed_has_its_own_impedance_and_reference(tmp_path):
    regions = [STRIP, plate(size=[0.4, 0.012], pixels=[20, 1], center=[0, 0.2, 0])]
    second = {"from": [0, 0.194, 0], "to": [0, 0.206, 0], "reference_impedance": 75}
    both, swapped = (fed(3e8, regions, feeds) for feeds in ((FEED, second), (second, FEED)))
    assert study_from_dict(study_to_dict(both.study)) == both.study
    listed = both.to_dict()["points"][0]["feeds"]
    assert [complex(feed["resistance"], feed["reactance"]) for feed in listed] == pytest.approx(
        [*impedances(both), *impedances(swapped)]
    )
    read = network(both, tmp_path / "pair.s2p")
    assert read.z0[0] == pytest.approx([50, 75])
    # A gap without a voltage is a short circuit.
    assert read.y[0, 1, 1] == pytest.approx(1 / impedances(fed(3e8, regions, [second]))[0])
    assert read.s[0, 0, 1] == pytest.approx(read.s[0, 1, 0]) and read.is_passive()
    assert "Feed 2 has Z" in full_text(both) and "against 75 Ω" in full_text(both)
    save_project(tmp_path / "pair.funbo", both.study, [both])
    (stored,) = load_project(tmp_path / "pair.funbo").runs
    assert stored.to_dict() == both.to_dict() and not failures(stored)
    wrong = replace(stored.points[0], admittance=stored.points[0].admittance * [1, 1.001])
    assert failures(replace(stored, points=(wrong,))) == ["the S parameters"]


def test_a_monopole_against_25_ohms_reflects_as_its_dipole_against_50():
    pole = plate(size=[0.012, 0.24], pixels=[1, 10], rotation=[90, 0, 0], center=[0, 0, 0.12])
    foot, ground = {"from": [-0.006, 0, 0], "to": [0.006, 0, 0]}, {"ground_plane": {"z": 0}}
    results = fed(3e8, [pole], [foot], ground, reference_impedance=25), fed(3e8)
    monopole, dipole = (ports_of(r.study, r.points[0]).s for r in results)
    assert monopole == pytest.approx(dipole, abs=2e-3)


def test_with_a_tolerance_the_match_is_that_of_the_true_shape_and_has_an_error():
    result = fed([270e6, 290e6, 320e6], top={"tolerance": 0.05})
    data = result.to_dict()
    (feed,), limits = data["points"][1]["feeds"], result.points[1].limit.estimates
    assert feed["reactance"] == pytest.approx(limits["reactance"].value)
    assert 0 < feed["reflection_error"] < 0.2
    assert data["matched_bands"][-1]["low_error"] > 1e-4 * 290e6


def mie_echo(ka):
    """The radar cross-section of a conducting sphere, over πa²."""
    n = np.arange(1, 20)
    j, dj = spherical_jn(n, ka), spherical_jn(n, ka, True)
    h, dh = j - 1j * spherical_yn(n, ka), dj - 1j * spherical_yn(n, ka, True)
    terms = (-1.0) ** n * (2 * n + 1) * ((j + ka * dj) / (h + ka * dh) - j / h)
    return abs(terms.sum()) ** 2 / ka**2


@pytest.mark.parametrize("ka", [0.3, 1.0])
def test_a_sphere_echoes_as_the_mie_series_says(ka):
    ball = {"shape": "sphere", "radius": 1.0, "subdivisions": 2}
    wave = {"travel": [1, 2, -2], "polarization": "rhcp", "amplitude": 3}
    result = run(study("simulate", [ball], ka, {"plane_wave": wave}, direction=[-1, -2, 2]))
    metrics, mesh = result.points[0].metrics, result.structure.mesh
    # The facets lose volume, so the sphere of equal volume is the one to compare with.
    radius = (np.abs(np.vecdot(mesh.centroids, mesh.area_vectors)).sum() / (4 * np.pi)) ** (1 / 3)
    exact = np.pi * radius**2 * mie_echo(ka * radius)
    assert metrics["radar_cross_section"] == pytest.approx(exact, rel=0.005)
    assert metrics["bistatic_cross_section"] == pytest.approx(metrics["radar_cross_section"])


def test_the_plate_of_the_austin_benchmarks_has_its_published_echo():
    sheet = plate(size=[10.5 * 0.0254, 6 * 0.0254], pixels=[16, 10], graded=True)
    result = run(study("simulate", [sheet], top={"plane_wave": WAVE, "frequency": {"hz": 2.56e9}}))
    echo = result.points[0].metrics["radar_cross_section"]
    assert 10 * np.log10(echo) == pytest.approx(1.72, abs=0.05) and "dBsm" in full_text(result)


def test_over_a_ground_the_echo_is_that_of_the_structure_and_its_image():
    """A wave along the ground doubles with its reflection, so the cross-section is four times."""
    top = {"plane_wave": {"travel": [0, 1, 0], "polarization": [0, 0, 1]}, "frequency": {"hz": 3e8}}
    whole = plate(size=[0.1, 0.4], pixels=[1, 8], rotation=[90, 0, 0])
    half = whole | {"size": [0.1, 0.2], "pixels": [1, 4], "center": [0, 0, 0.1]}
    free = point("simulate", [whole], top=top).metrics["radar_cross_section"]
    result = run(study("simulate", [half], top=top | {"ground_plane": {"z": 0}}))
    assert result.points[0].metrics["radar_cross_section"] == pytest.approx(4 * free, rel=1e-3)
    assert not failures(result)


def test_the_comments_of_a_touchstone_file_spell_out_greek_letters(tmp_path):
    regions = [dielectric_studies.strip(), dielectric_studies.board(loss_tangent=0.02)]
    feeds = [dielectric_studies.ACROSS_THE_STRIP]
    result = run(dielectric_studies.study_of(regions, "simulate", feed=feeds))
    write_touchstone(result, result.points[0], path := tmp_path / "antenna.s1p")
    text = path.read_text("ascii")
    assert "epsilon_r = 4.4, tan delta = 0.02" in text and "\\" not in text
