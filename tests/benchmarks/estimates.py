"""The estimates of time and memory beside real runs, each in a new process on one thread.

python -m tests.benchmarks.estimates [--rows 16] [CASE ...]
"""

import argparse
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import psutil

from funbo_engine import run, study_from_dict
from funbo_engine.study.execution.cost import estimate
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.execution.runner import warm_up
from tests.studies import WAVE, plate, study


def cases(rows):
    sheet = [plate(pixels=[2 * rows, rows], surface_impedance=0.01)]
    small = [plate(pixels=[2 * (rows // 2), rows // 2], surface_impedance=0.01)]
    grid = {"shape": "pixels", "size": [0.1, 0.05], "surface_impedance": 0.01}
    mixed, chassis, patch = (
        [grid | {"rows": [("C" * free).ljust(2 * rows, "U")] * rows}]
        for free in (rows, 2, 2 * rows - 2)
    )
    less = 2 * rows // 3
    board = {"shape": "box", "size": [0.1, 0.05, 0.002], "center": [0, 0, -0.001]}
    board |= {"material": "fr-4", "edge_length": 0.05 / less}

    def on_board(free):
        return [grid | {"rows": [("C" * free).ljust(2 * less, "U")] * less}]

    lit, up = {"plane_wave": WAVE}, {"direction": [0, 0, 1]}
    three = {"objectives": ["q", "dissipation", "directivity"], "max_directivity": 2, "levels": 3}
    custom = {
        "goal": "maximize",
        "objective": {"quadratic": {"R0": 1}},
        "constraints": [{"quadratic": {"omW": 1}, "constant": -1}],
    }
    return {
        "min-q": lambda: study("min-q", sheet, self_resonant=True),
        "high": lambda: study("min-q", sheet, top={"accuracy": "high"}),
        "sweep": lambda: study("min-q", sheet, [0.4, 0.5, 0.6]),
        "min-dissipation": lambda: study("min-dissipation", sheet, self_resonant=True),
        "directivity": lambda: study("min-q", sheet, directivity=2, **up),
        "max-gain": lambda: study("max-gain", sheet, self_resonant=True, **up),
        "max-gain-over-q": lambda: study("max-gain-over-q", sheet, **up),
        "max-scattering": lambda: study("max-scattering", sheet, 1, lit),
        "max-absorption": lambda: study("max-absorption", sheet, 1, lit),
        "max-extinction": lambda: study("max-extinction", sheet, 1, lit),
        "cloaking": lambda: study("min-extinction", mixed, 1, lit),
        "substructure": lambda: study("min-q", mixed, self_resonant=True),
        "chassis": lambda: study("min-q", chassis, self_resonant=True),
        "patch": lambda: study("max-gain", patch, self_resonant=True, **up),
        "patch-nulls": lambda: study("max-scattering", patch, 1, lit, nulls=[[1, 0, 1]]),
        "chassis-front": lambda: study("pareto", chassis),
        "chassis-driven": lambda: study("simulate", chassis, 1, lit),
        "board": lambda: study("min-q", [*on_board(2), board]),
        "board-free": lambda: study("min-q", [*on_board(2 * less), board]),
        "board-sweep": lambda: study(
            "min-q", [*on_board(2), board], list(np.linspace(0.4, 0.5, 9))
        ),
        "board-driven": lambda: study("simulate", [*on_board(2 * less), board], 1, lit),
        "board-modes": lambda: study("min-q", [*on_board(2), board], modes=3),
        "nulls": lambda: study("min-q", sheet, nulls=[[1, 0, 1]]),
        "with-modes": lambda: study("min-q", sheet, modes=6),
        "modes": lambda: study("characteristic-modes", sheet),
        "simulate": lambda: study("simulate", sheet, 1, lit),
        "custom": lambda: study("custom", sheet, **custom),
        "front": lambda: study("pareto", sheet, self_resonant=True),
        "surface": lambda: study("pareto", small, points=8, direction=[1, 0, 0], **three),
        "local-power": lambda: study("max-absorption", small, 1, lit, conserve="local-power"),
        "supplied": lambda: study("min-q", sheet),
    }


def exported(problem, path):
    found = prepare(problem).operators(0)[0]
    factor = found.radiation_factor
    np.savez(path, R0=factor.T @ factor, X0=found.reactance, omW=found.stored)
    return study_from_dict({"operators": {"files": [str(path)]}, "problem": {"kind": "min-q"}})


def measured(name, problem):
    warm_up()
    run(cases(3)["board"]())
    before, started = psutil.Process().memory_info().rss, time.process_time()
    result = run(problem)
    seconds = time.process_time() - started
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    size, expected = (
        result.unknowns,
        estimate(problem, result.unknowns, 1, structure=result.structure),
    )
    return (
        f"{name:<17}{size:>9}{seconds:9.2f}{expected.seconds:10.2f}{peak / 1e6:9.0f}"
        f"{expected.bytes / 1e6:10.0f}{(peak - before) / (8 * size**2):10.1f}"
        f"  {result.points[0].status}"
    )


def apart(task, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(task, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=16, help="of pixels: 16 give 3,024 unknowns")
    parser.add_argument("names", nargs="*", metavar="CASE", help=", ".join(cases(2)))
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print(f"{'Case':<17} Unknowns    CPU s  Estimate  Peak MB  Estimate  Matrices")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.names or cases(2):
            problem = cases(options.rows)[name]()
            if name == "supplied":
                problem = apart(exported, problem, Path(folder, "operators.npz"))
            print(apart(measured, name, problem), flush=True)


if __name__ == "__main__":
    main()
