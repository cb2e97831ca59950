from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from funbo_engine.geometry.structure import build_structure
from funbo_gui.editors.placing import SIDES, contacts, place_beside, resize_grid
from tests.gui.actions import click_entry, type_in
from tests.studies import plate, study

BOARD = plate(size=[0.075, 0.04], pixels=[5, 4])
JOINED = "Regions 1 and 2 are joined."


def regions(*tables):
    return study("min-q", list(tables)).regions


def test_a_strip_is_placed_and_stays_joined_through_a_resize_and_its_undo(qtbot, window):
    strip = plate(size=[0.015, 0.04], pixels=[2, 3], center=[0, 0, 0.01])
    window.document.reset(study("min-q", [BOARD, strip]))
    step, document = window.geometry_step, window.document
    assert "not joined" in contacts(document.structure)
    step.regions.list.setCurrentRow(1)
    click_entry(qtbot, step.regions.places, "+x edge of 1")
    assert document.study.regions[1].center == (0.045, 0, 0)
    type_in(qtbot, step.form, "size", "10 mm")
    assert document.study.regions[1].center == (0.0425, 0, 0)
    assert contacts(document.structure) == JOINED

    line = step.form.fields["size"].editors[0]
    window.activateWindow()
    line.setFocus()
    qtbot.waitUntil(line.hasFocus)
    for width in (0.015, 0.01):  # The same key from within the field: undo, then redo.
        keys = Qt.KeyboardModifier.ControlModifier
        keys |= Qt.KeyboardModifier.ShiftModifier if width == 0.01 else keys
        QTest.keyClick(line, Qt.Key.Key_Z, keys)
        assert document.study.regions[1].options.size[0] == width


@pytest.mark.parametrize(("axis", "way"), SIDES.values())
def test_every_side_joins_or_clears_even_when_the_pixels_are_out_of_step(axis, way):
    board, tab = regions(BOARD | {"center": [0.01, 0.02, 0.03]}, plate(size=[0.03, 0.03]))
    structure = build_structure([board, place_beside(tab, board, axis, way)])
    assert (contacts(structure) == JOINED) == (axis != 2)
    middles = [structure.mesh.centroids[structure.region_index == n].mean(axis=0) for n in (0, 1)]
    assert np.sign((middles[1] - middles[0])[axis]) == way


def test_a_region_with_a_gap_keeps_its_centre_and_is_named_as_apart():
    board, strip = regions(BOARD, plate(size=[0.015, 0.04]))
    joined = place_beside(strip, board, 0, 1)
    apart = replace(joined, center=(-0.04501, 0.0, 0.0))
    assert resize_grid(apart, (0.01, 0.04), [board]).center == apart.center
    assert (
        contacts(build_structure([board, joined, apart]))
        == f"{JOINED} These regions are not joined to any other: 3."
    )
