"""From a board's file to a verdict: ``python -m tests.benchmarks.boards FILE...``.

Each board is judged for 2400 to 2483.5 MHz, to 2 %, in a process of its own. The time runs from the
start of that process, with the kernels already compiled. A missed target gives exit status 1.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

MOST_SECONDS, MOST_GIGABYTES = 60, 8
PROBLEM = {"kind": "specification", "band": "ism-2400", "return_loss": 10, "efficiency": 0.7}


def judged(path, keys, designs=(), top=()):
    from funbo_engine import run, study_from_dict
    from funbo_engine.presentation.summary import verdicts
    from tests.benchmarks.large_drawings import peak_megabytes
    from tests.summaries import answer_line

    region = {"shape": "board", "path": str(path), **keys}
    study = {"unit": "mm", "tolerance": 0.02, "region": [region], "problem": PROBLEM, **dict(top)}
    result = run(study_from_dict(study | {"design": list(designs)}))
    point = result.points[0]
    return {
        "headline": answer_line(result, point),
        "limit": point.limit,
        "unknowns": result.unknowns,
        "gigabytes": peak_megabytes() / 1024,
        "verdicts": verdicts(result, point, result.designs),
    }


def in_a_new_process(*arguments):
    started = time.perf_counter()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = pool.submit(judged, *arguments).result()
    return found | {"seconds": time.perf_counter() - started}


def show(name, found, reference=None):
    """Returns whether the targets are met."""
    limit, seconds, gigabytes = found["limit"], found["seconds"], found["gigabytes"]
    margin = "" if limit is None else f"margin {limit.value:.3f} ± {limit.error:.3f}, "
    if limit is not None and reference is not None:
        margin += f"{100 * (limit.value / reference.value - 1):+.1f} %, "
    print(f"{name}: {found['headline']}")
    print(f"    {margin}{found['unknowns']:,} unknowns, {seconds:.1f} s, {gigabytes:.1f} GB")
    for verdict in found["verdicts"]:
        print(f"    {verdict}")
    has_converged = limit is None or limit.converged
    return has_converged and seconds < MOST_SECONDS and gigabytes < MOST_GIGABYTES


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("boards", nargs="+", type=Path)
    parser.add_argument("--measured", type=Path, help="a Touchstone file of the first board")
    parser.add_argument("--feed", nargs=2, type=float, help="x and y on the first board, in mm")
    parser.add_argument(
        "--simplification",
        nargs="*",
        type=float,
        metavar="DETAIL",
        help="also judge the first board with a ground of two sheets, and with these details in mm",
    )
    options = parser.parse_args()
    first, limits, is_met = options.boards[0], [], True
    for path in options.boards:
        found = in_a_new_process(path, {})
        limits.append(found["limit"])
        if not show(path.name, found):
            is_met = False
            print("    The target is missed.")
    designs = [{"path": str(options.measured)}] if options.measured else []
    designs += [{"path": str(first), "feed": options.feed}] if options.feed else []
    if designs:
        show(f"{first.name} with its designs", in_a_new_process(first, {}, designs))
    if options.simplification is not None:
        for keys in ({"ground": "slab"}, *({"detail": size} for size in options.simplification)):
            found = in_a_new_process(first, keys, (), {"max_unknowns": 14_000})
            show(f"{first.name} with {keys}", found, limits[0])
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
