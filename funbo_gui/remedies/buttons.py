"""The buttons under a result: the remedies for what it lacks, and its next steps."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from funbo_engine.presentation.content import NextStep
from funbo_engine.presentation.presenter import UNANSWERED
from funbo_engine.problems.limit import Shortfall
from funbo_engine.study.result import Point
from funbo_gui.document import Document
from funbo_gui.forms.fields import discard
from funbo_gui.remedies.offers import Offer, more_unknowns, offers

_CHANGES = "Makes this change and computes again. Undo takes the change back."
_SHOWS = "Opens the place where you can change this."


class RemedyButtons(QWidget):
    applied = Signal()
    """Emitted when the study has been changed, and should be computed."""
    place_requested = Signal(object)
    step_requested = Signal(object)
    """Gives a next step whose action needs another part of the window."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._shown: tuple[object, ...] = ()
        self.buttons: list[QPushButton] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(4)
        self.hide()

    def show_for(self, point: Point | None, steps: Sequence[NextStep] = ()) -> None:
        """Offer the remedies for ``point``, and then the ``steps``.

        They must belong to the present study. None offers nothing.
        """
        study, structure = self._document.study, self._document.structure
        diagnosis = point.diagnosis if point is not None and point.status in UNANSWERED else None
        ran_out = bool(point and point.limit and point.limit.shortfall == Shortfall.EFFORT)
        if (diagnosis, ran_out, study, steps) == self._shown:
            return
        self._shown = diagnosis, ran_out, study, steps
        while self.buttons:
            discard(self.buttons.pop())
        found = offers(diagnosis, study, structure) if diagnosis else []
        if ran_out and structure is not None and structure.automatic is not None:
            found += more_unknowns(study, structure)
        for offer in sorted(found, key=lambda offer: offer.study is None):
            tip = _SHOWS if offer.study is None else _CHANGES
            self._add(offer.text, tip, partial(self._take, offer))
        for step in (step for step in steps if all(step.label != offer.text for offer in found)):
            if step.change is not None:
                change = partial(self._take, Offer(step.label, step.change(study)))
                self._add(step.label, f"{step.reason} {_CHANGES}", change)
            else:
                self._add(f"{step.label}…", step.reason, partial(self.step_requested.emit, step))
        self.setVisible(bool(self.buttons))

    def _add(self, text: str, tip: str, act: Callable[[], None]) -> None:
        button = QPushButton(text)
        button.setToolTip(tip)
        button.clicked.connect(lambda: act())
        self._column.addWidget(button)
        self.buttons.append(button)

    def _take(self, offer: Offer) -> None:
        if offer.study is None:
            self.place_requested.emit(offer.place)
        else:
            self._document.edit(offer.study, offer.text)
            self.applied.emit()
