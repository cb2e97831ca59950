"""The speed targets, on a grid and on an irregular mesh.

LU is the time of scipy's lu_factor on a complex matrix of the same size, in the same run.
Run it on an idle machine, from the project's root:
OPENBLAS_THREAD_TIMEOUT=16 python -m tests.benchmarks.speed [--large] [PART ...]
"""

import argparse
import pickle
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import scipy.linalg

from funbo_engine import default_cache, run
from funbo_engine.operators.assembly.vacuum import Assembler
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.execution.runner import warm_up
from tests.studies import WAVE, plate, study

OUTLINE = [[0, 0], [0.1, 0], [0.1, 0.03], [0.07, 0.05], [0, 0.05]]
# The pixels of a plate, and the edge length that gives the outline about as many unknowns.
SIZES = {
    285: ([10, 5], 0.0072),
    567: ([14, 7], 0.0052),
    1700: ([24, 12], 0.003),
    3000: ([32, 16], 0.0023),
    10_000: ([58, 29], 0.00126),
}
FIRST_RUN = """
import pickle, sys, time
from funbo_engine import run
from funbo_engine.study.execution.runner import warm_up

problem = pickle.load(sys.stdin.buffer)
{}
started = time.perf_counter()
assert run(problem).points[0].status == "optimal"
print(time.perf_counter() - started)
"""


def regions(mesh, size, impedance=0.01):
    pixels, edge = SIZES[size]
    outline = {"shape": "polygon", "points": OUTLINE, "edge_length": edge}
    return [
        (plate(pixels=pixels) if mesh == "grid" else outline) | {"surface_impedance": impedance}
    ]


def best(task, repeats=3):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times)


def lu(size, repeats=3):
    matrix = np.random.default_rng(0).random((size, 2 * size)).view(complex)
    return best(lambda: scipy.linalg.lu_factor(matrix), repeats)


def solved(problem, keep=False):
    if not keep:
        default_cache.clear()
    points = run(problem).points
    assert all(point.status == "optimal" for point in points), points[0].warnings
    return points


def report(name, problem, seconds, figure, unit, target=None, unknowns=None):
    verdict = f"target {target:<4g} {'met' if figure <= target else 'MISSED'}" if target else ""
    print(
        f"  {name:<34}{unknowns or prepare(problem).unknowns:>6} unknowns {seconds:7.2f} s "
        f"{figure:7.2f} {unit:<14} {verdict}",
        flush=True,
    )


def lowest_q(mesh, size, ka=0.5):
    return study("min-q", regions(mesh, size), ka, self_resonant=True)


def bound(mesh):
    problem = lowest_q(mesh, 3000)
    job = prepare(problem)
    unit, shape = lu(job.unknowns), job.structure.mesh
    seconds = best(lambda: Assembler(shape).vacuum(0.5 / shape.sphere.radius))
    report("R0, X0 and omW", problem, seconds, seconds / unit, "LU", 0.5)
    seconds = best(lambda: solved(problem))
    report("Mesh to lowest Q", problem, seconds, seconds / unit, "LU", 1.5)
    for name, kind, options in (
        ("Mesh to lowest loss", "min-dissipation", {}),
        ("Mesh to highest gain", "max-gain", {"direction": [1, 0, 0]}),
    ):
        problem = study(kind, regions(mesh, 3000), self_resonant=True, **options)
        seconds = best(lambda problem=problem: solved(problem))
        report(name, problem, seconds, seconds / unit, "LU")


def scattering(mesh):
    for kind in ("max-scattering", "max-absorption"):
        problem = study(kind, regions(mesh, 1700, "0.5+0.5j"), 1.0, {"plane_wave": WAVE})
        seconds = best(lambda problem=problem: solved(problem, keep=True))
        unit = lu(prepare(problem).unknowns)
        report(f"{kind}, operators kept", problem, seconds, seconds / unit, "LU", 8)


def local_power(mesh):
    own, lit = regions(mesh, 567, "0.5+0.5j"), {"plane_wave": WAVE}
    problem = study("max-scattering", own, 1.0, lit, conserve="local-power")

    def bounded():
        default_cache.clear()
        (point,) = run(problem).points
        assert point.bound and not any("stopped early" in words for words in point.warnings)

    seconds, unit = best(bounded), lu(prepare(problem).unknowns, 20)
    report("Mesh to local-power scattering", problem, seconds, seconds / unit, "LU", 150)


def front(mesh):
    for resonant, name in ((True, "self-resonant"), (False, "tuned")):
        single, curve = (
            study(kind, regions(mesh, 3000), self_resonant=resonant) for kind in ("min-q", "pareto")
        )
        one, seconds = (best(lambda p=p: solved(p)) for p in (single, curve))
        report(f"40-point front, {name}", curve, seconds, seconds / one, "bounds", 3)


