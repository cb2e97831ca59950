"""What a script does with a result: plots, files, matrices, far fields and printing."""

import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from funbo_engine import (
    FigureSettings,
    InputError,
    build_operators,
    default_cache,
    export_result,
    far_field,
    plot_result,
    run,
    study_from_dict,
)
from funbo_engine.constants import SPEED_OF_LIGHT
from funbo_engine.constants import VACUUM_IMPEDANCE as Z0
from funbo_engine.plots.for_scripts import PLOTS
from tests import board_studies, dielectric_studies, ground_studies
from tests.studies import WAVE, plate, study

LOSSY = [plate(pixels=[4, 2], surface_impedance="0.1+0.1j")]
TITLE = "<script>$a_$</script> & \x1b[2J"


@pytest.fixture(scope="module")
def sweep():
    return run(study("min-q", LOSSY, [0.3, 0.4, 0.5], {"title": TITLE}, modes=2))


@pytest.fixture(scope="module")
def front():
    return run(study("pareto", LOSSY, points=4, self_resonant=True))


@pytest.fixture(scope="module")
def varied():
    return run(study("min-q", LOSSY, top={"vary": {"parameter": "size.y", "values": [0.02, 0.05]}}))


def form(matrix, current):
    return (current.conj() @ matrix @ current).real


