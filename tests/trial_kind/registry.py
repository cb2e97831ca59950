"""What the lines in the two registries do, for the length of one test."""

from funbo_engine import study_from_dict
from funbo_engine.presentation.kinds import PRESENTERS
from funbo_engine.problems import KINDS, METRICS
from funbo_engine.problems.solving import add_null_checks
from funbo_engine.problems.verification.answers import add_verification
from funbo_engine.study.io.study_keys import _KIND
from tests.trial_kind import kinds
from tests.trial_kind.presenter import CouplingPresenter


def register(monkeypatch):
    (kind,) = kinds.KINDS
    monkeypatch.setitem(KINDS, kind.name, add_verification(add_null_checks(kind)))
    monkeypatch.setitem(PRESENTERS, kind.name, CouplingPresenter)
    # These two are filled from the registry when they are imported.
    monkeypatch.setitem(_KIND.type.labels, kind.name, kind.title)
    monkeypatch.setitem(METRICS, "coupling", kind.metrics["coupling"])


def two_dipoles(kind="coupling", **top):
    strip = {"shape": "rectangle", "size": [480, 12], "pixels": [16, 1], "conductivity": 5.8e7}
    data = {
        "unit": "mm",
        "region": [strip | {"center": [0, y, 0]} for y in (0, 200)],
        "feed": [{"from": [0, y - 6, 0], "to": [0, y + 6, 0]} for y in (0, 200)],
        "frequency": {"hz": [280e6, 300e6]},
        "problem": {"kind": kind},
    }
    return study_from_dict(data | top)
