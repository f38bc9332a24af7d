"""Where runs are carried out: in this process, or on a Dask cluster."""

import logging
import signal
import sys
import threading
import types
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Protocol

import dask.config
import dask.system
import distributed.system
from distributed import Client, Future, KilledWorker, LocalCluster, Security

from scenarios.errors import InputError, RunError
from sim.study.running.file_transfer import uploaded
from sim.study.running.store import FailedRun
from sim.study.running.worker import Answer, RunOrder, carry_out, work

CONNECT_S = 10
LOOK_AROUND_S = 1
WORKER_BYTES = 1_000_000_000  # What a run of the paper's size needs, with some to spare.
LOCAL_CONFIG = {
    "distributed.worker.daemon": False,  # A run may start hosts.
    "distributed.worker.profile.enabled": False,  # It would interrupt each run a hundred times a second.
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask's web pages ask for no key.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
NO_WORKERS = "The scheduler has no workers; waiting for one"
PAUSED = (
    "Dask has paused workers that are near their memory limit, and they take no runs; "
    "restart them with `dask worker --memory-limit 0`, and the study goes on"
)


class Pool(Protocol):
    def room(self) -> int:
        """How many more runs could start now."""

    def submit(self, key: str, order: RunOrder) -> None: ...

    def answers(self) -> dict[str, Answer]:
        """By key. Waits a while for one, and may give none."""


class SerialPool:
    def __init__(self) -> None:
        self._orders: dict[str, RunOrder] = {}

    def room(self) -> int:
        return 1 - len(self._orders)

    def submit(self, key: str, order: RunOrder) -> None:
        self._orders[key] = order

    def answers(self) -> dict[str, Answer]:
        orders, self._orders = self._orders, {}
        return {key: carry_out(order, {}, threading.Event()) for key, order in orders.items()}


class DaskPool:
    """Holds one run for each worker. Dask blames a worker's death on every task that was queued there."""

    def __init__(self, client: Client, plugin_name: str, tell: Callable[[str], None]) -> None:
        self._client = client
        self._plugin_name = plugin_name
        self._tell = tell
        self._keys: dict[Future[Answer], str] = {}
        self._news = threading.Event()
        self._hindrance: str | None = None

    def room(self) -> int:
        with self._scheduler_alive():
            states = self._client.run_on_scheduler(
                lambda dask_scheduler: [worker.status.name for worker in dask_scheduler.workers.values()]
            )
        hindrance = PAUSED if "paused" in states else None if states else NO_WORKERS
        if hindrance and hindrance != self._hindrance:
            self._tell(hindrance)
        self._hindrance = hindrance
        return max(states.count("running"), 1) - len(self._keys)

    def submit(self, key: str, order: RunOrder) -> None:
        with self._scheduler_alive():
            future = self._client.submit(work, order, self._plugin_name, pure=False)
        self._keys[future] = key
        future.add_done_callback(lambda _: self._news.set())

    def answers(self) -> dict[str, Answer]:
        self._news.wait(LOOK_AROUND_S)
        self._news.clear()
        with self._scheduler_alive():
            done = [future for future in self._keys if future.done()]
            answers = {future: self._answer(future) for future in done}
        return {self._keys.pop(future): answer for future, answer in answers.items() if answer}

    def _answer(self, future: "Future[Answer]") -> Answer | None:
        try:
            return future.result(timeout=CONNECT_S)
        except TimeoutError:
            return None  # Its worker died with the answer, and Dask runs it again.
        except KilledWorker as killed:
            deaths = killed.allowed_failures + 1
            return FailedRun(f"its worker died {deaths} times, in a crash or for lack of memory")

    @contextmanager
    def _scheduler_alive(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise RunError(f"the Dask scheduler has stopped or is out of reach ({error})") from None


@contextmanager
def local_pool(workers: int | None, most: int, tell: Callable[[str], None]) -> Iterator[Pool]:
    if workers == 0:
        yield SerialPool()
        return
    affordable = max(1, min(dask.system.CPU_COUNT, distributed.system.MEMORY_LIMIT // WORKER_BYTES))
    with ExitStack() as resources:
        for context in (_quiet_dask(), dask.config.set(LOCAL_CONFIG), _without_main_script()):
            resources.enter_context(context)
        with _deaf_to_ctrl_c():
            cluster = LocalCluster(
                n_workers=min(workers or affordable, most),
                threads_per_worker=1,
                host="127.0.0.1",
                security=True,  # Keys for this study alone, or any user of the machine could run code as us.
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # A run's memory cannot be spilled, so pausing its worker would only hang it.
                preload=["sim.startup"],
                silence_logs=logging.CRITICAL,
            )
            resources.enter_context(cluster)
        yield resources.enter_context(_pool_on(cluster.scheduler_address, [], tell, cluster.security))


@contextmanager
def remote_pool(address: str, files: list[Path], tell: Callable[[str], None]) -> Iterator[Pool]:
    with _quiet_dask(), _pool_on(address, files, tell) as pool:
        yield pool


@contextmanager
def _pool_on(
    address: str, files: list[Path], tell: Callable[[str], None], security: Security | None = None
) -> Iterator[Pool]:
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False, security=security)
    except (TypeError, ValueError):
        raise InputError(f"{address!r} is not a scheduler's address; write it like tcp://HOST:8786") from None
    except OSError:
        raise RunError(f"no Dask scheduler answers at {address}; start one with `dask scheduler`") from None
    with client, uploaded(client, files) as study_files:
        name = f"taxibid-{uuid.uuid4().hex}"
        try:
            try:
                client.register_plugin(study_files, name=name)
            except Exception as error:
                raise RunError(
                    f"the workers could not take the study ({type(error).__name__}: {error}); "
                    "each needs this taxibid installed"
                ) from None
            if max(client.nthreads().values(), default=1) > 1:
                tell("A worker makes one run at a time; to use all cores, start them with --nthreads 1")
            yield DaskPool(client, name, tell)
        finally:
            if client.status == "running":
                with suppress(Exception):  # The scheduler may be gone.
                    client.unregister_worker_plugin(name)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """It logs a traceback for each death that it recovers from."""
    logger = logging.getLogger("distributed")
    before = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(before)


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A new worker would run the user's script again, and with it the study."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends it to the workers too. They inherit this mask, and are closed in good order."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it lifts the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
