"""Opening the manual, the log, and what a bug report needs."""

import logging
import platform
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs
from PySide6.QtCore import Qt, qVersion
from PySide6.QtWidgets import QMessageBox, QWidget

from funbo_engine import __version__

_PAGE_OF_STEP = ("how-to/window.md", "how-to/wizard.md", "how-to/results.md")


def log_path() -> Path:
    return platformdirs.user_log_path("FunBo", appauthor=False) / "funbo.log"


def start_log() -> None:
    try:
        log_path().parent.mkdir(parents=True, exist_ok=True)
        handler: logging.Handler = RotatingFileHandler(log_path(), "a", 1 << 20, 1, "utf-8")
    except OSError:
        handler = logging.StreamHandler()
    logging.basicConfig(handlers=[handler], format="%(asctime)s %(name)s: %(message)s")
    for package in ("funbo_engine", "funbo_gui"):
        logging.getLogger(package).setLevel(logging.INFO)
    logging.getLogger(__name__).info(_versions())


def _versions() -> str:
    system = f"{platform.system()} {platform.release()} {platform.machine()}"
    return f"FunBo {__version__}, Python {platform.python_version()}, Qt {qVersion()}, {system}"


def show_about(parent: QWidget) -> None:
    box = QMessageBox(parent, textFormat=Qt.TextFormat.PlainText)
    box.setWindowTitle("About FunBo")
    box.setText(
        f"{_versions()}\n\nAn independent implementation of the method of Liska, Jelinek and Capek "
        "(2021), under the MIT licence.\n\nWith a bug report, send the first line above, the study "
        f"or project, and the log:\n{log_path()}"
    )
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def show_manual(parent: QWidget, step: int | None = None) -> None:
    """Open the manual at the page about a step of the window (counted from 0), or at the front."""
    # The Markdown parser would slow the launch.
    from funbo_engine.documentation.pages import FRONT_PAGE
    from funbo_gui.manual.window import Manual

    manual = parent.findChild(Manual) or Manual(parent)
    manual.present(FRONT_PAGE if step is None else _PAGE_OF_STEP[step])
