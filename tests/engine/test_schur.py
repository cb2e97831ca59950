import numpy as np
import pytest

from funbo_engine import schur
from funbo_engine.errors import Cancelled
from funbo_engine.monitor import SILENT, Monitor
from tests.studies import relative

SIZE = 130


@pytest.fixture(autouse=True)
def narrow_strips(monkeypatch):
    monkeypatch.setattr(schur, "_WIDTH", 50)


def symmetric(kind):
    root, other = np.random.default_rng(3).standard_normal((2, SIZE, 2 * SIZE))
    definite, indefinite = root @ root.T / SIZE, other[:, :SIZE] + other[:, :SIZE].T
    return definite if kind == "real" else indefinite - 1j * definite


def eliminated(matrix, count, monitor=SILENT):
    return schur.schur_complement(len(matrix), count, lambda a, b: matrix[a:b, a:].copy(), monitor)


def assert_as_numpy(found, matrix, count):
    block, vectors = matrix[:count, :count], np.exp(1j * np.outer(np.arange(count), [1, 2, 3]))
    for right in (vectors, vectors[:, 0], vectors.real * (np.arange(count) > count - 5)[:, None]):
        assert relative(found.solve(right), np.linalg.solve(block, right)) < 1e-10
    coupling = -np.linalg.solve(block, matrix[:count, count:])
    assert np.allclose(found.coupling(SILENT), coupling, rtol=0, atol=1e-9)
    complement = matrix[count:, count:] + matrix[count:, :count] @ coupling
    assert np.allclose(found.complement(), complement, rtol=0, atol=1e-9)
    assert relative(found.solve(vectors), np.linalg.solve(block, vectors)) < 1e-10


@pytest.mark.parametrize("kind", ["real", "complex"])
@pytest.mark.parametrize("count", [1, 51, 100, SIZE - 1, SIZE])
def test_a_symmetric_elimination_agrees_with_numpy(kind, count):
    found = eliminated(matrix := symmetric(kind), count)
    assert isinstance(found, schur.SymmetricElimination)
    assert_as_numpy(found, matrix, count)


@pytest.mark.parametrize("pivot", [0.0, 1e-12])
def test_rows_are_exchanged_where_a_pivot_is_too_small(pivot):
    matrix = symmetric("complex")
    matrix[0, 0] = pivot
    assert_as_numpy(eliminated(matrix, 100), matrix, 100)


def test_a_singular_block_is_refused():
    matrix = symmetric("complex")
    matrix[7] = matrix[:, 7] = 0.0
    with pytest.raises(np.linalg.LinAlgError):
        eliminated(matrix, 100)


def test_a_tiny_imaginary_part_keeps_its_own_digits():
    whole = symmetric("complex")
    real, loss = whole.real + 40 * np.diag((-1.0) ** np.arange(SIZE)), whole.imag
    currents = np.vstack([-np.linalg.solve(real[:100, :100], real[:100, 100:]), np.eye(30)])
    found = eliminated(real + 1e-20j * loss, 100).complement()
    assert relative(1e20 * found.imag, currents.T @ loss @ currents) < 1e-10


@pytest.mark.parametrize(("freed", "fixed"), [(9, 0), (0, 9), (1, 1), (12, 30)])
def test_unknowns_can_change_sides(freed, fixed):
    matrix, random = symmetric("complex"), np.random.default_rng(0)
    first, rest = random.permutation(100), 100 + random.permutation(30)
    parts = [*first[freed:], *rest[:fixed]], [*first[:freed], *rest[fixed:]]
    places, count = np.concatenate([random.permutation(part) for part in parts]), len(parts[0])
    found = schur.RegroupedElimination(eliminated(matrix, 100), places, count, SILENT)
    assert_as_numpy(found, matrix[np.ix_(places, places)], count)


def test_an_elimination_can_be_cancelled_between_its_strips():
    answers = iter([False, False, True])
    with pytest.raises(Cancelled):
        eliminated(symmetric("real"), SIZE, Monitor(cancel=lambda: next(answers)))
