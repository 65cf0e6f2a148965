"""Run independent calls in several processes, and pass their warnings on."""

import pickle
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from joblib import Parallel, delayed

from modelerror.base import progress
from modelerror.base.room import usable_cores

Result = TypeVar("Result")


def run_all(calls: Sequence[Callable[[], Result]], cores: int | None, label: str) -> list[Result]:
    """`cores` is by default all that this process may use."""
    processes = max(1, min(cores or usable_cores(), len(calls)))
    try:
        running = Parallel(processes, return_as="generator", max_nbytes=None)(
            delayed(_with_warnings)(call) for call in calls
        )
        done = list(progress.with_progress_bar(running, label, len(calls), unit="methods"))
    except (pickle.PicklingError, BrokenProcessPool) as error:
        warnings.warn(
            f"the model cannot be run in another process, so one core is used; cores=1 says so "
            f"beforehand ({error})",
            stacklevel=4,
        )
        return run_all(calls, 1, label)
    for text in dict.fromkeys(text for _, texts in done for text in texts):
        warnings.warn(text, stacklevel=4)
    return [result for result, _ in done]


def _with_warnings(call: Callable[[], Result]) -> tuple[Result, list[Any]]:
    with warnings.catch_warnings(record=True, action="default") as caught:
        result = call()
    return result, [str(each.message) for each in caught or []]
