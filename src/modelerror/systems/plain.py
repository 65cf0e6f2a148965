"""Run a user's system, and check what it returns, since the kernels check nothing."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.own_code import call_users_code, checked_array, names_argument
from modelerror.base.protocols import System
from modelerror.systems.geometry import Points
from modelerror.systems.model_check import check_features, check_model, perturbed_examples
from modelerror.systems.own_model import (
    OwnModel,
    is_features,
    own_features,
)
from modelerror.systems.protocol import Dynamics
from modelerror.systems.state import State, state_of

METHODS = {"start": "rng", "nature": "state", "model": "states"}


class Plain(Dynamics):
    """This presents a user's system as `Dynamics`.

    Messages put `label` before the name of a method.
    """

    sites_are_alike = False

    def __init__(self, system: System, interval: float, label: str) -> None:
        self.system, self.interval, self.label = system, interval, label
        self._model = OwnModel(system.model, f"{label}model", interval)
        self._nature_names = [key for key in ("time", "rng") if names_argument(system.nature, key)]
        self.begin(0, np.random.default_rng(0))
        state = self.start(np.random.default_rng(0))
        self.sites = len(state)
        if hasattr(system, "resolved"):
            resolved = call_users_code(system.resolved, f"{label}resolved", state.copy())
            self.sites = len(_vector(resolved, f"{label}resolved"))
        # Guesses, not timings: how a sweep is cut into jobs must not vary from run to run.
        self.nature_seconds = 2e-4 + 2e-7 * len(state)
        self.model_seconds = 1e-7 * self.sites
        features = getattr(system, "features", None)
        if is_features(features):  # the name may mean something else to the system
            self.features = own_features(features, f"{label}features")

    def begin(self, cycle: int, rng: np.random.Generator) -> None:
        self._cycle, self._rng = cycle, rng

    def start(self, rng: np.random.Generator) -> Array:
        source = f"{self.label}start"
        return _vector(call_users_code(self.system.start, source, rng), source)

    def run(self, state: Array, cycles: int) -> Array:
        resolved = np.full((cycles, self.sites), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):  # the caller reports a blow-up
            for row in resolved:
                advanced = self.system.nature(state, **self._clock())
                state[:] = checked_array(advanced, state.shape, f"{self.label}nature")
                self._cycle += 1
                if not np.isfinite(state).all():
                    break
                row[:] = self._resolved_part(state)
        return resolved

    def forecast(self, ensemble: Ensemble) -> Ensemble:
        return self._model(ensemble)

    @property
    def model(self) -> OwnModel:
        return self._model

    @cached_property
    def state(self) -> State:
        variables, bounds = self._variables_and_bounds()
        if not isinstance(variables, Mapping):  # the names may mean something else to the system
            variables = bounds = None
        grid = self._grid() if self._grid().keys() == {"shape", "periodic"} else None
        return state_of(self.sites, variables, bounds, self._points(), self.label, grid)

    def examples(self, count: int) -> Array:
        starts = (self.start(np.random.default_rng(seed)) for seed in range(count))
        return np.array([self._resolved_part(start) for start in starts])

    def try_out(self) -> None:
        """Call each of the system's methods, so that a fault shows before any job starts."""
        state, source = self.start(np.random.default_rng(0)), f"{self.label}nature"
        with np.errstate(all="ignore"):
            advanced = call_users_code(self.system.nature, source, state.copy(), **self._clock())
        _require_finite(checked_array(advanced, state.shape, source), source)
        if not self.state.variables and any(v is not None for v in self._variables_and_bounds()):
            warnings.warn(
                f"{self.label}variables and bounds are not used unless the first maps names to "
                "places in the state, like {'u': range(30)}",
                stacklevel=2,
            )
        if "shape" in self._grid() and self._grid().keys() != {"shape", "periodic"}:
            warnings.warn(
                f"{self.label}grid is not used unless its keys are 'shape' and 'periodic'",
                stacklevel=2,
            )
        states = perturbed_examples(self.examples(6), self.state)
        _require_finite(self._model.try_on(states.reshape(2, 3, -1)), self._model.label)
        check_model(self._model, states)
        check_features(self.features, states)

    def _grid(self) -> Mapping[str, Any]:
        declared = getattr(self.system, "grid", None)
        return declared if isinstance(declared, Mapping) else {}

    def _clock(self) -> dict[str, Any]:
        offered = {"time": self._cycle * self.interval, "rng": self._rng}
        return {key: offered[key] for key in self._nature_names}

    def _variables_and_bounds(self) -> tuple[Any, Any]:
        return getattr(self.system, "variables", None), getattr(self.system, "bounds", None)

    def _points(self) -> Points | None:
        declared = getattr(self.system, "positions", None)
        if callable(declared):
            declared = call_users_code(declared, f"{self.label}positions")
        if declared is None:
            return None
        try:
            positions = np.array(declared, float)
            positions = positions[:, None] if positions.ndim == 1 else positions
            period = getattr(self.system, "period", None)
            lengths = np.array(np.inf if period is None else period, float)
            lengths = np.broadcast_to(np.where(np.isnan(lengths), np.inf, lengths), positions.shape)
            is_valid = positions.ndim == 2 and len(positions) == self.sites
            if is_valid and np.isfinite(positions).all() and (lengths > 0).all():
                return Points(positions, lengths[0])
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{self.label}positions must be finite, of shape ({self.sites},) or ({self.sites}, "
            "axes), and its period positive: one number, or one for each axis"
        )

    def _resolved_part(self, state: Array) -> Array:
        if not hasattr(self.system, "resolved"):
            return state
        return checked_array(self.system.resolved(state), (self.sites,), f"{self.label}resolved")


def _require_finite(result: Array, source: str) -> None:
    if not np.isfinite(result).all():
        raise InputError(f"{source} returned NaN or infinity in its first cycle")


def _vector(result: Any, source: str) -> Array:
    if np.ndim(result) != 1 or not np.size(result):
        got = "None" if result is None else f"shape {np.shape(result)}"
        raise InputError(f"{source} returned {got}; it must return a vector")
    vector = checked_array(result, np.shape(result), source)
    if not np.isfinite(vector).all():
        raise InputError(f"{source} returned NaN or infinity")
    return vector
