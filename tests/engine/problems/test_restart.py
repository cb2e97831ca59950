from dataclasses import replace

import pytest

from funbo_engine.problems import scattering
from tests.studies import WAVE, optimal, plate, point

ABSORBER = ("max-absorption", [plate(pixels=[2, 1], surface_impedance=1)], 1, {"plane_wave": WAVE})


@pytest.mark.parametrize(("slack", "kept"), [([100, 1], 1), ([100, 3], 3), ([3, 100], 3)])
def test_a_stalled_search_is_restarted_and_the_tighter_bound_is_kept(slack, kept, monkeypatch):
    exact, solve, factors = optimal(*ABSORBER).bound, scattering.solve_once, iter(slack)

    def stalling(*arguments):
        found, factor = solve(*arguments), next(factors)
        status = found.status if factor == 1 else "bound-only"
        return replace(found, status=status, bound=factor * found.bound)

    monkeypatch.setattr(scattering, "solve_once", stalling)
    found = point(*ABSORBER)
    assert found.bound == pytest.approx(kept * exact) and (found.status == "optimal") == (kept == 1)