def radiated(result, upper_half=False):
    """In watts, from the far field on a Gauss grid."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    nodes, weights = ((nodes + 1) / 2, weights / 2) if upper_half else (nodes, weights)
    fields = far_field(result, np.degrees(np.arccos(nodes))[:, None], np.arange(24) * 15, 0)
    return 2 * np.pi * weights @ (np.abs(fields) ** 2).sum(axis=2).mean(axis=1) / (2 * Z0)


def test_the_matrices_give_the_figures_of_the_results_current(sweep):
    arrays, point = build_operators(sweep, -1), sweep.points[-1]
    power, reactance = form(arrays["R0"], point.current), arrays["X0"] + arrays["Xmat"]
    stored = form(arrays["omW"], point.current) + abs(form(reactance, point.current))
    assert (power, arrays["hz"]) == (pytest.approx(2), point.hz) and "V" not in arrays
    assert stored / (2 * power) == pytest.approx(point.bound, rel=1e-5)
    assert form(arrays["Rmat"], point.current) / power == pytest.approx(
        point.metrics["dissipation"]
    )


def test_the_matrices_of_a_study_with_a_dielectric_give_the_simulated_current():
    regions = [dielectric_studies.strip(), dielectric_studies.board(loss_tangent=0.02)]
    asked = dielectric_studies.study_of(regions, "simulate", plane_wave=WAVE)
    arrays, result = build_operators(asked), run(asked)
    impedance = arrays["R0"] + arrays["Rmat"] + 1j * (arrays["X0"] + arrays["Xmat"])
    current, point = np.linalg.solve(impedance, arrays["V"]), result.points[0]
    assert np.linalg.norm(current - point.current) < 1e-5 * np.linalg.norm(current)
    assert radiated(result) == pytest.approx(point.metrics["scattered_power"], rel=1e-5)


def test_changing_the_matrices_changes_no_later_run_and_they_can_be_supplied_again(tmp_path):
    asked = study("min-q", [plate(pixels=[4, 2])])
    default_cache.clear()
    arrays = build_operators(asked)
    assert default_cache.nbytes == 0 and not arrays["Rmat"].any()
    np.savez(tmp_path / "own.npz", **{name: arrays[name] for name in ("R0", "X0", "omW")})
    bound = run(asked).points[0].bound
    build_operators(asked)["X0"][:] = 0
    assert run(asked).points[0].bound == bound
    supplied = {"operators": {"files": ["own.npz"]}, "problem": {"kind": "min-q"}}
    again = run(study_from_dict(supplied, tmp_path))
    assert again.points[0].bound == pytest.approx(bound, rel=1e-6)
    assert build_operators(again)["X0"] == pytest.approx(arrays["X0"])
    with pytest.raises(InputError, match="needs a mesh"):
        far_field(again, 0, 0)


def test_an_automatic_mesh_is_that_of_the_result():
    asked = study("min-q", top={"tolerance": 0.2})
    result = run(asked)
    assert form(build_operators(result)["R0"], result.points[0].current) == pytest.approx(2)
    with pytest.raises(InputError, match="Pass its result"):
        build_operators(asked)


def test_the_far_field_is_that_of_a_short_dipole_in_size_phase_and_direction():
    """One pixel far from the origin, whose current has a moment that is summed from its density."""
    place, hz = np.array([0.3, 0.1, -0.2]), 3e8
    pixel = plate(size=[1e-4, 1e-4], pixels=[1, 1], center=place.tolist())
    result = run(study("simulate", [pixel], top={"frequency": {"hz": hz}, "plane_wave": WAVE}))
    density = result.discretization.current_density(result.points[0].current)
    moment, k = result.structure.mesh.areas @ density, 2 * np.pi * hz / SPEED_OF_LIGHT
    for theta, phi in [(0, 0), (0, 70), (180, 30), (50, 200), (-40, 10), (250, 95)]:
        (sin_t, sin_p), (cos_t, cos_p) = (f(np.radians([theta, phi])) for f in (np.sin, np.cos))
        phase = np.exp(1j * k * place @ [sin_t * cos_p, sin_t * sin_p, cos_t])
        along = np.array([[cos_t * cos_p, cos_t * sin_p, -sin_t], [-sin_p, cos_p, 0]]) @ moment
        expected = -1j * Z0 * k / (4 * np.pi) * phase * along
        assert far_field(result, theta, phi) == pytest.approx(
            expected, abs=1e-5 * np.abs(expected).max()
        )


def test_the_far_field_carries_the_radiated_watt_also_over_a_ground(sweep):
    assert radiated(sweep) == pytest.approx(1, rel=1e-6)
    over = run(ground_studies.study("min-q", [ground_studies.wall()]))
    assert radiated(over, upper_half=True) == pytest.approx(1, rel=1e-6)
    assert not far_field(over, 120, 0).any()


def test_the_identity_gives_the_far_field_operator_of_a_study(sweep):
    rows = far_field(sweep.study, [10, 80, 90], 25, 1, current=np.eye(sweep.unknowns))
    assert rows.shape == (3, 2, sweep.unknowns)
    assert rows @ sweep.points[1].current == pytest.approx(far_field(sweep, [10, 80, 90], 25, 1))


def test_a_plot_goes_on_the_given_axes_and_leaves_the_rest_alone(sweep):
    whole = Figure()
    left, right = whole.subplots(1, 2)
    (own,) = left.plot([0], [0])
    left.set_title("Mine")
    assert plot_result(sweep, ax=left) is whole
    bounds = [point.bound for point in sweep.points]
    assert own in left.lines and any(list(line.get_ydata()) == bounds for line in left.lines)
    assert not right.has_data() and not whole.legends and whole.axes == [left, right]
    plot_result(sweep, ax=left)
    assert left.get_title() == "Mine"
    assert sum("free space" in text.get_text().replace("\n", " ") for text in left.texts) == 1
    plot_result(sweep, "sweep", ax=right, metric="efficiency")
    assert "efficiency" in right.get_ylabel()


def test_every_plot_goes_on_axes_or_says_that_it_needs_a_figure(sweep, front, varied):
    drawn, refused = set(), set()
    for result in (sweep, front, varied):
        for name in {plot.name for plot in PLOTS} - drawn - refused:
            whole = Figure(layout="constrained")
            first, second = whole.subfigures(1, 2)
            axes = first.add_subplot()
            try:
                plot_result(result, name, ax=axes)
            except InputError as error:
                assert not axes.has_data()
                if "no plot" not in str(error):
                    assert plot_result(result, name, figure=second) is whole and second.axes
                    refused.add(name)
            else:
                assert axes.has_data() and not second.axes and not first.legends
                drawn.add(name)
    assert drawn >= {"current", "pattern", "geometry", "sweep", "front", "modes", "variation"}
    assert refused == {"cuts"}


def test_the_options_of_the_currents_picture_apply(sweep):
    def drawn(**options):
        axes = Figure().add_subplot()
        plot_result(sweep, "current", ax=axes, **options)
        return axes.collections[0]

    ranged = drawn(settings=FigureSettings(current_scale="db", current_top=100, db_range=25))
    assert ranged.get_clim() == pytest.approx((15, 40))
    assert "C/m²" in drawn(part="charge").colorbar.ax.get_ylabel()
    assert not np.allclose(drawn(member=1).get_array(), drawn().get_array())
    assert not np.allclose(drawn(index=0).get_array(), drawn().get_array())


def test_a_finished_figure_has_the_asked_size_and_shows_in_a_notebook(front, tmp_path):
    settings = FigureSettings(width="ieee-1", dpi=100)
    figure = plot_result(front, settings=settings, path=tmp_path / "front.png")
    with Image.open(tmp_path / "front.png") as image:
        assert image.width == 350
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "Q" in figure.axes[0].get_xlabel() + figure.axes[0].get_ylabel()


def test_exporting_writes_what_the_command_line_does(sweep, varied, tmp_path):
    written = export_result(sweep, str(tmp_path / "new"), ["CSV", ".json"])
    assert [path.name for path in written] == ["results.csv", "results.json"]
    assert f"{sweep.points[2].bound:.6f}"[:-1] in written[0].read_text("utf-8")
    mesh = [export_result(varied, tmp_path / str(n), "stl", case=n)[0].read_bytes() for n in (0, 1)]
    assert mesh[0] != mesh[1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda r: plot_result(r, "front"), "no plot 'front'. Choose among sweep"),
        (lambda r: plot_result(r, index=3), "index: 3 .* from 0 to 2"),
        (lambda r: plot_result(r, case=0), "no cases"),
        (lambda r: plot_result(r, member=1.5), "member"),
        (lambda r: plot_result(r, metric="eficiency"), "Did you mean 'efficiency'"),
        (lambda r: plot_result(r, part="field"), "part"),
        (lambda r: plot_result(r, viewpoint=(0, 0, 0)), "viewpoint"),
        (lambda r: plot_result(r, ax=Figure().add_subplot(polar=True)), "ordinary axes"),
        (lambda r: plot_result(r.study), "what run"),
        (lambda r: plot_result(r, settings={"dpi": 600}), "Pass a FigureSettings"),
        (lambda r: export_result(r, "unused", settings={"dpi": 600}), "Pass a FigureSettings"),
        (lambda r: export_result(r, "unused", []), "no format is named"),
        (lambda r: export_result(r, "unused", "xlsx"), "not a format"),
        (lambda r: export_result(replace(r, points=()), "unused"), "no points"),
        (lambda r: far_field(r, 0, 0), "frequencies. Choose one"),
        (lambda r: far_field(r, [0, 1], [0, 1, 2], 0), "matching shapes"),
        (lambda r: far_field(r, np.nan, 0, 0), "finite"),
        (lambda r: far_field(r, 0, 0, 0, current=[1, 2]), "unknowns"),
        (lambda r: far_field(r, 0, 0, 0, current=r.points[0]), "array of numbers"),
        (lambda r: run("plate.toml"), "load_study"),
        (lambda r: far_field(r.study, 0, 0, 0), "no single current"),
    ],
)
def test_a_wrong_argument_is_named(sweep, call, words):
    with pytest.raises(InputError, match=words):
        call(sweep)


def test_the_plot_of_a_board_says_when_its_file_is_gone(tmp_path):
    path = board_studies.write_board(tmp_path)
    result = run(board_studies.board_study(path, edge_length=4))
    panels = plot_result(result, "board", figure=Figure()).axes
    assert [axes.get_title() for axes in panels] == ["In the file", "As computed"]
    path.unlink()
    with pytest.raises(InputError, match="needs the board's file"):
        plot_result(result, "board")


def test_a_result_prints_its_answers_and_keeps_a_title_as_text(sweep):
    text, tags, shown = repr(sweep), set(), []
    assert (
        text.partition("Every frequency")[2].count("Q ≥ ") == 3
        and "on this mesh" in text
        and "array" not in text
    )
    assert "\x1b" not in text and r"</script> & \x1b[2J" in text
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), shown.append
    parser.feed(sweep._repr_html_())
    assert "table" in tags and "script" not in tags and TITLE in "".join(shown)
    assert len(repr(sweep.points[0])) < 200 and "bound=" in repr(sweep.points[0])


def test_a_long_an_empty_and_a_varied_result_print_in_short(sweep, front, varied):
    long = replace(sweep, points=sweep.points * 500)
    assert len(repr(long).splitlines()) < 40 and "1,480 more rows" in long._repr_html_()
    assert "0 of its 3 frequencies" in repr(replace(sweep, points=()))
    assert varied.variation.conclusion.headline in repr(varied)
    assert "is traded for" in repr(front) and len(repr(front).splitlines()) < 20


def test_importing_the_package_loads_nothing_heavy():
    heavy = {"matplotlib", "numba", "markdown_it", "scipy.io", "funbo_engine.export.folder"}
    script = f"import sys, funbo_engine; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""
