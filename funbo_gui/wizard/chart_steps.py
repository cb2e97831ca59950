"""The boxes and arrows of the flow chart: their places, their names and what they mean."""

from collections.abc import Sequence
from typing import NamedTuple

from funbo_engine.problems.formulation import BARRIER

WIDTH, HEIGHT = 348, 477


class Box(NamedTuple):
    name: str
    term: str
    """What the paper calls it."""
    help: str
    x: float
    y: float
    width: float
    height: float = 32

    @property
    def explanation(self) -> str:
        name, term = (" ".join(text.split()) for text in (self.name, self.term))
        return f"{name} ({term}). {self.help}".replace(f"? ({term}).", f" ({term})?")


class Arrow(NamedTuple):
    corners: tuple[tuple[float, float], ...]
    label: str = ""


BOXES = {
    "metric": Box(
        "Your question",
        "objective",
        "This is what should be best, such as the Q or the gain.",
        *(104, 17, 132),
    ),
    "operators": Box(
        "Model of the region",
        "operators",
        "Matrices give the power and the stored energy of any current in the region.",
        *(252, 17, 140),
    ),
    "state": Box(
        "Seek the best current",
        "QCQP",
        "Both the aim and its conditions are quadratic in the current. Such a problem is called a "
        "quadratically constrained quadratic program.",
        *(178, 63, 160),
    ),
    "local?": Box(
        "Power kept per cell?",
        "local power balance",
        "A scatterer can be made to conserve power in every mesh cell, which tightens the bound.",
        *(196, 109, 152),
    ),
    BARRIER: Box(
        "Stepwise\nsearch",
        "log-det barrier",
        "With a condition for every mesh cell, a slower method approaches the bound step by step.",
        *(46, 109, 88, 46),
    ),
    "affine?": Box(
        "Fixed parts or nulls?",
        "affine constraints",
        "Fixed metal and directions without radiation each determine a part of the current.",
        *(178, 159, 152),
    ),
    "remove-affine": Box(
        "Build in",
        "elimination",
        "The part that is already determined is removed, so that only the free part of the "
        "current is optimized.",
        *(309, 190, 74),
    ),
    "centre": Box(
        "Simplify the equations",
        "centre the current",
        "The current is shifted by a fixed offset, which removes a linear term. The bound stays "
        "the same.",
        *(178, 213, 156),
    ),
    "linear?": Box(
        "Is a source left?",
        "linear terms",
        "A source, such as a plane wave, gives terms that are linear in the current.",
        *(178, 259, 132),
    ),
    "one?": Box(
        "Just one condition?",
        "one constraint",
        "With one condition, a single mode is best. With several conditions, a mix of modes is "
        "best.",
        *(87, 306, 146),
    ),
    "simple?": Box(
        "The simplest case?",
        "linear, one constraint",
        "A formula exists if the aim is linear in the current and there is only one condition.",
        *(262, 306, 156),
    ),
    "quadratic-one": Box(
        "Best mode",
        "one\neigenvalue",
        "A single mode of the region reaches the bound.",
        *(51, 367, 76, 44),
    ),
    "quadratic-many": Box(
        "Best mix",
        "eigenvalue\nsearch",
        "The region's modes are mixed until they meet every condition.",
        *(133, 367, 76, 44),
    ),
    "linear-one": Box(
        "Formula",
        "closed\nform",
        "A formula gives the bound directly.",
        *(218, 367, 76, 44),
    ),
    "general": Box(
        "Full search",
        "general\ndual",
        "Any weighting of the conditions proves a bound. FunBo searches for the tightest one.",
        *(303, 367, 80, 44),
    ),
    "undo": Box(
        "Recover the best current",
        "undo the transformations",
        "The simplifications are reversed, to give the current on the whole structure.",
        *(176, 417, 172, 30),
    ),
    "bound": Box(
        "The best possible",
        "fundamental bound",
        "No design in the region can do better than this.",
        *(176, 460, 140, 30),
    ),
}
SOLVERS = frozenset(("quadratic-one", "quadratic-many", "linear-one", "general", BARRIER))
ARROWS = {
    ("metric", "state"): Arrow(((134, 33), (134, 47))),
    ("operators", "state"): Arrow(((222, 33), (222, 47))),
    ("state", "local?"): Arrow(((178, 79), (178, 93))),
    ("local?", BARRIER): Arrow(((120, 109), (90, 109)), "yes"),
    (BARRIER, "bound"): Arrow(((6, 132), (6, 460), (106, 460))),
    ("local?", "affine?"): Arrow(((178, 125), (178, 143)), "no"),
    ("affine?", "remove-affine"): Arrow(((254, 159), (309, 159), (309, 174)), "yes"),
    ("remove-affine", "centre"): Arrow(((309, 206), (309, 218), (256, 218))),
    ("affine?", "centre"): Arrow(((178, 175), (178, 197)), "no"),
    ("centre", "linear?"): Arrow(((178, 229), (178, 243))),
    ("linear?", "one?"): Arrow(((112, 259), (80, 259), (80, 290)), "no"),
    ("linear?", "simple?"): Arrow(((244, 259), (276, 259), (276, 290)), "yes"),
    ("one?", "quadratic-one"): Arrow(((51, 322), (51, 345)), "yes"),
    ("one?", "quadratic-many"): Arrow(((133, 322), (133, 345)), "no"),
    ("simple?", "linear-one"): Arrow(((218, 322), (218, 345)), "yes"),
    ("simple?", "general"): Arrow(((303, 322), (303, 345)), "no"),
    ("quadratic-one", "undo"): Arrow(((51, 389), (51, 417), (90, 417))),
    ("quadratic-many", "undo"): Arrow(((133, 389), (133, 402))),
    ("linear-one", "undo"): Arrow(((218, 389), (218, 402))),
    ("general", "undo"): Arrow(((303, 389), (303, 417), (262, 417))),
    ("undo", "bound"): Arrow(((176, 432), (176, 445))),
}
# The questions that a route has answered on its way to each step.
_ASKED = {
    "quadratic-one": ("linear?", "one?"),
    "quadratic-many": ("linear?", "one?"),
    "linear-one": ("linear?", "simple?"),
    "general": ("linear?", "simple?"),
}


def path_of(route: Sequence[str]) -> list[str]:
    """The boxes on the way of a solver's route, from the optimization problem to the bound."""
    path = ["state", "local?"] + ([] if BARRIER in route else ["affine?"])
    for step in route:
        path += [*_ASKED.get(step, ()), step]
    return [*path, "bound"]
