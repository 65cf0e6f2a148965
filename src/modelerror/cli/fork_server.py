"""The process that `forks.start` runs. It has one thread, and ends when Snakemake does."""

import csv
import os
import selectors
import signal
import socket
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from resource import struct_rusage

import numpy as np

from modelerror.cli import job
from modelerror.cli.forks import TAKEN


@dataclass
class Fork:
    process: int
    connection: socket.socket
    life: int  # a pipe that closes when the process ends
    log: Path
    started: float


class Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener, self.selector = listener, selectors.DefaultSelector()
        self.selector.register(listener, selectors.EVENT_READ)
        self.selector.register(sys.stdin, selectors.EVENT_READ)
        self.running: list[Fork] = []
        self.ended: list[tuple[Fork, struct_rusage]] = []

    def serve(self) -> None:
        while True:
            (key, _), *_ = self.selector.select()
            if key.fileobj is sys.stdin:
                break
            if key.fileobj is self.listener:
                self._take(self.listener.accept()[0])
            else:
                self._end(key.data, abandoned=key.fileobj is key.data.connection)
        for fork in list(self.running):
            self._end(fork, abandoned=True)
        self._amend_benchmarks()

    def _take(self, connection: socket.socket) -> None:
        streams, message = socket.recv_fds(connection, 1, 2)[1], b""
        while message.count(b"\0") < 2 and (part := connection.recv(1 << 16)):
            message += part
        if message.count(b"\0") == 2:
            log, order, _ = map(os.fsdecode, message.split(b"\0"))
            self._amend_benchmarks()  # the report reads them
            self._fork(connection, streams, Path(log), job.read_order(order))
        for stream in streams:
            os.close(stream)

    def _fork(
        self, connection: socket.socket, streams: list[int], log: Path, order: job.Order
    ) -> None:
        with suppress(Exception):  # the fork will meet the same fault, and report it
            job.unpacked(order)
        life, held = os.pipe()
        process = os.fork()
        if not process:
            for other in (self.listener, connection, *(f.connection for f in self.running)):
                other.close()
            _work(streams, log, order)
        os.close(held)
        self.running.append(fork := Fork(process, connection, life, log, time.time()))
        self.selector.register(connection, selectors.EVENT_READ, fork)
        self.selector.register(life, selectors.EVENT_READ, fork)
        with suppress(OSError):
            connection.sendall(TAKEN)

    def _end(self, fork: Fork, abandoned: bool) -> None:
        if abandoned:
            os.kill(fork.process, signal.SIGKILL)
        _, status, usage = os.wait4(fork.process, 0)
        self.selector.unregister(fork.connection)
        self.selector.unregister(fork.life)
        os.close(fork.life)
        with suppress(OSError), fork.connection:
            fork.connection.sendall(bytes([os.waitstatus_to_exitcode(status) % 256]))
        self.running.remove(fork)
        if not status:
            self.ended.append((fork, usage))

    def _amend_benchmarks(self) -> None:
        self.ended = [(fork, usage) for fork, usage in self.ended if not _amended(fork, usage)]


def _work(streams: list[int], log: Path, order: job.Order) -> None:
    """In the fork, from which it never returns."""
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        np.random.seed()  # noqa: NPY002  # or all forks would share what a user's code draws from it
        for number, stream in enumerate(streams, start=1):
            os.dup2(stream, number)
        status = job.work(log, order)
        sys.stdout.flush()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _amended(fork: Fork, usage: struct_rusage) -> bool:
    """Snakemake measured the process that waited. False if it has yet to write its file."""
    results, name, _, *rest = fork.log.parts
    path = Path(results, name, "benchmarks", *rest).with_suffix(".tsv")
    with suppress(OSError, StopIteration):
        if path.stat().st_mtime < fork.started:
            return False
        measured = next(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
        row = {key: value if key in ("s", "h:m:s") else "NA" for key, value in measured.items()}
        row["max_rss"] = f"{usage.ru_maxrss / 1024:.2f}"
        row["cpu_time"] = f"{usage.ru_utime + usage.ru_stime:.2f}"
        path.write_text("\t".join(row) + "\n" + "\t".join(row.values()) + "\n")
        return True
    return False


def _warm_up() -> None:
    """What a job's first kernel would load."""
    import filelock  # noqa: F401
    import scipy.linalg
    import scipy.special  # noqa: F401
    from numba.core.registry import cpu_target

    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Snakemake decides what Ctrl-C ends
    with job.importing():
        _warm_up()
    Server(socket.socket(fileno=int(sys.argv[1]))).serve()
