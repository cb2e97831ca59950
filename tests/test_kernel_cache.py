"""The bundle's compiled kernels: which are chosen, and that they work from another folder."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PACKAGING = Path(__file__).parents[1] / "packaging"
_KERNEL = "import numba\n\n@numba.njit(cache=True)\ndef weighted(x):\n    return {} * x\n"
_LAUNCH = """
import sys
from pathlib import Path
from kernel_cache import use_kernels

engine, shipped, cache = map(Path, sys.argv[1:])
use_kernels(engine, shipped, cache)
sys.path.insert(0, str(engine))
from operators.kernel import weighted
print(weighted(1.0), "loaded" if weighted.stats.cache_hits else "compiled")
"""


@pytest.fixture
def module(monkeypatch):
    own = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    monkeypatch.setattr(os, "environ", own)
    return runpy.run_path(str(PACKAGING / "kernel_cache.py"))


@pytest.mark.parametrize(
    ("found", "shipped", "chosen"),
    [
        (["X86_V3", "X86_V4"], ["x86-64-v3", "x86-64-v4"], "x86-64-v4"),
        (["X86_V3", "X86_V4"], ["x86-64-v3"], "x86-64-v3"),
        (["X86_V3"], ["x86-64-v3", "x86-64-v4"], "x86-64-v3"),
        ([], ["x86-64-v3", "x86-64-v4"], None),
    ],
)
def test_a_processor_never_gets_kernels_above_its_level(
    module, found, shipped, chosen, tmp_path, monkeypatch
):
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    monkeypatch.setattr(np, "show_config", lambda mode: {"SIMD Extensions": {"found": found}})
    for level in shipped:
        (tmp_path / level / "module").mkdir(parents=True)
        (tmp_path / level / "module" / "kernel.nbc").write_text(level)
    module["use_kernels"](tmp_path, tmp_path, tmp_path / "cache")
    assert os.environ.get("NUMBA_CPU_NAME") == chosen
    copied = [path.read_text() for path in (tmp_path / "cache").rglob("*.nbc")]
    assert copied == ([chosen] if chosen else [])


@pytest.mark.slow
def test_shipped_kernels_load_in_another_folder_unless_their_source_has_changed(module, tmp_path):
    if not (levels := module["levels_here"]()):
        pytest.skip("no kernels are shipped for this processor")
    pytest.importorskip("numba", "0.62", reason="the bundle has a newer one")
    shipped = tmp_path / "shipped" / levels[0]

    def launch(name, weight):
        (source := tmp_path / name / "operators").mkdir(parents=True)
        (source / "kernel.py").write_text(_KERNEL.format(weight))
        folders = source.parent, shipped.parent, tmp_path / f"cache of {name}"
        variables = os.environ | {"PYTHONPATH": f"{PACKAGING}{os.pathsep}{PACKAGING.parent}"}
        command = [sys.executable, "-c", _LAUNCH, *folders]
        return subprocess.run(command, env=variables, stdout=subprocess.PIPE, text=True).stdout

    shipped.mkdir(parents=True)
    assert launch("builder", 2) == "2.0 compiled\n"
    shipped.rmdir()
    next((tmp_path / "cache of builder").iterdir()).rename(shipped)
    assert launch("user", 2) == "2.0 loaded\n"
    assert launch("editor", 3) == "3.0 compiled\n"


@pytest.mark.slow
def test_a_change_to_a_called_kernels_file_reaches_its_caller(tmp_path):
    """The real decorator, in a small engine of its own."""
    (folder := tmp_path / "funbo_engine" / "operators").mkdir(parents=True)
    for name in ("monitor.py", "errors.py", "operators/jit.py", "operators/kernel_sources.py"):
        shutil.copy(PACKAGING.parent / "funbo_engine" / name, folder.parent / name)
    (folder.parent / "__init__.py").touch()
    head = "from funbo_engine.operators.jit import kernel\n"
    (folder / "caller.py").write_text(
        f"{head}from .called import weight\n@kernel\ndef twice():\n    return 2 * weight()\n"
    )
    script = (
        "from funbo_engine.operators.caller import twice as f; print(f(), len(f.stats.cache_hits))"
    )

    def launch(weight):
        (folder / "called.py").write_text(f"{head}@kernel\ndef weight():\n    return {weight}\n")
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    assert [launch(1), launch(1), launch(10)] == [[b"2", b"0"], [b"2", b"1"], [b"20", b"0"]]
