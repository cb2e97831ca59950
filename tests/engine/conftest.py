import signal

import pytest


@pytest.fixture
def gmsh():
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    yield gmsh
    gmsh.finalize()
    # Gmsh makes a write to a closed socket fatal again, which would end a later test's process.
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)
