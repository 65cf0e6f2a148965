"""Go on from a stored run: complete the arguments from it, and refuse any that contradict it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from modelerror.api.arguments import Arguments
from modelerror.api.checks import described_state
from modelerror.api.given_estimates import given_estimates
from modelerror.api.inputs import Inputs, read_inputs
from modelerror.api.prepared_filter import PreparedFilter
from modelerror.api.scales import contradict
from modelerror.api.settings import read_choice
from modelerror.api.stored_run import StoredRun
from modelerror.base.attributes import NotStored
from modelerror.base.durations import read_interval
from modelerror.base.errors import InputError
from modelerror.base.settings import INFLATE, LAG, TAPER
from modelerror.tables.clock import RunClock


def resume_run(
    run: StoredRun, data: Any, given: Arguments
) -> tuple[Arguments, Inputs, PreparedFilter]:
    """Return all the arguments, the new observations in `data` as inputs, and the run's filter."""
    _check_functions(run, given)
    arguments = _with_stored(run, given)
    earlier = run.inputs._replace(clock=_with_interval(run.inputs.clock, given.interval))
    inputs = read_inputs(data, arguments, earlier)

    choice = read_choice(arguments, inputs.problem)
    for key, value in given.settings.items():
        if key in arguments.settings:
            is_same = _are_same(value, arguments.settings[key])
        else:  # it may spell out a default
            changed = replace(arguments, settings=arguments.settings | {key: value})
            is_same = _act_alike(changed, arguments, inputs)
        if not is_same:
            _refuse(f"settings[{key!r}]", arguments.settings.get(key))
    prepared = run.filter(choice.method)
    if prepared.scales is not None and contradict(choice.scales, prepared.scales):
        _refuse("scales")
    for name, dataset in given_estimates(given, inputs).items():
        if name not in prepared.estimates or not dataset.equals(prepared.estimates[name]):
            _refuse(name)
    return arguments, inputs, prepared


def _check_functions(run: StoredRun, given: Arguments) -> None:
    if given.start is not None:
        raise InputError("give `start` for a new run, or `resume` to go on with one, but not both")
    if run.stored["has_operator"] != (given.operator is not None):
        had = "had one, so give it again" if run.stored["has_operator"] else "had none"
        raise InputError(f"operator: the earlier run {had}")
    method = run.stored["arguments"]["method"]
    if run.stored["has_own_treatment"] and not any(
        f"_{name}" in method for name in given.treatments
    ):
        raise InputError(f"the run's method is {method}, so give its class again in `treatments`")


def _with_stored(run: StoredRun, given: Arguments) -> Arguments:
    stored = dict(run.stored["arguments"])
    settings, vectorized = dict(stored.pop("settings")), stored.pop("vectorized")
    for key in [key for key, value in settings.items() if _was_not_stored(value)]:
        if key not in given.settings:
            raise InputError(f"the setting {key} is no plain data, so give it again in `settings`")
        settings[key] = given.settings[key]
    if given.train is not None:
        given = replace(given, train=str(given.train))
    if given.variables is not None:
        given = replace(
            given,
            variables=described_state(stored["sites"], None, given.variables, None, None).variables,
        )
    for name, value in stored.items():
        if getattr(given, name) is not None and not _are_same(getattr(given, name), value):
            _refuse(name, value)
    # How the model is called changes no result, so the user may choose anew.
    if given.vectorized is not None:
        vectorized = given.vectorized
    return replace(given, **stored, settings=settings, vectorized=vectorized)


def _with_interval(clock: RunClock, given: Any) -> RunClock:
    if given is None:
        return clock
    interval = read_interval(given, "interval")
    if clock.interval is None and clock.labels is not None:  # a run of one row has none yet
        return replace(clock, interval=interval, is_guessed=False)
    if (
        clock.interval is None
        or clock.interval.unit != interval.unit
        or not np.isclose(clock.interval.length, interval.length, atol=0)
    ):
        _refuse("interval", clock.interval)
    return clock


def _act_alike(one: Arguments, other: Arguments, inputs: Inputs) -> bool:
    first, second = (read_choice(each, inputs.problem) for each in (one, other))
    settings = [*first.method.settings, INFLATE, TAPER, LAG]
    return first.reanalysis == second.reanalysis and all(
        _are_same(first.method.value(each), second.method.value(each)) for each in settings
    )


def _are_same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_are_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_are_same, one, other))
    return np.array_equal(one, other)


def _was_not_stored(value: Any) -> bool:
    """Tell whether any part of a stored value was no plain data."""
    if isinstance(value, Mapping):
        return any(map(_was_not_stored, value.values()))
    if isinstance(value, list | tuple):
        return any(map(_was_not_stored, value))
    return isinstance(value, NotStored)


def _refuse(name: str, stored: Any = None) -> NoReturn:
    had = f", which has {stored}" if isinstance(stored, int | float | str | tuple) else ""
    raise InputError(
        f"{name} contradicts the run that is resumed{had}. Leave it out, or begin a new run with "
        "`start`"
    )
