from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from funbo_engine import run
from funbo_engine.export.figures import figure_of
from funbo_engine.plots.catalogue import SWEEP
from funbo_engine.plots.view import View
from funbo_engine.plots.zoom import Limits, apply_zoom, limits_of, panel_of
from tests.studies import plate, study

PIXEL = np.array([200.0, 300.0])


def drawn(scale):
    axes = Figure().add_subplot(xscale=scale, yscale="log", xlim=(1, 900), ylim=(1e-9, 1e3))
    return axes, panel_of(axes, limits_of(axes))


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_the_value_under_the_cursor_stays_there_and_follows_a_drag(scale):
    axes, panel = drawn(scale)
    value = axes.transData.inverted().transform(PIXEL)
    limits = panel.zoomed(panel.zoomed(None, PIXEL, 2), PIXEL, 2)
    apply_zoom(axes.figure, {0: limits})
    assert axes.transData.transform(value) == pytest.approx(PIXEL)
    assert np.ptp(np.log10(axes.get_ylim())) == pytest.approx(3)
    apply_zoom(axes.figure, {0: panel.panned(limits, np.array([30, -20]))})
    assert axes.transData.transform(value) == pytest.approx([230, 280])
    assert panel.panned(limits, np.array([1e6, 1e6])).corners[0] == pytest.approx([1, 1e-9])
    assert panel.zoomed(limits, PIXEL, 0.25) is None


@pytest.mark.parametrize("factor", [3, 10, 15, 30, 1e3, 1e9])
def test_a_zoomed_axis_has_ticks_that_say_their_values(factor):
    axes, panel = drawn("linear")
    apply_zoom(axes.figure, {0: panel.zoomed(None, PIXEL, factor)})
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        seen = {label.get_text(): at for at, label in ticks if low <= at <= high}
        assert len(seen) >= 2
        assert all("$" in text or float(text) == pytest.approx(at) for text, at in seen.items())


def test_a_saved_figure_is_zoomed_unless_its_axes_have_changed():
    view = View(run(study("min-q", [plate(pixels=[2, 1])], [0.1, 0.5])))
    whole = limits_of(figure_of(SWEEP, view).axes[0])

    def corners(limits):
        return limits_of(figure_of(SWEEP, replace(view, zoom={0: limits})).axes[0]).corners

    part = np.array([[0.2, 100], [0.3, 900]])
    assert (corners(Limits(whole.quantities, part)) == part).all()
    assert (corners(Limits(("Frequency (MHz)", whole.quantities[1]), part)) == whole.corners).all()
    assert (corners(Limits(whole.quantities, part - (0, 200))) == whole.corners).all()
