"""Read a user's tables and model, for `assimilate` and the functions that share its arguments."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from modelerror.api.arguments import Arguments
from modelerror.api.checks import network_of
from modelerror.api.earlier_start import earlier_interval
from modelerror.api.layout import RunLayout, layout_of
from modelerror.api.users_model import check_users_model, users_model
from modelerror.assimilation.climate import guessed_state
from modelerror.base.durations import read_interval
from modelerror.base.errors import InputError, prefix_errors
from modelerror.base.kernels.arrays import Array
from modelerror.systems.model_check import Probe, check_features, perturbed_examples
from modelerror.systems.network import Network
from modelerror.systems.own_model import Forcing, OwnModel, own_features
from modelerror.systems.problem import Problem
from modelerror.tables.clock import RunClock
from modelerror.tables.columns import match_columns, with_earlier_columns
from modelerror.tables.covariance import check_one_is_given, check_size, variances_and_correlation
from modelerror.tables.cycles import Cycles
from modelerror.tables.gross_errors import warn_of_fill_values
from modelerror.tables.observations import Observations, place_rows, read_table
from modelerror.tables.table import Table
from modelerror.tables.variance_and_forcing import forcing_of, like_earlier, variances_of


class ObservationErrors(NamedTuple):
    """These are in the order in which the filter takes the columns."""

    variance: Any  # a number, a dict by variable, (observation,) or (cycle, observation)
    correlation: Array | None
    vary_in_time: bool


class EarlierInputs(NamedTuple):
    """This is what the tables of a resumed run are read against."""

    layout: RunLayout
    clock: RunClock
    ensemble: Array  # (member, site)
    errors: ObservationErrors  # with the typical variances, if they varied
    forcing: Forcing | None  # with no rows


class Inputs(NamedTuple):
    problem: Problem  # its `examples` are the user's `start`
    values: Array  # the observations, (cycle, observation), in the filter's order
    observations: Observations
    layout: RunLayout
    errors: ObservationErrors
    probe: Probe  # of the model

    @property
    def cycles(self) -> Cycles:
        return self.observations.cycles

    @property
    def model(self) -> OwnModel:
        assert isinstance(self.problem.model, OwnModel)
        return self.problem.model


def read_inputs(
    data: Any, given: Arguments, earlier: EarlierInputs | None = None, is_thorough: bool = False
) -> Inputs:
    """Read the observations in `data`, and raise InputError for whatever does not fit them.

    The check of the model is short if there is a first ensemble and `is_thorough` is false.
    """
    names = list(given.variables) if isinstance(given.variables, Mapping) else []
    sizes = given.sites, given.observed, given.operator, given.start
    is_size_known = any(each is not None for each in sizes)
    table = read_table(data, names, is_size_known)
    if earlier is None:
        clock = _first_clock(table, given)
        layout, first = layout_of(table, given)
    else:
        layout, clock, first = earlier.layout, earlier.clock, earlier.ensemble
        table = _like_earlier_table(table, layout, given)
    observations = place_rows(table, given.times, clock)
    values = observations.values.take(layout.columns.order, axis=1)
    warn_of_fill_values(
        values, "the observations hold", layout.observation.labels, observations.cycles
    )

    errors = _errors_of(observations, layout, given, names, earlier)
    network = _network(layout, given.operator, first, errors, values.shape[1])
    if earlier is not None:
        _refuse_other_errors(network, errors, earlier.errors, given)
    model = _model(observations, layout, given, earlier)
    features = own_features({} if given.features is None else given.features, "features")
    problem = Problem(model, network, layout.state, features=features, examples=first)

    examples = guessed_state(problem, values)[None] if first is None else first
    states = perturbed_examples(examples, layout.state)
    try:
        probe = check_users_model(model, states, is_thorough or first is None)
    except InputError as error:
        may_be_of_size = isinstance(error.__cause__, IndexError | ValueError)
        if earlier is not None and error.__cause__ and not may_be_of_size:
            # The model has worked before, so the run is left to report this as a crash.
            probe = Probe.of_failed_call(states[None, :1], cycle=0)
        elif earlier is not None:
            advice = f"Is it the run's model, whose state has {layout.state.sites} sites?"
            raise InputError(f"{error}. {advice}") from error.__cause__
        elif may_be_of_size and not (is_size_known or names):
            raise InputError(
                f"{error}. The state was taken to have one entry for each column. If it has more, "
                "give `variables`, or `sites` and `observed`"
            ) from error.__cause__
        else:
            raise
    check_features(features, states)
    return Inputs(problem, values, observations, layout, errors, probe)


def _first_clock(table: Table, given: Arguments) -> RunClock:
    """Set the interval, if it is given or if dated rows go on from an earlier `start`."""
    if given.interval is not None:
        with prefix_errors("observations"):
            return RunClock(interval=read_interval(given.interval, "interval"), is_guessed=False)
    is_dated = table.times is not None and table.times.are_dates
    return RunClock(interval=earlier_interval(given.start) if is_dated else None)


def _like_earlier_table(table: Table, layout: RunLayout, given: Arguments) -> Table:
    table = with_earlier_columns(table, layout.labels, len(layout.columns.order))
    if layout.labels is None and given.operator is None:  # the new columns may have labels
        columns = match_columns(table, layout.columns.observed, layout.state.variables, None)
        return table.with_columns(columns.order)
    return table


def _errors_of(
    observations: Observations,
    layout: RunLayout,
    given: Arguments,
    names: list[str],
    earlier: EarlierInputs | None,
) -> ObservationErrors:
    if earlier is not None and given.variance is None and given.covariance is None:
        # A forecast, or a stretch of gaps, needs no more than the typical variance.
        if earlier.errors.vary_in_time and not np.isnan(observations.values).all():
            raise InputError("the earlier run had a variance for each cycle, so give one again")
        return earlier.errors
    check_one_is_given(given.variance, given.covariance)
    table, order, correlation = observations.table, layout.columns.order, None
    if given.covariance is None:
        variance = variances_of(
            given.variance, table, observations.cycles, observations.values, names
        )
    else:
        variance, correlation = variances_and_correlation(
            given.covariance, layout.labels, given.observed
        )
        check_size(variance, len(order))
    if np.ndim(variance) and np.shape(variance)[-1] == len(order):
        variance = np.take(variance, order, axis=-1)
    if correlation is not None:
        correlation = correlation[np.ix_(order, order)]
    varied = earlier is not None and earlier.errors.vary_in_time
    return ObservationErrors(variance, correlation, varied or np.ndim(variance) == 2)


def _network(
    layout: RunLayout, operator: Any, first: Array | None, errors: ObservationErrors, columns: int
) -> Network:
    example = np.ones(layout.state.sites) if first is None else first[0]
    network = network_of(
        layout.state, layout.columns.observed, operator, example, errors.variance, 0
    )
    if network.count != columns:
        source = "observed grid points" if operator is None else "observations from the operator"
        raise InputError(f"observations has {columns} columns, for {network.count} {source}")
    # A filter has shorter ways for a series with no gap, or with equal variances. They round
    # differently, so a later row would change the earlier analyses if we took them.
    network = network.with_gaps()
    if np.ndim(errors.variance) == 2:
        network = replace(network, variance=errors.variance)
    return network if errors.correlation is None else network.with_correlation(errors.correlation)


def _refuse_other_errors(
    network: Network, errors: ObservationErrors, earlier: ObservationErrors, given: Arguments
) -> None:
    name = "variance" if given.covariance is None else "covariance"
    if not errors.vary_in_time and not np.allclose(network.variance, earlier.variance, atol=0):
        raise InputError(f"{name} is not that of the run, {earlier.variance}; leave it out")
    ours, theirs = (
        1 if each.correlation is None else each.correlation for each in (errors, earlier)
    )
    if not np.allclose(ours, theirs):
        raise InputError(f"{name} gives other correlations than the run has; leave it out")


def _model(
    observations: Observations, layout: RunLayout, given: Arguments, earlier: EarlierInputs | None
) -> OwnModel:
    forcing = None
    if given.forcing is not None:
        forcing = forcing_of(given.forcing, observations.table, observations.cycles, layout.site)
    if earlier is not None:
        forcing = like_earlier(forcing, earlier.forcing)
    vectorized, starts = given.vectorized is None or given.vectorized, observations.model_times[:-1]
    model = users_model(given.model, vectorized, given.executor, starts, forcing)
    if np.isnan(starts).any():
        raise InputError("the earlier run had uneven `times`, so give those of the new cycles")
    return model
