"""Prepare a filter from the training period: its first ensemble, its scales and its estimates."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from modelerror.api.arguments import Arguments
from modelerror.api.earlier_start import earlier_scales
from modelerror.api.given_estimates import check_statistics, given_estimates
from modelerror.api.inputs import Inputs
from modelerror.api.periods import rows_of
from modelerror.api.prepared_filter import PreparedFilter, with_corrected_model
from modelerror.api.scales import fill_gaps
from modelerror.api.settings import Choice, read_choice
from modelerror.api.users_model import OneAtATime
from modelerror.assimilation import climate
from modelerror.assimilation.filtering import (
    ObservationSeries,
    Record,
    after_spin_up,
    increments_of,
)
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.base.settings import OUTLIER_THRESHOLD
from modelerror.estimation.learned import LearnedEstimate
from modelerror.estimation.preparation import Files, ReanalysisSeries, TrainingData, make_estimates
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.evaluation.twin.reanalysis import before_regression, first_pass
from modelerror.systems.problem import Problem
from modelerror.tables.gross_errors import without_gross_errors

FROM_INCREMENTS = {"statistics", "regression"}  # the needs that a reanalysis meets
_FEW_ROWS = 30  # with observations. An estimate from fewer mostly fits their noise
_LONG_SECONDS = 60.0  # of the model's time, from which the user is told beforehand


def prepare(inputs: Inputs, given: Arguments) -> PreparedFilter:
    """Return the filter that the arguments of `assimilate` describe."""
    choice = read_choice(given, inputs.problem)
    method, estimates = choice.method, given_estimates(given, inputs)
    if "statistics" in estimates and not method.needs.keys() & FROM_INCREMENTS:
        raise InputError(f"{method.name} uses no statistics; {method.scheme.name}_tv does")
    check_statistics(estimates, method)
    rows = range(inputs.cycles.count)
    if given.train is not None:
        rows = rows_of(inputs.cycles, given.train, "train")
    training = TrainingPeriod.of(inputs, rows, method)
    scales = training.known_scales(choice, given)

    _warn_of_few_rows(training, method, estimates)
    warn_of_cost(inputs, training, method, scales, estimates)
    prepared = training.first_filter(method, given.seed or 0, scales, estimates)
    check_fit(method, prepared.complete(training.problem), inputs.layout.state.sites <= DENSE_LIMIT)
    return training.with_lacking_estimates(prepared, choice.reanalysis)


@dataclass(frozen=True)
class TrainingPeriod:
    """A TrainingPeriod's `problem` and `observations` end with the period, so nothing later reaches
    a filter.

    Rows before the period only spin a reanalysis up.
    """

    problem: Problem
    observations: Array
    rows: range
    # The observations of those rows. If the filter rejects outliers, they lack any gross errors,
    # since the first ensemble and the learners would take those at face value.
    screened: Array

    @classmethod
    def of(cls, inputs: Inputs, rows: range, method: Method) -> "TrainingPeriod":
        observations = screened = inputs.values[: rows.stop]
        if method.value(OUTLIER_THRESHOLD) is not None:
            screened = without_gross_errors(observations)
        return cls(inputs.problem.during(range(rows.stop)), observations, rows, screened[rows])

    def known_scales(self, choice: Choice, given: Arguments) -> Array:
        """Return each site's centre and scale, with NaN where only a free run can show them.

        The user's own come first, then those of an earlier result in `start`, then those of the
        observations. The array is (centre or scale, site).
        """
        scales, examples = choice.scales, self.problem.examples
        if examples is None or not self.problem.state.variables:
            return scales
        if noted := earlier_scales(given.start, self.problem.state.sites):
            return fill_gaps(scales, noted)
        observed = climate.observed_climate(self.problem.during(self.rows), self.screened)
        scales = scales.copy()
        for sites in self.problem.state.groups:
            if observed.is_observed[sites].all():
                scales[1, sites] = fill_gaps(scales[1, sites], observed.scale[sites])
        centre = fill_gaps(fill_gaps(scales[0], observed.mean), examples.mean(axis=0))
        scales[0] = np.where(np.isnan(scales[1]), np.nan, centre)
        return scales

    def needs_free_runs(self, scales: Array) -> bool:
        lacks_scales = bool(self.problem.state.variables) and bool(np.isnan(scales).any())
        return self.problem.examples is None or lacks_scales

    def first_filter(
        self, method: Method, seed: int, scales: Array, estimates: Files
    ) -> PreparedFilter:
        """Return the filter with its first ensemble and scales. It makes no further estimate."""
        problem = with_corrected_model(self.problem.during(self.rows), method, estimates)
        state, first = problem.state, None if problem.examples is None else problem.examples.T
        if first is None and np.isnan(self.screened).all():
            raise InputError(
                "all observations are NaN, so nothing shows where to start; give `start`"
            )
        if self.needs_free_runs(scales):
            random = generator(seed, "assimilation", "climate")
            count = climate.states_for(method.members, state.sites)
            states, *found = climate.climate_of(problem, self.screened, count, random, cycle=0)
            scales = fill_gaps(scales, found)
            if first is None:
                first = climate.drawn_from(states, method.members, random)
        assert first is not None
        return PreparedFilter(
            method, seed, state.valid(first), scales if state.variables else None, estimates
        )

    def with_lacking_estimates(
        self, prepared: PreparedFilter, reanalysis: Method | None
    ) -> PreparedFilter:
        """Learn or estimate what the method still needs. By default the plain filter reanalyses."""
        method = prepared.method
        problem = prepared.complete(self.problem)

        def reanalyse(files: Files, is_regressed: bool) -> ReanalysisSeries:
            plain = before_regression(method) if is_regressed else first_pass(method, problem)
            running = replace(prepared, method=reanalysis or plain).start(self.problem)
            run = Record(running, self.observations).run().result()
            kept = slice(max(self.rows.start, after_spin_up(self.rows.stop).start), None)
            return ReanalysisSeries(
                increments_of(run)[kept], run.model_forecast[kept], problem.state.unit
            )

        data = TrainingData(
            lambda: ObservationSeries(self.screened), reanalyse, method, prepared.seed
        )
        needs = method.treatment.needs
        files = make_estimates(needs, problem.during(self.rows), data, prepared.estimates)
        return replace(prepared, estimates=files)


def _warn_of_few_rows(training: TrainingPeriod, method: Method, estimates: Files) -> None:
    count = int((~np.isnan(training.screened)).any(axis=1).sum())
    if count >= _FEW_ROWS or not method.needs.keys() - estimates.keys():
        return
    text = (
        f"{method.name} would estimate its model error from only {count} rows. To go on from an "
        "earlier run with its estimates, give that as `resume`. Or give more rows, or `statistics`"
    )
    if len(training.rows) < 2:
        raise InputError(text)
    warnings.warn(text.replace("would estimate", "estimates"), stacklevel=4)


def warn_of_cost(
    inputs: Inputs, training: TrainingPeriod, method: Method, scales: Array, estimates: Files
) -> None:
    """Tell the user of a slow model what the preparation will cost, before that is spent."""
    in_a_cycle, calls, ways = _calls_for(method.members, inputs), 0.0, []
    if training.needs_free_runs(scales):
        states = climate.states_for(method.members, inputs.layout.state.sites)
        calls += climate.SPIN_UP * _calls_for(states, inputs)
        ways.append("a first ensemble as `start`")
        if inputs.layout.state.variables:
            ways.append("each variable's typical size as `scales`")
    if lacking := [need for name, need in method.needs.items() if name not in estimates]:
        for need in lacking:
            if issubclass(need, LearnedEstimate) and in_a_cycle > 1:
                calls += in_a_cycle * need.cycles_of_work(len(training.rows))
            else:
                calls += in_a_cycle * training.rows.stop
        ways.append(f"a method that estimates nothing, like {method.scheme.name}_noise")
    if calls * inputs.probe.seconds > _LONG_SECONDS:
        warnings.warn(
            f"the preparation will call the model about {calls:,.0f} times before the first cycle, "
            f"which takes about {_time_for(calls, inputs)} on one core. To skip that, give "
            f"{', and '.join(ways)}",
            stacklevel=4,
        )


def warn_of_tuning_cost(inputs: Inputs, training: TrainingPeriod, members: int, runs: int) -> None:
    """Tell the user of a slow model what `runs` over the training period will cost."""
    calls = runs * training.rows.stop * _calls_for(members, inputs)
    if calls * inputs.probe.seconds > 10 * _LONG_SECONDS:
        warnings.warn(
            f"the tuning will call the model at least {calls:,} times, which takes over "
            f"{_time_for(calls, inputs)} on one core. Fewer `trials`, methods or training rows "
            "shorten that",
            stacklevel=3,
        )


def _calls_for(states: int, inputs: Inputs) -> int:
    """Count the calls of the model that advance so many states by one cycle."""
    return states if isinstance(inputs.model.function, OneAtATime) else 1


def _time_for(calls: float, inputs: Inputs) -> str:
    minutes = calls * inputs.probe.seconds / 60
    return f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:,.0f} h"
