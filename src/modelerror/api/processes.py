"""Run independent calls of a user's code in several processes, as they would run in this one."""

import os
import pickle
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
from joblib import Parallel, delayed

from modelerror.base import progress
from modelerror.base.loaded import is_library

Result = TypeVar("Result")


class CannotSend(Exception):
    """The user's code does not arrive in another process as it is in this one."""


@dataclass
class Workers:
    cores: int
    is_same_model: Callable[[], bool]  # which each process checks before it begins

    def run_all(self, calls: Sequence[Callable[[], Result]], label: str) -> list[Result]:
        """Return the results in order, and pass each of the calls' warnings on once."""
        done = None
        if min(self.cores, len(calls)) > 1:
            try:
                done = self._in_processes(calls, label)
            except (CannotSend, BrokenProcessPool) as error:
                self.cores = 1
                warnings.warn(
                    "the model cannot be run in another process, so one core is used; cores=1 says "
                    f"so beforehand ({error})",
                    stacklevel=4,
                )
        if done is None:
            here = map(_with_warnings, calls)
            done = list(progress.with_progress_bar(here, label, len(calls), unit="methods"))
        for warning in dict.fromkeys(warning for _, caught in done for warning in caught):
            warnings.warn_explicit(*warning)
        return [result for result, _ in done]

    def _in_processes(self, calls: Sequence[Callable[[], Any]], label: str) -> list[Any]:
        tasks = [_pickle_with_users_code((self.is_same_model, call)) for call in calls]
        running = Parallel(min(self.cores, len(calls)), return_as="generator")(
            delayed(_run_task)(task, os.getcwd()) for task in tasks
        )
        answers = progress.with_progress_bar(running, label, len(calls), unit="methods")
        return [pickle.loads(answer) for answer in answers]


def _pickle_with_users_code(task: Any) -> bytes:
    """Pickle the user's own modules by value.

    Another process would import them afresh, and miss a changed global or a reload.
    """
    modules = []
    for name, module in list(sys.modules.items()):
        path = getattr(module, "__dict__", {}).get("__file__")
        is_own = isinstance(path, str) and path.endswith(".py") and not is_library(Path(path))
        if (
            is_own
            and name == module.__name__
            and name not in cloudpickle.list_registry_pickle_by_value()
        ):
            modules.append(module)
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return cloudpickle.dumps(task)
    except Exception as error:  # whatever the user's objects raise
        raise CannotSend(error) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _run_task(task: bytes, folder: str) -> bytes:
    os.chdir(folder)  # the worker lives on between calls, and the model may read a file
    try:
        is_same_model, call = pickle.loads(task)
    except Exception as error:
        raise CannotSend(str(error)) from None
    if not is_same_model():
        raise CannotSend("it gives other forecasts there")
    return cloudpickle.dumps(_with_warnings(call))


def _with_warnings(call: Callable[[], Result]) -> tuple[Result, list[Any]]:
    with warnings.catch_warnings(record=True, action="default") as caught:
        result = call()
    return result, [(str(w.message), w.category, w.filename, w.lineno) for w in caught or []]
