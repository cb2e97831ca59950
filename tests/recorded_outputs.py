"""Records what a version of FunBo writes, and compares another version with that record.

python -m tests.recorded_outputs record FOLDER [NAME ...]    before a change
python -m tests.recorded_outputs compare FOLDER [NAME ...]   after it
python -m tests.recorded_outputs reopen FOLDER [NAME ...]    the same, without computing

It covers the JSON, the CSV, the arrays and the project of every example, and of small studies of
the other kinds. Each is compared twice: from the recorded project, and from a new computation.
It uses only the public API, so it also runs on a released version.

A kernel that was just compiled can round differently from its cached copy, by about 1e-10 with
dielectrics. If the kernels were compiled during a run, repeat that run.
"""

import argparse
import json
import sys
import tempfile
import zipfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from funbo_engine import export_result, load_project, load_study, run, save_project, save_study
from tests import small_results
from tests.studies import WAVE, absorber, plate, strip_dipole, study

EXAMPLES = Path(__file__).parents[1] / "resources" / "examples"
LOSSY = small_results.LOSSY
FEEDS = [{"from": [x, -0.025, 0], "to": [x, 0.025, 0]} for x in (-0.025, 0.025)]
BAND = {"band": [900e6, 905e6], "return_loss": 10}
# These differ from run to run.
TIMES = ("seconds", "history")


def _with_a_design(kind, folder, **options):
    fed = study("simulate", [LOSSY], top={"feed": FEEDS[:1]})
    save_study(fed, design := folder / "design.toml")
    return study(kind, [LOSSY], top={"design": [{"path": str(design)}]}, **options)


def studies(folder):
    found = {path.stem: partial(load_study, path) for path in sorted(EXAMPLES.glob("*.toml"))}
    found |= {f"small-{name}": make for name, make in small_results.STUDIES.items()}
    fed, lit = {"feed": FEEDS}, {"plane_wave": WAVE}
    return found | {
        "modes": lambda: study("characteristic-modes", ka=[0.5, 0.6], top={"tolerance": 0.05}),
        "two-feeds": lambda: study("simulate", [LOSSY], [0.5, 1.0, 1.5], fed, modes=2),
        "two-feed-shape": lambda: study(
            "optimize-shape", [LOSSY], top=fed, population=2, generations=1
        ),
        "illuminated": lambda: absorber(1.6e9, kind="simulate"),
        "local-power": lambda: study("max-absorption", [LOSSY], top=lit, conserve="local-power"),
        "custom": lambda: study(
            "custom",
            goal="maximize",
            objective={"quadratic": {"R0": 1}},
            constraints=[{"quadratic": {"omW": 1}, "constant": -1}],
        ),
        "too-efficient": lambda: study(
            "specification", [plate(surface_impedance=5)], efficiency=0.99, **BAND
        ),
        "too-large": lambda: study(
            "specification", [plate(pixels=[12, 6])], band=[6e9, 7e9], return_loss=6, efficiency=1
        ),
        "design": partial(_with_a_design, "min-q", folder),
        "design-front": partial(_with_a_design, "pareto", folder, points=4),
        "design-margin": partial(_with_a_design, "specification", folder, efficiency=0.5, **BAND),
        "dipole": lambda: replace(strip_dipole(), title="Dipole"),
    }


def write(result, folder):
    export_result(result, folder, ["json", "csv", "npz"])
    save_project(folder / "run.funbo", result.study, [result])


def contents(folder):
    """Everything in the files, in its order, by the name of the file and the member."""
    data = json.loads((folder / "results.json").read_text())
    del data["study"], data["funbo_version"]  # The paths of a study depend on the folder.
    found = {"json": json.dumps(data), "csv": (folder / "results.csv").read_bytes()}
    with np.load(folder / "results.npz") as arrays:
        names = sorted(set(arrays) - {"study", "funbo_version"})
        found |= {n: (arrays[n].dtype, arrays[n].shape, arrays[n].tobytes()) for n in names}
    with zipfile.ZipFile(folder / "run.funbo") as project:
        for name in (name for name in project.namelist() if name.startswith("runs/")):
            found |= dict(_leaves(json.loads(project.read(name)), name, project))
    return found


def _leaves(value, path, project):
    if isinstance(value, dict | list) and value:
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in TIMES or path.endswith("proof"):
                yield from _leaves(inner, f"{path}.{key}", project)
    else:
        is_array = isinstance(value, str) and value.startswith("arrays/")
        yield path, project.read(value) if is_array else value


def differences(recorded, result):
    """The names of what is lost or changed. A project may gain keys, as its format allows."""
    with tempfile.TemporaryDirectory() as folder:
        write(result, Path(folder))
        old, new = contents(recorded), contents(Path(folder))
    gained = [key for key in new if key not in old and not key.startswith("runs/")]
    return [*(key for key in old if key not in new or old[key] != new[key]), *gained]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("action", choices=("record", "compare", "reopen"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    asked, changed = parser.parse_args(), 0
    asked.folder.mkdir(parents=True, exist_ok=True)
    for name, make in studies(asked.folder.absolute()).items():
        if asked.names and name not in asked.names:
            continue
        folder = asked.folder / name
        if asked.action == "record":
            write(run(make()), folder)
            print(f"{name}: recorded", flush=True)
            continue
        found = differences(folder, load_project(folder / "run.funbo").runs[0])
        found += differences(folder, run(make())) if asked.action == "compare" else []
        changed += bool(found)
        print(f"{name}: {', '.join(found[:8]) or 'unchanged'}", flush=True)
    sys.exit(f"{changed} studies differ." if changed else 0)


if __name__ == "__main__":
    main()
