import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from funbo_engine import run
from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.export.figures import figure_of
from funbo_engine.plots.catalogue import SURFACE
from funbo_engine.plots.view import View
from tests.studies import plate, study


@pytest.fixture(scope="module")
def surface():
    options = {"objectives": ["q", "dissipation", "directivity"], "direction": [1, 0, 0]}
    region = [plate(pixels=[2, 1], surface_impedance=0.01)]
    return run(study("pareto", region, points=3, levels=2, **options))


@pytest.mark.parametrize(
    ("inches", "viewpoint"),
    [((9.9, 3.8), None), ((9.9, 3.8), (1, 0.7, -0.5)), (SURFACE.inches, (0.05, 1, 0.4))],
)
def test_a_surface_fills_its_figure_and_stays_inside(surface, inches, viewpoint):
    settings = FigureSettings(width=f"{inches[0]} in", height=f"{inches[1]} in")
    figure = figure_of(SURFACE, View(surface, viewpoint=viewpoint), settings)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    ink = np.asarray(canvas.buffer_rgba()).min(axis=2) < 200
    assert not ink[[0, -1]].any() and not ink[:, [0, -1]].any()
    assert np.ptp(np.nonzero(ink)[0]) > 0.8 * len(ink)
    assert np.ptp(np.nonzero(ink)[1]) > 0.9 * len(ink)
