"""Set FunBo up on a fresh machine, then launch, test or bundle it. Needs Python 3.11 or newer.

python packaging/bootstrap.py run [STUDY]
python packaging/bootstrap.py test [PYTEST ARGUMENTS]
python packaging/bootstrap.py test-slow
python packaging/bootstrap.py test-minimum [PYTEST ARGUMENTS]
python packaging/bootstrap.py check
python packaging/bootstrap.py manual
python packaging/bootstrap.py screenshots [PYTEST ARGUMENTS]
python packaging/bootstrap.py bundle
python packaging/bootstrap.py test-bundle [PYTEST ARGUMENTS]
python packaging/bootstrap.py test-pip [PYTEST ARGUMENTS]
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
# Apart from .venv, so that nothing a developer has installed there can end up in the bundle.
BUNDLE_VENV = ROOT / "build" / "bundle-venv"
MINIMUM_VENV = ROOT / "build" / "minimum-venv"
SMOKE_TESTS = {"test-bundle": "test_bundle.py", "test-pip": "test_pip.py"}
SIDE_BY_SIDE = ["--numprocesses=2", "--dist=loadgroup"]
CHECKS = ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]
SPHINX_ARGUMENTS = [
    *("--quiet", "--fail-on-warning", "--nitpicky", "--fresh-env"),
    *("--conf-dir", "packaging/site", "--doctree-dir", "build/manual-cache", "docs"),
]

WINDOW_PACKAGES = [
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglib2.0-0", "libdbus-1-3", "libfontconfig1"),
    *("fonts-dejavu-core", "libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4"),
    *("libxcb-keysyms1", "libxcb-shape0", "libgomp1"),
]
GMSH_PACKAGES = ["libglu1-mesa", "libopengl0", "libxcursor1", "libxft2", "libxinerama1"]
VIRTUAL_SCREEN_PACKAGES = ["xvfb", "xauth"]
BUNDLE_PACKAGES = ["binutils"]
SMOKE_PACKAGES = ["xdotool", "x11-utils", "git", "desktop-file-utils", "shared-mime-info"]


def call(*command: object, **options: object) -> None:
    words = [str(word) for word in command]
    if subprocess.call(words, **options):
        sys.exit(f"Setting up failed at: {' '.join(words)}\nMend the error above and run again.")


def missing_packages(wanted: "list[str]") -> "list[str]":
    """Those that Debian or Ubuntu lacks; none on any other system."""
    if not (shutil.which("dpkg-query") and shutil.which("apt-get")):
        return []
    listing = subprocess.run(
        ["dpkg-query", "-W", "-f", "${db:Status-Status} ${Package}\n"],
        capture_output=True,
        text=True,
    ).stdout
    rows = [line.split() for line in listing.splitlines()]
    # Newer releases add t64 to some names.
    installed = {row[1].removesuffix("t64") for row in rows if row[:1] == ["installed"]}
    return [name for name in wanted if name not in installed]


def install_system_packages(wanted: "list[str]") -> None:
    missing = missing_packages(wanted)
    if not missing:
        return
    root = os.geteuid() == 0
    if not root and not os.environ.get("CI"):
        print(f"FunBo needs these system packages: {' '.join(missing)}")
        if not sys.stdin.isatty() or input("Install them with sudo? [y/N] ").lower()[:1] != "y":
            print(f"Going on without. To add them: sudo apt-get install {' '.join(missing)}")
            return
    apt = [*([] if root else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q"]
    subprocess.call([*apt, "update"])  # One dead mirror need not stop the install.
    call(*apt, "install", "-y", "--no-install-recommends", *missing)


def pins() -> "list[str]":
    """pip's arguments for the tested versions. Other Pythons may have no wheels for them."""
    tested = sys.version_info[:2] == (3, 11) and sys.platform == "linux"
    return ["-c", str(ROOT / "constraints.txt")] if tested else []


def minimum_pins() -> "list[str]":
    """The lowest declared version of everything that a user installs, extras included."""
    import tomllib  # Not at the top: an old Python must get as far as the message in main.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["cad"], *extras["cluster"]]
    if unbounded := [requirement for requirement in wanted if ">=" not in requirement]:
        sys.exit(f"{unbounded[0]} has no lowest version. Give it one with >= in pyproject.toml.")
    return [requirement.replace(">=", "==") for requirement in wanted]


