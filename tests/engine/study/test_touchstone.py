import pickle

import numpy as np
import pytest

from funbo_engine import InputError, run
from funbo_engine.study.design import touchstone
from funbo_engine.study.design.impedance_q import MOST_POINTS, impedance_points
from funbo_engine.study.design.touchstone import Reflection, read_touchstone
from tests.studies import plate, study

F = np.linspace(0.9, 1.1, 9)
Z = 40 * (1 + 20j * (F - 1 / F))


def reflected(impedance, reference=50):
    return (impedance - reference) / (impedance + reference)


def rows(*columns, scale=1):
    def pairs(values):
        return " ".join(f"{value.real:.12f} {value.imag:.12f}" for value in values)

    table = np.column_stack(np.broadcast_arrays(*columns))
    return "".join(f"{f * scale:.4f} {pairs(row)}\n" for f, row in zip(F, table, strict=True))


S11 = reflected(Z)
PLAIN = "! mesurée à 5 µm\n# GHz S RI R 50\n" + rows(S11)
POLAR = np.abs(S11) + 1j * np.angle(S11, deg=True)
VERSION_2 = "[Version] 2.0\n# GHz {} RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 9\n{}"


def read(tmp_path, text, name="a.s1p", port=1, encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_touchstone(tmp_path / name, port)


def assert_is_the_circuit(found):
    assert found.hz == pytest.approx(F * 1e9)
    assert found.values == pytest.approx(reflected(Z, found.reference), abs=1e-8)


FORMS = {
    "defaults.s1p": "#\n" + rows(POLAR),
    "decibels.S1P": "# mhz s db r 50\n"
    + rows(20 * np.log10(POLAR.real) + 1j * POLAR.imag, scale=1e3),
    "any order.s1p": "# R 75 RI Hz\n" + rows(reflected(Z, 75), scale=1e9),
    "impedance.s1p": "# GHz Z RI R 50\n" + rows(Z / 50),
    "admittance.s1p": "# GHz Y RI R 50\n" + rows(50 / Z),
    "decimal commas.s1p": PLAIN.replace(".", ","),
    "commas.s1p": "# GHz S RI R 50\n" + rows(S11).replace(" ", ","),
    "falling, with zero and a repeat.s1p": "# GHz S RI R 50\n0 1 0\n"
    + "".join(2 * rows(S11).splitlines(keepends=True)[::-1]),
    "impedance.ts": VERSION_2.format("Z", "[Network Data]\n" + rows(Z) + "[End]\nnotes"),
    "admittance.ts": VERSION_2.format("Y", "[Network Data]\n" + rows(1 / Z)),
    "reference.ts": VERSION_2.format(
        "S",
        "[Reference]\n20\n[Begin Information]\nany text\n[End Information]\n[Network Data]\n"
        + rows(reflected(Z, 20)),
    ),
    "port impedances.s1p": "# GHz S RI\n"
    + rows(reflected(Z, 30 + 2j)).replace("\n", "\n! Gamma ! 0 1\n! Port Impedance30 2\n"),
    "remarks.s1p": "! Port impedance 50 ohm\n! Port Impedance 75 0\n! Gamma is S11\n" + PLAIN,
    "wrapped port impedances.s2p": "! Port impedance 50 ohm\n# GHz S RI\n"
    + rows(reflected(Z, 30), 0, 0, 0).replace("\n", "\n! Port Impedance 30 0\n! 70 0\n"),
    "wrapped.ts": VERSION_2.format("Z", "[Network Data]\n" + rows(Z).replace(" ", "\n")),
    "one line.ts": VERSION_2.format("Z", "[Network Data]\n" + rows(Z).replace("\n", " ")),
    "lower half.ts": "[Version] 2.0\n# GHz Z RI R 50\n[Number of Ports] 2\n[Matrix Format] Lower\n"
    + "[Two-Port Data Order] 21_12\n[Network Data]\n"
    + rows(Z + 1, 10, 50),
    "noise.s2p": "# GHz S RI R 50\n" + rows(S11, 0, 0, 0.5) + "0.9 1 0.5 20 0.3\n",
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_impedance(name, tmp_path):
    assert_is_the_circuit(read(tmp_path, FORMS[name], name))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_does_not_matter(encoding, tmp_path):
    assert_is_the_circuit(read(tmp_path, PLAIN.replace("\n", "\r\n"), encoding=encoding))


def test_the_port_is_chosen(tmp_path):
    found = read(tmp_path, "# GHz S RI R 50\n" + rows(0.1, 0.2, 0.2, S11), "a.s2p", port=2)
    assert_is_the_circuit(found)
    assert "port 2 of 2" in found.notes[0]
    with pytest.raises(InputError, match="no port 2"):
        read(tmp_path, PLAIN, port=2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", PLAIN, "neither a study"),
        ("a.s2p", PLAIN, "complete records"),
        ("a.s1p", FORMS["noise.s2p"], "complete records"),
        ("a.s1p", PLAIN + "1.2 0.5", "complete records"),
        ("a.ts", PLAIN, "complete records"),
        ("a.ts", VERSION_2.format("S", "[Network Data]\n1 0 0\n2 0 0\n3 0 0"), "complete records"),
        ("a.ts", VERSION_2.format("S", "[Binary] 64-Bit\n"), r"keyword \[binary"),
        ("a.s99999p", PLAIN, "99999 ports"),
        ("a.s1p", rows(S11), "option line is missing"),
        ("a.s1p", PLAIN.replace("GHz", "THz"), "line 2.*not a valid option line"),
        ("a.s1p", PLAIN.replace("R 50", "R 0"), "not positive"),
        ("a.s1p", PLAIN + "1.2 nan 0\n", "line 12.*not a row of numbers"),
        ("a.s1p", PLAIN + "1.2 1e999 0\n", "not finite"),
        ("a.s1p", "# GHz S RI R 50\n", "0 frequencies"),
        ("a.s1p", "# GHz S RI R 50\n" + rows(POLAR), "reflects more"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_file_is_refused_with_its_cause(name, text, message, tmp_path):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(tmp_path, text, name)


def test_a_large_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(touchstone, "MAX_TOUCHSTONE_BYTES", 100)
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path, PLAIN)


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").mkdir, ()

    (tmp_path / "a.s1p").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(InputError):
        read_touchstone(tmp_path / "a.s1p")
    assert not (tmp_path / "loaded").exists()


def estimated(f, impedance, noise=0.0):
    errors = np.random.default_rng(1).normal(size=(len(f), 2)) @ [1, 1j] * noise / 2**0.5
    return impedance_points(Reflection(f * 1e9, reflected(impedance) + errors, 50.0))


@pytest.mark.parametrize("count", [8, 201])
def test_a_series_circuit_has_its_closed_form_q_even_between_coarse_samples(count):
    f = np.linspace(0.8, 1.2, count)
    points = estimated(f, 40 * (1 + 50j * (f - 1 / f)))
    # Tuned, the larger of ωL / R and 1 / ωCR.
    assert [p.metrics["q"] for p in points] == pytest.approx(50 * np.maximum(f, 1 / f), rel=1e-4)
    assert not any(p.caveat for p in points)


def test_a_parallel_circuit_has_its_q_at_antiresonance():
    f = np.linspace(0.8, 1.2, 11)
    assert estimated(f, 300 / (1 + 40j * (f - 1 / f)))[5].metrics["q"] == pytest.approx(40, 1e-4)


@pytest.mark.parametrize("count", [201, 5001])
def test_noise_is_averaged_out_or_owned_up_to(count):
    f = np.linspace(0.7, 1.3, count)
    points = estimated(f, 40 * (1 + 50j * (f - 1 / f)), noise=0.005)
    assert len(points) <= MOST_POINTS
    assert points[len(points) // 2].metrics["q"] == pytest.approx(50, rel=0.02)
    trusted = [p for p in points if not p.caveat]
    assert len(trusted) > len(points) / 4
    for point in trusted:
        assert point.metrics["q"] == pytest.approx(50 * max(point.hz / 1e9, 1e9 / point.hz), 0.12)


def test_close_resonances_are_flagged():
    f = np.linspace(0.9, 1.1, 201)
    detuning = 30j * (f - 1 / f)
    middle = estimated(f, 45 * detuning + 50 / (1 + detuning))[100]
    assert middle.metrics["q"] == pytest.approx(3, rel=1e-3)
    assert "close together" in middle.caveat


@pytest.mark.parametrize("impedance", [50, 1e30, 0, 30j])
def test_a_load_an_open_a_short_and_a_reactance_have_no_q(impedance):
    assert not any("q" in p.metrics for p in estimated(F, np.full(9, impedance, complex)))


def test_a_simulated_dipoles_impedance_gives_its_efficiency_times_its_q():
    strip = plate(size=[0.48, 0.012], pixels=[40, 1], surface_impedance=0.3)
    feed = {"from": [0, -0.006, 0], "to": [0, 0.006, 0]}
    sweep = {"start": 0.4, "stop": 1.0, "count": 9}
    points = run(study("simulate", [strip], sweep, {"feed": [feed]})).points
    impedance = np.array([complex(p.metrics["resistance"], p.metrics["reactance"]) for p in points])
    found = estimated(np.array([p.hz for p in points]) / 1e9, impedance)
    expected = [p.metrics["q"] * p.metrics["efficiency"] for p in points]
    assert points[0].metrics["efficiency"] < 0.5
    assert [p.metrics["q"] for p in found] == pytest.approx(expected, rel=0.02)
