"""The wheel, and an install from Git, each in a clean environment outside the checkout.

Both are made from the last commit, so that no stray file of the working tree can help them.
"""

import shutil
import subprocess
import sys

import pytest
from screen import opened, shows_metal
from user import DEVICES, PLATE_Q, ROOT, User, check_device

sys.path.insert(0, str(ROOT / "packaging"))
from bootstrap import pins


def call(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module", params=["wheel", "git"])
def way(request):
    return request.param


@pytest.fixture(scope="module")
def user(way, tmp_path_factory):
    folder = tmp_path_factory.mktemp(way)
    call(sys.executable, "-m", "venv", "venv", folder=folder)
    pip, source = folder / "venv" / "bin" / "pip", f"git+{ROOT.as_uri()}"
    if way == "wheel":
        call("git", "clone", ROOT, "clone", folder=folder)
        call(pip, "wheel", "--no-deps", "./clone", folder=folder)
        shutil.rmtree(folder / "clone")
        (source,) = folder.glob("funbo-*.whl")
    call(pip, "install", *pins(), source, folder=folder)
    yield User(pip.parent, folder / "home")
    shutil.rmtree(folder / "venv")


def test_the_window_has_its_icon_manual_and_examples(user, way):
    with opened(user, way) as window:
        window.see("plate", shows_metal)
        assert window.has_icon()
        window.compute()
        assert window.draws_with_vtk()
        window.open_manual()
        window.open_first_example()


def test_the_command_line_computes_and_writes(user):
    examples = "lib/*/*/funbo_engine/resources/examples"
    (study,) = user.programs.parent.glob(f"{examples}/plate-q-fixed-mesh.toml")
    (point,) = user.json("run", study, "--out", "out")["points"]
    assert point["bound"] == pytest.approx(PLATE_Q, abs=0.01)
    written = {path.name for path in (user.home / "out").iterdir()}
    assert written >= {"current.png", "current.pdf", "results.csv", "results.mat"}


@pytest.mark.parametrize("name", DEVICES)
def test_a_dielectric_and_a_board_have_the_limit_that_the_source_gives(user, name):
    (study,) = user.programs.parent.glob(f"lib/*/*/funbo_engine/resources/examples/{name}.toml")
    check_device(user, study)


def test_the_advice_on_a_missing_extra_can_be_followed(user):
    (user.home / "part.step").write_text("ISO-10303-21;")
    advice = user.cli("mesh", "part.step", status=2).partition("Run ")[2].partition(", or")[0]
    dry_run = f"{advice} --dry-run"
    done = subprocess.run(dry_run, shell=True, cwd=user.home, capture_output=True, text=True)
    assert "Would install gmsh-" in done.stdout, done.stdout + done.stderr
    assert "funbo" not in done.stdout.partition("Would install")[2]