def surface(mesh):
    for name, direction, highest in (("end-fire", [1, 0, 0], 2), ("broadside", [0, 0, 1], 3)):
        problem = study(
            "pareto",
            regions(mesh, 285),
            objectives=["q", "dissipation", "directivity"],
            self_resonant=True,
            direction=direction,
            max_directivity=highest,
        )
        seconds = best(lambda problem=problem: solved(problem))
        report(f"20 x 20 surface, {name}", problem, seconds, seconds, "s", 2)


def sweep(mesh):
    for size in (285, 3000):
        problem = lowest_q(mesh, size, {"start": 0.3, "stop": 0.6, "count": 50})
        started = time.perf_counter()
        points = solved(problem)
        middle = time.perf_counter()
        alone = [solved(lowest_q(mesh, size, point.ka))[0] for point in points]
        seconds, separately = middle - started, time.perf_counter() - middle
        assert all(abs(a.bound / b.bound - 1) < 1e-7 for a, b in zip(alone, points, strict=True))
        report("50-point sweep", problem, seconds, seconds / separately, "of 50 runs", 0.5)


def timed_in_a_fresh_process(problem):
    """Its seconds, and the bytes by which it raised the peak of the resident memory."""

    def peak():
        kilobyte = 1 if sys.platform == "darwin" else 1024
        return kilobyte * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    warm_up()
    before = peak()
    return best(lambda: solved(problem), 1), peak() - before


def fresh(mesh):
    """The first large run of a process that has only imported FunBo; the median of three.

    Both rows include meshing and the first use of all the memory. The window has called warm_up by
    the time of its first large run. The command line has not, so the second row also includes
    importing numba and scipy, and loading the compiled kernels.
    """
    problem = lowest_q(mesh, 3000)
    unit = lu(prepare(problem).unknowns)
    for name, before in (("Lowest Q, first after warm_up", "warm_up()"), ("Without warm_up", "")):
        command, sent = [sys.executable, "-c", FIRST_RUN.format(before)], pickle.dumps(problem)
        seconds = np.median([float(subprocess.check_output(command, input=sent)) for _ in range(3)])
        report(name, problem, seconds, seconds / unit, "LU", 0.6)


def large(mesh):
    problem = lowest_q(mesh, 10_000)
    size = prepare(problem).unknowns
    # Forked from a small server: a child of this process would inherit its peak.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        seconds, used = pool.submit(timed_in_a_fresh_process, problem).result()
    report("Mesh to lowest Q", problem, seconds, seconds / lu(size, 1), "LU", 1)
    report("Its peak memory", problem, seconds, used / (8 * size**2), "N x N matrices", 5)


def limits():
    """Automatic meshing, against the time of the plate's uniform mesh of 3,024 unknowns."""
    uniform = best(lambda: solved(lowest_q("grid", 3000)))
    fixed = {"role": "uncontrollable"}
    board = [plate(size=[0.075, 0.04], **fixed), plate(size=[0.015, 0.04], center=[0.045, 0, 0])]
    patch = [plate(size=[0.06, 0.06], **fixed), plate(size=[0.03, 0.03], center=[0, 0, 0.003])]
    for name, own, frequency, tolerance, target in (
        ("plate", [plate()], {"ka": 0.5}, 0.002, 1),
        ("board", board, {"hz": 868e6}, 0.005, 3),
        ("patch over a ground", patch, {"hz": 1.5e9}, 0.01, 10),
    ):
        top = {"frequency": frequency, "tolerance": tolerance}
        problem = study("min-q", own, top=top, self_resonant=name == "plate")
        seconds, limit = best(partial(solved, problem)), solved(problem)[0].limit
        assert limit.converged
        figure, unknowns = seconds / uniform, limit.steps[-1].unknowns
        report(f"{name} to {tolerance:.1%}", problem, seconds, figure, "uniform", target, unknowns)


def main():
    every = bound, fresh, scattering, local_power, front, surface, sweep
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}, limits, or none"
    )
    parser.add_argument("--large", action="store_true", help="also 10,000 unknowns, in 4 GB")
    parser.add_argument("--mesh", choices=["grid", "irregular"], help="only this one")
    asked = parser.parse_args()
    if unknown := set(asked.parts) - {*parts, "limits", "none"}:
        parser.error(f"no part is called {unknown.pop()}")
    chosen = [parts[name] for name in asked.parts or parts if name in parts]
    warm_up()
    for mesh in [asked.mesh] if asked.mesh else ["grid", "irregular"]:
        print(mesh)
        for part in chosen + [large] * asked.large:
            part(mesh)
    if not asked.parts or "limits" in asked.parts:
        print("automatic")
        limits()


if __name__ == "__main__":
    main()
