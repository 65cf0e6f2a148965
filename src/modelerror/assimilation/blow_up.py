"""Detect numerical blow-up. Filter divergence is no blow-up: such a run is scored as it is."""

import numpy as np

from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.moments import Moments, moments
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.systems.problem import Problem

# A run has blown up once a site's RMS over members is not finite, or this many times the largest
# value in its first ensemble and its observations so far.
BLOW_UP = 100.0
_FITS = 100.0  # a mean square innovation, over R, below which a state counts as observed


class BlowUpGuard:
    """Counts each run's blow-ups. A run then goes on from its first ensemble, which is finite."""

    def __init__(self, first: Ensemble, problem: Problem) -> None:
        self.first, self.scales, self.network = first, problem.state.scales, problem.network
        self.counts = np.zeros(len(first), int)
        self.restarted: list[int] = []  # the runs that blew up in this cycle
        self.size = np.abs(first).max(axis=(1, 2))
        if self.scales or not self.size.all():
            self.size = np.maximum(self.size, 1)

    def begin_cycle(self, observations: Array) -> None:
        """A state as large as its direct observations has not blown up."""
        self.restarted = []
        if self.network.operator is not None:
            return
        if self.scales is not None:
            sites = self.network.sites
            observations = (observations - self.scales.centre[sites]) / self.scales.scale[sites]
        _widen(self.size, observations)

    def allow_for_analysis(self, analysis: Moments, departures: Departures) -> None:
        """A state counts as sound if an operator's observations of it fit the real ones."""
        if self.network.operator is None:
            return
        misfit = departures.mean_square / departures.variance
        fits = (misfit > 0) & (misfit < _FITS)
        _widen(self.size, np.where(fits[:, None], analysis.mean, 0.0))

    def inspect(self, ensemble: Ensemble) -> Moments:
        """The ensemble's moments, after any run that blew up has been restarted in place."""
        mean, variance = moments(ensemble)
        blown = _blown_up(mean, variance, self.size)
        if len(blown):
            self.counts[blown] += 1
            self.restarted += blown.tolist()
            ensemble[blown] = self.first[blown]
            mean, variance = moments(ensemble)
        return Moments(mean, variance)


@kernel
def _widen(size: Array, values: Array) -> None:
    """Raise each run's `size` to its largest value. NaN is passed over."""
    for run in range(len(values)):
        for j in range(values.shape[1]):
            if abs(values[run, j]) > size[run]:
                size[run] = abs(values[run, j])


@kernel
def _blown_up(mean: Array, variance: Array, size: Array) -> Array:
    """The indices of the runs past the limit."""
    blown, count = np.empty(len(mean), np.intp), 0
    for run in range(len(mean)):
        limit, sound = (BLOW_UP * size[run]) ** 2, True
        for i in range(mean.shape[1]):
            sound &= mean[run, i] ** 2 + variance[run, i] <= limit
        if not sound:
            blown[count] = run
            count += 1
    return blown[:count]
