import h5py
import numpy as np
import pytest
import scipy.io

from funbo_engine import InputError, load_study, run, save_study, study_from_dict
from funbo_engine.operators.external.array_files import read_arrays
from funbo_engine.study.execution.prepare import prepare
from tests.studies import WAVE, optimal, plate, study

LOSSY = [plate(surface_impedance=0.5)]


@pytest.fixture(scope="module")
def op():
    o = prepare(study("min-q", LOSSY, top={"plane_wave": WAVE})).operators(0)[0]
    r0, loss = o.radiation_factor.T @ o.radiation_factor, o.loss.toarray()
    return {
        "R0": r0,
        "X0": o.reactance,
        "omW": o.stored,
        "Rmat": loss,
        "V": o.excitation,
        "F": o.far_field((0, 0, 1)),
    }


def supplied(folder, files, kind="min-q", table=None, **options):
    data = {"operators": {"files": files, **(table or {})}, "problem": {"kind": kind, **options}}
    save_study(study_from_dict(data, folder), folder / "study.toml")
    return run(load_study(folder / "study.toml")).points[0]


def write_version_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            data = np.atleast_2d(array).T
            if np.iscomplexobj(data):
                data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
            file[f"OP/{name}"] = data
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("form", ["npz", "v5", "v7.3", "text"])
def test_every_format_gives_the_bounds_of_the_mesh(form, op, tmp_path):
    files = ["op.npz"] if form == "npz" else ["OP.MAT"]
    if form == "npz":
        np.savez(tmp_path / "op.npz", **op)
    elif form == "v5":
        scipy.io.savemat(tmp_path / "OP.MAT", {"OP": op | {"note": "text"}, "f": 4e8, "Z0": 376.7})
    elif form == "v7.3":
        write_version_73(tmp_path / "OP.MAT", op)
    else:
        files = [f"{name}.txt" for name in op]
        for name, array in op.items():
            np.savetxt(tmp_path / f"{name}.txt", array)
    for kind, options in [
        ("min-q", {"self_resonant": True}),
        ("max-gain", {"direction": [0, 0, 1], "polarization": [1, 0, 0]}),
        ("max-absorption", {}),
    ]:
        expected = optimal(kind, LOSSY, top={"plane_wave": WAVE}, **options).bound
        assert supplied(tmp_path, files, kind, **options).bound == pytest.approx(expected, rel=1e-6)


def test_other_operators_and_mapped_names(op, tmp_path):
    xe, xm = (op["omW"] - op["X0"]) / 2, (op["omW"] + op["X0"]) / 2
    np.savez(
        tmp_path / "a.npz", Z=op["R0"] + 1j * op["X0"], X_e=xe, magnetic=xm, Lmat=2 * op["Rmat"]
    )
    table = {"names": {"Xm": "magnetic"}, "surface_impedance": 0.5}
    for kind in ("min-q", "min-dissipation"):
        assert supplied(tmp_path, ["a.npz"], kind, table).bound == pytest.approx(
            optimal(kind, LOSSY).bound
        )


def test_the_energies_hold_a_surface_reactance_once(op, tmp_path):
    sheet = 60 * op["Rmat"]
    xe, xm = (op["omW"] - op["X0"]) / 2, (op["omW"] + op["X0"]) / 2 + sheet
    np.savez(tmp_path / "a.npz", R0=op["R0"], Xe=xe, Xm=xm, Xmat=sheet)
    expected = optimal("min-q", [plate(surface_impedance="30j")]).bound
    assert supplied(tmp_path, ["a.npz"]).bound == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (lambda op: {"Z": op["R0"] + 1j * op["X0"]}, ""),
        (lambda op: {"Z": op["R0"] + op["Rmat"] + 1j * op["X0"]}, "counts as radiated power"),
        (lambda op: op | {"R": op["R0"] + op["Rmat"]}, ""),
        (lambda op: op | {"R": op["R0"]}, "R differs from R0 + Rmat"),
        (lambda op: op | {"Xe": op["omW"] - op["X0"], "Xm": op["omW"]}, "Xe + Xm differs"),
    ],
)
def test_matrices_that_may_not_be_what_they_seem_get_a_warning(arrays, words, op, tmp_path):
    np.savez(tmp_path / "a.npz", **{"omW": op["omW"]} | arrays(op))
    warnings = " ".join(supplied(tmp_path, ["a.npz"]).warnings)
    assert words in warnings if words else not warnings


def test_a_real_export_is_repaired_and_says_by_how_much(op, tmp_path):
    noise = np.random.default_rng(0).normal(size=op["X0"].shape)
    rough = op | {"X0": op["X0"] * (1 + 0.007 * (noise - noise.T))}
    rough["R0"] = op["R0"] + 1e-7 * np.abs(op["R0"]).max() * (noise + noise.T)
    np.savez(tmp_path / "a.npz", **rough)
    found = supplied(tmp_path, ["a.npz"], self_resonant=True)
    assert found.bound == pytest.approx(optimal("min-q", self_resonant=True).bound, rel=1e-3)
    assert "X0 was made symmetric, which changed it by 0." in found.warnings[0]
    assert "R0 had negative eigenvalues" in found.warnings[1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda op: {"R0": op["R0"]}, "no X0"),
        (lambda op: op | {"R0": -op["R0"]}, "cannot be negative"),
        (lambda op: op | {"X0": np.triu(op["X0"])}, "away from symmetric"),
        (lambda op: op | {"X0": np.eye(20)}, "differ in size"),
        (lambda op: op | {"omW": op["omW"] * np.nan}, "omW contains NaN"),
        (lambda op: op | {"r_0": op["R0"]}, "could each be R0"),
        (lambda op: op | {"mine": np.array([{}])}, "never loaded"),
        (lambda op: {"R0": op["R0"], "X0": op["X0"]}, "Supply omW"),
    ],
)
def test_unusable_operators_are_refused(change, words, op, tmp_path):
    np.savez(tmp_path / "a.npz", **change(op))
    with pytest.raises(InputError, match=words):
        supplied(tmp_path, ["a.npz"])


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2-3i\n-4,5e-1\n",
        "% MATLAB\r\n 1.5   2 - 3i\r\n\r\n -4  0.5\r\n",
        '"1,5";2-3j;\n-4;0,5;\n',
        "1,5\t2-3I\n-4\t0,5",
    ],
)
def test_text_matrices_as_people_save_them(text, tmp_path):
    (tmp_path / "M.csv").write_bytes(text.encode("utf-16"))
    assert read_arrays([tmp_path / "M.csv"])["M"].tolist() == [[1.5, 2 - 3j], [-4, 0.5]]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.txt", "1 2\n3", "line 2"),
        ("a.csv", "1,x", "'x'"),
        ("a.csv", "1,(2.5)", "not a number"),
        ("a.csv", "#DIV/0!,1\n2,3", "line 1"),
        ("a.mat", "junk", "damaged"),
        ("a.npz", "", "empty"),
    ],
)
def test_damaged_files_get_one_message(name, content, words, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=words):
        read_arrays([tmp_path / name])
