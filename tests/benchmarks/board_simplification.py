"""A board beside its real copper: ``python -m tests.benchmarks.board_simplification``.

That copper is made of plain regions. They keep both layers, the bare rim and the single vias.
"""

import tempfile
from pathlib import Path

import shapely
from shapely import box

from funbo_engine import run, study_from_dict
from tests.benchmarks.boards import PROBLEM
from tests.board_studies import planes, write_board
from tests.boards import via

HEIGHT, POUR = 1.6, box(0.3, 0.3, 19.7, 29.7)
END, NOTCH = box(0, 22, 20, 30), box(0, 12, 5, 18)
STITCHES = [(x, y) for x in (2, 10, 18) for y in (2, 20)]
CASES = {
    "six vias": (END, POUR - END, STITCHES),
    "no vias": (END, POUR - END, []),
    "a notch with a slot, six vias": (NOTCH, POUR - NOTCH - box(0, 14.6, 17, 15.4), STITCHES),
}
"""The antenna area, the ground on both sides, and the vias."""


def sheet(shape, z, role):
    corners = shapely.get_coordinates(shape)[:-1].tolist()
    return {"shape": "polygon", "points": corners, "center": [0, 0, z], "role": role}


def plain_regions(area, ground, vias):
    strip = {"shape": "rectangle", "size": [0.6, HEIGHT], "rotation": [90, 0, 0]}
    metal = [
        sheet(area, HEIGHT, "controllable"),
        *(sheet(ground, z, "uncontrollable") for z in (0, HEIGHT)),
        *(strip | {"center": [x, y, HEIGHT / 2], "role": "uncontrollable"} for x, y in vias),
    ]
    substrate = {"shape": "box", "size": [20, 30, HEIGHT], "center": [10, 15, HEIGHT / 2]}
    return [*(part | {"material": "copper"} for part in metal), substrate | {"material": "fr-4"}]


def margin(regions):
    study = {"unit": "mm", "tolerance": 0.02, "max_unknowns": 9000, "problem": PROBLEM}
    result = run(study_from_dict(study | {"region": regions}))
    limit = result.points[0].limit
    state = "" if limit.converged else ", not converged"
    return limit.value, f"{limit.value:.3f} ± {limit.error:.3f} ({result.unknowns:,}{state})"


def main():
    for name, (area, ground, vias) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = write_board(Path(folder), *planes(ground), *(via(x, -y) for x, y in vias))
            model, model_text = margin([{"shape": "board", "path": str(path)}])
        plain, plain_text = margin(plain_regions(area, ground, vias))
        change = 100 * (model / plain - 1)
        print(f"{name}: board {model_text}, plain {plain_text}, {change:+.1f} %", flush=True)


if __name__ == "__main__":
    main()
