"""A user's model as they wrote it: for one state or for many, with or without forcing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.own_code import call_users_code, checked_array, names_argument
from modelerror.systems.own_model import Forcing, OwnModel


@dataclass
class OneAtATime:
    """Runs a model that takes one state on each of a batch. Its `time` is then one number."""

    model: Callable[..., Array]

    def __post_init__(self) -> None:
        self._takes_time = names_argument(self.model, "time")

    def __call__(self, states: Array, time: Array | None = None, forcing: Any = None) -> Array:
        forecast = np.empty(np.shape(states))
        for place in np.ndindex(forecast.shape[:-1]):
            keywords = {} if forcing is None else {"forcing": forcing}
            if time is not None and self._takes_time:
                keywords["time"] = float(time[place][0])
            advanced = call_users_code(self.model, "the model", states[place].copy(), **keywords)
            forecast[place] = checked_array(advanced, forecast.shape[-1:], "the model")
        return forecast


def users_model(
    function: Callable[..., Array], vectorized: bool, starts: Array, forcing: Forcing | None
) -> OwnModel:
    """`starts` is the model's time at the start of each cycle."""
    if not callable(function):
        raise InputError("the model must be a function that advances states by one cycle")
    theirs = function.model if isinstance(function, OneAtATime) else function
    if forcing is not None and not names_argument(theirs, "forcing"):
        raise InputError("forcing is given, but the model has no argument that is named `forcing`")
    if not vectorized:
        function = OneAtATime(theirs)
    return OwnModel(function, "the model", times=starts, forcing=forcing)


def check_users_model(model: OwnModel, states: Array) -> None:
    """If it fails on a batch of `states`, say whether it would do with one at a time."""
    try:
        model.check(states)
    except InputError as error:
        if isinstance(model.function, OneAtATime):
            raise
        try:
            replace(model, function=OneAtATime(model.function)).check(states)
        except InputError:
            raise error from error.__cause__
        raise InputError(
            f"{error}. It does work on one state at a time, so you can give vectorized=False"
        ) from error.__cause__
