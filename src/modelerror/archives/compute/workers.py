"""Run the blocks of a large state on all cores, or on a Dask cluster."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from modelerror.base.errors import InputError
from modelerror.base.extras import extra
from modelerror.base.room import usable_cores

Map = Callable[[Callable[..., Any], Iterable[tuple]], Iterator[Any]]

Item = TypeVar("Item")

_thread = threading.local()


def stop_if_asked() -> None:
    """Long work calls this, since Ctrl-C reaches the main thread alone."""
    stop = getattr(_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise CancelledError


@contextmanager
def workers(scheduler: str | None) -> Iterator[Map]:
    """Yield a map that answers in order, and runs only a few calls ahead of what has been taken."""
    with _threads() if scheduler is None else _cluster(scheduler) as run:
        yield run


@contextmanager
def one_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Yield the same items. Another thread makes the next while one is in use."""

    def fetched() -> Iterator[Item]:
        future = pool.submit(next, items, None)
        while (item := future.result()) is not None:
            future = pool.submit(next, items, None)
            yield item

    with ThreadPoolExecutor(1) as pool:
        yield fetched()


@contextmanager
def _threads() -> Iterator[Map]:
    stop, cores = threading.Event(), usable_cores()
    with ThreadPoolExecutor(cores, initializer=setattr, initargs=(_thread, "stop", stop)) as pool:
        try:
            yield _map_in_order(pool.submit, lambda future: future.result(), cores)
        finally:
            stop.set()


@contextmanager
def _cluster(scheduler: str) -> Iterator[Map]:
    try:
        client = extra("distributed", "dask").Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        return client.submit(_Call(function, arguments), pure=False)

    with client:
        threads = max(1, sum(client.nthreads().values()))
        yield _map_in_order(submit, lambda future: _wait_for(future, client, scheduler), threads)


def _wait_for(future: Any, client: Any, scheduler: str) -> Any:
    """A cluster may start workers only once it has tasks, so it gets as long as to connect."""
    dask = extra("dask", "dask")
    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    deadline = None
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if future.status == "error":  # the task's own
                raise
        if client.nthreads():
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + patience
            print(f"{scheduler} has no workers; waiting {patience:g} s for one", file=sys.stderr)
        elif time.monotonic() > deadline:
            raise InputError(
                f"the Dask scheduler at {scheduler} has no workers. Start some, or leave out "
                "--scheduler; to wait longer, set DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT=10min"
            )


class _Call:
    """This keeps Dask from searching the arguments for tasks."""

    def __init__(self, function: Callable[..., Any], arguments: tuple) -> None:
        self.function, self.arguments = function, arguments

    def __call__(self) -> Any:
        return self.function(*self.arguments)


def _map_in_order(submit: Callable[..., Any], result: Callable[[Any], Any], ahead: int) -> Map:
    def run(function: Callable[..., Any], calls: Iterable[tuple]) -> Iterator[Any]:
        pending: deque[Any] = deque()
        for arguments in calls:
            pending.append(submit(function, *arguments))
            if len(pending) > ahead:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())

    return run
