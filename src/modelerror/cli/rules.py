"""What the Snakefile calls: it hands the plan's functions to the rules."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from modelerror.base.errors import InputError, plain_warnings
from modelerror.cli import forks, job, outlook
from modelerror.config.model import Config
from modelerror.plan.task import Task
from modelerror.storage import origins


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
    # Snakemake puts the interpreter's path into commands unquoted, so go by its name instead.
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ.update(PATH=os.pathsep.join([folder, *os.get_exec_path()]))


def start_run(workflow: Any) -> None:
    if getattr(workflow, "local_exec", False):
        lift_rate_limit(workflow)
        forks.start()


def lift_rate_limit(workflow: Any) -> None:
    """Spare a local run the timers of the default limit on the job rate; docs/performance.md.

    No option lifts it, so this reaches into the scheduler. If that has changed, only time is lost.
    """
    try:
        limit = workflow.scheduling_settings.max_jobs_per_timespan
        usual = (limit.max_jobs, limit.timespan) == (100, 1)
        if usual and workflow.scheduler.job_rate_limiter is not None:
            workflow.scheduler.job_rate_limiter = None
    except AttributeError:
        pass


def one_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, names)) or "(?!)"


class Planner:
    """A function of the plan takes the config and the wildcards of the rule it is named after."""

    def __init__(self, config: Config) -> None:
        self._call = cache(lambda function, wildcards: function(config, **dict(wildcards)))
        self.tasks: dict[str, Task] = {}  # by first output

    def ask(self, function: Callable[..., Any]) -> Callable[[Any], Any]:
        """An input function, for the files that depend on the config."""

        def answer(wildcards: Any) -> Any:
            with plain_errors():
                return self._call(function, tuple(wildcards.items()))

        return answer

    def needs(self, plan: Callable[..., Task]) -> dict[str, Callable[..., int]]:
        """A rule's resources. They grow with each retry."""
        task = self.ask(plan)
        return {
            "mem_mb": lambda wildcards, attempt: task(wildcards).megabytes() * 2 ** (attempt - 1),
            "runtime": lambda wildcards, attempt: task(wildcards).minutes() * 3 ** (attempt - 1),
        }

    def job(self, plan: Callable[..., Task]) -> dict[str, Callable[..., Any]]:
        """A rule's params. Snakemake compares `record` with the last run's, and not `command`."""
        task = self.ask(plan)

        def command(wildcards: Any, input: Any, output: Any) -> str:
            own, made = task(wildcards), list(map(Path, output))
            files = {
                name: Path(each) if isinstance(each, str) else list(map(Path, each))
                for name, each in input.items()
            }
            self.tasks[str(output[0])] = own
            outlook.SECONDS.setdefault(plan.__name__, {})[str(output[0])] = own.seconds
            recipe = origins.digest(own.record())  # short, since a command's length is limited
            order = job.order(own.stage, own.settings, files, made, own.is_plain(), recipe)
            return f"echo {order} | {sys.executable} -m {job.__name__}"

        return {"record": lambda wildcards: task(wildcards).record(), "command": command}
