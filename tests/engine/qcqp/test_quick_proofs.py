import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from funbo_engine.linalg import sparse_solver
from funbo_engine.qcqp import Form, Hermitian, Problem, solve
from funbo_engine.qcqp.bordered import Bordered
from funbo_engine.qcqp.cone import Cone, Shortfall
from funbo_engine.qcqp.continuation import Pencil
from funbo_engine.qcqp.hermitian import factor
from funbo_engine.qcqp.problem import checked
from funbo_engine.qcqp.subspace import Subspace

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


@pytest.mark.parametrize("seed", range(6))
def test_the_cone_proves_what_is_definite_and_nothing_else_whatever_the_basis(seed):
    first, second, low_rank = pieces(seed)
    program = checked(Problem(Form(-low_rank), [Form(first, None, -1), Form(second)]))
    space = Subspace(program, first, factor(first))
    space.extend(space.random(2))
    cone = Cone(space)
    cone.add(second, factor(second))
    inner = 0.3 * first + 0.7 * second
    edge = on_the_edge(inner, low_rank)
    for _ in range(SIZE):
        assert isinstance(cone.examine(inner - (1 + 1e-10) * edge), Shortfall)
        if (found := cone.examine(inner - (1 - 1e-8) * edge)) is True:
            break
        cone.mend([found], 1e-9)
    assert found is True
    assert space.dimension < SIZE
    # Definite too, but no sum of the corners.
    assert cone.examine(second - 1e-6 * first - 1e-3 * edge) is False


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
