"""Whether the error of a limit covers the truth: ``python -m tests.validate_limits``.

It compares the limits of seeded random studies with much finer solutions. The exit status is 1 if
the error covers fewer than 95 % of them, or if it is ever short by more than a factor of two. The
closed forms here serve ``tests.validation``.
"""

import argparse
import math
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from funbo_engine import run, study_from_dict
from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from tests import closed_forms
from tests.random_studies import random_study, rectangle

FIRST_SEED = 3000
"""The factors of the error estimate were chosen on lower seeds."""
MOST_UNKNOWNS = 1600
FINER = 3
"""The reference has this many times the unknowns, and at least 2,500."""


class Exact(NamedTuple):
    name: str
    region: dict
    problem: dict
    ka: float
    value: float


def exact_cases():
    """Small shapes, from their polarizabilities γ and their areas, and a spherical shell."""
    ka, tuned_q, tuned_loss = 0.003, {"kind": "min-q"}, {"kind": "min-dissipation"}
    disc, cube = {"shape": "disc", "radius": 1}, {"shape": "box", "size": [1, 1, 1]}
    shell, lossy = {"shape": "sphere", "radius": 1}, {"surface_impedance": 1}
    broadside = {"kind": "max-gain-over-q", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
    in_square, in_cube = ka / math.sqrt(0.5), ka / math.sqrt(0.75)
    return [
        Exact("Disc, Q", disc, tuned_q, ka, 6 * math.pi / (ka**3 * (16 / 3 + 8 / 3))),
        Exact("Square, D/Q", rectangle(1, 1), broadside, ka, in_square**3 * 1.0403 / (4 * math.pi)),
        Exact("Cube, Q", cube, tuned_q, ka, 6 * math.pi / (in_cube**3 * (3.644305 + 1.638416))),
        Exact("Disc, δ", disc | lossy, tuned_loss, ka, 6 / (Z0 * ka**2)),
        Exact("Cube, δ", cube | lossy, tuned_loss, ka, 6 * math.pi / (4 * Z0 * in_cube**2)),
        Exact("Shell, Q", shell, tuned_q, 0.5, closed_forms.sphere_q(0.5)),
    ]


def limit_of(case, tolerance):
    study = {"region": [case.region], "frequency": {"ka": case.ka}, "problem": case.problem}
    result = run(study_from_dict(study | {"tolerance": tolerance}))
    return result.unknowns, result.points[0]


class Trial(NamedTuple):
    family: str
    converged: bool
    ratio: float
    """The largest distance from the finer solution over the stated error, of all metrics."""
    sharpness: float
    """The finer solution's own error over the stated one."""


def trial(seed):
    """None where the study has no answer on the finer meshes either."""
    with tempfile.TemporaryDirectory() as folder:
        family, study = random_study(seed, Path(folder))
        result = run(study_from_dict(study | {"max_unknowns": MOST_UNKNOWNS}))
        most = max(FINER * result.unknowns, 2500)
        finer = run(study_from_dict(study | {"max_unknowns": most, "tolerance": 1e-4}))
    point, truth = result.points[0], finer.points[0]
    name = f"{seed} {family} {study['problem']['kind']}"
    if truth.limit is None and point.limit is None:
        print(f"{name}: {point.status}", file=sys.stderr, flush=True)
        return None
    if truth.limit is None or point.limit is None:
        return Trial(family, False, math.inf, 0.0)
    ratio = max(
        abs(own.value - truth.limit.estimates[key].value) / (own.error or 1.0)
        for key, own in point.limit.estimates.items()
    )
    print(
        f"{name}: {result.unknowns} and {finer.unknowns} unknowns, {point.status}, error "
        f"{point.limit.error / abs(point.limit.value):.2%} of {study['tolerance']:.1%}, "
        f"distance over error {ratio:.2f}",
        file=sys.stderr,
        flush=True,
    )
    return Trial(family, point.limit.converged, ratio, truth.limit.error / point.limit.error)


def random(seeds, jobs):
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        trials = [found for found in pool.map(trial, seeds) if found is not None]
    print("| Shapes | Studies | Converged | Covered | Median | Largest |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for family in [*dict.fromkeys(found.family for found in trials), "all"]:
        own = [found for found in trials if family in (found.family, "all")]
        ratios = np.array([found.ratio for found in own])
        counts = f"{len(own)} | {sum(found.converged for found in own)} | {(ratios <= 1).sum()}"
        print(f"| {family} | {counts} | {np.median(ratios):.2f} | {ratios.max():.2f} |")
    sharpness = np.median([found.sharpness for found in trials])
    print(f"\nThe finer solution's own error is {sharpness:.2f} of the stated one, in the median.")
    return (ratios <= 1).mean() >= 0.95 and ratios.max() <= 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first random seed")
    parser.add_argument("--count", type=int, default=108, help="the number of random studies")
    parser.add_argument("--jobs", type=int, default=1, help="set OMP_NUM_THREADS=1 for several")
    asked = parser.parse_args()
    seeds = range(asked.first, asked.first + asked.count)
    if not random(seeds, asked.jobs):
        sys.exit("The stated errors do not cover the truth as often as they must.")


if __name__ == "__main__":
    main()