def install_project(venv: Path, extra: str = "") -> str:
    """Install into a venv, unless a stamp says that this very set-up is there. Gives its Python."""
    python = str(venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamp, wanted = venv / "funbo-stamp", f"{digest} {extra}".strip()
    there = Path(python).exists()
    if there and stamp.exists() and stamp.read_text().startswith(wanted):
        return python
    if not there or subprocess.run([python, "-c", "import pip"]).returncode:
        if subprocess.run([sys.executable, "-c", "import ensurepip"]).returncode:
            install_system_packages([f"python3.{sys.version_info.minor}-venv"])
        call(sys.executable, "-m", "venv", "--clear", venv)
    where = venv.relative_to(ROOT)
    print(f"Installing FunBo into {where}. The first time takes a few minutes.", flush=True)
    target = f".[{extra}]" if extra else "."
    versions = minimum_pins() if venv == MINIMUM_VENV else pins()
    call(python, "-m", "pip", "install", "--quiet", *versions, "-e", target, cwd=ROOT)
    stamp.write_text(wanted)
    return python


def launch(arguments: "list[str]") -> int:
    install_system_packages(WINDOW_PACKAGES)
    return subprocess.call([install_project(VENV), "-m", "funbo_gui", *arguments])


def on_virtual_screen(command: "list[str]") -> "list[str]":
    install_system_packages(VIRTUAL_SCREEN_PACKAGES)
    if not shutil.which("xvfb-run"):
        sys.exit("The tests need a display. Install Xvfb with xvfb-run.")
    return ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", *command]


def test(venv: Path, arguments: "list[str]") -> int:
    """Without arguments, every test runs that is not marked as slow."""
    install_system_packages(WINDOW_PACKAGES + GMSH_PACKAGES)
    arguments = arguments or [*SIDE_BY_SIDE, "-m", "not slow"]
    command = [install_project(venv, "dev"), "-m", "pytest", *arguments]
    headless = sys.platform == "linux" and not os.environ.get("DISPLAY")
    # The tests read and write UTF-8, and Windows would otherwise take its own code page.
    # Without cached bytecode, each process that a test starts would take seconds longer.
    environment = {**os.environ, "PYTHONUTF8": "1", "PYTHONDONTWRITEBYTECODE": ""}
    command = on_virtual_screen(command) if headless else command
    return subprocess.call(command, cwd=ROOT, env=environment)


def test_slow() -> int:
    """The tests that are marked as slow, and the validation tables that no test computes."""
    status = test(VENV, [*SIDE_BY_SIDE, "-m", "slow"])
    command = [install_project(VENV, "dev"), "-m", "tests.validation", "--slow"]
    return subprocess.call(command, cwd=ROOT, env={**os.environ, "PYTHONUTF8": "1"}) or status


def manual() -> int:
    """Every page is read afresh, since its generated parts change with the code."""
    site = ROOT / "build" / "manual"
    shutil.rmtree(site, ignore_errors=True)
    command = [install_project(VENV, "dev,manual"), "-m", "sphinx", *SPHINX_ARGUMENTS, str(site)]
    if not (status := subprocess.call(command, cwd=ROOT)):
        print(f"The manual is at {site / 'index.html'}")
    return status


def check() -> int:
    """Every check runs, so that one round shows all that is wrong."""
    programs = Path(install_project(VENV, "dev,manual")).parent
    failed = [
        subprocess.call([str(programs / program), *arguments], cwd=ROOT)
        for program, *arguments in map(str.split, CHECKS)
    ]
    return int(any([*failed, manual()]))


def bundle() -> int:
    # Debian's own Python keeps the library that PyInstaller needs in a package apart.
    library = [f"libpython3.{sys.version_info.minor}"] if sys.base_prefix == "/usr" else []
    install_system_packages(WINDOW_PACKAGES + BUNDLE_PACKAGES + library)
    python = install_project(BUNDLE_VENV, "bundle")
    command = [python, "-m", "PyInstaller", "--noconfirm", "--clean", "packaging/funbo.spec"]
    return subprocess.call(command, cwd=ROOT)


def smoke_test(script: str, arguments: "list[str]") -> int:
    """Always on a screen of its own, because these tests move the mouse and type."""
    if sys.platform != "linux":
        sys.exit("This test drives an X11 window, and so runs only on Linux.")
    install_system_packages(WINDOW_PACKAGES + SMOKE_PACKAGES)
    command = [install_project(VENV, "dev"), "-m", "pytest", "-s", "--import-mode=prepend"]
    command += ["-o", "faulthandler_timeout=0", f"packaging/smoke/{script}", *arguments]
    return subprocess.call(on_virtual_screen(command), cwd=ROOT)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything is installed
        sys.exit("FunBo needs Python 3.11 or newer. Install one and run this with it.")
    command, *rest = arguments or [""]
    if command == "run":
        return launch(rest)
    if command == "test":
        return test(VENV, rest)
    if command == "test-slow" and not rest:
        return test_slow()
    if command == "test-minimum":
        return test(MINIMUM_VENV, rest)
    if command == "check" and not rest:
        return check()
    if command == "manual" and not rest:
        return manual()
    if command == "screenshots":
        return test(VENV, ["tests/gui/screenshots.py", *rest])
    if command == "bundle" and not rest:
        return bundle()
    if command in SMOKE_TESTS:
        return smoke_test(SMOKE_TESTS[command], rest)
    sys.exit(__doc__)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
