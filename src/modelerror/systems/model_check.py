"""Try a user's model a few times, to see that it can be trusted with an ensemble.

It must give the same forecast for the same input, whatever it has run before or runs beside it.
"""

import time
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.systems.own_model import Model, OwnModel
from modelerror.systems.state import State

_CYCLES = 12  # that a thorough check tries. They take a model through the turn of its seasons
KEEPS_STATE = (
    "It is called for many members and times in any order, so it cannot count its own steps or "
    "keep a store between calls. Put each store into the state, and name an argument `time`"
)


class HiddenStateError(InputError):
    """The model keeps something from one call to the next."""


class Probe(NamedTuple):
    """A Probe is one call of the model, which can be repeated later or in another process."""

    states: Array
    cycle: int
    forecast: Array
    seconds: float  # that the call took
    warning: str = ""  # if the model has already given another answer

    @classmethod
    def of_failed_call(cls, states: Array, cycle: int) -> "Probe":
        return cls(states, cycle, np.full(states.shape, np.nan), np.inf)

    def agrees_with(self, again: "Probe") -> bool:
        """Tell whether the same call gave the same forecast again. A failed call shows nothing."""
        with np.errstate(invalid="ignore"):
            slack = 1e-5 * np.abs(self.forecast - self.states).max(axis=(0, 1))
            slack = slack + 1e-13 * np.abs(self.forecast)
            return not (np.abs(again.forecast - self.forecast) > slack).any()

    def still_holds(self, model: OwnModel) -> bool:
        """Repeat the call, unless the model is already known to give other answers."""
        return bool(self.warning) or self.agrees_with(_probe(model, self.states, self.cycle))


def check_model(model: OwnModel, states: Array) -> None:
    """Refuse or warn of a model that fails a thorough check on `states`, (6, site)."""
    if warning := probe_model(model, states.reshape(2, 3, -1), is_thorough=True).warning:
        warnings.warn(warning, stacklevel=2)


def probe_model(model: OwnModel, batch: Array, is_thorough: bool) -> Probe:
    """Check the model on `batch`, (…, …, site), and return the call that is best to repeat.

    Unless the check is thorough, it takes at most four calls, and one more for several states.
    """
    began = time.perf_counter()
    first = Probe(batch, 0, model.try_on(batch), time.perf_counter() - began)
    probes = [first, *(_probe(model, batch, cycle) for cycle in _cycles(model, is_thorough))]
    # In reverse, since a store that has emptied again would repeat the same order exactly.
    repeats = [_probe(model, batch, probe.cycle) for probe in reversed(probes)]
    best = probes[-1]._replace(seconds=min(probe.seconds for probe in probes + repeats))
    if not all(map(Probe.agrees_with, probes, reversed(repeats))):
        return best._replace(warning=_explain_two_answers(model, batch, best.cycle))
    if batch[..., 0].size > 1:
        _check_alone(model, first)
    return best


def _cycles(model: OwnModel, is_thorough: bool) -> list[int]:
    """Choose the cycles to try. The last has the strongest forcing, which fills any store."""
    last = 0 if model.times is None else len(model.times) - 1
    cycles = np.linspace(0, last, _CYCLES if is_thorough else 0).astype(int).tolist()
    if model.forcing is not None:
        rows = model.forcing.rows.reshape(len(model.forcing.rows), -1)
        excess = (rows - rows.mean(axis=0)) / np.where(np.ptp(rows, axis=0), rows.std(axis=0), 1)
        cycles.append(int(excess.max(axis=1).argmax()))
    return cycles


def _probe(model: OwnModel, batch: Array, cycle: int) -> Probe:
    """Call the model. If it fails, that is left for the run to report, when it gets there."""
    began = time.perf_counter()
    try:
        return Probe(batch, cycle, model.try_on(batch, cycle), time.perf_counter() - began)
    except InputError:
        return Probe.of_failed_call(batch, cycle)


def _check_alone(model: OwnModel, probe: Probe) -> None:
    """Refuse a model that mixes states, as np.roll or a sum without an axis does."""
    alone, forecast = model.try_on(probe.states[1:, 1:2]), probe.forecast
    with np.errstate(invalid="ignore"):
        slack = 1e-4 * np.ptp(forecast, axis=(0, 1)) + 1e-6 * np.abs(forecast).max(axis=(0, 1))
        if (np.abs(alone - forecast[1, 1]) > slack).any():
            raise InputError(
                f"{model.label} gives a state another forecast among others than alone. It "
                "must act on the last axis only: look for np.roll or a sum without axis=-1"
            )


def _explain_two_answers(model: OwnModel, batch: Array, cycle: int) -> str:
    """Refuse a model that plainly has a hidden state, and word a warning for any other.

    Noise drives the equal members of one call apart, and only costs repeatability.
    """
    fault = f"{model.label} gives two different answers for the same input"
    if batch[..., 0].size > 1:
        twins = _probe(model, np.broadcast_to(batch[0, 0], batch.shape), cycle).forecast
        if np.allclose(twins, twins[0, 0], rtol=1e-12, atol=0):
            raise HiddenStateError(f"{fault}, so it keeps a state of its own. {KEEPS_STATE}")
    return (
        f"{fault}. If it draws random numbers, results will not repeat; noise belongs in a "
        f"treatment, like letkf_noise. If it keeps a state of its own, they are wrong. "
        f"{KEEPS_STATE}"
    )


def check_features(features: Mapping[str, Model], states: Array) -> None:
    for feature in features.values():
        if isinstance(feature, OwnModel):
            if feature.timed:
                raise InputError(f"{feature.label} is a function of the states alone, not of time")
            if not np.isfinite(feature.try_on(states)).all():
                raise InputError(f"{feature.label} returned NaN or infinity")
            check_model(feature, states)


def perturbed_examples(examples: Array, state: State) -> Array:
    """Return six different states near `examples`, (state, site), to try a model on."""
    states = examples[np.arange(6) % len(examples)]
    noise = np.random.default_rng(0).standard_normal(states.shape)
    # Little enough to suit any unit and zero, and only where the examples are all the same.
    states = states + (1e-3 * np.abs(states) + 1e-12) * np.where(np.ptp(states, axis=0), 0, noise)
    return states if state.bounds is None else states.clip(*state.bounds[..., 0])
