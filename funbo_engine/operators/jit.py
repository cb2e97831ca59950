"""What the numba kernels share. They are serial and free of the GIL, and run on plain threads."""

import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

from funbo_engine.monitor import Monitor
from funbo_engine.operators.kernel_sources import kernel_digest

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy"}
_DIGEST = kernel_digest()


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, keyed on all the kernels.

    By itself it watches only a kernel's own file, and keeps stale copies of the kernels it calls.
    """

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), _DIGEST


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = _KernelCache(function)  # This is all that cache=True does.
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    return _compile(function)


def inlined(function: Function) -> Function:
    return _compile(function, inline="always")


def thread_count() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(int(asked), 1) if asked.isdigit() else int(numba.config.NUMBA_NUM_THREADS)


def in_parallel(task: Callable[[Any], None], pieces: Iterable[Any], monitor: Monitor) -> None:
    def checked(piece: Any) -> None:
        monitor.check()
        task(piece)

    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(checked, pieces))


_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(9))


@inlined
def sincos(angle: float) -> tuple[float, float]:
    """Sine and cosine to 1e-11 by polynomials, which vectorize where the library's do not."""
    turns = np.floor(angle * (1 / math.pi) + 0.5)
    x = angle - turns * math.pi
    sign = 1.0 - 2.0 * (turns - 2.0 * np.floor(0.5 * turns))
    y, s, c = x * x, _SINE, _COSINE
    sine = s[3] + y * (s[4] + y * (s[5] + y * (s[6] + y * s[7])))
    cosine = c[3] + y * (c[4] + y * (c[5] + y * (c[6] + y * (c[7] + y * c[8]))))
    sine = x * (s[0] + y * (s[1] + y * (s[2] + y * sine)))
    return sign * sine, sign * (c[0] + y * (c[1] + y * (c[2] + y * cosine)))
