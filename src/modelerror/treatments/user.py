"""A user's own treatment is any class with `correct(ensemble, noise)`; see base/protocols.py."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from modelerror.assimilation.estimate import Estimate
from modelerror.assimilation.method import Method
from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.noise import Noise
from modelerror.base.kernels.scales import Scales
from modelerror.base.own_code import checked_array, import_class, names_argument
from modelerror.base.settings import (
    ALPHA,
    BIAS_SIGN,
    DEGREE,
    FILTER_KEYS,
    MEMORY,
    NOISE_STD,
    RELAXATION,
    Setting,
)
from modelerror.estimation.increments import StoredIncrements
from modelerror.estimation.polynomial import PolynomialCorrection
from modelerror.estimation.statistics.model_error import with_sign
from modelerror.systems.problem import Problem

# The constructor receives those of these that it names.
_SHARED = {setting.name: setting for setting in (ALPHA, RELAXATION, MEMORY, NOISE_STD, DEGREE)}
_NEEDS = {"statistics": StoredIncrements, "coefficients": PolynomialCorrection}
OFFERED = (*_SHARED, *_NEEDS, "observed", "variance")
_AROUND_DEFAULT = 10.0  # the factor either way within which a keyword is tuned


@dataclass(frozen=True)
class UserTreatment:
    """It stands in for a subclass of `BaseTreatment`, and declares what their constructor names."""

    name: str
    theirs: type | str  # the class, or its path as module:Class

    cost = 1.0
    learns_correction = is_reference = runs_nature = False
    inflates_ensemble = needs_full_covariance = False

    @property
    def their_class(self) -> type:
        return import_class(self.theirs) if isinstance(self.theirs, str) else self.theirs

    @property
    def arguments(self) -> Mapping[str, inspect.Parameter]:
        return _arguments_of(self.their_class)

    @property
    def needs(self) -> tuple[type[Estimate], ...]:
        return tuple(need for name, need in _NEEDS.items() if name in self.arguments)

    @property
    def settings(self) -> tuple[Setting, ...]:
        settings = [_SHARED[name] for name in self.arguments if name in _SHARED]
        if "statistics" in self.arguments:
            settings.append(BIAS_SIGN)
        for name, argument in self.arguments.items():
            if argument.default is not argument.empty and name not in (*OFFERED, *FILTER_KEYS):
                settings.append(_keyword(argument))
        return tuple(settings)

    def check_class(self) -> None:
        """Refuse one that cannot be constructed."""
        kind = self.their_class
        if not isinstance(kind, type) or not callable(getattr(kind, "correct", None)):
            raise InputError(f"{kind!r} must be a class with a method correct(ensemble, noise)")
        for name, argument in self.arguments.items():
            variadic = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
            if name not in OFFERED and argument.default is argument.empty and not variadic:
                raise InputError(
                    f"{kind.__name__} needs {name!r}; give it a default, or ask for one of "
                    f"{', '.join(OFFERED)}"
                )

    def check(self, method: Method, problem: Problem) -> None:
        if problem.network.operator and "observed" in self.arguments:
            raise InputError(
                f"{method.name} asks for `observed`, but an operator observes no grid points"
            )
        if problem.state.variables and "coefficients" in self.arguments:
            raise InputError(
                f"{method.name} asks for `coefficients`, which hold only where no variables "
                "are named"
            )

    def __call__(self, method: Method, problem: Problem) -> BaseTreatment:
        arguments = {
            name: _argument_named(name, method, problem)
            for name in self.arguments
            if name in OFFERED
        }
        theirs = self.their_class(**arguments, **method.keywords)
        given = [*arguments.values(), *method.keywords.values()]
        return _Adapter(theirs, problem.state.scales, given)


@cache
def _arguments_of(kind: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(kind).parameters


def search_around(default: Any) -> tuple[float, float] | None:
    """Return a range for a keyword with this default. Only a float other than 0 suggests one."""
    if not isinstance(default, float) or default == 0 or not math.isfinite(default):
        return None
    low, high = sorted([default / _AROUND_DEFAULT, default * _AROUND_DEFAULT])
    return low, high


def _keyword(argument: inspect.Parameter) -> Setting:
    default, annotation = argument.default, argument.annotation
    if annotation is argument.empty:
        annotation = int if isinstance(default, int) else type(default)
    return Setting(
        argument.name, "", default, search_around(default), limits=None, annotation=annotation
    )


def _argument_named(name: str, method: Method, problem: Problem) -> Any:
    """Return the constructor's argument of this name, in physical units."""
    unit = problem.state.unit
    if name == "statistics":
        return with_sign(problem.estimates["statistics"].drawn_in(unit), method.bias_sign)
    if name == "coefficients":
        return problem.estimates[PolynomialCorrection.name].coefficients
    if name == "observed":
        return problem.network.sites
    if name == "variance":
        return problem.network.with_variance(method.variance).variance
    if name == "noise_std" and unit is not None:
        return method.value(NOISE_STD) * unit[:, None]
    return method.value(_SHARED[name])


def _can_be_stored(value: Any) -> bool:
    if isinstance(value, tuple):
        return type(value) is tuple and all(map(_can_be_stored, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufcU"
    return value is None or isinstance(value, int | float | str)


class _Adapter(BaseTreatment):
    """It hands the user's object physical units, and checks what that returns."""

    def __init__(self, theirs: Any, scales: Scales | None, given: list[Any]) -> None:
        self.theirs, self.scales = theirs, scales
        self.given = {id(each): each for each in given}  # what their constructor got
        self.sees_observations = names_argument(theirs.correct, "observations")

    def correct(self, ensemble: Ensemble, noise: Noise) -> Ensemble:
        if self.sees_observations:
            return ensemble
        return self._apply("correct", lambda x: self.theirs.correct(x, noise), ensemble)

    def adapt(self, ensemble: Ensemble, departures: Departures, noise: Noise) -> Ensemble:
        """If their `correct` asks for the observations, it runs at this later point."""
        if not self.sees_observations:
            return ensemble
        correct = partial(self.theirs.correct, observations=departures.observations.copy())
        return self._apply("correct", lambda x: correct(x, noise), ensemble)

    def drift(self, states: Ensemble, parameters: Array | None = None) -> Ensemble:
        if not hasattr(self.theirs, "drift"):
            return states
        return self._apply("drift", self.theirs.drift, states)

    def snapshot(self) -> dict[str, Any]:
        """Return those of its attributes that are arrays, numbers or text."""
        attributes = getattr(self.theirs, "__dict__", {}).items()
        return {name: copy(value) for name, value in attributes if _can_be_stored(value)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        attributes = getattr(self.theirs, "__dict__", {})
        attributes.update({name: copy(value) for name, value in snapshot.items()})
        lost = [
            name
            for name, value in attributes.items()
            if not (name in snapshot or callable(value) or id(value) in self.given)
        ]
        if lost or hasattr(self.theirs, "__slots__"):
            warnings.warn(
                f"{type(self.theirs).__name__} goes on with {', '.join(lost) or 'its slots'} as "
                "its constructor made them. Keep what it must remember in arrays and numbers, and "
                "draw from `noise`",
                stacklevel=2,
            )

    def copy(self) -> BaseTreatment:
        other = copy(self)
        other.theirs = deepcopy(self.theirs)
        return other

    def _apply(self, name: str, change: Callable[[Array], Any], states: Ensemble) -> Ensemble:
        source = f"{type(self.theirs).__name__}.{name}"
        if self.scales is None:
            return checked_array(change(states), states.shape, source)
        changed = checked_array(change(self.scales.physical(states)), states.shape, source)
        return self.scales.standard(changed)
