"""What a wheel holds, and the bundle's parts and guards. packaging/smoke tries them whole."""

import contextlib
import re
import runpy
import subprocess
import sys
import tomllib
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import grimp
import numpy as np
import pytest
from PIL import Image

from funbo_engine import __version__
from funbo_engine.extras import how_to_get
from funbo_engine.package_data import RESOURCES
from funbo_gui.views.opengl import opengl

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]


def script(name):
    return runpy.run_path(str(ROOT / "packaging" / f"{name}.py"))


def versions(pins):
    pairs = (pin.lower().replace("_", "-").split("==") for pin in pins)
    return {name: tuple(map(int, re.findall(r"\d+", version))) for name, version in pairs}


PINNED = versions((ROOT / "constraints.txt").read_text().split())


def shipped_files():
    """Each with the package that it is installed in."""
    for package, folder in SETUP["package-dir"].items():
        for path in (ROOT / folder).rglob("*"):
            parts = path.relative_to(ROOT / folder).parts
            if path.is_file() and not any(p.startswith((".", "__pycache__")) for p in parts):
                yield ".".join([package, *parts[:-1]]), path


def test_every_package_on_disk_is_discovered():
    from setuptools import Distribution
    from setuptools.config.pyprojecttoml import apply_configuration

    on_disk = {package for package, _ in shipped_files()}
    on_disk |= {path.parent.name for path in ROOT.glob("funbo*/__init__.py")}
    with contextlib.chdir(ROOT):
        distribution = apply_configuration(Distribution(), "pyproject.toml")
        distribution.set_defaults()
    assert on_disk <= set(distribution.packages)


def test_every_data_file_is_covered():
    patterns = ["*.py", *SETUP["package-data"]["*"]]
    assert [path for _, path in shipped_files() if not any(map(path.match, patterns))] == []


@pytest.mark.parametrize(
    ("licence", "refused"),
    [
        ("MIT", False),
        ("LGPL-3.0-only OR GPL-2.0-only", False),
        ("BSD-3-Clause AND (MIT OR GPL-2.0-only)", False),
        ("GNU Lesser General Public License v3 (LGPLv3)", False),
        ("GNU General Public License v2 or later (GPLv2+)", True),
        ("AGPL-3.0-only", True),
        ("(MIT OR Apache-2.0) AND GPL-3.0-only", True),
    ],
)
def test_a_licence_that_leaves_only_the_gpl_is_told_apart(licence, refused):
    assert script("notices")["only_gpl"](licence) is refused


@pytest.fixture
def notices(monkeypatch, tmp_path):
    """With made-up packages installed: PyInstaller, one under the GPL, and one with no text."""
    (tmp_path / "COPYING").write_text("Terms")
    for name, licence, text in (
        ("pyinstaller", "GPLv2", "COPYING,,"),
        ("copyleft", "GPLv2", "COPYING,,"),
        ("textless", "MIT", ""),
    ):
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\nLicense: {licence}\n")
        (info / "RECORD").write_text(f"{name}.py,,\n{text}")
        (tmp_path / f"{name}.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(metadata, "distributions", _few_distributions)
    return script("notices")["notices"]


def _few_distributions():
    return map(metadata.distribution, ("numpy", "shiboken6", "pyinstaller", "copyleft", "textless"))


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("libreadline.so.8", "under the GPL"),
        ("gmsh.py", "under the GPL"),
        ("libQt6VirtualKeyboard.so.6", "under the GPL"),
        ("Qt6Charts.dll", "under the GPL"),
        ("copyleft.py", "copyleft 1 is under the GPL"),
        ("libstranger.so.1", "no known licence"),
    ],
)
def test_the_build_stops_at_the_gpl_and_at_strangers(notices, tmp_path, name, fault):
    with pytest.raises(SystemExit, match=fault):
        notices([np.__file__, tmp_path / name])


def test_the_notices_hold_what_is_bundled_and_no_more(notices):
    import shiboken6

    assert "NumPy Developers" in notices([np.__file__])
    text = notices([shiboken6.__file__, __file__])
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text
    assert "NumPy" not in text


def test_a_missing_text_stops_the_build_on_linux_alone(notices, tmp_path, monkeypatch, capsys):
    fault = "textless 1 comes without the text of its licence"
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.raises(SystemExit, match=fault):
        notices([tmp_path / "textless.py"])
    monkeypatch.setattr(sys, "platform", "darwin")
    assert "textless 1" in notices([tmp_path / "textless.py"])
    assert fault in capsys.readouterr().err


