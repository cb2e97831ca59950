"""The Export menu. The files are written on the worker's thread."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QFileDialog, QMenu, QMessageBox, QWidget

from funbo_engine.export.figure_settings import FigureSettings
from funbo_engine.export.formats import DEFAULT_FORMATS
from funbo_engine.monitor import Monitor
from funbo_engine.plots.view import View
from funbo_engine.study.io.file_digests import check_repeatable
from funbo_engine.study.postprocess.matching import response_of
from funbo_engine.study.postprocess.metric_values import frequency_index
from funbo_gui.document import Document
from funbo_gui.results.figure_dialog import FIGURE_FORMATS, FigureDialog, saved_figure_settings
from funbo_gui.shell.task_bar import TaskBar
from funbo_gui.tasks.compute_worker import Task

if TYPE_CHECKING:
    from funbo_engine.plots.catalogue import Plot

FigureSource: TypeAlias = "Callable[[], tuple[Plot, View]]"

_ARRAYS = {"mat": "MATLAB", "npz": "NumPy"}
_DATA = {"csv": "CSV table", "json": "JSON", **_ARRAYS}
_MESHES = {"stl": "STL", "msh": "Gmsh", "nas": "NASTRAN"}
_BOARDS = {"kicad_mod": "KiCad footprint", "zip": "Gerber files"}
_OUTLINES = {"svg": "SVG outline", "dxf": "DXF outline"}


def _plots_of(view: View) -> "list[Plot]":
    """The plots of a view. Those that show the answer come first."""
    from funbo_engine.plots.catalogue import CHARTS, CURRENT, FIELD, GEOMETRY, PATTERN, SHAPE

    plots = [*CHARTS, SHAPE, CURRENT, FIELD, PATTERN, GEOMETRY]
    plots.sort(key=lambda plot: not plot.leads or plot.name in ("mesh-error", "geometry"))
    return [plot for plot in plots if plot.applies(view)]


def _fits_a_board(view: View | None) -> bool:
    from funbo_engine.export.board_artwork import fits_a_board

    return view is not None and fits_a_board(view.result, view.point)


class Exporter:
    """Runs the exports.

    It imports the writers only when they are used, to keep the launch quick.
    """

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        tasks: TaskBar,
        shown: Callable[[], View | None],
        return_loss: Callable[[], float],
    ) -> None:
        self._parent, self._document, self._tasks = parent, document, tasks
        self._shown, self._return_loss = shown, return_loss
        self._folder: Path | None = None
        self.figure_dialog: FigureDialog | None = None
        self.menu = QMenu("&Export", parent)
        self.menu.aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        view = self._shown()
        meshed = view.result.structure if view else self._document.structure
        shaped = view and view.point.found_metal
        fed = view and response_of(view.result.study, view.result.points, view.point)
        self.menu.clear()
        if view is not None and self._document.is_stale(view.run):
            # The File menu has this one too, where the run and its notice may be out of sight.
            self.menu.addAction("From an outdated run, not from what is set now:").setEnabled(False)
        entries: tuple[tuple[str, object, Callable[[Any], None]], ...] = (
            ("PDF &report…", view, self._report),
            ("One &figure, for a paper…", view and _plots_of(view), self._any_figure),
            ("&All figures and data to a folder…", view, self._everything),
            ("&Data: CSV, JSON, MATLAB, NumPy…", view, self._data),
            ("&Currents on the mesh: VTU…", view and view.on_mesh, self._currents),
            ("&Mesh: STL, Gmsh, NASTRAN…", meshed, self._mesh),
            ("S&hape found: SVG, DXF, mesh…", shaped, self._shape),
            (
                "Shape for the &board: KiCad, Gerber…",
                shaped and _fits_a_board(view),
                self._for_a_board,
            ),
            ("Shape for a sol&ver, with its feed closed…", shaped, self._shape_for_a_solver),
            ("S parameters: &Touchstone…", fed, self._touchstone),
            ("Matrices (&Operators): MATLAB, NumPy…", True, self._operators),
            ("&Study, for the command line: TOML…", True, self._study),
        )
        for text, possible, export in entries:
            self.menu.addAction(text, partial(export, view)).setEnabled(bool(possible))

    def save_shape(self) -> None:
        """Export the shape that is shown, as the copper of its board if it has one."""
        if (view := self._shown()) is not None and view.point.found_metal is not None:
            is_on_a_board = any(region.shape == "board" for region in view.result.study.regions)
            (self._for_a_board if is_on_a_board and _fits_a_board(view) else self._shape)(view)

    def save_figure(self, source: FigureSource) -> None:
        self._export_figure([source()])

    def copy_figure(self, source: FigureSource) -> None:
        self._copy(*source(), saved_figure_settings())

    def _any_figure(self, view: View) -> None:
        self._export_figure([(plot, view) for plot in _plots_of(view)])

    def _export_figure(self, figures: "Sequence[tuple[Plot, View]]") -> None:
        # It is kept, since a preview may still be on its way when it closes.
        dialog = self.figure_dialog = self.figure_dialog or FigureDialog(self._parent)
        if (chosen := dialog.ask(figures)) is None:
            return
        (plot, view), settings, kind = chosen, dialog.settings, dialog.format.currentData()

        def write(path: Path, _: Monitor) -> None:
            from funbo_engine.export.figures import figure_of, write_figure

            write_figure(figure_of(plot, view, settings), path)

        if dialog.wants_copy:
            self._copy(plot, view, settings)
        else:
            self._save(plot.name, {kind: FIGURE_FORMATS[kind]} | FIGURE_FORMATS, write)

    def _copy(self, plot: "Plot", view: View, settings: FigureSettings) -> None:
        def draw(_: Monitor) -> QImage:
            from funbo_engine.export.figures import figure_bytes, figure_of

            return QImage.fromData(figure_bytes(figure_of(plot, view, settings), "png"))

        def copy(picture: QImage) -> None:
            QGuiApplication.clipboard().setImage(picture)
            self._tasks.said.emit("The figure is on the clipboard.")

        self._tasks.start(Task(draw, copy))

    def _report(self, view: View) -> None:
        from funbo_engine.export.report import write_report

        loss = self._return_loss()
        self._save("report", {"pdf": "PDF"}, lambda path, m: write_report(view, path, loss, m))

    def _everything(self, view: View) -> None:
        from funbo_engine.export.folder import replaced_files, write_folder

        name = QFileDialog.getExistingDirectory(self._parent, "Export to", str(self._start()))
        if not name:
            return
        folder, formats = Path(name), (*DEFAULT_FORMATS, "svg", "report")
        taken = replaced_files(view, folder, formats)
        question = (
            f"This folder has {len(taken)} files with the same names or from an earlier export. "
            "Replace them?"
        )
        if (
            taken
            and QMessageBox.question(self._parent, "FunBo", question)
            != QMessageBox.StandardButton.Yes
        ):
            return
        self._folder = folder
        work = partial(
            write_folder,
            view,
            folder,
            formats,
            self._return_loss(),
            source=self._document.path,
            settings=saved_figure_settings(),
        )
        self._tasks.start(Task(work, lambda new: self._say(f"{len(new)} files to {new[0].parent}")))

    def _data(self, view: View) -> None:
        from funbo_engine.export.data import write_data

        self._save("results", _DATA, lambda path, _: write_data(view.run, path))

    def _currents(self, view: View) -> None:
        from funbo_engine.export.currents import write_currents

        kinds = {"vtu": "VTK, for ParaView"}
        self._save("currents", kinds, lambda path, _: write_currents(view.result, view.point, path))

    def _mesh(self, view: View | None) -> None:
        from funbo_engine.export.meshes import write_structure

        source = view.result if view else self._document
        structure, study = source.structure, source.study
        assert structure is not None
        self._save("mesh", _MESHES, lambda path, _: write_structure(structure, study, path))

    def _shape(self, view: View) -> None:
        from funbo_engine.export.shapes import write_shape

        self._save(
            "metal", _OUTLINES | _MESHES, lambda path, _: write_shape(view.result, view.point, path)
        )

    def _for_a_board(self, view: View) -> None:
        from funbo_engine.export.board_shapes import write_board_shape

        notes: list[str] = []

        def write(path: Path, _: Monitor) -> None:
            notes.extend(write_board_shape(view.result, view.point, path))

        def explain(path: str) -> None:
            self._say(path)
            box = QMessageBox(QMessageBox.Icon.Information, "FunBo", "", parent=self._parent)
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.setText(f"Wrote {Path(path).name}")
            box.setInformativeText("\n\n".join(notes))
            box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            box.open()

        self._save("antenna", _BOARDS, write, done=explain)

    def _shape_for_a_solver(self, view: View) -> None:
        from funbo_engine.export.meshes import write_mesh

        metal, unit = view.point.found_metal, view.result.study.unit
        assert metal is not None
        self._save("metal-closed", _MESHES, lambda path, _: write_mesh(metal, path, unit))

    def _touchstone(self, view: View) -> None:
        from funbo_engine.export.touchstone import touchstone_suffix, write_touchstone

        kinds = {touchstone_suffix(view.result).lstrip("."): "Touchstone"}
        self._save(
            "antenna", kinds, lambda path, _: write_touchstone(view.result, view.point, path)
        )

    def _operators(self, view: View | None) -> None:
        from funbo_engine.export.operators import write_operators

        study = view.result.study if view else self._document.study
        index = frequency_index(view.result, view.point) if view else 0
        structure = view.result.structure if view else None
        write = partial(write_operators, study, index, structure=structure)
        self._save("operators", _ARRAYS, write, view)

    def _study(self, view: View | None) -> None:
        from funbo_engine.export.studies import write_study

        study = view.run.study if view else self._document.study
        self._save("study", {"toml": "Study"}, lambda path, _: write_study(study, path), view)

    def _start(self) -> Path:
        return self._folder or (self._document.path.parent if self._document.path else Path())

    def _save(
        self,
        stem: str,
        kinds: dict[str, str],
        write: Callable[[Path, Monitor], object],
        repeats: View | None = None,
        done: Callable[[str], None] | None = None,
    ) -> None:
        """Ask for a name and write a file.

        One that ``repeats`` a run needs that run's files unchanged.
        """
        filters = {f"{label} (*.{kind})": kind for kind, label in kinds.items()}
        dialog = QFileDialog(self._parent, "Export", str(self._start() / stem), ";;".join(filters))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        # With a default suffix, the question about replacing a file is asked of the real name.
        dialog.setDefaultSuffix(next(iter(kinds)))
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
        accepted = dialog.exec()
        dialog.deleteLater()
        if accepted:
            path = Path(dialog.selectedFiles()[0])
            self._folder = path.parent

            def work(monitor: Monitor) -> str:
                if repeats is not None:
                    check_repeatable(repeats.result)
                write(path, monitor)
                return str(path)

            self._tasks.start(Task(work, done or self._say))

    def _say(self, what: str) -> None:
        self._tasks.said.emit(f"Wrote {what}")
