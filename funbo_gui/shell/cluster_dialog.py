"""Where studies are computed: on this computer or on a Dask cluster. The choice is saved."""

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QRadioButton,
    QVBoxLayout,
    QWidget,
)

from funbo_engine import InputError
from funbo_engine.study.parallel.cluster import scheduler_address
from funbo_gui.persistence.user_settings import user_settings
from funbo_gui.widgets import Notice, plain_label

_USED, _ADDRESS = "cluster/used", "cluster/scheduler"
_EXPLANATION = (
    "The points of a sweep are spread over the cluster's workers. Each worker needs this version "
    "of FunBo, but it does not need your files. Connect only to a cluster that you trust."
)


def _saved_address() -> str:
    return str(user_settings().value(_ADDRESS, "", str))


def saved_scheduler() -> str | None:
    """The address to compute at, or None for this computer."""
    return (_saved_address() or None) if user_settings().value(_USED, False, bool) else None


class ClusterDialog(QDialog):
    """The dialog that chooses where to compute. It saves the choice when it is accepted."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Where to compute")
        self.local = QRadioButton("On &this computer")
        self.cluster = QRadioButton("On the &Dask cluster whose scheduler is at")
        self.address = QLineEdit(_saved_address(), placeholderText="tcp://HOST:8786")
        self.address.setAccessibleName("Scheduler address")
        self.notice = Notice()
        standard = QDialogButtonBox.StandardButton
        self.buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        layout = QVBoxLayout(self)
        layout.setSizeConstraint(QVBoxLayout.SizeConstraint.SetFixedSize)
        self.address.setMinimumWidth(420)
        for widget in (self.local, self.cluster, self.address, plain_label(_EXPLANATION)):
            layout.addWidget(widget)
        layout.addWidget(self.notice)
        layout.addWidget(self.buttons)
        (self.local if saved_scheduler() is None else self.cluster).setChecked(True)
        self._follow_choice()
        self.cluster.toggled.connect(self._follow_choice)
        self.cluster.clicked.connect(lambda: self.address.setFocus())
        self.address.textEdited.connect(lambda: self.notice.say(""))
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def accept(self) -> None:
        settings = user_settings()
        if self.cluster.isChecked():
            try:
                settings.setValue(_ADDRESS, scheduler_address(self.address.text()))
            except InputError as error:
                self.notice.say(str(error))
                return
        settings.setValue(_USED, self.cluster.isChecked())
        super().accept()

    def _follow_choice(self) -> None:
        self.address.setEnabled(self.cluster.isChecked())
        self.notice.say("")
