"""What a variation shows as a whole, above the answer at one of its values."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLabel, QVBoxLayout, QWidget

from funbo_engine.plots.view import View
from funbo_engine.study.variation.case_values import case_name
from funbo_gui.widgets import Notice, offer, plain_label, row


class VariationPanel(QWidget):
    picked = Signal(str, int)
    """Gives the name of a field of the view, and its new value."""

    def __init__(self) -> None:
        super().__init__()
        self.headline, self.notes, self.values = plain_label(scale=1.7), plain_label(), QComboBox()
        self.shortfall, self.warnings = Notice(), Notice()
        self.values.setAccessibleName("The value that is shown")
        self.values.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(8)
        chooser = row(QLabel("Shown here:"), self.values)
        for widget in (self.headline, self.shortfall, self.notes, chooser, self.warnings):
            layout.addWidget(widget)
        self.values.activated.connect(lambda index: self.picked.emit("case", index))

    def show_view(self, view: View | None) -> None:
        whole = None if view is None else view.whole
        self.setVisible(whole is not None)
        if view is None or whole is None or whole.variation is None:
            return
        cases, found = whole.variation.cases, whole.variation.conclusion
        self.headline.setText(found.headline)
        self.shortfall.say(found.shortfall)
        self.notes.setText(" ".join(found.notes))
        self.notes.setVisible(bool(found.notes))
        offer(self.values, {n: case_name(whole.study, case) for n, case in enumerate(cases)})
        self.values.setCurrentIndex(view.case)
        self.warnings.say("\n".join(cases[view.case].warnings))
