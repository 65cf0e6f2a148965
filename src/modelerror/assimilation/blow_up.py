"""Detect numerical blow-up. Filter divergence is no blow-up: such a run is scored as it is."""

import numpy as np

from modelerror.assimilation.schemes.departures import Departures
from modelerror.assimilation.schemes.moments import Moments, moments
from modelerror.base.kernels.arrays import Array, Ensemble
from modelerror.base.kernels.jit import kernel
from modelerror.base.kernels.seeds import generator
from modelerror.systems.problem import Problem

# A run has blown up once a site's RMS over members is not finite, or this many times the largest
# value in its first ensemble and its observations so far.
BLOW_UP = 100.0
_DRIVEN = 1e10  # the factor by which forcing may raise the whole ensemble over its first size
_FITS = 100.0  # a mean square innovation, over R, below which a state counts as observed


class BlowUpGuard:
    """It counts each run's blow-ups. A run then goes on from its first ensemble."""

    def __init__(self, first: Ensemble, problem: Problem) -> None:
        self.first = first = problem.state.bounded(first)
        self.scales, self.network = problem.state.scales, problem.network
        self.counts = np.zeros(len(first), int)
        self.restarted: list[int] = []  # the runs that blew up in this cycle
        self.failed = np.zeros(first.shape[2], bool)  # the members, which only a MemberGuard tells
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

    def inspect_forecast(self, ensemble: Ensemble, cycle: int) -> Moments:
        return self.inspect(ensemble)

    def inspect(self, ensemble: Ensemble) -> Moments:
        """Return the ensemble's moments, after any run that blew up has been restarted in place."""
        mean, variance = moments(ensemble)
        blown = _blown_up(mean, variance, self.size)
        if len(blown):
            self.counts[blown] += 1
            self.restarted += blown.tolist()
            ensemble[blown] = self.first[blown]
            mean, variance = moments(ensemble)
        return Moments(mean, variance)


class MemberGuard(BlowUpGuard):
    """It guards one run of a user's model, which may fail for a few members and not for the rest.

    Those are replaced by draws with the mean and covariance of the others. If more than half have
    failed, the run has blown up. A model that `is_driven`, by forcing or by the time, may carry
    all members far beyond their size so far.
    """

    def __init__(self, first: Ensemble, problem: Problem, seed: int, is_driven: bool) -> None:
        super().__init__(first, problem)
        self.seed = seed
        self.driven_limit = _DRIVEN * self.size[0] if is_driven else 0.0

    def inspect_forecast(self, ensemble: Ensemble, cycle: int) -> Moments:
        self.failed = np.zeros_like(self.failed)
        mean, variance = moments(ensemble)
        if not len(_blown_up(mean, variance, self.size)):
            return Moments(mean, variance)

        (members,) = ensemble
        sizes = np.nan_to_num(np.abs(members).max(axis=0), nan=np.inf, posinf=np.inf)
        if sizes.min() < self.driven_limit:  # forcing, like the first rain, moves all members
            self.size = np.maximum(self.size, sizes.min())
        self.failed = sizes > BLOW_UP * self.size[0]
        others = members[:, ~self.failed]
        count = others.shape[1]
        if count >= max(2, self.failed.sum()):
            centre = others.mean(axis=1, keepdims=True)
            random = generator(self.seed, "replacements", cycle)
            weights = random.standard_normal((count, self.failed.sum())) / np.sqrt(count - 1)
            members[:, self.failed] = centre + (others - centre) @ weights
        return self.inspect(ensemble)


@kernel
def _widen(size: Array, values: Array) -> None:
    """Raise each run's `size` to its largest value. NaN is passed over."""
    for run in range(len(values)):
        for j in range(values.shape[1]):
            if abs(values[run, j]) > size[run]:
                size[run] = abs(values[run, j])


@kernel
def _blown_up(mean: Array, variance: Array, size: Array) -> Array:
    """Return the indices of the runs past the limit."""
    blown, count = np.empty(len(mean), np.intp), 0
    for run in range(len(mean)):
        limit, sound = (BLOW_UP * size[run]) ** 2, True
        for i in range(mean.shape[1]):
            sound &= mean[run, i] ** 2 + variance[run, i] <= limit
        if not sound:
            blown[count] = run
            count += 1
    return blown[:count]
