"""Keeps every test, and every process that it starts, away from the user's settings and data, and
ends a run that hangs."""

import faulthandler
import os
import shutil
import subprocess
import sys

import pytest
from PySide6.QtCore import QCoreApplication, QSettings, Qt

_TERMINAL = pytest.StashKey[int]()

_IS_WORKER = "PYTEST_XDIST_WORKER" in os.environ
_HAS_OWN_SCREEN = _IS_WORKER and sys.platform == "linux" and shutil.which("Xvfb") is not None

if _IS_WORKER:  # Threaded BLAS is many times slower on busy cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def _start_own_screen(config):
    """Windows take the focus from each other, unless each worker has a screen of its own."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    config.add_cleanup(server.communicate)
    config.add_cleanup(server.terminate)
    os.environ |= {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}


def pytest_configure(config):
    if _HAS_OWN_SCREEN:
        _start_own_screen(config)
    config.stash[_TERMINAL] = os.dup(sys.__stderr__.fileno())
    # A test can neither type into the dialogs of Windows and macOS, nor click the menus of macOS.
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeMenuBar)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share their fixtures, so they stay together."""
    for item in items:
        shares_the_screen = item.path.parent.name == "gui" and not _HAS_OWN_SCREEN
        item.add_marker(pytest.mark.xdist_group("window" if shares_the_screen else item.path.stem))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    """pytest drops its time limit once a test has failed, just when a teardown may hang."""
    seconds = float(item.config.getini("faulthandler_timeout"))
    if seconds and not item.config.getoption("usepdb"):
        faulthandler.dump_traceback_later(seconds, exit=True, file=item.config.stash[_TERMINAL])


def _isolate(patch, folder):
    patch.setenv("XDG_CONFIG_HOME", str(folder / "config"))
    patch.setenv("XDG_DATA_HOME", str(folder / "data"))
    patch.setenv("XDG_STATE_HOME", str(folder / "state"))
    if sys.platform == "linux":
        patch.delenv("FUNBO_DATA_DIR", raising=False)
    else:  # The registry and the Library folder follow no variable of the system's.
        patch.setenv("FUNBO_DATA_DIR", str(folder / "data"))
    # Qt reads the variables only once a process.
    for kind in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(kind, QSettings.Scope.UserScope, str(folder / "config"))


@pytest.fixture(scope="session", autouse=True)
def _folders_of_shared_fixtures(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        _isolate(patch, tmp_path_factory.mktemp("user"))
        yield


@pytest.fixture(autouse=True)
def user_folder(tmp_path_factory):
    """A new user's home for each test."""
    folder = tmp_path_factory.mktemp("user")
    with pytest.MonkeyPatch.context() as patch:
        _isolate(patch, folder)
        yield folder
