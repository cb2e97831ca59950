"""One small result of every kind, for tests of figures and reports. Each is computed once."""

from functools import cache

from funbo_engine import run
from funbo_engine.export.folder import telling_view
from tests import dielectric_studies, ground_studies
from tests.studies import WAVE, plate, strip_dipole, study

AWKWARD = r"_$\oops$ <b>&amp;"
LOSSY = plate(pixels=[4, 2], surface_impedance=0.01)
_FEED = {"from": [0, 0, 0], "to": [0, 0.025, 0]}


def _on_a_board():
    regions = [
        dielectric_studies.strip(name=AWKWARD, material="copper"),
        dielectric_studies.board(name="Board", material="fr-4", edge_length=15),
    ]
    return dielectric_studies.study_of(regions, "min-q", title=AWKWARD)


def _varied(ka, **vary):
    regions = [
        plate(name="Board", pixels=[4, 2], role="uncontrollable"),
        plate(name=AWKWARD, size=[0.025, 0.025], pixels=[1, 1], center=[0.0125, 0.0125, 0]),
    ]
    return study("min-q", regions, ka, top={"vary": {"region": AWKWARD, **vary}})


def _front(*objectives, **options):
    return study("pareto", [LOSSY], objectives=list(objectives), points=4, **options)


STUDIES = {
    "bound": lambda: study("min-q", [LOSSY], top={"tolerance": 0.05}, modes=4),
    "board": _on_a_board,
    "ground": lambda: ground_studies.study("min-q", [ground_studies.wall()]),
    "sphere": lambda: study("min-q", [{"shape": "sphere", "radius": 9, "subdivisions": 1}]),
    "sweep": lambda: study("max-absorption", [LOSSY], [0.01, 0.1, 0.5, 100], {"plane_wave": WAVE}),
    "specification": lambda: study(
        "specification",
        [LOSSY],
        band=[[900e6, 905e6], [200e6, 220e6]],
        return_loss=10,
        efficiency=0.5,
    ),
    "front": lambda: _front("q", "dissipation"),
    "surface": lambda: _front("q", "dissipation", "directivity", direction=[1, 0, 0], levels=3),
    "simulation": strip_dipole,
    "shape": lambda: study(
        "optimize-shape", [LOSSY], top={"feed": [_FEED]}, population=2, generations=1
    ),
    "edge": lambda: _varied([0.4, 0.5], parameter="edge", board="Board", places=4),
    "failed": lambda: study("min-q", [LOSSY], 100.0),
    "infeasible": lambda: study(
        "min-q", [plate(pixels=[2, 1])], direction=[0, 0, 1], directivity=5000
    ),
}


@cache
def small_view(name):
    return telling_view(run(STUDIES[name]()))
