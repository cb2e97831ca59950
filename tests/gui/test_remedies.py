"""Every remedy code leads to a button, and the button helps."""

from dataclasses import replace

import pytest

from funbo_engine import FunBoError, run
from funbo_engine.errors import Diagnosis, Remedy
from funbo_engine.presentation.presenter import UNANSWERED
from funbo_engine.study.model import Vary
from funbo_engine.study.preview.first_mesh import starting_structure
from funbo_gui.remedies.offers import OFFERS, offers
from tests.gui.actions import compute, go_to
from tests.gui.wizard_actions import click, open_page
from tests.studies import plate, study

STRIP = [plate(size=[0.1, 0.002], pixels=[8, 1])]
WITHOUT_LOOPS = [
    {"shape": "polygon", "points": [[0, 0], [0.1, 0], [0.1, 0.01], [0, 0.01]], "edge_length": 0.03}
]
LOSSY = [plate(pixels=[4, 2], surface_impedance=0.01)]
RAISED = [plate(pixels=[4, 2], surface_impedance=0.01, center=[0, 0, 0.02])]
WAVE = {"travel": [0, 0, -1], "polarization": [1, 0, 0]}
ON_THE_GROUND = {"ground_plane": {"z": 0}}
FEED = {"from": [0, -0.025, 0], "to": [0, 0.025, 0]}
FAULTS = {
    "add-loss": lambda: study("max-gain", STRIP, direction=[0, 0, 1]),
    "add-feed": lambda: study("simulate", LOSSY),
    "move-feed": lambda: study("simulate", LOSSY, top={"feed": [FEED | {"to": FEED["from"]}]}),
    "add-plane-wave": lambda: study("max-absorption", LOSSY),
    "turn-plane-wave": lambda: study(
        "max-absorption",
        LOSSY,
        top={"plane_wave": {"travel": [1, 0, 0], "polarization": [0, 0, 1]}},
    ),
    "remove-plane-wave": lambda: study("simulate", LOSSY, top={"feed": [FEED], "plane_wave": WAVE}),
    "choose-direction": lambda: study("max-gain", RAISED, top=ON_THE_GROUND, direction=[0, 0, -1]),
    "choose-polarization": lambda: study(
        "max-gain", LOSSY, direction=[1, 0, 0], polarization=[0, 0, 1]
    ),
    "remove-nulls": lambda: study("max-gain", LOSSY, direction=[0, 0, 1], nulls=[[0, 0, -1]]),
    "lower-directivity": lambda: study(
        "min-q", [plate(pixels=[1, 1])], direction=[0, 0, 1], directivity=2.5
    ),
    "allow-tuning": lambda: study("min-q", WITHOUT_LOOPS, self_resonant=True),
    "raise-frequency": lambda: study("min-q", LOSSY, top={"frequency": {"hz": 868}}),
    "lower-frequency": lambda: study("min-q", LOSSY, top={"frequency": {"hz": 868e9}}),
    "change-roles": lambda: study("min-q", [plate(pixels=[4, 2], role="uncontrollable")]),
    "move-ground": lambda: study("min-q", LOSSY, top=ON_THE_GROUND),
}


def diagnosis_of(asked):
    try:
        (point,) = run(asked).points
    except FunBoError as error:
        return error.diagnosis
    return point.diagnosis if point.status in UNANSWERED else None


@pytest.mark.parametrize("remedy", FAULTS)
def test_the_offered_change_gives_an_answer(qapp, remedy):
    asked = FAULTS[remedy]()
    diagnosis = diagnosis_of(asked)
    assert remedy in diagnosis.remedies
    structure = None if remedy == "move-ground" else starting_structure(asked)
    first = offers(replace(diagnosis, remedies=(remedy,)), asked, structure)[0]
    assert diagnosis_of(first.study) is None, first.text


@pytest.mark.parametrize("remedy", Remedy)
def test_every_remedy_has_an_offer(qapp, remedy):
    options = {"direction": [0, 0, 1], "directivity": 2, "nulls": [[1, 0, 0]]}
    asked = study(
        "min-q", LOSSY, top={"plane_wave": WAVE | {"amplitude": 2}}, self_resonant=True, **options
    )
    found = offers(
        Diagnosis("", "", (remedy, "of a later version")), asked, starting_structure(asked)
    )
    assert found and remedy in OFFERS
    for offer in found:
        assert (offer.study is None) == (offer.place is not None) == offer.text.endswith("…")
        assert (offer.study == asked) == (remedy == "run-again")


def test_an_automatic_mesh_is_changed_through_its_limit(qapp):
    asked = study("min-q", top={"tolerance": 0.01, "max_unknowns": 1000})
    diagnosis = Diagnosis("", "", ("coarsen-mesh", "refine-mesh"))
    found = offers(diagnosis, asked, starting_structure(asked))
    assert [offer.study.max_unknowns for offer in found] == [500, None]


def test_a_result_without_an_answer_offers_buttons(qtbot, window):
    window.document.reset(FAULTS["allow-tuning"]())
    compute(qtbot, window)
    remedies = window.results_step.summary.remedies

    def button(words):
        return next(button for button in remedies.buttons if words in button.text())

    click(qtbot, button("Raise the frequency"))
    assert window.focusWidget() is window.problem_step.frequency.fields["hz"].editors[0]
    go_to(qtbot, window, 2)
    click(qtbot, button("Enlarge"))
    assert window.geometry_step.isVisible()
    go_to(qtbot, window, 2)
    click(qtbot, button("Allow a tuning element"))
    qtbot.waitUntil(window.compute_button.isEnabled)
    assert window.document.result.points[0].status == "optimal"
    assert not any("Allow a tuning" in each.text() for each in remedies.buttons)
    window.document.undo_stack.undo()
    assert window.document.study.problem.options.self_resonant


def test_the_wizard_offers_the_same_remedies(qtbot, window):
    step = window.problem_step
    open_page(qtbot, window, "goal")
    window.document.reset(FAULTS["move-ground"]())
    click(qtbot, step.show_fault)
    assert window.geometry_step.isVisible()
    go_to(qtbot, window, 1)
    click(qtbot, step.mend)
    assert window.document.study.ground < 0 and not step.notice.text()
    pair = study("min-q", [plate(pixels=[2, 1]), plate(pixels=[2, 1], center=[0.1, 0, 0])])
    window.document.reset(replace(pair, vary=Vary(parameter="center.x", values=(-0.02, -0.01))))
    assert "move together" in step.notice.text() and "keep_together" not in step.notice.text()
    click(qtbot, step.mend)
    assert "At -0.02 m: Region 1 no longer touches" in step.vary.effects.text().replace("−", "-")
