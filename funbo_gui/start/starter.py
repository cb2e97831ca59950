"""Opening the gallery, an example or a template, and the menu that lists them."""

from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from funbo_engine.package_data import examples
from funbo_gui.persistence.open_save import StudyFiles
from funbo_gui.start.catalogue import Entry, groups
from funbo_gui.start.templates import TEMPLATES, Template


class Starter:
    def __init__(self, files: StudyFiles, window: QWidget) -> None:
        self._files, self._window = files, window

    def show_gallery(self) -> None:
        from funbo_gui.start.gallery import Gallery  # The launch does not wait for the dialogs.

        gallery = Gallery(self._window)
        gallery.chosen.connect(self.start)
        gallery.open()

    def start(self, item: Entry | Template) -> None:
        if isinstance(item, Template):
            from funbo_gui.start.template_dialog import TemplateDialog

            TemplateDialog(item, self._files.start_from, self._window).open()
        else:
            self._files.open(examples()[item.key], as_copy=True)

    def list_templates(self, menu: QMenu) -> None:
        for template in TEMPLATES:
            menu.addAction(f"{template.name}…", partial(self.start, template))

    def list_examples(self, menu: QMenu) -> None:
        for title, entries in groups().items():
            group = menu.addMenu(f"&{title}")
            for entry in entries:
                group.addAction(entry.name, partial(self.start, entry)).setStatusTip(entry.sentence)
