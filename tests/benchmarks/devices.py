"""Speed on real devices, which are mostly uncontrollable ground and substrate.

Run it on an idle machine, from the project's root. LU is as in tests/benchmarks/speed.py.
OPENBLAS_THREAD_TIMEOUT=16 python -m tests.benchmarks.devices [PART ...]
The part "large" runs only when it is named. It needs 20 GB and several minutes.
"""

import argparse
import resource
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from funbo_engine import load_study, run, study_from_dict
from funbo_engine.study.execution.cost import estimate
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.execution.runner import warm_up
from tests.benchmarks.speed import best, lu, report, solved

TAG = Path(__file__).parents[2] / "resources" / "examples" / "fr4-tag.toml"
TIMED_LU = 10_000


def board(columns, rows, area, kind="min-q", substrate=False):
    """90 × 40 mm of copper at 868 MHz. The pixel columns in ``area`` are controllable."""
    row = "".join("C" if column in area else "U" for column in range(columns))
    regions = [{"shape": "pixels", "size": [90, 40], "rows": [row] * rows, "material": "copper"}]
    if substrate:
        box = {"shape": "box", "size": [90, 40, 1.6], "center": [0, 0, -0.8], "material": "fr-4"}
        regions.append(box | {"edge_length": 66 / columns})
    study = {"unit": "mm", "region": regions, "frequency": {"hz": 868e6}}
    return study_from_dict(study | {"problem": {"kind": kind}})


def after(first, second):
    """The seconds of ``second``, just after ``first``."""
    solved(first)
    return best(partial(solved, second, keep=True), 1)


def ground():
    first = board(36, 16, range(30, 36))
    seconds = best(partial(solved, first))
    report("Board, lowest Q", first, seconds, seconds / lu(prepare(first).unknowns), "LU", 1.3)
    for name, second in (
        ("Then its lowest loss", board(36, 16, range(30, 36), "min-dissipation")),
        ("Then a 10 mm strip", board(36, 16, range(32, 36))),
        ("Then a 20 mm strip", board(36, 16, range(28, 36))),
        ("Then the strip at the other end", board(36, 16, range(6))),
    ):
        again = min(after(first, second) for _ in range(3))
        report(name, second, again, again / seconds, "of the first", 0.3)


def substrate():
    first, second = (board(27, 12, area, substrate=True) for area in (range(23, 27), range(4)))
    seconds = best(partial(solved, first), 2)
    report("Board on FR-4, lowest Q", first, seconds, seconds / lu(prepare(first).unknowns), "LU")
    again = after(first, second)
    report("Then the strip at the other end", second, again, again / seconds, "of the first", 0.3)


def tag():
    single = load_study(TAG)
    seconds, unknowns = best(partial(solved, single)), run(single).unknowns
    report("FR-4 tag to 1 %", single, seconds, seconds, "s", unknowns=unknowns)
    again = after(single, single)
    report("The same again", single, again, again / seconds, "of the first", 0.3, unknowns)
    hz = {"start": 2e9, "stop": 3e9, "count": 21}
    sweep = study_from_dict(tomllib.loads(TAG.read_text("utf-8")) | {"frequency": {"hz": hz}})
    whole = best(partial(solved, sweep), 2)
    report("21 points, 2 to 3 GHz", sweep, whole, whole / seconds, "points", 5, unknowns)


def measured(problem):
    warm_up()
    started = time.perf_counter()
    (point,) = solved(problem)
    return (
        time.perf_counter() - started,
        1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        point.bound,
        point.gap,
    )


def large():
    problem = board(60, 27, range(50, 60), substrate=True)
    job = prepare(problem)
    basis, size = job.discretization.basis, job.unknowns
    print(f"  {basis.any_triangle(job.structure.controllable).sum():,} controllable unknowns")
    unit = lu(TIMED_LU, 1) * (size / TIMED_LU) ** 3
    print(f"  By extrapolation from {TIMED_LU:,} unknowns, one LU takes {unit:.0f} s")
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        seconds, used, bound, gap = pool.submit(measured, problem).result()
    report("Large board on FR-4", problem, seconds, seconds / unit, "LU", 1, size)
    report("Its peak memory", problem, seconds, used / 1e9, "GB", 20, size)
    expected = estimate(problem, size, structure=job.structure)
    print(f"  Q >= {bound:.6g}, with a gap of {gap:.0e}")
    print(f"  The estimate was {expected.seconds:.0f} s and {expected.bytes / 1e9:.1f} GB")


def main():
    parts = {part.__name__: part for part in (ground, substrate, tag, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    asked = parser.parse_args().parts or ["ground", "substrate", "tag"]
    if unknown := set(asked) - set(parts):
        parser.error(f"no part is called {unknown.pop()}")
    warm_up()
    solved(board(4, 2, range(1), substrate=True))
    for name in asked:
        parts[name]()


if __name__ == "__main__":
    main()
