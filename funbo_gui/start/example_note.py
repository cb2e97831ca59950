"""The note above an example. It says what the example shows, and later what was removed."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QToolButton

from funbo_engine.study.model import discretize
from funbo_engine.units import format_quantity
from funbo_gui.document import Document
from funbo_gui.start.catalogue import entry_for
from funbo_gui.start.inheritance import OpenedExample

_LOOK = "ExampleNote { background: rgba(79, 148, 212, 50); border-radius: 4px; }"


class ExampleNote(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._has_room = document, True
        self._closed: object = None
        """The subject of the note that was last closed."""
        self.text = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.gallery = QPushButton("Examples and templates…")
        self.question = QPushButton("Set the frequency and the question")
        self.close_button = QToolButton(autoRaise=True)
        self.close_button.setText("✕")
        self.close_button.setToolTip("Close this note")
        self.close_button.setAccessibleName("Close this note")
        self.setStyleSheet(_LOOK)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(9, 3, 3, 3)
        layout.addWidget(self.text, 1)
        for button in (self.gallery, self.question, self.close_button):
            layout.addWidget(button)
        self.close_button.clicked.connect(self._close)
        self.question.clicked.connect(self._close)
        document.changed.connect(self._refresh)
        self.hide()

    def on_new_step(self, has_room: bool) -> None:
        """Hide an edited example's note only now, so that nothing moves under the mouse."""
        example, study = self._document.example, self._document.study
        self._has_room = has_room
        if example and not example.is_shown_by(study) and not example.is_replaced_in(study):
            self._closed = self._subject()
        self._refresh()

    def _subject(self) -> tuple[OpenedExample | None, bool]:
        example = self._document.example
        return example, example is not None and example.is_replaced_in(self._document.study)

    def _close(self) -> None:
        self._closed = self._subject()
        self._refresh()

    def _refresh(self) -> None:
        subject = example, is_replaced = self._subject()
        heading, words = "", ""
        if example is not None and (entry := entry_for(example.name)) is not None:
            heading, words = f"Example: {entry.name.rstrip('?')}.", entry.note
            if is_replaced:
                heading, words = "This is now your own geometry.", self._what_is_left(example)
        self.text.setText(f"<b>{escape(heading)}</b> {escape(words)}")
        self.gallery.setVisible(not is_replaced)
        self.question.setVisible(is_replaced)
        self.setVisible(bool(words) and self._has_room and subject != self._closed)

    def _what_is_left(self, example: OpenedExample) -> str:
        study, structure, sentences = self._document.study, self._document.structure, []
        if example.dropped:
            *first, last = example.dropped
            names = f"{', '.join(first)} and {last}" if first else last
            sentences.append(f"FunBo has removed the example's {names}.")
        if study.frequency == example.study.frequency and structure is not None:
            hertz = [hz for hz, _ in study.frequency.points(discretize(study, structure).radius)]
            ends = dict.fromkeys(format_quantity(end(hertz), "Hz") for end in (min, max))
            follows = ", which follows from its size ka" * (study.frequency.quantity == "ka")
            sentences.append(f"The frequency is still the example's: {' to '.join(ends)}{follows}.")
        return " ".join(sentences)
