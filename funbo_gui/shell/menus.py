"""The menu bar."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtGui import QActionGroup, QKeySequence
from PySide6.QtWidgets import QInputDialog, QMainWindow, QMenu, QTabBar

from funbo_gui.document import Document
from funbo_gui.persistence.open_save import StudyFiles
from funbo_gui.shell.cluster_dialog import ClusterDialog
from funbo_gui.shell.help import show_about, show_manual
from funbo_gui.shell.theme import THEMES, saved_theme, set_theme
from funbo_gui.start.starter import Starter

_Keys = QKeySequence.StandardKey


class Commands(NamedTuple):
    """What the main window does when an entry of a menu is chosen."""

    import_geometry: Callable[[], None]
    save: Callable[[bool], None]
    """Its argument says whether to ask for a new name."""
    compute: Callable[[], None]
    cancel: Callable[[], None]


def _add(menu: QMenu, text: str, slot: Callable[[], object], key: "_Keys | str" = "") -> None:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(key))
    action.triggered.connect(lambda: slot())


def add_menus(
    window: QMainWindow,
    document: Document,
    files: StudyFiles,
    starter: Starter,
    steps: QTabBar,
    exports: QMenu,
    commands: Commands,
) -> None:
    bar, stack = window.menuBar(), document.undo_stack
    menu = bar.addMenu("&File")
    _add(menu, "&New", files.new, _Keys.New)
    starter.list_templates(menu.addMenu("Start from a &template"))
    _add(menu, "&Open…", files.choose_and_open, _Keys.Open)
    menu.addMenu(files.recent_menu)
    _add(menu, "&Import geometry…", commands.import_geometry, "Ctrl+I")
    menu.addSeparator()
    _add(menu, "&Save", partial(commands.save, False), _Keys.Save)
    _add(menu, "Save &as…", partial(commands.save, True), "Ctrl+Shift+S")
    menu.addMenu(exports)
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q")

    menu = bar.addMenu("&Edit")
    undo, redo = stack.createUndoAction(window), stack.createRedoAction(window)
    undo.setShortcuts(_Keys.Undo)
    others = [keys for keys in QKeySequence.keyBindings(_Keys.Redo) if keys.toString() != "Ctrl+Y"]
    redo.setShortcuts([QKeySequence("Ctrl+Y"), *others])
    menu.addActions([undo, redo])
    _add(menu, "Study &title…", partial(_edit_title, window, document))

    menu = bar.addMenu("&View")
    for index in range(steps.count()):
        show = partial(steps.setCurrentIndex, index)
        _add(menu, f"&{steps.tabText(index)}", show, f"Ctrl+{index + 1}")
    _add_themes(menu.addMenu("&Theme"))

    menu = bar.addMenu("&Run")
    _add(menu, "&Compute", commands.compute, "F5")
    _add(menu, "C&ancel", commands.cancel, "Shift+F5")
    _add(menu, "&Where to compute…", lambda: ClusterDialog(window).exec())

    menu = bar.addMenu("E&xamples")
    _add(menu, "&Gallery of examples and templates…", starter.show_gallery, "Ctrl+G")
    menu.addSeparator()
    starter.list_examples(menu)

    menu = bar.addMenu("&Help")
    _add(menu, "&Manual", partial(show_manual, window))
    _add(menu, "&Help on this step", lambda: show_manual(window, steps.currentIndex()), "F1")
    _add(menu, "&About FunBo, and reporting a bug", partial(show_about, window))


def _add_themes(menu: QMenu) -> None:
    group = QActionGroup(menu)
    for name, label in THEMES.items():
        _add(menu, label, partial(set_theme, name))
        action = group.addAction(menu.actions()[-1])
        action.setCheckable(True)
        action.setChecked(name == saved_theme())


def _edit_title(window: QMainWindow, document: Document) -> None:
    study = document.study
    title, accepted = QInputDialog.getText(window, "FunBo", "Title of the study", text=study.title)
    if accepted:
        document.edit(replace(study, title=title), "Change title")
