"""dist/FunBo, copied to a read-only folder and run by a user who has no Python."""

import csv
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import h5py
import numpy as np
import pytest
import pyvista
import scipy.io
from PIL import Image
from pypdf import PdfReader
from screen import (
    CURRENT_VIEW,
    METAL_COLOUR,
    least_of_the_map,
    opened,
    pixels_like,
    shows_current,
    shows_metal,
    xdotool,
)
from user import DEVICES, PLATE_LIMIT, PLATE_Q, ROOT, User, check_device

from funbo_engine import load_study, run, save_project
from funbo_engine.geometry.readers import FORMATS
from funbo_engine.package_data import examples
from tests import boards
from tests.engine.geometry.test_import_meshes import NODES, TEXTS, TRIANGLES


@pytest.fixture(scope="module")
def bundle():
    built = ROOT / "dist" / "FunBo"
    if not built.is_dir():
        pytest.exit("There is no bundle. First run: python packaging/bootstrap.py bundle", 1)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        copy = shutil.copytree(built, Path(folder, "mes programmes é", "FunBo"), symlinks=True)
        subprocess.run(["chmod", "-R", "a=rX", copy], check=True)
        yield copy


def new_user(bundle, name):
    return User(bundle, bundle.parents[1] / name, unprivileged=True)


@pytest.fixture(scope="module")
def user(bundle):
    user = new_user(bundle, "home")
    assert "denied" in user.run(shutil.which("touch"), bundle / "_internal" / "file", status=1)
    return user


def example(user, name):
    return user.programs / "_internal" / "funbo_engine" / "resources" / "examples" / f"{name}.toml"


def assert_figures_and_report(folder, column="bound", expected=PLATE_Q, error=0.01):
    assert least_of_the_map(np.asarray(Image.open(folder / "current.png").convert("RGB"))) > 10_000
    paths = ElementTree.parse(folder / "current.svg").iterfind(".//{*}path")
    assert len(list(paths)) > 200  # One at least for each triangle.
    assert "A/m" in PdfReader(folder / "current.pdf").pages[0].extract_text()
    (row,) = csv.DictReader((folder / "results.csv").read_text("utf-8-sig").splitlines())
    assert float(row[column]) == pytest.approx(expected, abs=error)
    first, second = (page.extract_text() for page in PdfReader(folder / "report.pdf").pages[:2])
    assert "% bandwidth" in first and f"{float(row['bound']):.4g}" in second


def test_no_launch_compiles_the_kernels_of_the_plate(bundle):
    user = new_user(bundle, "newcomer")

    def compiled():
        return {path: path.stat().st_mtime_ns for path in user.home.rglob("*.nb[ci]")}

    def launch(name):
        with opened(user, f"bundle-{name}") as window:
            shown = window.seconds
            window.see("plate", shows_metal)
            drawn = window.seconds
            window.compute()
            times = f"window {shown:.1f} s, 3D view {drawn:.1f} s, current {window.seconds:.1f} s"
            print(f"\nThe {name} launch: {times}")
        return compiled()

    first = launch("first")
    shipped = {path.read_bytes() for path in (bundle / "_internal" / "kernels").rglob("*.nb[ci]")}
    assert first
    assert all(path.read_bytes() in shipped for path in first)
    user.cli("run", example(user, "plate-q-fixed-mesh"))
    assert launch("second") == first


def test_the_window_computes_turns_and_exports(user):
    out = user.home / "figures"
    user.run(shutil.which("mkdir"), out)
    with opened(user, "bundle") as window:
        window.see("plate", shows_metal)
        assert window.has_icon()
        assert not shows_current(window.picture())
        window.compute()
        assert window.draws_with_vtk()
        before = window.picture()
        window.drag(660, 230, 24, 16)
        window.see("turned", lambda p: (p != before)[CURRENT_VIEW].any(-1).sum() > 10_000)
        window.press("alt+f", "e", "a")
        window.focus("Export to")
        xdotool("sleep", 0.5, "type", out)
        window.press("Return")
        window.wait("report", (out / "report.pdf").exists)
        window.focus(" FunBo$")
        window.keep("exported")
        window.open_manual()
        window.open_first_example()
        window.press("ctrl+2")
        window.see("problem", lambda p: pixels_like(p[200:500, 960:], METAL_COLOUR) > 100)
    assert_figures_and_report(out, "limit", PLATE_LIMIT, 0.005 * PLATE_LIMIT)


