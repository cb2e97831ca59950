"""The preview against real runs: the same route, and the same refusals."""

import subprocess
import sys

import numpy as np
import pytest

from funbo_engine import run, study_from_dict
from funbo_engine.geometry.structure import build_structure
from funbo_engine.problems import KINDS
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.preview.mathtext import typeset
from funbo_engine.study.preview.plan import look_into_files, preview
from tests.studies import WAVE, matrices, plate, study

LOSSY = [plate(pixels=[4, 2], surface_impedance=0.5)]
COPPER = [plate(pixels=[4, 2], conductivity=5.8e7)]
OVER_GROUND = [
    plate(size=[0.05, 0.05], pixels=[2, 2], center=[0, 0, 0.01], surface_impedance=0.5),
    plate(pixels=[3, 2], surface_impedance=0.1, role="uncontrollable"),
]
UP, SIDEWAYS = {"direction": [0, 0, 1]}, {"nulls": [[1, 0, 0]]}
UNIT_ENERGY = {"quadratic": {"omW": 1}, "constant": -1}
BALANCE = {"quadratic": {"R": 1}, "linear": {"V": -1}}


def custom(objective, *constraints, goal="maximize", **more):
    return {"goal": goal, "objective": objective, "constraints": list(constraints), **more}


RADIATED = {"quadratic": {"R0": 1}}
FLOORS = [{}, {"self_resonant": True}, UP | {"directivity": 1.6}, SIDEWAYS]
POWERS = [{"conserve": word} for word in ("real-power", "complex-power", "local-power")]
OPTIONS = {
    "specification": [{"band": "ism-433", "return_loss": 10, "efficiency": 0.01}],
    "min-q": FLOORS,
    "min-dissipation": FLOORS,
    "max-gain": [UP, UP | {"self_resonant": True, "polarization": "rhcp"}, UP | SIDEWAYS],
    "max-gain-over-q": [UP, UP | {"polarization": [1, 0, 0]}],
    "pareto": [
        {"points": 3},
        UP | {"points": 2, "objectives": ["dissipation", "directivity"]},
        UP | {"points": 2, "objectives": ["directivity", "q"], "self_resonant": True},
    ],
    **{
        f"{end}-{process}": [*POWERS, POWERS[0] | {"nulls": [[0, 1, 0]]}]
        for end in ("max", "min")
        for process in ("absorption", "scattering", "extinction")
    },
    "simulate": [{}],
    "characteristic-modes": [{}],
    "custom": [
        custom(RADIATED, UNIT_ENERGY),
        custom(RADIATED, UNIT_ENERGY, {"quadratic": {"X": 1}}),
        custom({"linear": {"V": "1j"}}, BALANCE),
        custom(RADIATED, BALANCE),
        # Centring cancels the objective's linear term as well.
        custom(BALANCE | {"constant": 1}, BALANCE | {"relation": "<="}, goal="minimize"),
        custom({"linear": {"F": 1}}, UNIT_ENERGY, **UP, polarization=[1, 0, 0]),
    ],
}


def look(asked):
    structure = build_structure(asked.regions) if asked.regions else None
    return preview(asked, structure, look_into_files(asked))


def ask(kind, regions=LOSSY, wave=WAVE, **options):
    return study(kind, regions, top={"plane_wave": wave}, **options)


def written(statement):
    rows = (" ".join(line.rows) for line in (statement.objective, *statement.constraints))
    for markup in (r"\mathbf", r"\mathrm", r"\,", "{", "}", " "):
        rows = [row.replace(markup, "") for row in rows]
    return rows


def test_every_kind_with_a_qcqp_is_compared_below():
    assert {name for name, kind in KINDS.items() if kind.formulate} <= OPTIONS.keys()


@pytest.mark.slow
@pytest.mark.parametrize("kind", OPTIONS)
def test_the_route_is_that_of_the_real_run(kind):
    cloaking = KINDS[kind].needs_plane_wave and KINDS[kind].quantity.lowest
    for regions in (OVER_GROUND,) if cloaking else (LOSSY, OVER_GROUND):
        for options in OPTIONS[kind]:
            asked = ask(kind, regions, **options)
            expected, point = look(asked), run(asked).points[0]
            assert expected.error is None and point.status != "failed", (options, point.message)
            assert expected.route == (point.proof.route if point.proof else ()), options
            assert (expected.statement is None) == (point.proof is None)


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("max-gain", UP | {"nulls": [[0, 0, -1]]}, "a null forbids it"),
        (
            "max-gain",
            {"direction": [1, 0, 0], "polarization": [0, 0, 1]},
            "No current on this mesh",
        ),
        ("max-scattering", {"nulls": [[0, 0, 1]]}, "optical theorem"),
        ("simulate", {"wave": {"travel": [1, 0, 0], "polarization": [0, 0, 1]}}, "drives no"),
        ("custom", custom(RADIATED, {"quadratic": {"X": 1}, "constant": -1}), "bounded"),
    ],
)
def test_what_the_run_will_refuse_is_foreseen(kind, options, words):
    asked = ask(kind, **options)
    assert words in str(look(asked).error)
    assert words in run(asked).points[0].message


