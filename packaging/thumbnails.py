"""Draws the gallery's thumbnails from the examples and the templates themselves.

Run it after changing one of them: python packaging/thumbnails.py [KEY ...]
Results are computed on a coarse mesh, which is enough for so small a picture.
"""

import sys
from dataclasses import replace
from itertools import groupby

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from funbo_engine import load_study, run
from funbo_engine.package_data import examples
from funbo_engine.plots.colours import CONTROLLABLE, GROUND
from funbo_engine.plots.currents import current_scene
from funbo_engine.plots.patterns import pattern_scene
from funbo_engine.plots.projection import draw_scene
from funbo_engine.plots.scene import FIRST_VIEWPOINT, geometry_scene
from funbo_engine.plots.view import View
from funbo_engine.study.model import Question, at_frequency, discretize
from funbo_engine.study.preview.first_mesh import starting_structure
from funbo_gui.start.catalogue import groups, thumbnail_path
from funbo_gui.start.templates import TEMPLATES

INCHES, DPI = (2.64, 1.76), 100
"""Twice the size on a card, for screens of high resolution."""
FROM_ABOVE, FROM_THE_SIDE = (0.0, 0.0, 1.0), (0.45, -0.9, 0.5)
LESS_EFFORT = {"points": 12, "levels": 7, "generations": 5, "population": 2}


def computed(study):
    """At the middle one of its frequencies."""
    options = study.problem.options
    options = options.with_values({k: v for k, v in LESS_EFFORT.items() if k in options.by_name()})
    study = replace(
        study, tolerance=None, designs=(), problem=Question(study.problem.kind, options)
    )
    points = study.frequency.points(discretize(study, starting_structure(study)).radius)
    return View(run(at_frequency(study, points[len(points) // 2][0])))


def draw(figure, scene, viewpoint=None):
    extents = np.ptp(scene.whole.nodes, axis=0)
    if viewpoint is None:
        viewpoint = FROM_THE_SIDE if extents[2] > 0.02 * extents.max() else FIRST_VIEWPOINT
    draw_scene(figure, replace(scene, lines=(), labels=()), viewpoint).set_position((0, 0, 1, 1))


def geometry(figure, study):
    structure = starting_structure(study)
    draw(figure, geometry_scene(structure, np.arange(len(structure.controllable)), study.unit))


def current(figure, study):
    scene = current_scene(computed(study))
    draw(figure, scene, None if np.ptp(scene.mesh.nodes[:, 2]) else FROM_ABOVE)


def pattern(figure, study):
    draw(figure, pattern_scene(computed(study)), FROM_THE_SIDE)


def shape(figure, study):
    metal = computed(study).point.layout.metal
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.fill(*metal.corners[..., :2].transpose(0, 2, 1).reshape(-1, 3), color=CONTROLLABLE, lw=0.4)
    axes.set_axis_off()


def front(figure, study):
    """Loss against Q, with one curve for each least directivity."""
    points, axes = computed(study).point.front, figure.add_axes((0.06, 0.08, 0.9, 0.88))
    curves = [
        sorted((p.metrics["q"], p.metrics["dissipation"]) for p in curve)
        for _, curve in groupby(points, lambda p: p.proof and p.proof.least_directivity)
    ]
    colours = colormaps["viridis"](np.linspace(0.3, 0.9, len(curves)))
    for curve, colour in zip(curves, colours, strict=True):
        axes.loglog(*zip(*curve, strict=True), ".-", color=colour, lw=2)
    axes.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=GROUND, linewidth=1.5)


PICTURES = {picture.__name__: picture for picture in (geometry, current, pattern, shape, front)}


def main(keys):
    wanted = {t.key: (t.study(t.starting_values()), "geometry") for t in TEMPLATES}
    for entries in groups().values():
        wanted |= {e.key: (load_study(examples()[e.key]), e.picture) for e in entries}
    for key in keys or wanted:
        (study, picture), figure = wanted[key], Figure(INCHES, DPI)
        PICTURES[picture](figure, study)
        figure.savefig(thumbnail_path(key), transparent=True, metadata={"Software": None})
        print(key)


if __name__ == "__main__":
    main(sys.argv[1:])
