"""From the launch to the plate's first current on the screen, with F5 pressed at once.

The program runs as a new user with an empty home folder, so its first launch finds no cache. Its
own files are in the system's file cache. This needs Linux and xdotool. From the project's root:
xvfb-run -a -s "-screen 0 1600x1000x24" python -m tests.benchmarks.launch [dist/FunBo]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from PIL import ImageGrab

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "packaging" / "smoke"))

from screen import CURRENT_VIEW, Window, shows_current, xdotool  # noqa: E402
from user import User  # noqa: E402

TARGETS = {"first": 8.0, "later": 3.0}
_POLL_SECONDS, _PATIENCE_SECONDS = 0.04, 120


def launch(user):
    """The seconds until the window and until the current, and the processor time until then."""
    process = user.start(user.programs / "funbo")
    window = Window(process, "launch")
    try:
        window.focus(" FunBo$")
        shown = window.seconds
        xdotool("key", "F5")
        box, before = window.box(), None
        while window.seconds < _PATIENCE_SECONDS:
            picture, seconds = np.asarray(ImageGrab.grab(box).convert("RGB")), window.seconds
            used = sum(psutil.Process(process.pid).cpu_times()[:4])
            # Looking for the colours takes time from the program, so only new pictures are tested.
            if not np.array_equal(picture[CURRENT_VIEW], before) and shows_current(picture):
                return shown, seconds, used
            before = picture[CURRENT_VIEW]
            time.sleep(_POLL_SECONDS)
        raise TimeoutError(f"no current appeared: see {window.keep('failure')}")
    finally:
        process.kill()
        process.wait()
        # A program that was killed would offer to recover its work at the next launch.
        for saved in user.home.rglob("*.funbo"):
            saved.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", nargs="?", type=Path, default=ROOT / "dist" / "FunBo")
    parser.add_argument("--later", type=int, default=3, help="the number of later launches")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        user = User(asked.bundle.resolve(), Path(folder, "home"))
        for name in ["first"] + ["later"] * asked.later:
            shown, seconds, used = launch(user)
            verdict = "met" if seconds <= TARGETS[name] else "MISSED"
            print(
                f"  {name} launch: window {shown:5.2f} s, current {seconds:5.2f} s, "
                f"processor time {used:5.2f} s   target {TARGETS[name]:g} {verdict}",
                flush=True,
            )


if __name__ == "__main__":
    main()
