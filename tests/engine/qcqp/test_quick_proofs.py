import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from threadpoolctl import threadpool_limits

from funbo_engine import linalg
from funbo_engine.linalg import sparse_solver
from funbo_engine.qcqp import Form, Hermitian, Problem, solve
from funbo_engine.qcqp.definiteness.schur_complement import Bordered
from funbo_engine.qcqp.definiteness.shared_factors import SharedFactors, Shortfall
from funbo_engine.qcqp.hermitian import factor, wrap
from funbo_engine.qcqp.problem import validate_problem
from funbo_engine.qcqp.reduced.newton_continuation import Pencil
from funbo_engine.qcqp.solvers.subspace import Subspace
from funbo_engine.qcqp.solvers.woodbury import Woodbury

SIZE = 60


def pieces(seed):
    """Two definite matrices and a low-rank one: real, with complex rows, or all complex."""
    random = np.random.default_rng(seed)

    def normal(rows, columns, is_complex):
        return random.normal(size=(rows, columns)) + 1j * is_complex * random.normal(size=columns)

    first, second = (normal(SIZE, 2 * SIZE, seed % 3 == 2) for _ in range(2))
    return (
        Hermitian.of(first @ first.conj().T),
        Hermitian.of(second @ second.conj().T),
        Hermitian.gram(normal(3, SIZE, seed % 3 > 0)),
    )


def on_the_edge(inner, low_rank):
    """``low_rank`` scaled so that ``inner`` less it is just singular."""
    return low_rank * (1 / scipy.linalg.eigvalsh(low_rank.toarray(), inner.toarray())[-1])


@pytest.mark.parametrize("seed", range(3))
def test_a_bordered_factor_decides_as_the_eigenvalues_do(seed):
    inner, _, low_rank = pieces(seed)
    edge = on_the_edge(inner, low_rank)
    assert Bordered.attempt(inner - (1 - 1e-10) * edge).is_definite()
    beyond = inner - (1 + 1e-10) * edge
    assert not (failed := Bordered.attempt(beyond)).is_definite()
    assert Form(beyond)(failed.lowest()[:, -1]) < 0
    assert Bordered.attempt(-inner - edge) is None


@pytest.mark.parametrize("seed", range(3))
def test_a_bordered_factor_solves_with_the_whole_matrix(seed):
    inner, _, low_rank = pieces(seed)
    other = on_the_edge(inner, pieces(seed + 1)[2])
    matrix = inner - 0.6 * on_the_edge(inner, low_rank) - 0.39 * other
    vectors = np.random.default_rng(seed).normal(size=(SIZE, 4))
    for sides in (vectors, vectors.view(complex), vectors[:, 0]):
        assert matrix @ Bordered.attempt(matrix).solve(sides) == pytest.approx(sides, abs=1e-10)


def test_woodbury_inverts_only_what_it_can_prove_definite():
    size, random = 600, np.random.default_rng(0)
    band = scipy.sparse.diags_array([1.0, 3.0, 1.0], offsets=[-1, 0, 1], shape=(size, size))
    sparse = wrap(band.tocsr())
    low_rank = Hermitian.gram(random.normal(size=(5, 2 * size)).view(complex))
    sides = random.normal(size=(size, 2))
    for matrix in (sparse, 2 * sparse + 3 * low_rank):
        assert matrix @ Woodbury.attempt(matrix).solve(sides) == pytest.approx(sides, abs=1e-9)
    indefinite = sparse - 1.5 * wrap(scipy.sparse.eye_array(size, format="csr"))
    for matrix in (sparse - low_rank, indefinite + low_rank, low_rank, 1e-12 * sparse + low_rank):
        assert Woodbury.attempt(matrix) is None


def test_rows_that_are_real_but_for_their_phases_give_a_real_matrix():
    rows = np.random.default_rng(0).normal(size=(3, SIZE)) * [[1j], [np.exp(0.7j)], [0]]
    matrix = Hermitian.gram(rows).toarray()
    assert np.isrealobj(matrix) and matrix == pytest.approx(rows.conj().T @ rows, abs=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_the_cone_proves_what_is_definite_and_nothing_else_whatever_the_basis(seed):
    first, second, low_rank = pieces(seed)
    program = validate_problem(Problem(Form(-low_rank), [Form(first, None, -1), Form(second)]))
    space = Subspace(program, first, factor(first))
    space.extend(space.random(2))
    shared = SharedFactors(space)
    shared.add(second, factor(second))
    inner = 0.3 * first + 0.7 * second
    edge = on_the_edge(inner, low_rank)
    for _ in range(SIZE):
        assert isinstance(shared.examine(inner - (1 + 1e-10) * edge), Shortfall)
        if (found := shared.examine(inner - (1 - 1e-8) * edge)) is True:
            break
        shared.mend([found], 1e-9)
    assert found is True
    assert space.dimension < SIZE
    # Definite too, but no sum of the corners.
    assert shared.examine(second - 1e-6 * first - 1e-3 * edge) is False


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("rows_are_complex", [False, True])
def test_the_routes_for_large_matrices_agree_with_numpy(threads, rows_are_complex, monkeypatch):
    monkeypatch.setattr(linalg, "_THREADED_SIZE", 10)
    random, size = np.random.default_rng(0), 300
    noise, sparse = random.normal(size=(size, size)), scipy.sparse.random(size, size, 0.01, "csr")
    dense, sparse = noise + noise.T, sparse + sparse.T
    rows = noise[:3] + 1j * noise[3:6] if rows_are_complex else noise[:3]
    matrix = 2 * wrap(dense) - wrap(sparse) + Hermitian.gram(rows)
    expected = 2 * dense - sparse.toarray() + rows.conj().T @ rows
    with threadpool_limits(threads):
        assert np.allclose(matrix.toarray(), expected, rtol=0, atol=1e-12)
    for vectors in (noise[0], noise[0] + 0j, noise[:, :2] + 1j, noise[:, :9], noise[:, :0]):
        assert np.allclose(matrix @ vectors, expected @ vectors, rtol=0, atol=1e-10)


def test_a_sparse_solver_exists_only_for_a_definite_matrix():
    def chain(diagonal):
        return scipy.sparse.diags_array([-1.0, diagonal, -1.0], offsets=[-1, 0, 1], shape=(9, 9))

    assert chain(2.0) @ sparse_solver(chain(2.0))(np.full(9, 1j)) == pytest.approx(np.full(9, 1j))
    assert [sparse_solver(chain(diagonal)) for diagonal in (1.85, 0.0, -3.0)] == [None] * 3


@pytest.mark.parametrize("seed", range(9))
def test_following_from_a_rough_start_gives_the_global_optimum(seed):
    first, second, low_rank = pieces(seed)
    forms = [Form(-low_rank), Form(first, None, -1), Form(second - 1.2 * first)]
    as_inequality = seed > 4
    plain = solve(Problem(forms[0], forms[1 : 3 - as_inequality], forms[3 - as_inequality :]))
    pencil = Pencil(
        np.array([form.matrix.toarray() for form in forms]),
        np.array([-1.0, 0.0]),
        np.array([False, as_inequality]),
        np.array([1.0, 0.0]),
    )
    start = plain.x + 0.1 * np.abs(plain.x).mean() * np.random.default_rng(seed).normal(size=SIZE)
    z, multipliers = pencil.follow(start, plain.multipliers * [1, 0.5])
    assert forms[0](z) == pytest.approx(plain.achieved, rel=1e-7)
    assert multipliers[0] == pytest.approx(plain.bound, rel=1e-7)
    assert pencil.violation(z) < 1e-9
