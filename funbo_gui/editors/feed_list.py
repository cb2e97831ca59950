"""The list of feeds, with the ends and the width of the chosen one and how it sits on the mesh."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtWidgets import QListWidget, QPushButton, QVBoxLayout, QWidget

from funbo_engine.operators.excitation.delta_gap import (
    Feed,
    Seat,
    feed_seats,
    gap_width,
    is_bypassed,
)
from funbo_engine.options import Length, Option, exactly
from funbo_engine.plots.colours import FEED
from funbo_engine.plots.scene import Pointer
from funbo_engine.problems.ports import OWN_REFERENCE_IMPEDANCE
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.units import format_quantity
from funbo_gui.document import Document
from funbo_gui.editors.feed_tool import without
from funbo_gui.forms.option_form import OptionForm
from funbo_gui.widgets import Notice, plain_label

_FAULTY = "#cc33aa"
FEED_OPTIONS = (
    Option("start", exactly(3, Length()), "From", "One end of the gap.", required=True),
    Option(
        "end",
        exactly(3, Length()),
        "To",
        "The other end of the gap. Swapping the two ends reverses the polarity of the feed.",
        required=True,
    ),
    Option(
        "width",
        Length(positive=True),
        "Gap width",
        "The width of the gap, measured along the current. If you leave it empty, an automatic "
        "mesh chooses a width, and a mesh that is set by hand uses a delta gap, which has zero "
        "width.",
    ),
    OWN_REFERENCE_IMPEDANCE,
)
_EDITS = {"width": "Change gap width", "reference_impedance": "Change reference impedance"}
_WHAT = "A feed is a port. It applies 1 V across a narrow cut in the metal, called its gap."
_HOW = (
    f"{_WHAT} Choose Place feed and click a mesh edge: on a strip, the gap spans "
    "the whole width. Drag from node to node for any other length."
)
_HOW_AUTOMATIC = (
    f"{_WHAT} Choose Place feed and click a strip: the gap runs right across it. "
    "Drag over the metal for any other gap. The mesh follows the feed."
)
_DEFAULT_WIDTH = (
    "The gap is {} wide unless you give a width. The input reactance depends on the width."
)
_AT_A_FOOT = " Click where metal stands on the ground plane to feed it against the ground."
_UNUSED = "The chosen problem ignores feeds, since a bound holds for every feed."
_BYPASSED = (
    "Current can flow around this gap, because it ends inside the metal. To cut the metal "
    "through, drag from one edge of the metal to the other."
)


class FeedList(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._seats: list[Seat] = []
        self._seated: tuple[object, ...] = ()
        self.list, self.form, self.remove = QListWidget(), OptionForm(), QPushButton("Remove")
        self.notice, self.remarks, self._how = Notice(), plain_label(), plain_label()
        self.list.setFixedHeight(110)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (
            self._how,
            self.list,
            self.form,
            self.remove,
            self.notice,
            self.remarks,
        ):
            layout.addWidget(widget)
        self.list.currentRowChanged.connect(self._show_feed)
        self.form.edited.connect(self._edit)
        self.remove.clicked.connect(self._remove)
        document.changed.connect(self._refresh)
        self._refresh()

    def faults(self) -> list[str]:
        return [_fault(index, seat) for index, seat in enumerate(self._seats) if seat.fault]

    def pointers(self) -> list[Pointer]:
        return [
            Pointer(
                np.array(feed.start),
                np.array(feed.end),
                _FAULTY if seat.fault else FEED,
                f"Feed {index + 1}{' (!)' if seat.fault else ''}",
                head=False,
            )
            for index, (feed, seat) in enumerate(
                zip(self._document.study.feeds, self._seats, strict=True)
            )
            if feed.start != feed.end
        ]

    def change(self, feeds: tuple[Feed, ...], description: str) -> None:
        study = replace(self._document.study, feeds=feeds)
        if feeds and study.problem.declaration.takes_feeds:
            study = replace(study, plane_wave=None)  # A design is fed or illuminated, never both.
        self._document.edit(study, description)

    def _refresh(self) -> None:
        study, structure = self._document.study, self._document.structure
        feeds, automatic = study.feeds, meshes_automatically(study)
        at_a_foot = "" if study.ground is None else _AT_A_FOOT
        self._how.setText((_HOW_AUTOMATIC if automatic else _HOW) + at_a_foot)
        # An automatic mesh follows only the feeds that the problem uses.
        ignored = automatic and not study.problem.declaration.takes_feeds
        ignored |= self._document.is_meshing  # It is too early to find a fault.
        if (feeds, structure, ignored) != self._seated:
            self._seated = feeds, structure, ignored
            if structure is not None and feeds and not ignored:
                self._seats = feed_seats(structure.mesh, feeds, structure.automatic)
            else:
                fault = "" if ignored else "has no mesh to lie on."
                self._seats = [Seat(np.empty(0, np.int64), fault)] * len(feeds)
        grown = len(feeds) > self.list.count()
        row = len(feeds) - 1 if grown else min(self.list.currentRow(), len(feeds) - 1)
        self.list.blockSignals(True)
        # Items are kept, since a click on one of them may have led here.
        while self.list.count() > len(feeds):
            self.list.takeItem(len(feeds))
        self.list.addItems([""] * (len(feeds) - self.list.count()))
        for index, seat in enumerate(self._seats):
            if seat.fault:
                size = "⚠ misplaced"
            elif automatic:
                length = math.dist(feeds[index].start, feeds[index].end)
                size = f"{format_quantity(length, 'm')} long"
            else:
                size = f"{len(seat.edges)} edge{'s' * (len(seat.edges) > 1)}"
            self.list.item(index).setText(f"Feed {index + 1}: {size}")
        self.list.setCurrentRow(row)
        self.list.blockSignals(False)
        self._show_feed()

    def _show_feed(self) -> None:
        study, structure, row = (
            self._document.study,
            self._document.structure,
            self.list.currentRow(),
        )
        self.remove.setEnabled(row >= 0)
        fault, remarks = "", []
        if row < 0:
            self.form.show_values((), {}, study.unit)
        else:
            self.form.show_values(FEED_OPTIONS, vars(study.feeds[row]), study.unit)
            if (seat := self._seats[row]).fault:
                fault = _fault(row, seat)
            elif structure is not None and len(seat.edges):
                if all(is_bypassed(structure.mesh, seats) for seats in ([seat], self._seats)):
                    remarks.append(_BYPASSED)
                if structure.automatic is not None and study.feeds[row].width is None:
                    width = gap_width(study.feeds[row], structure.automatic, study.ground)
                    remarks.append(_DEFAULT_WIDTH.format(format_quantity(width, "m", 3)))
            if not study.problem.declaration.takes_feeds:
                remarks.append(_UNUSED)
        self.notice.say(fault)
        self.remarks.setText("\n\n".join(remarks))

    def _edit(self, name: str, value: Any) -> None:
        feeds, row = list(self._document.study.feeds), self.list.currentRow()
        feeds[row] = replace(feeds[row], **{name: value})
        self.change(tuple(feeds), _EDITS.get(name, "Move feed"))

    def _remove(self) -> None:
        self.change(without(self._document.study.feeds, self.list.currentRow()), "Remove feed")


def _fault(index: int, seat: Seat) -> str:
    return f"Feed {index + 1}: {seat.fault}"
