"""Maxwell's equations on the uncontrollable unknowns, and their elimination.

On a mesh, the elimination is made once and serves every later problem.
"""

import numpy as np

from funbo_engine.arrays import Array, Complexes
from funbo_engine.errors import Code, NoAnswerError, Remedy
from funbo_engine.linalg import lu_solve
from funbo_engine.monitor import SILENT, Monitor
from funbo_engine.operators.model import Operators
from funbo_engine.problems.constraints.substructure import OhmsLaw, Substructure
from funbo_engine.qcqp import Affine
from funbo_engine.qcqp.elimination import FactoredAffine


def uncontrollable_rows(
    operators: Operators, voltage: Array | None = None, monitor: Monitor = SILENT
) -> Affine:
    """The constraint Z I = ``voltage`` along every path that is not controllable."""
    pivots, paths = operators.fixed_paths()
    offset = None if voltage is None else -(paths @ voltage)
    if operators.elimination_cache is None:
        return Affine(operators.impedance_along(paths), offset, pivots)
    factoring = len(pivots) / (2 * operators.size - len(pivots))
    try:
        substructure = _substructure(operators, monitor.part(0.0, factoring))
    except np.linalg.LinAlgError:
        raise NoAnswerError(
            "The fixed parts resonate at exactly this frequency, and nothing damps them. Add "
            "loss, or shift the frequency a little.",
            code=Code.SINGULAR,
            remedies=(Remedy.ADD_LOSS, Remedy.SHIFT_FREQUENCY),
        ) from None
    substructure.elimination.coupling(monitor.part(factoring, 1.0))
    return FactoredAffine(OhmsLaw(operators, substructure, paths, monitor), offset, pivots)


def split_off(plain: Affine, rows: Array) -> tuple[Array, Array]:
    """Split ``rows`` into a combination of the rows of ``plain`` and a remainder.

    The remainder does not act on the pivots of ``plain``. Only the remainder acts on the currents
    that meet ``plain``. Returns the weights of the combination, and the remainder.
    """
    if isinstance(law := plain.rows, OhmsLaw):
        weights = law.substructure.fixed_parts_current(law.paths @ rows.T)
        return weights.T, rows - law.operators.voltages(law.paths.T @ weights).T
    weights = lu_solve(plain.rows[:, plain.pivots].T, rows[:, plain.pivots].T).T
    return weights, rows - weights @ plain.rows


def fixed_parts_current(operators: Operators, voltage: Array) -> Complexes:
    """The current that ``voltage`` drives on the uncontrollable parts, if they stand alone."""
    _, paths = operators.fixed_paths()
    if operators.elimination_cache is None:
        along = lu_solve(paths @ operators.impedance_along(paths).T, paths @ voltage)
    else:
        along = _substructure(operators, SILENT).fixed_parts_current(paths @ voltage)
    return np.asarray(paths.T @ along)


def driven_current(operators: Operators, voltage: Array, monitor: Monitor = SILENT) -> Complexes:
    """Solve Z I = ``voltage`` for I. The voltage may have several columns.

    Raises ``numpy.linalg.LinAlgError`` if Z is singular.
    """
    if operators.elimination_cache is None or not operators.has_fixed_unknowns:
        return lu_solve(operators.impedance(), voltage.astype(complex))
    return _substructure(operators, monitor).driven_current(operators, voltage)


def _substructure(operators: Operators, monitor: Monitor) -> Substructure:
    cache = operators.elimination_cache
    assert cache is not None
    _, paths = operators.fixed_paths()
    key = paths.indices.tobytes() + paths.indptr.tobytes()
    if (found := cache.get(key)) is None:
        found = next((other.regrouped(operators, monitor) for other in list(cache.values())), None)
        cache.clear()  # Frees the old factor before a new one is allocated.
        found = cache[key] = found or Substructure.of(operators, monitor)
    assert isinstance(found, Substructure)
    return found