def test_a_project_opens_in_both_programs(user):
    study, path = load_study(examples()["plate-q-fixed-mesh"]), user.home / "plate.funbo"
    save_project(path, study, [run(study)])
    path.chmod(0o644)
    assert user.json("run", path)["points"][0]["bound"] == pytest.approx(PLATE_Q, abs=0.01)
    with opened(user, "bundle-project", path) as window:
        window.focus("plate.funbo")
        window.see("plate", shows_metal)
        window.press("ctrl+3")
        window.see("current", shows_current)


def test_every_format_is_written(user):
    user.cli("run", example(user, "plate-q-fixed-mesh"), "--out", "all", "--formats", "all")
    out = user.home / "all"
    assert_figures_and_report(out)
    assert pyvista.read(out / "currents.vtu").n_cells == 200
    assert scipy.io.loadmat(out / "operators.mat")["R0"].shape == (285, 285)
    for kind in ("stl", "msh", "nas"):
        assert user.json("mesh", out / f"mesh.{kind}")["unknowns"] == 285


def bounds_or_q(points):
    """A front and a simulation have no bound, and an infeasible point has neither."""
    rows = [row for point in points for row in point.get("front") or [point]]
    values = [row.get("bound", row.get("metrics", row).get("q")) for row in rows]
    assert any(values)
    return [value for value in values if value is not None]


@pytest.mark.parametrize(
    "name", ["absorber", "plate-pareto", "plate-shape", "sphere-q", "strip-dipole"]
)
def test_other_problems_give_what_the_source_gives(user, name):
    found = user.json("run", example(user, name), "--out", name, "--formats", "all")["points"]
    expected = run(load_study(examples()[name])).to_dict()["points"]
    assert [point["status"] for point in found] == [point["status"] for point in expected]
    assert bounds_or_q(found) == pytest.approx(bounds_or_q(expected), rel=1e-5, abs=0)
    assert PdfReader(user.home / name / "report.pdf").pages


@pytest.mark.parametrize("name", DEVICES)
def test_a_dielectric_and_a_board_have_the_limit_that_the_source_gives(user, name):
    check_device(user, example(user, name))


def write_plates(folder):
    """A plate of 2 × 1 mm in each format."""
    for extension, text in TEXTS.items():
        (folder / f"plate.{extension}").write_text(text, "utf-8")
    pyvista.PolyData.from_regular_faces(NODES, TRIANGLES).save(folder / "plate.vtp")
    scipy.io.savemat(folder / "plate.mat", {"p": NODES.T, "t": TRIANGLES.T + 1})
    with h5py.File(folder / "plate-hdf5.mat", "w") as file:
        file["p"], file["t"] = NODES, TRIANGLES + 1
    drawing = ezdxf.new(units=ezdxf.units.MM)
    drawing.modelspace().add_lwpolyline(NODES[:, :2], close=True)
    drawing.saveas(folder / "plate.dxf")
    (folder / "plate.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="2mm" height="1mm" viewBox="0 0 2 1">'
        '<rect width="2" height="1"/></svg>'
    )
    Image.fromarray(np.array([[0, 0, 255]], np.uint8)).save(folder / "plate.png")
    (folder / "plate.csv").write_text("1,1\n")


