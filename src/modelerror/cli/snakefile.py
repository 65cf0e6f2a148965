"""The Snakefile calls this module, which hands the plan's functions to the rules."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

from modelerror.base.errors import InputError, plain_warnings
from modelerror.study.config.model import Config
from modelerror.study.jobs import origins
from modelerror.study.plan.task import Task


@contextmanager
def plain_errors() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback."""
    try:
        with plain_warnings():
            yield
    except InputError as error:
        sys.exit(f"config error: {error}")


def _profile_folders(checkout: str) -> list[str]:
    """Where the generic profile's scripts may be. With -d, its relative paths would not hold."""
    words = [part for word in sys.argv for part in word.split("=", 1)]
    named = [after for word, after in pairwise(words) if word == "--profile"]
    named += [os.environ.get("SNAKEMAKE_PROFILE", "workflow/profiles/generic")]
    starts = os.environ.get("PWD", "."), ".", checkout
    folders = (os.path.abspath(os.path.join(start, name)) for name in named for start in starts)
    return list(dict.fromkeys(filter(os.path.isdir, folders)))


def prepare_environment(checkout: str) -> None:
    os.environ.update(PATH=os.pathsep.join([*os.get_exec_path(), *_profile_folders(checkout)]))
    # Snakemake sets the BLAS variables for each job, but not these. No job uses them for more.
    os.environ.update(NUMBA_NUM_THREADS="1", BLIS_NUM_THREADS="1", OPENBLAS_DEFAULT_NUM_THREADS="1")
    # We never change a file in place, so a notebook's lock on it protects nothing.
    os.environ.update(HDF5_USE_FILE_LOCKING="FALSE")
    # Under `--sdm conda` a job runs in another environment, in which we are not installed.
    if os.path.isdir(source := os.path.join(checkout, "src")):
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.getenv("PYTHONPATH"), source]))
    # Snakemake puts the interpreter's path into commands unquoted, so go by its name instead.
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ.update(PATH=os.pathsep.join([folder, *os.get_exec_path()]))


def one_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"


class Planner:
    """A Planner turns the functions of study.plan into the functions of wildcards that rules take.

    Each of them takes the config and the wildcards of the rule that it is named after.
    """

    def __init__(self, config: Config) -> None:
        self._call = cache(lambda function, wildcards: function(config, **dict(wildcards)))
        self.tasks: dict[str, Task] = {}  # by the digest of their provenance

    def ask(self, function: Callable[..., Any]) -> Callable[[Any], Any]:
        """Return an input function, for the files that depend on the config."""

        def answer(wildcards: Any) -> Any:
            with plain_errors():
                return self._call(function, tuple(wildcards.items()))

        return answer

    def setting(self, plan: Callable[..., Task], name: str) -> Callable[[Any], Any]:
        """Return a param that the rule's script takes."""
        return lambda wildcards: self.ask(plan)(wildcards).settings[name]

    def provenance(self, plan: Callable[..., Task]) -> Callable[[Any], Any]:
        """Return a param that changes with the job's code, libraries or settings, and so reruns it.

        Snakemake follows no import, and compares only params that are plain data.
        """

        def answer(wildcards: Any) -> dict[str, Any]:
            task = self.ask(plan)(wildcards)
            provenance = task.provenance()
            self.tasks[origins.digest(provenance)] = task
            return provenance

        return answer

    def memory_and_time(self, plan: Callable[..., Task]) -> dict[str, Callable[..., int]]:
        """Return a rule's resources. They grow with each retry."""
        task = self.ask(plan)
        return {
            "mem_mb": lambda wildcards, attempt: task(wildcards).megabytes() * 2 ** (attempt - 1),
            "runtime": lambda wildcards, attempt: task(wildcards).minutes() * 3 ** (attempt - 1),
        }
