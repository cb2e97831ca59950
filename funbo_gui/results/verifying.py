"""Running the verifier on a run, and showing what it found."""

from collections import Counter
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from funbo_engine import Result
from funbo_engine.monitor import Monitor
from funbo_engine.study.drivers.verification import CheckedPoint, verify_run
from funbo_engine.study.postprocess.number_text import frequency_text
from funbo_gui.tasks.compute_worker import Task

_OUTCOMES = {"holds": "Holds", "fails": "FAILS", "unchecked": "Not checked"}
_METHOD = "The checks use matrices that were built afresh on the mesh of this run."
_LIMIT = "The limit of the region and its error are estimates, which cannot be verified."
_DESIGNS = "The designs beside this run are not checked."


def verification(result: Result, parent: QWidget) -> Task:
    def work(monitor: Monitor) -> list[CheckedPoint]:
        checked: list[CheckedPoint] = []
        monitor.report(0.0, "Verifying the run")
        for point in verify_run(result, Monitor(cancel=monitor.cancel)):
            checked.append(point)
            monitor.report(len(checked) / len(result.all_points), "Verifying the run")
        return checked

    return Task(work, lambda checked: _show(result, checked, parent))


def _show(result: Result, checked: Sequence[CheckedPoint], parent: QWidget) -> None:
    counts = Counter(finding.outcome for point in checked for finding in point.findings)
    if counts["fails"]:
        verdict = "This run states something that does not hold. Compute it again."
    elif counts["holds"]:
        verdict = "Everything that was checked holds."
    else:
        verdict = "Nothing could be checked."
    icon = QMessageBox.Icon.Information
    if counts["fails"] or not counts["holds"]:
        icon = QMessageBox.Icon.Warning
    tally = f"Passed: {counts['holds']}. Failed: {counts['fails']}."
    notes = [f"{tally} Not checked: {counts['unchecked']}.", _METHOD]
    notes += [_LIMIT] if any(point.limit for point in result.all_points) else []
    notes += [_DESIGNS] if result.study.designs else []
    box = QMessageBox(icon, "Verification", verdict, QMessageBox.StandardButton.Close, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setInformativeText("\n\n".join(notes))
    box.setDetailedText("\n\n".join(map(_details, checked)))
    box.finished.connect(box.deleteLater)
    box.open()


def _details(checked: CheckedPoint) -> str:
    lines = [f"{_OUTCOMES[f.outcome]}: {f.subject}. {f.reason}".strip() for f in checked.findings]
    place = ", ".join(filter(None, (checked.case, frequency_text(checked.point))))
    return "\n".join([place, *(lines or ["There is no answer to check."])])
