"""Where the operators come from: computed on the regions, or loaded from files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QGridLayout, QLabel, QRadioButton

from funbo_engine import load_study
from funbo_engine.operators.excitation.delta_gap import Feed
from funbo_engine.operators.external.inventory import Inventory
from funbo_engine.operators.external.load import USUAL_NAMES, Supplied
from funbo_engine.options import (
    Count,
    FilePath,
    Impedance,
    Length,
    ListOf,
    Named,
    Option,
    Table,
    Text,
)
from funbo_engine.package_data import examples
from funbo_engine.study.execution.automatic import meshes_automatically
from funbo_engine.study.io.study_keys import ACCURACY, PLANE_WAVE_OPTIONS
from funbo_engine.study.model import Frequency
from funbo_engine.study.postprocess.assumptions import material_name
from funbo_engine.study.preview.plan import Files, Preview
from funbo_gui.document import Document
from funbo_gui.editors.feed_list import FEED_OPTIONS
from funbo_gui.forms.fields import Field, Menu
from funbo_gui.forms.guided_form import GuidedForm, field_for, heading, help_label
from funbo_gui.forms.lists import ListField
from funbo_gui.wizard.edits import central_feed
from funbo_gui.wizard.labels import listed, region_name
from funbo_gui.wizard.page import Page, scroll_column, widget_group

_OF_A_MESH = ("regions", "frequency", "feeds", "ground_plane")
SUPPLIED_OPTIONS = (
    Option(
        "files",
        ListOf(FilePath(), 0, 100),
        "Files",
        "The files may be NumPy (.npz or .npy), MATLAB (.mat), or text with one matrix per file.",
        (),
    ),
    Option(
        "names",
        Named(Text()),
        "Which array is which",
        "R0 and X0 are needed, or arrays that give them, such as Z. Q needs omW, or Xe and Xm.",
        {},
    ),
    Option(
        "surface_impedance",
        Impedance(),
        "Surface impedance (Ω/sq)",
        "If given, it multiplies Lmat and takes the place of Rmat and Xmat.",
    ),
    Option(
        "radius",
        Length(positive=True),
        "Radius",
        "The radius of the sphere around the structure. With a frequency it gives ka.",
    ),
    Option(
        "uncontrollable",
        ListOf(Count()),
        "Fixed (uncontrollable) unknowns",
        "The unknowns on metal that the design may not change, counted from 1.",
        (),
    ),
)
_INTEGRATION = replace(ACCURACY, label="Accuracy of the integrals")
_FEED = Option("feed", Table(FEED_OPTIONS), "Feed", "")
_FEEDS = Option(
    "feeds",
    ListOf(_FEED.type, 0, 1000),
    "Feeds",
    "A feed is a port. It applies 1 V across a narrow cut in the metal, called its gap, which runs "
    "between two points x, y, z.",
    (),
)
_MEANINGS = {
    "R0": "Radiation resistance",
    "X0": "Vacuum reactance",
    "Z0": "Vacuum impedance",
    "R": "Total resistance",
    "X": "Total reactance",
    "Z": "Total impedance",
    "omW": "Stored energy",
    "Xe": "Electric energy",
    "Xm": "Magnetic energy",
    "Rmat": "Material resistance",
    "Xmat": "Material reactance",
    "Lmat": "Gram matrix",
    "V": "Excitation",
    "F": "Far field",
}


class RolesField(Field):
    """For each operator, a menu of the arrays in the files."""

    def __init__(self, option: Option, inventory: Callable[[], Inventory]) -> None:
        super().__init__(option)
        self._inventory, self.menus = inventory, {role: Menu() for role in USUAL_NAMES}
        grid, rows = QGridLayout(self), (len(self.menus) + 1) // 2
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for number, (role, menu) in enumerate(self.menus.items()):
            column, row = divmod(number, rows)
            grid.addWidget(QLabel(f"{_MEANINGS.get(role, '')} {role}"), row, 2 * column)
            grid.addWidget(menu, row, 2 * column + 1)
            grid.setColumnStretch(2 * column + 1, 1)
            menu.setAccessibleName(role)
            menu.activated.connect(self.committed)

    def show_value(self, value: Any, unit: str) -> None:
        inventory, named = self._inventory(), {key.lower(): name for key, name in value.items()}
        for role, menu in self.menus.items():
            chosen, found = named.get(role.lower()), inventory.roles.get(role)
            menu.clear()
            unset = "automatic" if chosen or inventory.error else "none"
            menu.addItem(f"{found} (found)" if found and not chosen else unset, None)
            for name in dict.fromkeys(filter(None, (*inventory.shapes, chosen))):
                menu.addItem(name, name)
            menu.setCurrentIndex(menu.findData(chosen) if chosen else 0)

    def value(self, unit: str) -> Any:
        return {role: m.currentData() for role, m in self.menus.items() if m.currentIndex()}


class OperatorsPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__("operators", document)
        # The latest study of each sort, so that switching back loses nothing.
        self._meshed = self.study if self.study.regions else load_study(examples()["plate-q"])
        self._loaded = replace(self.study, operators=Supplied(()), frequency=Frequency("hz", ()))
        self.computed = QRadioButton("Compute it here, from the regions of the Geometry step")
        self.loaded = QRadioButton("Load its matrices from files that were made by another solver")
        self.accuracy, self.wave = GuidedForm(), GuidedForm()
        self.feeds, self.supplied = GuidedForm(self._feed_list), GuidedForm(self._supplied_field)
        self._found = help_label()
        self._illumination = widget_group(heading("Source: an incident plane wave"), self.wave)
        self._no_source = widget_group(
            heading("Source"),
            help_label("This question needs no source, because its answer holds for every feed."),
        )
        sources = self._no_source, self.feeds, self._illumination
        model = widget_group(heading("Model"), self.computed, self.loaded, self._found)
        parts = *sources, model, self.accuracy, self.supplied, self.options
        self._layout.addWidget(scroll_column(*parts), 1)
        self.computed.clicked.connect(self._compute_here)
        self.loaded.clicked.connect(self._load)
        self.accuracy.edited.connect(
            lambda _, word: self._change("Change integration", accuracy=word)
        )
        self.wave.edited.connect(self._edit_wave)
        self.feeds.edited.connect(self._edit_feeds)
        self.supplied.edited.connect(self._edit_supplied)

    def refresh(self, files: Files, preview: Preview) -> None:
        super().refresh(files, preview)
        study = self.study
        supplied, wave, unit = study.operators, study.plane_wave, study.unit
        if supplied is None:
            self._meshed, loadable = study, []
        else:
            self._loaded = study
            loadable = [o for o in SUPPLIED_OPTIONS if supplied.files or o.name == "files"]
        (self.loaded if supplied else self.computed).setChecked(True)
        self._found.setText(self._what_there_is())
        self.accuracy.show_values(() if supplied else (_INTEGRATION,), vars(study), unit)
        fed = bool(study.feeds) if supplied else self.kind.takes_feeds
        feeds = {"feeds": [vars(feed) for feed in study.feeds]}
        self.feeds.show_values((_FEEDS,) if fed else (), feeds, unit)
        self.wave.show_values(PLANE_WAVE_OPTIONS if wave else (), vars(wave) if wave else {}, unit)
        self._no_source.setVisible(not (supplied or fed or wave))
        self._illumination.setVisible(wave is not None)
        self.supplied.show_values(loadable, vars(supplied) if supplied else {}, unit)

    def _what_there_is(self) -> str:
        study, size = self.study, f"{self.unknowns:,} unknowns. " if self.unknowns else ""
        if study.operators is not None:
            arrays = listed(list(self._files.operators.shapes))
            return size + (f"The files hold {arrays}." if arrays else "")
        if meshes_automatically(study):
            size = "The mesh is automatic. "
        regions = [
            f"{region_name(study, i)}: {material_name(r)}" for i, r in enumerate(study.regions)
        ]
        return f"{size}Materials: {listed(regions, '; ')}."

    def _supplied_field(self, option: Option) -> Field:
        if option.name == "names":
            return RolesField(option, lambda: self._files.operators)
        return field_for(option)

    def _feed_list(self, option: Option) -> Field:
        return ListField(option, "feed", lambda: field_for(_FEED), self._another_feed)

    def _another_feed(self, shown: Sequence[Any]) -> list[Any]:
        return [vars(feed) for feed in central_feed(self._document.structure, self.study.feeds)]

    def _compute_here(self) -> None:
        if self.study.operators is not None:
            kept = {key: getattr(self._meshed, key) for key in _OF_A_MESH}
            self._change("Compute the model here", operators=None, **kept)

    def _load(self) -> None:
        if self.study.operators is None:
            # The regions' frequency says nothing of matrices made elsewhere.
            kept = {key: getattr(self._loaded, key) for key in ("operators", "frequency")}
            self._change("Load matrices", regions=(), feeds=(), ground_plane=None, **kept)

    def _edit_wave(self, name: str, value: Any) -> None:
        self._change("Change plane wave", plane_wave=replace(self._last_wave, **{name: value}))

    def _edit_feeds(self, name: str, feeds: Sequence[Any]) -> None:
        self._change("Change feeds", feeds=tuple(Feed(**feed) for feed in feeds))

    def _edit_supplied(self, name: str, value: Any) -> None:
        assert self.study.operators is not None
        self._change(
            "Change the loaded matrices", operators=replace(self.study.operators, **{name: value})
        )