def test_a_null_that_a_flat_sheet_cannot_make_is_allowed_over_a_ground():
    assert look(ask("max-gain", OVER_GROUND, **UP, nulls=[[0, 0, -1]])).error is None


def test_many_nulls_do_not_use_up_the_mock_operators():
    nulls = [[np.cos(turn), np.sin(turn), 0.3] for turn in range(40)]
    assert look(ask("max-gain", **UP, nulls=nulls)).route[0] == "remove-affine"


@pytest.mark.parametrize("regions", [LOSSY, COPPER])
def test_the_statement_reads_as_the_textbook_has_it(regions):
    assert written(look(ask("min-q", regions, **UP, directivity=2)).statement) == [
        "I^HR_0I",
        r"I^HX_eI\leq1",
        r"I^HX_mI\leq1",
        r"2I^HR_0I-8\piI^HUI\leq0",
    ]
    assert written(look(ask("max-absorption", regions)).statement) == [
        r"0.5I^HR_\rhoI",
        r"I^HR_0I+I^HR_\rhoI-ReI^HV=0",
        "I^HXI-ImI^HV=0",
    ]


def test_a_custom_statement_keeps_tiny_weights_and_hides_no_name_in_mathtext(tmp_path):
    np.savez(tmp_path / "own.npz", **{"a$b": np.eye(42), "small": np.eye(3)})
    floor = {"quadratic": {"a$b": 3, "X0": 1e-20}, "constant": -2, "relation": ">="}
    options = custom(RADIATED, UNIT_ENERGY, floor, files=[str(tmp_path / "own.npz")])
    statement = look(ask("custom", COPPER, **options)).statement
    assert written(statement)[2] == r"3I^HA_1I+10^-20I^HX_0I\geq2"
    assert "A1: your array a$b" in statement.legend
    options["objective"] = {"quadratic": {"small": 1}}
    assert "does not fit 42 unknowns" in str(look(ask("custom", **options)).error)


def test_a_far_field_is_not_taken_for_the_excitation_that_it_is_parallel_to():
    options = custom({"linear": {"F": 2, "V": 3}}, UNIT_ENERGY, **UP, polarization=[1, 0, 0])
    assert written(look(ask("custom", **options)).statement)[0] == "3ReI^HV+2ReI^HF^H"


def test_the_formulas_of_real_operators_are_those_of_the_preview():
    """Real operators can be combinations of each other: here Rρ, Xρ and a part of ωW are equal."""
    objective = {"quadratic": {"U": 2, "Xe": -1, "Rmat": 3}, "linear": {"V": "2j"}}
    asked = ask("custom", COPPER, **custom(objective, UNIT_ENERGY, **UP))
    job = prepare(asked)
    context = job.context(job.operators(0)[0])
    statement = typeset(KINDS["custom"].formulate(context, asked.problem.options), context)
    assert statement == look(asked).statement
    assert written(statement)[0] == r"2I^HUI+3I^HR_\rhoI-I^HX_eI-2ImI^HV"


def test_supplied_operators_are_previewed_and_read_again_when_they_change(tmp_path):
    _, radiation, reactance, stored = matrices(build_structure(ask("min-q").regions).mesh, 9.0)
    operators = {"files": ["op.npz"], "uncontrollable": [1, 2]}
    asked = study_from_dict({"operators": operators, "problem": {"kind": "min-q"}}, tmp_path)
    assert "op.npz" in str(look(asked).error)
    np.savez(tmp_path / "op.npz", R0=radiation, X0=reactance)
    assert "stored energy" in str(look(asked).error)
    np.savez(tmp_path / "op.npz", R0=radiation, X0=reactance, omega_W=stored)
    assert look_into_files(asked).operators.roles["omW"] == "omega_W"
    assert look(asked).route == run(asked).points[0].proof.route


def test_a_supplied_resistance_that_is_definite_can_bound_the_current(tmp_path):
    np.savez(tmp_path / "op.npz", R=np.diag([1.0, 2, 3]), X=np.diag([1.0, -1, 2]))
    problem = custom({"quadratic": {"X": 1}}, {"quadratic": {"R": 1}, "constant": -1})
    data = {"operators": {"files": ["op.npz"]}, "problem": {"kind": "custom", **problem}}
    asked = study_from_dict(data, tmp_path)
    assert look(asked).route == run(asked).points[0].proof.route


WITHOUT_KERNELS = """
import sys
from dataclasses import replace
from funbo_engine import load_study
from funbo_engine.package_data import examples
from funbo_engine.study.execution.prepare import prepare
from funbo_engine.study.preview.plan import Files, preview
for study in map(load_study, examples().values()):
    structure = prepare(replace(study, vary=None)).structure
    assert preview(study, structure, Files()).error is None, study.title
assert "numba" not in sys.modules
"""


@pytest.mark.slow
def test_every_example_is_previewed_without_the_kernels():
    subprocess.run([sys.executable, "-c", WITHOUT_KERNELS], check=True, timeout=100)
