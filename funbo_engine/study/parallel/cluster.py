"""A Dask cluster as a standard executor. ``distributed`` is imported only on connecting."""

import pickle
import re
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from funbo_engine.errors import InputError
from funbo_engine.extras import how_to_get
from funbo_engine.study.execution.cost import usable_bytes

_PATIENCE_SECONDS = 4.0
_IMPORT_SECONDS = 60.0
# Dask pauses a worker at this share of its memory limit, and then restarts it.
_LIMIT_SHARE = 0.8
_ADDRESS = re.compile(
    r"(?:(tcp|tls)://)?(\w[\w-]{0,62}(?:\.[\w-]{1,63})*|\[[\da-f:.]+\]):(\d{1,5})/?",
    re.ASCII | re.IGNORECASE,
)


def scheduler_address(text: str) -> str:
    """Check ``text`` and return it in the form protocol://host:port."""
    match = _ADDRESS.fullmatch(text.strip())
    if match is None or not 0 < int(match[3]) < 2**16:
        raise InputError(
            f"{text[:80]!r} is not the address of a Dask scheduler. Write it as tcp://HOST:PORT, "
            "as the scheduler prints it when it starts."
        )
    return f"{(match[1] or 'tcp').lower()}://{match[2]}:{int(match[3])}"


def funbo_version() -> str:
    # The package imports this module before it sets its version.
    return str(import_module("funbo_engine").__version__)


class Share(NamedTuple):
    """What one task may use of the computer that runs it."""

    threads: int
    bytes: float
    abandoned: Callable[[], bool] | None = None
    """Whether nobody waits for the task any more."""


def _dask_worker() -> Any:
    try:
        return sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return None


def worker_bytes(worker: Any) -> float:
    limit = worker.memory_manager.memory_limit
    return float(min(usable_bytes(), _LIMIT_SHARE * limit)) if limit else usable_bytes()


def share_here() -> Share:
    """The share of the running task.

    Outside Dask, other tasks are assumed to use the other cores.
    """
    if (worker := _dask_worker()) is None:
        return Share(1, usable_bytes())
    task = worker.state.tasks[worker.get_current_task()]
    return Share(worker.state.nthreads, worker_bytes(worker), lambda: task.state == "cancelled")


class _ForgivingFuture(Future[Any]):
    """Drops an outcome that arrives just after a cancel. Dask would print a traceback for it."""

    def set_result(self, result: Any) -> None:
        with suppress(InvalidStateError):
            super().set_result(result)

    def set_exception(self, exception: BaseException | None) -> None:
        with suppress(InvalidStateError):
            super().set_exception(exception)


class Cluster(Executor):
    """Connects at once, and raises ``InputError`` unless every worker can run this FunBo.

    The functions that it sends are local ones, which travel by value, and whatever they carry is
    already pickled. So the scheduler needs no FunBo.
    """

    def __init__(self, address: str) -> None:
        self._address = scheduler_address(address)
        self._client = _client(self._address)
        try:
            self._bytes = self._survey()
        except BaseException:
            self.shutdown()
            raise

    @property
    def most_bytes(self) -> float:
        """The memory that the largest worker has for a point."""
        return max(self._bytes.values())

    @property
    def lost(self) -> bool:
        return bool(self._client.status != "running")

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self.submit_needing(0.0, partial(fn, *args, **kwargs))

    def submit_needing(self, memory: float, task: Callable[[], Any]) -> Future[Any]:
        """Submit to a worker that has that many bytes, as long as there is one."""

        def funbo(pickled: bytes) -> Any:
            return pickle.loads(pickled)()

        roomy = [worker for worker, usable in self._bytes.items() if usable >= memory]
        only = {"workers": roomy, "allow_other_workers": True}
        executor = self._client.get_executor(
            pure=False, **(only if 0 < len(roomy) < len(self._bytes) else {})
        )
        future: Future[Any] = executor.submit(funbo, pickle.dumps(task))
        future.__class__ = _ForgivingFuture  # Dask makes the future itself.
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Disconnect, which drops what is unfinished. The cluster itself goes on."""
        self._client.close(timeout=_PATIENCE_SECONDS)

    def _survey(self) -> dict[str, float]:
        """Each worker's memory, by its address."""
        version, module = funbo_version(), __name__

        def probe(dask_worker: Any) -> float | str:
            try:
                if (found := import_module("funbo_engine").__version__) != version:
                    return f"runs FunBo {found}"
                return float(import_module(module).worker_bytes(dask_worker))
            except ImportError as error:
                return f"lacks FunBo or a part of it ({error})"

        try:
            self._client.wait_for_workers(1, _PATIENCE_SECONDS)
            self._check_python()
            answers = self._client.run(probe, on_error="ignore", callback_timeout=_IMPORT_SECONDS)
        except OSError:
            answers = {}
        if not answers:
            raise InputError(
                f"no worker answers on the cluster at {self._address}. Start one where FunBo is "
                f"installed: dask worker {self._address}"
            )
        for worker, answer in answers.items():
            if isinstance(answer, str):
                raise InputError(
                    f"the worker at {worker} {answer}. Install FunBo {version} on every worker, "
                    "and start them again."
                )
        return dict(answers)

    def _check_python(self) -> None:
        """Check the workers' Python version. Functions travel as bytecode, which depends on it."""
        ours = "{}.{}".format(*sys.version_info)
        for worker, versions in self._client.get_versions()["workers"].items():
            if not (theirs := versions["host"]["python"]).startswith(f"{ours}."):
                raise InputError(
                    f"the worker at {worker} runs Python {'.'.join(theirs.split('.')[:2])}, but "
                    f"this computer runs Python {ours}. Use the same version on both."
                )


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"a cluster needs Dask, which is optional. {how_to_get('cluster')}, "
            "or compute on this computer."
        ) from None

    # Its advice is to scatter large operators, but scattered data dies with its worker.
    warnings.filterwarnings("ignore", "Sending large graph")

    class Impatient(Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            # Dask's own timeout leaves out a server that accepts the call and says nothing.
            try:
                super().start(callback_timeout=_PATIENCE_SECONDS, **options)
            except BaseException:
                self.close(timeout=_PATIENCE_SECONDS)
                raise

    try:
        return Impatient(address, timeout=_PATIENCE_SECONDS, set_as_default=False, name="FunBo")
    except OSError:
        raise InputError(
            f"no Dask scheduler answers at {address}. Check the address and that the scheduler "
            "is running, or compute on this computer."
        ) from None
    except Exception as error:  # Missing certificates, another Dask, or another kind of server.
        raise InputError(
            f"the connection to {address} failed ({type(error).__name__}: {error}). Check that "
            "it is a scheduler with the same version of Dask and the same security settings."
        ) from error
