from dataclasses import replace

import numpy as np
import pytest

from funbo_engine import InputError, run
from funbo_engine.problems.limit import Limit
from funbo_engine.problems.mesh_error import Convergence
from funbo_engine.problems.shape_search.detail import Layout
from funbo_engine.study.execution import cost, prepare
from funbo_engine.study.preview import first_mesh
from funbo_gui.document import Document
from funbo_gui.tasks.compute_action import computation
from funbo_gui.wizard import problem_step
from tests.studies import plate, study


@pytest.fixture(autouse=True)
def _little_memory(monkeypatch):
    monkeypatch.setattr(cost, "usable_bytes", lambda: 1e9)


@pytest.mark.parametrize("pixels", [200, 3000])
def test_a_job_that_is_far_too_large_is_refused_unmeshed_as_compute_does(pixels, monkeypatch):
    huge = study("min-q", [plate(pixels=[pixels, pixels])])
    monkeypatch.setattr(first_mesh, "build_structure", pytest.fail)
    with pytest.raises(InputError) as refusal:
        prepare.check_size(huge)
    assert Document(huge).mesh_error == str(refusal.value)


def test_a_job_for_a_cluster_is_shown_and_is_no_fault_there(qtbot, monkeypatch):
    document = Document(study("min-q", [plate(pixels=[40, 30])]))
    assert document.structure is not None
    qtbot.addWidget(step := problem_step.ProblemStep(document))
    assert "GB of memory" in step.current_fault()
    monkeypatch.setattr(problem_step, "saved_scheduler", lambda: "a cluster")
    assert step.current_fault() == "" and step.preview.route
    step.shut_down()


def limit(error, converged):
    return {"limit": Limit(metric="q", value=36.0, error=error, converged=converged)}


def cut(*removed):
    return {"layout": Layout(removed=np.array(removed))}


@pytest.mark.parametrize(
    ("before", "after", "runs"),
    [
        ({"status": "failed"}, {}, 1),
        (limit(1.0, False), limit(0.1, True), 1),
        (limit(0.1, True), limit(1.0, False), 2),
        (limit(0.5, False), limit(1.0, False), 2),
        (cut(1, 2), cut(1, 2), 1),
        (cut(1, 2), cut(1), 2),
        ({}, {"status": "failed"}, 2),
        ({"convergence": Convergence((), 1.0, 36.0, 0.1, ())}, {}, 2),
    ],
)
def test_computing_again_replaces_a_run_only_if_nothing_is_lost(before, after, runs):
    result = run(study("min-q", [plate(pixels=[2, 1])]))
    old, new = (replace(result, points=(replace(result.points[0], **c),)) for c in (before, after))
    document = Document(result.study)
    document.set_runs((old,))
    computation(document, lambda: None, lambda _: None).on_done(new)
    assert document.runs == (old, new)[-runs:]
