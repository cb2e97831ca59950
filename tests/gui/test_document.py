import pytest

from funbo_engine import InputError
from funbo_engine.study import estimate, preparing
from funbo_gui import document as documents
from funbo_gui.document import Document
from funbo_gui.wizard import problem_step
from tests.studies import plate, study


@pytest.fixture(autouse=True)
def _little_memory(monkeypatch):
    monkeypatch.setattr(estimate, "usable_bytes", lambda: 1e9)


@pytest.mark.parametrize("pixels", [200, 3000])
def test_a_job_that_is_far_too_large_is_refused_unmeshed_as_compute_does(pixels, monkeypatch):
    huge = study("min-q", [plate(pixels=[pixels, pixels])])
    monkeypatch.setattr(documents, "build_structure", pytest.fail)
    with pytest.raises(InputError) as refusal:
        preparing.check_size(huge)
    assert Document(huge).mesh_error == str(refusal.value)


def test_a_job_for_a_cluster_is_shown_and_is_no_fault_there(qtbot, monkeypatch):
    document = Document(study("min-q", [plate(pixels=[40, 30])]))
    assert document.structure is not None
    qtbot.addWidget(step := problem_step.ProblemStep(document))
    assert "GB of memory" in step.current_fault()
    monkeypatch.setattr(problem_step, "saved_scheduler", lambda: "a cluster")
    assert step.current_fault() == "" and step.preview.route
    step.shut_down()