def test_the_notices_add_what_the_wheels_lack(notices, monkeypatch):
    wheels = map(metadata.distribution, ("PySide6-Essentials", "scikit-rf", "vtk"))
    monkeypatch.setattr(metadata, "distributions", lambda: wheels)
    text = notices([find_spec(name).origin for name in ("PySide6.QtCore", "skrf", "vtkmodules")])
    holders = ("Behdad Esfahbod", "Unicode, Inc.", "Alexander Arsenovic", "Mark Borgerding")
    for words in (*holders, "Samuel Neves", "emoji_presentation_scanner", "vtkverdict"):
        assert words in text


def test_the_citation_file_has_the_version_of_the_code():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


_DRAW_EVERYTHING = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))

import numpy as np
from PySide6.QtWidgets import QApplication, QWidget
from funbo_engine.geometry.mesh.surface import Mesh
from funbo_engine.plots.scene import Pointer, Scene
from funbo_gui.views.camera import Camera
from funbo_gui.views.vtk_canvas import VtkCanvas

application, window, p = QApplication([]), QWidget(), np.eye(3)
pointers = [Pointer(p[0], p[1], "red", "E"), Pointer(p[0], p[2], "red", head=False)]
parts = {"arrows": (p[:1], p[1:2]), "lines": [p], "pointers": pointers, "cuts": p[None, :2]}
canvas = VtkCanvas(window)
canvas.draw(Scene(Mesh(p, np.arange(3)), np.ones(1), 1, "viridis", **parts), "white", "black")
canvas.aim(Camera(), [(p[None, :2], "gray")])
canvas.widget.grab()
canvas.close()
print(*(name for name in sys.modules if name.startswith("vtkmodules.vtk")))
"""


@pytest.mark.slow
def test_the_bundle_has_all_that_the_3d_view_imports(qapp):
    if reason := opengl().why_not:
        pytest.skip(reason)
    if versions([f"pyvista=={metadata.version('pyvista')}"])["pyvista"] < PINNED["pyvista"]:
        pytest.skip("An older pyvista imports more of VTK, and is never bundled.")
    contents = script("contents")
    command = [sys.executable, "-c", _DRAW_EVERYTHING, *contents["EXCLUDED_MODULES"]]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {"vtkmodules.vtkRenderingOpenGL2"} < {*done.stdout.split()} <= {*contents["VTK_MODULES"]}


def test_the_icon_is_drawn_for_each_system(tmp_path):
    script("icons")["write_icons"](RESOURCES / "icons" / "funbo.svg", tmp_path)
    for kind in ("png", "ico", "icns"):
        with Image.open(tmp_path / f"funbo.{kind}") as file:
            icon = file.convert("RGBA").resize((64, 64))
        assert icon.getpixel((24, 39)) == pytest.approx((0xF2, 0xC2, 0x30, 255), abs=3)
        assert icon.getpixel((0, 0))[3] == 0


def test_the_advice_on_an_extra_fits_the_installation(monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\My tools\pythonw.exe")
    assert how_to_get("cad") == r'Run "C:\My tools\python.exe" -m pip install "funbo[cad]"'
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert "Install FunBo with pip and its cad extra" in how_to_get("cad")


def test_every_library_that_the_source_imports_is_declared():
    own = {"funbo_engine", "funbo_gui"}
    graph = grimp.build_graph(*own, include_external_packages=True, cache_dir=None)
    imported = {module.partition(".")[0] for module in graph.modules}
    libraries = imported - own - sys.stdlib_module_names
    declared = versions(script("bootstrap")["minimum_pins"]())
    providers = metadata.packages_distributions()

    def is_declared(library):
        names = providers.get(library, [library])
        return any(name.lower().replace("_", "-") in declared for name in names)

    assert {"PIL", "shapely", "gmsh"} <= libraries
    assert [library for library in libraries if not is_declared(library)] == []


def test_every_library_has_a_lowest_version_that_is_no_newer_than_its_pin():
    lowest = versions(script("bootstrap")["minimum_pins"]())
    assert {"numpy", "pyvista", "gmsh", "distributed"} <= lowest.keys()
    assert [name for name, version in lowest.items() if version > PINNED[name]] == []
