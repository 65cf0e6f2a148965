"""Tune `compare`'s methods on the training period, with whatever they estimate beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modelerror.api.candidates import Candidate
from modelerror.api.given_estimates import check_statistics
from modelerror.api.preparation import FROM_INCREMENTS, TrainingPeriod
from modelerror.api.prepared_filter import PreparedFilter
from modelerror.assimilation.climate import varies
from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.filtering import after_spin_up
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base.kernels.arrays import Array
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.comparison.judge import ForecastJudge
from modelerror.evaluation.tuning.space import Space
from modelerror.treatments.noise import AddedNoise


@dataclass(frozen=True)
class Training:
    period: TrainingPeriod
    shared: PreparedFilter  # with the first ensemble, scales and given estimates of all methods
    is_target: Array  # (observation,)
    leads: Sequence[int]
    trials: int

    def check(self, candidate: Candidate) -> None:
        """Refuse a method that cannot run, before any time is spent on the others."""
        method, problem = self._in_the_middle(candidate), self.period.problem
        check_statistics(self.shared.estimates, method)
        check_fit(method, problem, problem.state.sites <= DENSE_LIMIT)

    def needs_noisy_filter(self, candidate: Candidate) -> bool:
        """Tell whether it needs that filter's increments, or adds something to that filter."""
        method = candidate.method
        return (
            self._lacks_increments(method)
            or AddedNoise in getattr(method.treatment, "__mro__", ())[1:]
        )

    def tune(
        self, candidate: Candidate, noisy: Candidate | None = None
    ) -> tuple[Candidate, PreparedFilter]:
        """Return the candidate with all its settings fixed, and its filter.

        `noisy` is the tuned filter with additive noise. The search starts from its settings.
        """
        period, prepared = self.period, replace(self.shared, method=self._in_the_middle(candidate))
        if noisy is not None and self._lacks_increments(candidate.method):
            candidate = candidate.with_reanalysis(noisy)
        prepared = period.with_lacking_estimates(prepared, None if noisy is None else noisy.method)

        def start_filter(method: Method) -> Filter:
            check_fit(method, period.problem, dense=True)
            return replace(prepared, method=method).start(period.problem)

        # The first cycles are not scored, as far as they still undo the error of the start.
        spin_up = max(0, after_spin_up(period.rows.stop).start - period.rows.start)
        targets = np.where(self.is_target, period.screened, np.nan)
        unit = self.scale * _climate_std(targets / self.scale, self._error_variance / self.scale**2)
        judge = ForecastJudge(
            period.observations,
            period.rows[spin_up:],
            targets[spin_up:],
            unit,
            self.leads,
            start_filter,
            prepared.seed,
        )
        ranges = self._ranges(candidate)
        best = judge.best(
            candidate.method, ranges, self.trials, [] if noisy is None else [noisy.settings]
        )
        return candidate.tuned_as(best, ranges), replace(prepared, method=best)

    @cached_property
    def scale(self) -> Array:
        """Return what each column is divided by, so that targets in different units count alike."""
        state, network = self.period.problem.state, self.period.problem.network
        scale = np.ones(network.count)
        if network.operator is not None:
            return scale
        groups = [np.isin(network.sites, sites) & self.is_target for sites in state.groups]
        groups = [columns for columns in groups if columns.any()]
        if len(groups) > 1:
            for columns in groups:
                scale[columns] = _climate_std(
                    self.period.screened[:, columns], self._error_variance[columns]
                )
        return scale

    @property
    def _error_variance(self) -> Array:
        network = self.period.problem.network
        return np.broadcast_to(network.summary, network.count)

    def _lacks_increments(self, method: Method) -> bool:
        return bool(method.needs.keys() & FROM_INCREMENTS - self.shared.estimates.keys())

    def _ranges(self, candidate: Candidate) -> dict[str, tuple[float, float]]:
        """Noise is searched in proportion to the state's own variations."""
        problem, size = self.period.problem, 1.0  # named variables are in standard units
        if not problem.state.variables and problem.network.operator is None:
            size = _climate_std(self.period.screened, self._error_variance)
        elif not problem.state.variables:
            size = _climate_std(self.shared.first.T, np.zeros(1)) or 1.0
        return candidate.all_ranges(problem, size)

    def _in_the_middle(self, candidate: Candidate) -> Method:
        """Return the method with its settings in the middle of their ranges."""
        ranges = self._ranges(candidate)
        if not ranges:
            return candidate.method
        space = Space(candidate.method, ranges, widen=False)
        return space.method_at(space.middle)


def _climate_std(series: Array, error_variance: Array) -> float:
    """Return the standard deviation about each column's mean. If none varies, it is their error."""
    variance = np.ma.filled(np.ma.masked_invalid(series).var(axis=0).mean(), 0.0)
    if not varies(variance, error_variance.min()):
        variance = error_variance.mean()
    return float(np.sqrt(variance))
