"""Decide whether the sites of a state that names no variables can share one mean and one scale."""

from dataclasses import replace

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.systems.problem import Problem

_SMALL, _LARGE = 12, 128  # sites
_OTHER_SCALE = 2.5  # between the standard deviations of two sites


def with_variables_found(series: TrainingSeries, problem: Problem) -> Problem:
    """Return `problem`, with variables if its sites cannot share one mean and one scale.

    Then either each site is a variable, or all form one variable about their own means.
    """
    sites = problem.state.sites
    if problem.state.variables or sites > _LARGE:
        return problem
    samples = [series.climate.T]
    if problem.network.operator is None:
        often = np.count_nonzero(~np.isnan(series.observations), axis=0) >= 8
        # Where all are observed, a wrong model's climate has no say.
        samples = [series.observations[:, often], *(samples if often.sum() < sites else [])]
    scales_differ, means_differ = np.any([_differences(x) for x in samples if x.size], axis=0)
    if scales_differ or (means_differ and sites <= _SMALL):
        variables = {f"site {site}": np.array([site]) for site in range(sites)}
    elif means_differ:
        variables = {"all sites": np.arange(sites)}
    else:
        return problem
    return replace(problem, state=replace(problem.state, variables=variables))


def _differences(states: Array) -> tuple[bool, bool]:
    """Tell whether the sites' scales differ, and whether their means do, in (state, site)."""
    means, stds = np.nanmean(states, axis=0), np.nanstd(states, axis=0)
    return stds.max() > _OTHER_SCALE * stds.min(), means.std() > np.sqrt(np.mean(stds**2)) / 2
