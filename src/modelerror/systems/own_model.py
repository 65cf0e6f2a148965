"""A user's model as the filters run it, and the checks that it can be trusted with an ensemble."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.own_code import call_users_code, checked_array, names_argument
from modelerror.systems.state import State

Model = Callable[[Ensemble], Ensemble]
Cycle = int | Array  # counted from time 0; an array broadcasts to (realization, member)
_REPEATS = 10  # enough for a model that counts its steps to drift, even at the turn of a season


class Row(np.ndarray):
    """One cycle's forcing from a table: an array whose entries can be taken by name too."""

    names: tuple[str, ...] = ()

    def __getitem__(self, key: Any) -> Any:
        values = self.view(np.ndarray)
        if not isinstance(key, str):
            return values[key]
        if key not in self.names:
            raise KeyError(f"the forcing has no column {key!r}, only {', '.join(self.names)}")
        first, count = self.names.index(key), self.names.count(key)
        return values[first] if count == 1 else values[first : first + count]


class Forcing(NamedTuple):
    """What drives a model from outside, like precipitation."""

    rows: Array  # (cycle, …)
    names: tuple[str, ...] = ()  # of the columns

    def at(self, cycle: int) -> Any:
        """Return a private copy of that cycle's forcing."""
        if not self.names:
            return self.rows[cycle].copy()
        row = self.rows[cycle].copy().view(Row)
        row.names = self.names
        return row


@dataclass
class OwnModel:
    """A user's `function`, which has the sites last, adapted to ensembles with the members last."""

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

    def tried(self, states: Array) -> Array:
        """Run the first cycle from states of shape (…, site). Any fault becomes an InputError."""
        with np.errstate(all="ignore"):
            forecast = call_users_code(
                self.function, self.label, states.copy(), **self._keywords(states, 0)
            )
        return checked_array(forecast, states.shape, self.label)

    def check(self, states: Array) -> None:
        """Refuse a model that counts its own steps, or mixes members. `states` is (6, site)."""
        batch = states.reshape(2, 3, -1)
        forecast = self.tried(batch)
        if not np.isfinite(forecast).all():
            return
        slack = 1e-5 * np.abs(forecast - batch).max(axis=(0, 1)) + 1e-13 * np.abs(forecast)
        repeats = np.array([self.tried(batch) for _ in range(_REPEATS)])
        if (np.abs(repeats - forecast) > slack).any():
            self._explain_two_answers(states[0], slack[0, 0])
            return
        # np.roll or a sum without an axis passes every other check.
        alone = self.tried(batch[1:, 1:2])
        slack = 1e-4 * np.ptp(forecast, axis=(0, 1)) + 1e-6 * np.abs(forecast).max(axis=(0, 1))
        if (np.abs(alone - forecast[1, 1]) > slack).any():
            raise InputError(
                f"{self.label} gives a state another forecast among others than alone. It "
                "must act on the last axis only: look for np.roll or a sum without axis=-1"
            )

    def _explain_two_answers(self, state: Array, slack: Array) -> None:
        """Warn of a model that draws noise, and refuse one that has a hidden clock.

        Noise drives equal members apart and only costs repeatability. A clock keeps them equal.
        """
        twins = self.tried(np.tile(state, (2, 3, 1)))
        problem = f"{self.label} gives two different answers for the same input"
        if (np.ptp(twins, axis=(0, 1)) <= slack).all():
            raise InputError(
                f"{problem}. It is called for many runs in any order, so it cannot count its own "
                "steps or keep a state; name an argument `time` instead"
            )
        warnings.warn(
            f"{problem}, so it draws random numbers, and results will not repeat. Noise belongs "
            "in a treatment, like letkf_noise",
            stacklevel=2,
        )


def is_features(declared: Any) -> bool:
    return isinstance(declared, Mapping) and all(map(callable, declared.values()))


def own_features(declared: Any, source: str) -> dict[str, Model]:
    """Wrap a user's features. Each is a function of the states alone, shaped like the model."""
    if not is_features(declared):
        raise InputError(f"{source} must map names to functions from (…, sites) to (…, sites)")
    return {str(name): OwnModel(f, f"{source}[{name!r}]") for name, f in declared.items()}


def check_features(features: Mapping[str, Model], states: Array) -> None:
    for feature in features.values():
        if isinstance(feature, OwnModel):
            if feature.timed:
                raise InputError(f"{feature.label} is a function of the states alone, not of time")
            if not np.isfinite(feature.tried(states)).all():
                raise InputError(f"{feature.label} returned NaN or infinity")
            feature.check(states)


def at_cycle(model: Model, cycle: Cycle) -> Model:
    """Return the model with the time and forcing of the given cycle."""
    if isinstance(model, OwnModel) and (model.timed or model.forcing is not None):
        return lambda ensemble: model(ensemble, cycle)
    return model


def at_time(
    function: Callable[..., Array], time: ArrayLike | None, forcing: Any = None
) -> Callable[[Array], Array]:
    """Return a user's model as a function of the states alone."""
    keywords: dict[str, Any] = {} if forcing is None else {"forcing": forcing}
    if time is not None and names_argument(function, "time"):
        keywords["time"] = time
    return lambda states: function(states, **keywords)


def perturbed_examples(examples: Array, state: State) -> Array:
    """Return six different states near `examples`, (state, site), to try a model on."""
    states = examples[np.arange(6) % len(examples)]
    noise = np.random.default_rng(0).standard_normal(states.shape)
    # Little enough to suit any unit and zero, and only where the examples are all the same.
    states = states + (1e-3 * np.abs(states) + 1e-12) * np.where(np.ptp(states, axis=0), 0, noise)
    return states if state.bounds is None else states.clip(*state.bounds[..., 0])