@pytest.mark.parametrize("reader", [reader for reader in FORMATS if reader != "cad"])
def test_each_format_is_imported(user, reader):
    (folder := user.home / reader).mkdir()
    write_plates(folder)
    paths = [path for path in folder.iterdir() if path.suffix in FORMATS[reader][1]]
    assert paths
    for path in paths:
        assert user.json("mesh", path, "--unit", "mm")["area"] == pytest.approx(2e-6, rel=1e-4)


def test_a_board_is_read_in_both_formats(user):
    (kicad := user.home / "board.kicad_pcb").write_text(boards.antenna_board_in_kicad())
    gerber = boards.write_files(user.home / "board.zip", boards.antenna_board_in_gerber())
    for path in (kicad, gerber):
        assert user.json("board", path)["area"] == pytest.approx(6e-4)


def test_a_touchstone_design_has_the_q_of_its_circuit(user):
    q, resonance = 60, 426.8e6
    hz = resonance * np.linspace(0.98, 1.02, 41)
    impedance = 50 * (1 + 1j * q * (hz / resonance - resonance / hz))
    s = (impedance - 50) / (impedance + 50)
    np.savetxt(user.home / "rlc.s1p", np.c_[hz, s.real, s.imag], header="Hz S RI R 50")
    study = example(user, "plate-q-fixed-mesh").read_text() + '\n[[design]]\npath = "rlc.s1p"\n'
    (user.home / "measured.toml").write_text(study)
    (design,) = user.json("run", "measured.toml")["designs"]
    assert design["comparison"][0]["ratio"] == pytest.approx(q / PLATE_Q, rel=0.01)


def test_what_is_left_out_says_how_to_get_it(user):
    (user.home / "part.step").write_text("ISO-10303-21;")
    assert "pip and its cad extra" in user.cli("mesh", "part.step", status=2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = "tcp://{}:{}".format(*server.getsockname())
        refusal = user.cli(
            "run", example(user, "plate-q-fixed-mesh"), "--scheduler", address, status=2
        )
    assert "pip and its cluster extra" in refusal


def test_the_notices_cover_the_libraries(bundle):
    notices = (bundle / "THIRD-PARTY-NOTICES.txt").read_text("utf-8")
    assert "GNU LESSER GENERAL PUBLIC LICENSE\n                       Version 3" in notices
    # Other sections point to these.
    for text in (
        *("Version 2.0, January 2004", "Mozilla Public License Version 2.0", "Sam Leffler"),
        *("The FreeType Project LICENSE", "XZ Utils Licensing", "Name: Courier 10"),
    ):
        assert text in notices
    libraries = {path.resolve().name for path in bundle.rglob("lib*.so*")}
    unlisted = {name for name in libraries if name.partition(".so")[0] not in notices}
    assert all(name.startswith("libpython") for name in unlisted), unlisted
    assert not [*bundle.rglob("*gmsh*"), *bundle.rglob("*readline*")]


def test_the_unused_parts_of_vtk_are_left_out(bundle):
    """One import can bring them all back, and the notices do not cover what they embed."""
    assert list(bundle.rglob("libvtkRenderingCore*"))
    assert not [*bundle.rglob("libviskores*"), *bundle.rglob("libvtkhdf5*")]


def test_the_desktop_entry_is_added_and_removed(bundle):
    user, path = new_user(bundle, "desktop"), "/usr/bin:/bin"
    data = user.home / ".local" / "share"
    entry = data / "applications" / "funbo.desktop"
    user.run(bundle / "add-to-desktop.sh", PATH=path)
    assert user.run("desktop-file-validate", entry, PATH=path) == ""
    assert f'Exec="{bundle}/funbo" %f' in entry.read_text("utf-8")
    assert "application/x-funbo:*.funbo" in (data / "mime" / "globs").read_text()
    assert "application/x-funbo=funbo.desktop" in entry.with_name("mimeinfo.cache").read_text()
    assert Image.open(next(data.rglob("funbo.png"))).size == (256, 256)
    user.run(bundle / "add-to-desktop.sh", "--remove", PATH=path)
    assert not list(data.rglob("*funbo*"))
