"""`python -m MODULE` as a fork of a process that has the libraries loaded: 2 s less each time.

The fork imports modelerror itself. What it cannot show is what a library reads when it loads,
and what depends on the hash seed, which all forks share. Such a test needs a fresh interpreter.
"""

import atexit
import gc
import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        "matplotlib.figure",
        "numba",
        "pydantic.main",
        "scipy.special",
        "smart_open",
        "snakemake.cli",
        "snakemake.report.html_reporter",
        "xarray",
    ]
)


def run_module(module, arguments, folder, timeout=400):
    """The exit status, and all that it printed."""
    with tempfile.NamedTemporaryFile() as output:
        command = [module, *map(str, arguments)]
        fork = FORKS.Process(target=_run, args=(command, folder, dict(os.environ), output.name))
        fork.start()
        try:
            fork.join(timeout)
            assert fork.exitcode is not None, f"{command} did not end"
        finally:
            fork.kill()
        return fork.exitcode, output.read().decode()


def _run(command, folder, environment, output):
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with open(output, "ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    # Pytest has added the checkout, where a user's run would not look.
    sys.path[:] = [str(folder), *(entry for entry in sys.path if entry not in ("", str(ROOT)))]
    sys.argv = command
    try:
        runpy.run_module(command[0], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # a fork skips them
