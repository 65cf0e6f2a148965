"""Nature on a fine plane, and the same equations on too few points. A time unit is five days."""

import math
from functools import cached_property

import numpy as np

from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.systems.protocol import Dynamics, check_counts
from modelerror.systems.sqg.equations import JET, Equations, advance, equations_of, gradient_term
from modelerror.systems.sqg.plane import wave_numbers
from modelerror.systems.state import State, state_of

_HOUR, _DAY = 3600.0, 86_400.0
_TIME_UNIT = 5 * _DAY
_SINGLE_POINTS = 32  # the fewest that fill the lanes of single precision


class Sqg(Dynamics):
    """In this SQG turbulence, the model resolves nature's long waves under a Gaussian filter.

    That filter is `filter_width` cells of the model wide. The time steps are the longest allowed.
    """

    sites_are_alike = False

    def __init__(
        self,
        interval: float,
        points: int = 64,
        model_points: int = 32,
        step_seconds: float = 1200.0,
        model_step_seconds: float = 7200.0,
        damping_hours: float = 12.0,
        model_damping_hours: float = 4.0,
        relaxation_days: float = 10.0,
        filter_width: float = 2.0,
        single_precision: bool = False,
    ) -> None:
        _check_points(points, model_points)
        times = step_seconds, model_step_seconds, damping_hours, model_damping_hours
        if not min(*times, relaxation_days) > 0 or not filter_width >= 0:
            raise InputError("the steps and times must be positive, and filter_width at least 0")
        self.interval, self.sites = interval, 2 * model_points**2
        self.points, self.model_points, self.filter_width = points, model_points, filter_width

        def stepping(n: int, longest: float, damping: float) -> tuple[Equations, int]:
            steps = max(1, math.ceil(interval * _TIME_UNIT / longest - 1e-9))
            precision = np.float32 if single_precision and n >= _SINGLE_POINTS else np.float64
            step, relaxation = interval * _TIME_UNIT / steps, relaxation_days * _DAY
            return equations_of(n, step, damping * _HOUR, relaxation, precision), steps

        self.fine, self.fine_steps = stepping(points, step_seconds, damping_hours)
        self.coarse, self.steps = stepping(model_points, model_step_seconds, model_damping_hours)
        self.nature_seconds = 1.5e-7 * points**2 * self.fine_steps
        self.model_seconds = 6e-8 * model_points**2 * self.steps
        self.features = {"gradient model": self._gradient_model}

    @cached_property
    def state(self) -> State:
        half, n = self.sites // 2, self.model_points
        surfaces = {"theta_0": range(half), "theta_1": range(half, self.sites)}
        grid = {"shape": (n, n), "periodic": True}
        return state_of(self.sites, surfaces, bounds=None, geometry=None, grid=grid)

    def start(self, rng: np.random.Generator) -> Array:
        """Return the jet at rest, with long waves on it."""
        n = self.points
        long = np.hypot(*wave_numbers(n)) <= 6
        waves = np.fft.ifft2(long * np.fft.fft2(rng.standard_normal((2, n, n)))).real
        jet = JET * np.cos(2 * np.pi * np.arange(n) / n)[:, None]
        return (jet + waves / waves.std()).ravel()

    def run(self, state: Array, cycles: int) -> Array:
        resolved = np.empty((cycles, self.sites))
        for row in resolved:
            advance(state.reshape(1, -1, 1), self.fine, self.fine_steps)
            row[:] = self.resolved(state)
        return resolved

    def resolved(self, state: Array) -> Array:
        surfaces = state.reshape(2, self.points, self.points)
        return (self._coarsening @ surfaces @ self._coarsening.T).ravel()

    @cached_property
    def _coarsening(self) -> Array:
        """Return the (model point, point) matrix that filters an axis by exp(−k² width² / 24)."""
        n = self.model_points
        k, width = np.arange(n // 2), self.filter_width * 2 * np.pi / n
        waves = np.fft.rfft(np.eye(self.points), axis=0)[: n // 2]
        filtered = waves * np.exp(-((k * width) ** 2) / 24)[:, None]
        return np.fft.irfft(filtered, n, axis=0) * n / self.points

    def forecast(self, ensemble: Ensemble) -> Ensemble:
        ensemble = np.ascontiguousarray(ensemble, dtype=float)
        advance(ensemble, self.coarse, self.steps)
        return ensemble

    def _gradient_model(self, ensemble: Ensemble) -> Ensemble:
        """Return the gradient model's change over a cycle.

        In theory its factor is 1 for a Gaussian filter that is two cells wide.
        """
        term = np.array(ensemble, float, order="C")
        gradient_term(term, self.coarse)
        term *= -self.steps * (4 * np.pi / self.model_points) ** 2 / 12
        return term


class SharpSqg(Sqg):
    """In this SQG turbulence, the model resolves nature's long waves with no filter."""

    def __init__(
        self,
        interval: float,
        points: int = 64,
        model_points: int = 32,
        step_seconds: float = 1200.0,
        model_step_seconds: float = 7200.0,
        damping_hours: float = 12.0,
        model_damping_hours: float = 24.0,
        relaxation_days: float = 10.0,
        single_precision: bool = False,
    ) -> None:
        times = step_seconds, model_step_seconds, damping_hours, model_damping_hours
        super().__init__(
            interval,
            points,
            model_points,
            *times,
            relaxation_days,
            filter_width=0.0,
            single_precision=single_precision,
        )


def _check_points(points: int, model_points: int) -> None:
    check_counts(16, points=points, model_points=model_points)
    if points.bit_count() > 1 or model_points.bit_count() > 1 or not model_points <= points <= 1024:
        raise InputError(
            "points and model_points must be powers of two up to 1024, the second at most the first"
        )
