"""Take a user's model as they wrote it: for one state or for many, with or without forcing."""

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.own_code import checked_array, names_argument
from modelerror.systems.model_check import HiddenStateError, Probe, probe_model
from modelerror.systems.own_model import Forcing, OwnModel, named_row


@dataclass
class OneAtATime:
    """It runs a model that takes one state on each of a batch. Its `time` is then one number."""

    model: Callable[..., Array]
    executor: Executor | None = None

    def __post_init__(self) -> None:
        self._takes_time = names_argument(self.model, "time")

    def __call__(self, states: Array, time: Array | None = None, forcing: Any = None) -> Array:
        forecast = np.empty(np.shape(states))
        calls = {}
        for place in np.ndindex(forecast.shape[:-1]):
            keywords: dict[str, Any] = {}
            if forcing is not None:  # a copy each, in case the model changes it
                keywords["forcing"] = named_row(forcing, getattr(forcing, "names", ()))
            if time is not None and self._takes_time:
                keywords["time"] = float(time[place][0])
            calls[place] = partial(self.model, states[place].copy(), **keywords)

        futures = {}
        try:
            if self.executor is not None:
                for place, call in calls.items():
                    futures[place] = self.executor.submit(call)
            for place, call in calls.items():
                advanced = call() if self.executor is None else futures[place].result()
                forecast[place] = checked_array(advanced, forecast.shape[-1:], "the model")
        except BaseException as error:
            for future in futures.values():
                future.cancel()
            if place:
                error.add_note(f"The model was running member {place[-1]}, counted from 0.")
            raise
        return forecast


def users_model(
    function: Callable[..., Array],
    vectorized: bool,
    executor: Any,
    starts: Array,
    forcing: Forcing | None,
) -> OwnModel:
    """Wrap the user's function. `starts` is the model's time at the start of each cycle."""
    if not callable(function):
        raise InputError("the model must be a function that advances states by one cycle")
    if isinstance(function, OneAtATime):  # as `learn_closure` has kept it
        function, vectorized = function.model, False
    if forcing is not None and not names_argument(function, "forcing"):
        raise InputError("forcing is given, but the model has no argument that is named `forcing`")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            "executor must be a concurrent.futures.Executor, like ProcessPoolExecutor() or Dask's "
            f"client.get_executor(), and not {type(executor).__name__}"
        )
    if executor is not None and vectorized:
        raise InputError("an executor runs the members one at a time, so give vectorized=False")
    if not vectorized:
        function = OneAtATime(function, executor)
    return OwnModel(function, "the model", times=starts, forcing=forcing)


def is_driven(model: Any) -> bool:
    """Tell whether the user's function takes a forcing or the time."""
    theirs = model.function.model if isinstance(model.function, OneAtATime) else model.function
    return model.forcing is not None or names_argument(theirs, "time")


def check_users_model(model: OwnModel, states: Array, is_thorough: bool) -> Probe:
    """Try the model on `states`, (6, site), and warn or refuse if it cannot be trusted."""
    if isinstance(model.function, OneAtATime):
        probe = _probe_one_state(model, model.function, states[0], is_thorough)
    else:
        probe = _probe_batch(model, states, is_thorough)
    if probe.warning:
        warnings.warn(probe.warning, stacklevel=4)
    return probe


def _probe_one_state(model: OwnModel, runner: OneAtATime, state: Array, is_thorough: bool) -> Probe:
    plain = replace(model, function=OneAtATime(runner.model))
    check = partial(probe_model, plain, state[None, None], is_thorough)
    if runner.executor is None:
        return check()
    # As one task, because each task may get a fresh copy of the model, which would hide any store.
    try:
        return runner.executor.submit(check).result()
    except InputError:
        raise
    except Exception as error:  # whatever the executor raises
        raise InputError(
            f"the executor cannot run the model ({type(error).__name__}: {error}). For other "
            "processes, define it at the top level of a module, and not as a lambda"
        ) from error


def _probe_batch(model: OwnModel, states: Array, is_thorough: bool) -> Probe:
    """If the model fails on a batch, say whether it would do with one state at a time."""
    try:
        return probe_model(model, states.reshape(2, 3, -1), is_thorough)
    except HiddenStateError:
        raise
    except InputError as error:
        try:
            replace(model, function=OneAtATime(model.function)).try_on(states[None, :1])
        except InputError:
            raise error from error.__cause__
        raise InputError(
            f"{error}. It does work on one state at a time, so you can give vectorized=False"
        ) from error.__cause__
