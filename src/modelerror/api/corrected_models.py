"""These wrap a user's model in a closure, or in the slopes that `estimate` has found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.files.closures import closure_in
from modelerror.estimation.statistics.regression import Line
from modelerror.systems.own_model import OwnModel, at_time, own_features

Step = Callable[..., Array]


@dataclass(frozen=True)
class LearnedModel:
    """This is a model with its closure, as `learn_closure` returns it.

    Call it as you would the model.

    Attributes
    ----------
    model : callable
        The model without the closure.
    closure : xarray.Dataset
        It can be saved as NetCDF, and `assimilate` takes it. Its attribute `chosen` names the form,
        and `warnings` holds any warnings. For each form, `held_out` is the mean square innovation,
        and `gain` and `gain_error` are the gain in −2 log likelihood with its standard error.
        `noise_std` is the noise that the form still needs, a good value for that setting.
    bounds : array or None
        The lowest and highest value at each site.
    features : dict or None
        The user's terms. A stored closure that uses them needs them again.

    Notes
    -----
    In one cycle, site i gains the sum over `term` of `coefficient` times the product of u at the
    sites i + `offset`. Here u is the state, clipped to `limits`, less `centre` and over `scale`. An
    offset of NaN is a factor of 1, and a term with a `place` acts at that site only. If
    `conserving` is 1, the gain's mean over the sites is removed.

    If there is a `site_scale`, the state is taken less `site_mean` and over that scale. Places and
    offsets then count within the variables `term_variable` and `factor_variable`. A term with an
    `operator` is the product of those operators on whole fields of u, with each site's mean put
    back, or else it is the feature of that name.

    Examples
    --------
    See `learn_closure`.
    """

    model: Step
    closure: xr.Dataset
    bounds: Array | None = None  # (2, site, 1)
    features: Mapping[str, Step] | None = None  # that the closure may use

    def __call__(
        self, states: ArrayLike, time: ArrayLike | None = None, forcing: Any = None
    ) -> Array:
        """Advance `states`, of shape (..., sites), by one cycle. The rest is passed on."""
        states = np.asarray(states, float)
        ensemble = states.reshape(1, -1, states.shape[-1]).swapaxes(1, 2).copy()
        if time is not None:
            time = np.broadcast_to(time, (*states.shape[:-1], 1)).reshape(1, -1, 1)
        model = OwnModel(at_time(self.model, time, forcing), "the model")
        advanced = self._closure.advance(model, (), ensemble)
        if self.bounds is not None:
            advanced = advanced.clip(*self.bounds)
        return advanced[0].T.reshape(states.shape)

    @cached_property
    def _closure(self) -> Closure:
        return closure_in(self.closure, features=own_features(self.features or {}, "features"))


@dataclass
class SlopedModel:
    """This model gains `amplitude` times the part of its error that depends on the state."""

    model: Callable[..., Array]
    line: Line
    amplitude: float

    def __call__(self, states: Array, time: Array, forcing: Any = None) -> Array:
        forecast = np.array(at_time(self.model, time, forcing)(states), float)
        return forecast + self.amplitude * self.line.correction(forecast)
