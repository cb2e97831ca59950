"""Times in LU: scipy's lu_factor on a complex matrix of the same size, in the same run.

Run it on an idle machine, from the project's root:
OPENBLAS_THREAD_TIMEOUT=16 python -m tests.benchmarks.speed
"""

import time

import numpy as np
import scipy.linalg

from funbo_engine import run
from funbo_engine.geometry.mesh import Mesh
from funbo_engine.geometry.primitives import rectangle
from funbo_engine.operators.assembly import Assembler
from funbo_engine.operators.computed import KEPT
from funbo_engine.study.runner import warm_up
from tests.studies import WAVE, plate, study


def best(task, repeats=3):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times)


def report(name, size, task, repeats=3):
    matrix = np.random.default_rng(0).random((size, 2 * size)).view(complex)
    lu, seconds = best(lambda: scipy.linalg.lu_factor(matrix)), best(task, repeats)
    print(f"{name:<44}{size:>6} unknowns {seconds:7.2f} s {seconds / lu:8.2f} LU", flush=True)


def from_scratch(problem):
    KEPT.clear()
    assert all(point.gap < 1e-2 for point in run(problem).points)


def main():
    warm_up()
    large, grid = [plate(pixels=[32, 16], surface_impedance=0.01)], rectangle((2, 1), (32, 16))
    shaken = Mesh(
        grid.nodes + np.random.default_rng(0).normal(0, 0.005, grid.nodes.shape), grid.triangles
    )
    report("Operators, grid", 3024, lambda: Assembler(grid).vacuum(0.45))
    report("Operators, irregular mesh", 3024, lambda: Assembler(shaken).vacuum(0.45))
    lowest = study("min-q", large, self_resonant=True)
    report("Mesh to lowest Q", 3024, lambda: from_scratch(lowest))
    front = study("pareto", large, self_resonant=True)
    report("Mesh to 40-point front", 3024, lambda: from_scratch(front), 1)
    sweep = study("min-q", large, {"start": 0.3, "stop": 0.6, "count": 10}, self_resonant=True)
    report("10-point sweep of lowest Q", 3024, lambda: from_scratch(sweep), 1)
    sheet = [plate(pixels=[24, 12], surface_impedance="0.5+0.5j")]
    for kind in ("max-scattering", "max-absorption"):
        problem = study(kind, sheet, 1.0, {"plane_wave": WAVE})
        report(f"{kind}, operators kept", 1692, lambda problem=problem: run(problem))
    surface = study(
        "pareto",
        [plate(pixels=[10, 5], surface_impedance=0.01)],
        objectives=["q", "dissipation", "directivity"],
        self_resonant=True,
        direction=[1, 0, 0],
        max_directivity=2,
    )
    report("20 × 20 surface", 285, lambda: from_scratch(surface), 1)


if __name__ == "__main__":
    main()
