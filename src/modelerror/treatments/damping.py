"""Treatments that pull each forecast back: by a plain drag, or by the slope of the increments."""

from dataclasses import dataclass
from typing import NamedTuple

from modelerror.kernels.arrays import Array, Ensemble
from modelerror.kernels.regression import Line
from modelerror.kernels.rows import add_draws
from modelerror.kernels.scales import Scales
from modelerror.treatments.base import NoiseStream, Treatment
from modelerror.treatments.noise import AddedNoise
from modelerror.treatments.statistics import ErrorStatistics


@dataclass(kw_only=True)
class Drag(AddedNoise):
    """x ← (1 − α) x, and noise. In standard units that pulls each site to its own mean."""

    alpha: float

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        return super().correct(self.drift(ensemble, None), noise)

    def drift(self, states: Ensemble, parameters: Array | None) -> Ensemble:
        states *= 1 - self.alpha
        return states


class Regression(NamedTuple):
    """What `estimate --slope` finds, by site. P_m is that of the residual."""

    statistics: ErrorStatistics
    line: Line

    def seen_from(self, scales: Scales | None) -> "Regression":
        """In these standard units."""
        if scales is None:
            return self
        slope, *levels = self.line
        line = Line(slope, *((level - scales.centre) / scales.scale for level in levels))
        return Regression(self.statistics.times(1 / scales.scale), line)


@dataclass
class RegressedError(Treatment):
    """What `perturb` adds to each member: a mean, a slope's part and a draw, each scaled apart."""

    regression: Regression
    alpha: float
    alpha_mean: float = 1.0
    alpha_slope: float = 1.0

    def __post_init__(self) -> None:
        statistics, line = self.regression
        self.mean = self.alpha_mean * statistics.bias[:, None]
        line = line._replace(slope=self.alpha_slope * line.slope)
        self.line = Line._make(values[:, None] for values in line)

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        statistics, ensemble = self.regression.statistics, self.drift(ensemble, None)
        draws = statistics.random_part(ensemble.shape, noise)
        add_draws(ensemble, float(self.alpha), draws, 0 * statistics.bias)
        return ensemble

    def drift(self, states: Ensemble, parameters: Array | None) -> Ensemble:
        states += self.line.correction(states)
        states += self.mean
        return states


class RemovedBias(RegressedError):
    """Its mean and its slope's part alone, with no noise."""

    def __init__(
        self, regression: Regression, alpha_mean: float = 1.0, alpha_slope: float = 1.0
    ) -> None:
        super().__init__(regression, 0.0, alpha_mean, alpha_slope)

    def correct(self, ensemble: Ensemble, noise: NoiseStream) -> Ensemble:
        return self.drift(ensemble, None)
