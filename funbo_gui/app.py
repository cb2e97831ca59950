"""``funbo [FILE]``: opens the window."""

import argparse
import gc
import logging
import os
import sys
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from funbo_engine.package_data import RESOURCES


def main() -> int:
    parser = argparse.ArgumentParser(prog="funbo", description="Open the FunBo window.")
    parser.add_argument("file", nargs="?", type=Path, help="a project or a study to open")
    path = parser.parse_args().file
    if sys.platform == "linux" and "QT_QPA_PLATFORM" not in os.environ:
        if os.environ.get("DISPLAY"):
            os.environ["QT_QPA_PLATFORM"] = "xcb"  # VTK draws into X11 windows, also on Wayland.
        elif not os.environ.get("WAYLAND_DISPLAY"):
            sys.exit("There is no display for the window. Use funbo-cli, or set DISPLAY.")
    # The imports make many objects and no garbage. Looking for some would delay the window.
    gc.disable()
    from funbo_gui.main_window import MainWindow
    from funbo_gui.shell.help import start_log
    from funbo_gui.shell.theme import outline_controls, repaint_all, saved_theme, set_theme

    application = QApplication(["FunBo"])
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(RESOURCES / "icons" / "funbo.svg")))
    application.setDesktopFileName("funbo")
    start_log()
    if (theme := saved_theme()) != "system":
        set_theme(theme)
    outline_controls()
    application.styleHints().colorSchemeChanged.connect(lambda: QTimer.singleShot(0, repaint_all))
    window = MainWindow()
    gc.freeze()
    gc.enable()

    def show_error(
        kind: type[BaseException], error: BaseException, _: TracebackType | None
    ) -> None:
        logging.getLogger(__name__).error("An unexpected error", exc_info=error)
        window.notify(f"Something went wrong ({kind.__name__}: {error}). Your study is intact.")

    sys.excepthook = show_error
    window.show()
    if path is not None:
        window.files.open(path)
    window.files.offer_recovery()
    return application.exec()
