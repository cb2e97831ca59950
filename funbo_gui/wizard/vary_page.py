"""Sweeping a size, a position or a material value, and the two searches that build on that."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QPushButton

from funbo_engine import InputError, Study
from funbo_engine.options import Choice, Option
from funbo_engine.study.io.vary_table import KEEP_TOGETHER, PLACES, values_option
from funbo_engine.study.model import Frequency, Span, Vary, discretize
from funbo_engine.study.preview.first_mesh import region_box
from funbo_engine.study.preview.plan import Files, Preview
from funbo_engine.study.variation.case_values import has_margin
from funbo_engine.study.variation.parameters import EDGE, PARAMETERS, present_value
from funbo_engine.study.variation.plan import Plan
from funbo_gui.document import Document
from funbo_gui.forms.guided_form import GuidedForm, help_label
from funbo_gui.widgets import Notice, ToolChoice, plain_label, row
from funbo_gui.wizard.labels import region_name
from funbo_gui.wizard.page import Page, scroll_column

_MODES = {
    "nothing": "Nothing",
    "sweep": "Sweep a value",
    "smallest": "Find the smallest",
    "edge": "Find the best place",
}
_HELP = {
    "nothing": "The geometry is computed as it is drawn.",
    "sweep": "Each value is computed on a mesh of its own, at every frequency of the study.",
    "smallest": (
        "FunBo tries these values, and then closes in on the smallest one that the specification "
        "does not rule out."
    ),
    "edge": "The region slides along each straight edge of the board, and turns with the edge. It "
    "keeps the distance from the edge that it is drawn with.",
}
_FIELD_HELP = {
    "Part": "The region, the feed or the ground plane that changes.",
    "Parameter": "The size, position or material value that changes.",
    "Values": "A range such as 2 to 20 mm in 5 points, or a list such as 2; 5; 10.",
    "Move": "The region that slides, usually the antenna area.",
    "Along": "The region whose edges it follows, usually the board.",
}
_KA_MOVES = (
    "The frequency is given as ka, so it changes whenever the size of the whole structure does."
)
_GROUND = "ground"


class VaryPage(Page):
    def __init__(self, document: Document) -> None:
        super().__init__("vary", document)
        self.modes, self.form, self.effects = ToolChoice(_MODES), GuidedForm(), plain_label()
        self._help, self._ka_notice = help_label(), Notice()
        self.hold = QPushButton("Hold the frequency in hertz")
        self._layout.addWidget(
            scroll_column(
                *(self.modes, self._help, self.form),
                *(self.effects, self._ka_notice, row(self.hold), self.options),
            ),
            1,
        )
        self.modes.chosen.connect(self.choose_mode)
        self.form.edited.connect(self._edit_key)
        self.hold.clicked.connect(self._hold_frequency)

    def refresh(self, files: Files, preview: Preview) -> None:
        super().refresh(files, preview)
        study, vary = self.study, self.study.vary
        self.modes.buttons[_mode(vary)].setChecked(True)
        for mode, button in self.modes.buttons.items():
            button.setEnabled(bool(study.regions) or mode == "nothing")
        self._help.setText(
            _HELP[_mode(vary)] if study.regions else "Loaded matrices have no geometry to vary."
        )
        options = [] if vary is None or not study.regions else _options(study, vary)
        values = {} if vary is None else vars(vary) | {"owner": _owner(vary)}
        values |= {"board": str(values.get("board"))}
        self.form.show_values(options, values, study.unit)
        moves = vary is not None and PARAMETERS[vary.parameter].effect != "material"
        drifts = moves and study.frequency.quantity == "ka" and not has_margin(study)
        self._ka_notice.say(_KA_MOVES if drifts else "")
        self.hold.setVisible(drifts and self._document.structure is not None)

    def look_ahead(self) -> InputError | None:
        """Show what will move with the varied region, and return any error that prevents a run."""
        self.effects.setText("")
        if self.study.vary is None or not self.study.regions:
            return None
        try:
            plan = Plan(self.study)
            ends = {value: plan.study_at(value) for value in (plan.values[0], plan.values[-1])}
        except InputError as error:
            return error
        more = " first, and then a few more" if plan.vary.find else ""
        lines = [
            f"{len(plan.values)} values will be computed{more}.",
            *plan.followers([*ends.values()]),
        ]
        for value, study in ends.items():
            lines += [f"At {plan.text(value)}: {text}" for text in plan.warnings(study)]
        self.effects.setText(" ".join(lines))
        return None

    def choose_mode(self, mode: str) -> None:
        study, vary = self.study, self.study.vary
        if mode == _mode(vary):
            return
        if mode == "nothing":
            vary = None
        elif mode == "edge":
            area = _antenna_area(study)
            vary = Vary(parameter=EDGE, region=area, board=_board(study, area))
        else:
            if vary is None or vary.parameter == EDGE:
                vary = _starting(study, Vary(parameter="size.x", region=_antenna_area(study)))
            vary = replace(vary, find="smallest" if mode == "smallest" else None)
        self._change("Change what is varied", vary=vary)

    def _edit_key(self, name: str, value: Any) -> None:
        study, vary = self.study, self.study.vary
        assert vary is not None
        if name == "owner" and vary.parameter == EDGE:
            board = _board(study, int(value)) if vary.board == int(value) else vary.board
            vary = replace(vary, region=int(value), board=board, values=())
        elif name == "owner" and value != _owner(vary):
            vary = _starting(study, _owned_by(vary, value))
        elif name == "parameter" and value != vary.parameter:
            vary = _starting(study, replace(vary, parameter=value))
        elif name == "board":
            vary = replace(vary, board=int(value), values=())
        elif name != "owner":
            vary = replace(vary, **{name: value})
        self._change("Change what is varied", vary=vary)

    def _hold_frequency(self) -> None:
        if (structure := self._document.structure) is not None:
            frequency = self.study.frequency
            points = frequency.points(discretize(self.study, structure).radius)
            hertz = tuple(float(f"{hz:.6g}") for hz, _ in points)
            spanned = isinstance(frequency.values, Span)
            values = Span(hertz[0], hertz[-1], len(hertz)) if spanned else hertz
            self._change("Hold the frequency", frequency=Frequency("hz", values))


def _mode(vary: Vary | None) -> str:
    if vary is None:
        return "nothing"
    return "edge" if vary.parameter == EDGE else vary.find or "sweep"


def _owner(vary: Vary) -> str:
    effect = PARAMETERS[vary.parameter].effect
    return {"ground": _GROUND, "feed": f"feed {vary.feed}"}.get(effect, str(vary.region))


def _owned_by(vary: Vary, owner: str) -> Vary:
    if owner == _GROUND:
        return replace(vary, parameter="ground_plane.z", region=0, feed=0)
    if owner.startswith("feed"):
        return replace(vary, parameter="feed.x", region=0, feed=int(owner.split()[1]))
    parameter = vary.parameter if PARAMETERS[vary.parameter].of_region else "size.x"
    return replace(vary, parameter=parameter, region=int(owner), feed=0)


def _parameters(study: Study, vary: Vary) -> list[str]:
    """The parameters that the owner of the varied value has."""
    others = (replace(vary, parameter=name) for name in PARAMETERS)
    return [
        other.parameter
        for other in others
        if _owner(other) == _owner(vary) and present_value(study, other) is not None
    ]


def _options(study: Study, vary: Vary) -> list[Option]:
    def choice(name: str, label: str, labels: dict[str, str]) -> Option:
        return Option(name, Choice(labels), label, _FIELD_HELP[label], required=True)

    regions = {str(index): region_name(study, index) for index in range(len(study.regions))}
    if vary.parameter == EDGE:
        typed = replace(values_option(EDGE), help="The distances along the edge to compute.")
        where = typed if vary.values else PLACES
        return [choice("owner", "Move", regions), choice("board", "Along", regions), where]
    fed = len(study.feeds) if study.problem.declaration.takes_feeds else 0
    owners = regions | {f"feed {index}": f"Feed {index + 1}" for index in range(fed)}
    owners |= {} if study.ground is None else {_GROUND: "Ground plane"}
    owners.setdefault(_owner(vary), "No longer in the study")
    labels = {}
    for name in dict.fromkeys((*_parameters(study, vary), vary.parameter)):
        label, unit = PARAMETERS[name].label, PARAMETERS[name].unit
        labels[name] = label.capitalize() + (f" ({unit})" if unit not in ("", "m") else "")
    values = replace(values_option(vary.parameter), help=_FIELD_HELP["Values"])
    together = [KEEP_TOGETHER] if len(study.regions) > 1 or study.ground is not None else []
    return [
        choice("owner", "Part", owners),
        choice("parameter", "Parameter", labels),
        values,
        *together,
    ]


def _antenna_area(study: Study) -> int:
    free = (n for n, region in enumerate(study.regions) if region.role == "controllable")
    return next(free, 0)


def _extents(study: Study, index: int) -> list[float]:
    try:
        low, high = region_box(study.regions[index], automatic=True)
    except InputError:  # The Geometry step says what is wrong with the region.
        return [0.0, 0.0, 0.0]
    return list((high - low).tolist())


def _board(study: Study, area: int) -> int:
    """The other region that is largest when it is seen from above."""
    others = [index for index in range(len(study.regions)) if index != area]
    return max(others, key=lambda index: math.prod(_extents(study, index)[:2]), default=area)


def _starting(study: Study, vary: Vary) -> Vary:
    """Choose a parameter that its owner has, and a range around that parameter's value."""
    if vary.parameter not in (known := _parameters(study, vary)):
        vary = replace(vary, parameter=known[0] if known else vary.parameter)
    now, parameter = present_value(study, vary) or 0.0, PARAMETERS[vary.parameter]
    reach = float(f"{max(_extents(study, vary.region)) / 4 or 0.01:.1g}")
    ranges = {
        "conductivity": (1e6, 6e7),
        "surface_resistance": (0.01, 1.0),
        "surface_reactance": (-10.0, 10.0),
        "permittivity": (now / 2, 2 * now) if abs(now) >= 2 else (1.5, 4.0),
        "loss_tangent": (0.0, 2 * now or 0.02),
        "feed.width": (now / 2, 2 * now) if now else (reach / 20, reach / 5),
        "ground_plane.z": (now - reach, now),
    }
    by_effect = {"size": (now / 2, 1.5 * now), "rotation": (now, now + 90)}
    ends = ranges.get(vary.parameter) or by_effect.get(parameter.effect, (now, now + reach))
    start, stop = (float(f"{end:.6g}") for end in ends)
    return replace(vary, values=Span(start, stop, 5))
