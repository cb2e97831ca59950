"""The digest of everything that is compiled into the kernels. It does not import numba."""

import hashlib
import re
from pathlib import Path

PACKAGES = ("operators", "problems")
"""The packages of the engine that have kernels. A bundle holds them as source, for numba."""


def kernel_digest(engine: Path = Path(__file__).parents[1]) -> str:
    """One digest of all the kernels, since each may call another one in another file.

    A kernel also takes in the constants that it reads, so the shared tables count too.
    """
    digest = hashlib.sha256()
    for path in sorted(path for name in PACKAGES for path in (engine / name).rglob("*.py")):
        source = path.read_bytes()
        if path.stem in ("jit", "quadrature") or re.search(
            rb"(?m)^@(kernel|inlined|numba)", source
        ):
            digest.update(source)
    return digest.hexdigest()[:12]
