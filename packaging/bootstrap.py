"""Set FunBo up on a fresh machine, then launch it or test it. Needs only Python 3.11 or newer.

python packaging/bootstrap.py run [STUDY]
python packaging/bootstrap.py test [PYTEST ARGUMENTS]
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

WINDOW_PACKAGES = [
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglib2.0-0", "libdbus-1-3", "libfontconfig1"),
    *("fonts-dejavu-core", "libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4"),
    *("libxcb-keysyms1", "libxcb-shape0", "libgomp1"),
]
GMSH_PACKAGES = ["libglu1-mesa", "libopengl0", "libxcursor1", "libxft2", "libxinerama1"]
VIRTUAL_SCREEN_PACKAGES = ["xvfb", "xauth"]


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


def install_project(for_tests: bool) -> None:
    """Make .venv and install into it, unless a stamp says that this very set-up is there."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamp, wanted = VENV / "funbo-stamp", digest + (" dev" if for_tests else "")
    if PYTHON.exists() and stamp.exists() and stamp.read_text().startswith(wanted):
        return
    if not PYTHON.exists() or subprocess.run([PYTHON, "-c", "import pip"]).returncode:
        if subprocess.run([sys.executable, "-c", "import ensurepip"]).returncode:
            install_system_packages([f"python3.{sys.version_info.minor}-venv"])
        call(sys.executable, "-m", "venv", "--clear", VENV)
    print("Installing FunBo into .venv. The first time takes a few minutes.", flush=True)
    # The pins are the tested versions. Other Pythons may have no wheels for them.
    pins = ["-c", "constraints.txt"] if sys.version_info[:2] == (3, 11) else []
    pins = pins if sys.platform == "linux" else []
    target = ".[dev]" if for_tests else "."
    call(PYTHON, "-m", "pip", "install", "--quiet", *pins, "-e", target, cwd=ROOT)
    stamp.write_text(wanted)


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything is installed
        sys.exit("FunBo needs Python 3.11 or newer. Install one and run this with it.")
    if arguments[:1] not in (["run"], ["test"]):
        sys.exit(__doc__)
    testing, rest = arguments[0] == "test", arguments[1:]
    headless = sys.platform == "linux" and not os.environ.get("DISPLAY")
    virtual_screen = testing and headless
    wanted = WINDOW_PACKAGES + (GMSH_PACKAGES if testing else [])
    install_system_packages(wanted + (VIRTUAL_SCREEN_PACKAGES if virtual_screen else []))
    install_project(testing)
    if not testing:
        return subprocess.call([str(PYTHON), "-m", "funbo_gui", *rest])
    command = [str(PYTHON), "-m", "pytest", *rest]
    if virtual_screen:
        if not shutil.which("xvfb-run"):
            sys.exit("The tests need a display. Install Xvfb with xvfb-run, or set DISPLAY.")
        command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", *command]
    return subprocess.call(command, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
