"""Studies of small boards, which the tests write themselves. Lengths are in millimetres, y up."""

import shapely

from funbo_engine import study_from_dict
from tests import boards
from tests.boards import box

BAND = {"kind": "specification", "band": "ism-2400", "return_loss": 10, "efficiency": 0.5}
FEED_PLACE = [4, 23]


def flipped(corners):
    return [(x, -y) for x, y in corners]


def plane(corners, layer="F.Cu"):
    return boards.zone(flipped(corners), layer)


def planes(shape):
    """A shapely shape without holes, on both sides of the board."""
    rims = [part.exterior.coords[:-1] for part in shapely.get_parts(shape)]
    return [plane(rim, layer) for rim in rims for layer in ("F.Cu", "B.Cu")]


def line(corners, width=1, layer="F.Cu"):
    pieces = boards.sides(flipped(corners))[:-1]
    return "\n".join(boards.track(start, end, width, layer) for start, end in pieces)


GROUND = box(0.3, 0.3, 19.7, 22)
INVERTED_L = line([(4, 21), (4, 28), (18, 28)])
STITCHES = [boards.via(x, -y) for x in (2, 10, 18) for y in (2, 20)]
USUAL = (plane(GROUND), plane(GROUND, "B.Cu"), INVERTED_L, *STITCHES)


def write_board(folder, *items, outline=None, name="board", **more):
    """By default 20 × 30 mm, with ground on both sides up to y = 22 and an inverted L above."""
    rim = boards.edge(flipped(outline or box(0, 0, 20, 30)))
    path = folder / f"{name}.kicad_pcb"
    path.write_text(boards.kicad(rim, *(items or USUAL), **more))
    return path


def board_study(path, problem=None, tables=(), **keys):
    problem = problem or {"kind": "min-q"}
    data = {"unit": "mm", "region": [{"shape": "board", "path": str(path), **keys}]}
    frequency = {} if "band" in problem else {"frequency": {"hz": 2.44e9}}
    return study_from_dict(data | frequency | {"problem": problem} | dict(tables))
