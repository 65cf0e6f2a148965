"""Adapt a user's model and its forcing to the ensembles that the filters hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.own_code import call_users_code, checked_array, names_argument

Model = Callable[[Ensemble], Ensemble]
Cycle = int | Array  # counted from time 0; an array broadcasts to (realization, member)


class Row(np.ndarray):
    """A Row is one cycle's forcing from a table, whose entries can be taken by name too."""

    names: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Keep the names on the way to another process."""
        return named_row, (self.view(np.ndarray), self.names)

    def __getitem__(self, key: Any) -> Any:
        values = self.view(np.ndarray)
        if not isinstance(key, str):
            return values[key]
        if key not in self.names:
            raise KeyError(f"the forcing has no column {key!r}, only {', '.join(self.names)}")
        first, count = self.names.index(key), self.names.count(key)
        return values[first] if count == 1 else values[first : first + count]


def named_row(values: Array, names: tuple[str, ...]) -> Array:
    """Return a private copy of the values, as a Row if they have names."""
    if not names:
        return values.copy()
    row = values.copy().view(Row)
    row.names = names
    return row


class Forcing(NamedTuple):
    """This is what drives a model from outside, like precipitation."""

    rows: Array  # (cycle, …)
    names: tuple[str, ...] = ()  # of the columns

    def at(self, cycle: int) -> Any:
        """Return a private copy of that cycle's forcing."""
        return named_row(self.rows[cycle], self.names)


@dataclass
class OwnModel:
    """This adapts a user's `function`, which has the sites last, to ensembles with the members
    last.
    """

    function: Callable[..., Array]
    label: str
    interval: float = 1.0
    times: Array | None = None  # at which the cycles start, if not each `interval` from 0
    forcing: Forcing | None = None
    timed: bool = field(init=False)

    def __post_init__(self) -> None:
        self.timed = names_argument(self.function, "time")

    def __call__(self, ensemble: Ensemble, cycle: Cycle = 0) -> Ensemble:
        states = ensemble.swapaxes(1, 2)
        if self.forcing is None or np.size(cycle) == 1:
            return self._advance(states, cycle).swapaxes(1, 2).copy()
        # The function takes one row of forcing, so runs at different times go to it in turn.
        cycles, forecast = np.broadcast_to(cycle, states.shape[:2]), np.empty(states.shape)
        for now in np.unique(cycles):
            forecast[cycles == now] = self._advance(states[cycles == now][None], now)[0]
        return forecast.swapaxes(1, 2).copy()

    def _advance(self, states: Array, cycle: Cycle) -> Array:
        forecast = self.function(states, **self._keywords(states, cycle))
        return checked_array(forecast, states.shape, self.label)

    def _keywords(self, states: Array, cycle: Cycle) -> dict[str, Any]:
        keywords = {}
        if self.timed:
            time = np.multiply(cycle, self.interval) if self.times is None else self.times[cycle]
            keywords["time"] = np.full((*states.shape[:-1], 1), np.expand_dims(time, -1), float)
        if self.forcing is not None:
            keywords["forcing"] = self.forcing.at(np.ravel(cycle)[0])
        return keywords

    def try_on(self, states: Array, cycle: int = 0) -> Array:
        """Run one cycle from states of shape (…, site). Any fault becomes an InputError."""
        with np.errstate(all="ignore"):
            forecast = call_users_code(
                self.function, self.label, states.copy(), **self._keywords(states, cycle)
            )
        return checked_array(forecast, states.shape, self.label)


def is_features(declared: Any) -> bool:
    return isinstance(declared, Mapping) and all(map(callable, declared.values()))


def own_features(declared: Any, source: str) -> dict[str, Model]:
    """Wrap a user's features. Each is a function of the states alone, shaped like the model."""
    if not is_features(declared):
        raise InputError(f"{source} must map names to functions from (…, sites) to (…, sites)")
    return {str(name): OwnModel(f, f"{source}[{name!r}]") for name, f in declared.items()}


def at_cycle(model: Model, cycle: Cycle) -> Model:
    """Return the model with the time and forcing of the given cycle."""
    if isinstance(model, OwnModel) and (model.timed or model.forcing is not None):
        return partial(model, cycle=cycle)
    return model


def at_time(
    function: Callable[..., Array], time: ArrayLike | None, forcing: Any = None
) -> Callable[[Array], Array]:
    """Return a user's model as a function of the states alone."""
    keywords: dict[str, Any] = {} if forcing is None else {"forcing": forcing}
    if time is not None and names_argument(function, "time"):
        keywords["time"] = time
    return lambda states: function(states, **keywords)
