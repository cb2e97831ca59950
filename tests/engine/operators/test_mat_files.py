"""What else is called .mat: Octave's and FEKO's files."""

import gzip

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from funbo_engine import InputError, run, study_from_dict
from funbo_engine.geometry.readers.load import import_file
from funbo_engine.matfile import read_mat
from tests.fuzzing import new_file
from tests.mat_files import feko_bytes, octave_text

Z = np.array([[2 - 5j, 1 + 1j], [1 + 1j, 3 + 2j]])


def modes(path, **table):
    problem = {"kind": "characteristic-modes", "modes": 2}
    study = study_from_dict({"operators": {"files": [str(path)], **table}, "problem": problem})
    return sorted(mode.eigenvalue for mode in run(study).points[0].modes)


def eigenvalues(impedance):
    return pytest.approx(sorted(np.linalg.eigvals(np.linalg.inv(impedance.real) @ impedance.imag)))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("marker", "kind"), [("<i", "<c16"), ("<i", "<c8"), ("<q", "<c16")])
def test_fekos_matrix_with_either_sign(tmp_path, sign, marker, kind):
    path = new_file(tmp_path, ".mat", feko_bytes(sign * Z, marker=marker, kind=kind))
    assert modes(path) == eigenvalues(Z)


def test_fekos_matrices_at_several_frequencies(tmp_path):
    path = new_file(tmp_path, ".mat", feko_bytes(-Z, -Z.conj()))
    with pytest.raises(InputError, match="Z_1, Z_2"):
        modes(path)
    assert modes(path, names={"Z": "Z_2"}) == eigenvalues(Z.conj())
    with pytest.raises(InputError, match=r"FEKO.*no mesh"):
        import_file(path)


OCTAVE = """\
# name: label
# type: string
# elements: 1
# length: 5
hello

# name: list
# type: cell
# rows: 1
# columns: 1
# name: <cell-element>
# type: scalar
9

# name: k
# type: global complex scalar
(1.5,-2)

# name: t
# type: int32 matrix
# ndims: 2
 2 3
  1
  4
  2
  5
  3
  6

# name: S
# type: sparse complex matrix
# nnz: 2
# rows: 2
# columns: 2
2 1 (0,1)
2 2 (3,0)

# name: D
# type: diagonal matrix
# rows: 2
# columns: 2
7
8

# name: on
# type: bool
1
"""


def test_octaves_text(tmp_path):
    text = octave_text(OP={"Z": Z, "inner": {"R": Z.real[:1]}}) + OCTAVE
    found = {k: v.tolist() for k, v in read_mat(new_file(tmp_path, ".mat", text)).items()}
    assert found == {
        "OP.Z": Z.tolist(),
        "OP.inner.R": [[2, 1]],
        "k": [[1.5 - 2j]],
        "t": [[1, 2, 3], [4, 5, 6]],
        "S": [[0, 0], [1j, 3]],
        "D": [[7, 0], [0, 8]],
        "on": [[1]],
    }


def test_a_mesh_in_octaves_text(tmp_path):
    text = octave_text(p=np.array([[0, 2, 2, 0], [0, 0, 1, 1]]), t=np.c_[[1, 2, 3], [1, 3, 4]])
    assert import_file(new_file(tmp_path, ".mat", text), "m").mesh.areas.sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"Octave-1-L\0\1\0\0\0Z", "Octave's binary.*-v7"),
        (gzip.compress(octave_text(Z=Z).encode(), mtime=0), "zipped.*-v7"),
        (octave_text(Z=Z)[:-12], "Octave text file is cut short"),
        (feko_bytes(Z)[:-12], "FEKO matrix file is cut short"),
        ("   1.0000000e+00   2.0000000e+00\n", "save -ascii"),
    ],
    ids=range(5),
)
def test_a_file_that_is_not_read_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_mat(new_file(tmp_path, ".mat", content))


def test_octaves_hdf5_is_named(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_group("Z").attrs["OCTAVE_NEW_FORMAT"] = 1
    with pytest.raises(InputError, match=r"Octave's own HDF5.*-v7"):
        read_mat(tmp_path / "a.mat")


@pytest.mark.parametrize("compressed", [False, True])
def test_other_content_of_a_matlab_file_is_passed_over(tmp_path, compressed):
    others = {"text": "é", "none": "", "cell": np.array([1, "a"], object), "empty": {}}
    inner = others | {"S": scipy.sparse.csc_array(Z), "Z": Z}
    scipy.io.savemat(tmp_path / "a.mat", others | {"OP": inner}, do_compression=compressed)
    found = read_mat(tmp_path / "a.mat")
    assert found.keys() == {"OP.S", "OP.Z"} and (found["OP.S"] == Z).all()
