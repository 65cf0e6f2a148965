"""Local jobs are forked from one process, so that only the first pays for the imports.

The job that Snakemake starts hands its order over a private socket, and waits. If it is killed,
so is its fork. Wherever the socket is missing, as on a cluster, it does the work itself.
"""

import atexit
import os
import socket
import sys
from contextlib import suppress

ADDRESS = "MODELERROR_FORKS"
TAKEN = b"+"
THREADS = [f"{name}_NUM_THREADS" for name in ("OPENBLAS", "OMP", "MKL", "BLIS", "NUMBA")]


def start() -> None:
    """For the rest of this process's life. If that cannot be, only time is lost."""
    import shutil
    import subprocess
    import tempfile

    if sys.platform != "linux":
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="modelerror-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(address := os.path.join(folder, "forks"))
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-m", "modelerror.cli.fork_server", str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | dict.fromkeys(THREADS, "1"),
        )
        atexit.register(server.communicate)  # it ends with its input
        os.environ[ADDRESS] = address


def hand_over(log: str, order: str) -> int | None:
    """The fork's exit status, or None if no server took the job."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            socket.send_fds(connection, [b"\n"], [sys.stdout.fileno(), sys.stderr.fileno()])
            connection.sendall(b"\0".join([os.fsencode(log), order.encode(), b""]))
            if connection.recv(1) != TAKEN:
                return None
        except (KeyError, OSError):
            return None
        status = connection.recv(1)
        return status[0] if status else 1
