"""The window from outside: real keys and drags through xdotool, and screenshots."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from PIL import ImageGrab
from user import ROOT

from funbo_engine.plots.colours import CONTROLLABLE

SCREENSHOTS = ROOT / "build" / "screenshots"
METAL_COLOUR = tuple(bytes.fromhex(CONTROLLABLE[1:]))
CURRENT_VIEW = np.s_[110:350, 400:930]
"""In the window, without the colour bar."""
_COMPUTE_BUTTON, _READY_COLOUR = np.s_[28:62, 1135:1268], (0x1F, 0x6F, 0xB5)
_PATIENCE_SECONDS = 60


def xdotool(*words):
    return subprocess.run(["xdotool", *map(str, words)], capture_output=True, text=True).stdout


def pixels_like(picture, colour):
    """How many have this hue and saturation. Lighting changes only their brightness."""
    bright = picture[picture.max(axis=-1) > 40].astype(float)
    tints = bright / bright.max(axis=-1, keepdims=True)
    return int((np.abs(tints - np.divide(colour, max(colour))).max(axis=-1) < 0.08).sum())


def shows_metal(picture):
    return pixels_like(picture, METAL_COLOUR) > 20_000


def least_of_the_map(picture):
    """The pixels of the rarest among the colours of low, middling and high values.

    Each is a range of colours, since an automatic mesh has its high values on a thin rim.
    """
    ranges = colormaps["viridis"]([[0.0, 0.1, 0.2], [0.4, 0.5, 0.6], [0.8, 0.9, 1.0]])[..., :3]
    return min(sum(pixels_like(picture, colour) for colour in colours) for colours in ranges)


def shows_current(picture):
    return least_of_the_map(picture[CURRENT_VIEW]) > 100


def is_ready(picture):
    """Compute is grey for as long as the mesh is being refined."""
    return pixels_like(picture[_COMPUTE_BUTTON], _READY_COLOUR) > 1500


class Window:
    def __init__(self, process, name):
        self._process, self._name, self._started = process, name, time.perf_counter()

    @property
    def seconds(self):
        return time.perf_counter() - self._started

    def wait(self, what, condition):
        deadline = time.perf_counter() + _PATIENCE_SECONDS
        while not (found := condition()):
            assert self._process.poll() is None, f"FunBo ended before {what}"
            assert time.perf_counter() < deadline, f"no {what}: see {self.keep('failure')}"
            time.sleep(0.1)
        return found

    def focus(self, title):
        """There is no window manager to do so."""
        search = ("search", "--onlyvisible", "--name", title)
        self._id = self.wait(f"window {title!r}", lambda: xdotool(*search)).split()[0]
        xdotool("windowfocus", self._id)

    def press(self, *keys):
        for key in keys:
            time.sleep(0.4)
            xdotool("key", key)

    def drag(self, x, y, right, down):
        xdotool("mousemove", "--window", self._id, x, y, "mousedown", 1)
        for _ in range(4):
            xdotool("sleep", 0.1, "mousemove_relative", "--", right // 4, down // 4)
        xdotool("mouseup", 1)

    def box(self):
        place = xdotool("getwindowgeometry", "--shell", self._id)
        x, y, width, height = (int(line.partition("=")[2]) for line in place.split()[1:5])
        return x, y, x + width, y + height

    def picture(self):
        return np.asarray(ImageGrab.grab(self.box()).convert("RGB"))

    def keep(self, step):
        SCREENSHOTS.mkdir(parents=True, exist_ok=True)
        ImageGrab.grab().save(path := SCREENSHOTS / f"{self._name}-{step}.png")
        return path

    def see(self, step, shown):
        self.wait(step, lambda: shown(self.picture()))
        self.keep(step)

    def draws_with_vtk(self):
        """FunBo loads VTK only when it does not fall back on matplotlib."""
        return "vtkRenderingOpenGL2" in Path(f"/proc/{self._process.pid}/maps").read_text()

    def has_icon(self):
        command = ["xprop", "-id", self._id, "-notype", "32c", "_NET_WM_ICON"]
        opaque_blue = 0xFF1F6FB5
        return str(opaque_blue) in subprocess.run(command, capture_output=True, text=True).stdout

    def compute(self):
        self.press("F5")
        self.see("first-answer", shows_current)
        self.see("current", lambda picture: is_ready(picture) and shows_current(picture))

    def open_manual(self):
        self.press("F1")
        self.focus("FunBo manual")
        # The list of pages, and the first page.
        self.see("manual", lambda p: min((p[:, :250] < 90).sum(), (p[:, 280:] < 90).sum()) > 3000)
        self.press("Escape")
        self.focus(" FunBo$")

    def open_first_example(self):
        self.press("alt+x", "s", "Return")  # The first of the group Scattering and absorption.
        self.focus("bsor.* FunBo$")


@contextmanager
def opened(user, name, *arguments):
    """Ends by File → Quit, and with no error printed or logged."""
    with (output := user.home / "window-output.txt").open("w") as stream:
        process = user.start(user.programs / "funbo", *arguments, stdout=stream, stderr=stream)
    try:
        window = Window(process, name)
        window.focus(" FunBo$")
        yield window
        window.press("ctrl+q")
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
        log = "".join(path.read_text() for path in (output, *user.home.rglob("funbo.log")))
        assert "Traceback" not in log and "ERR|" not in log, log
