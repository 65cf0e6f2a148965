"""Whether the sites of a state that names no variables can share one mean and one scale."""

from dataclasses import replace

import numpy as np

from modelerror.experiment.known import Known
from modelerror.experiment.record import Record
from modelerror.kernels.arrays import Array

_SMALL, _LARGE = 12, 128  # sites
_OTHER_SCALE = 2.5  # between the standard deviations of two sites


def with_variables_found(record: Record, known: Known) -> Known:
    """`known` if they can. Or else each site is a variable, or all are one about their means."""
    sites = known.state.sites
    if known.state.variables or sites > _LARGE:
        return known
    samples = [record.climate.T]
    if known.network.operator is None:
        often = np.count_nonzero(~np.isnan(record.observations), axis=0) >= 8
        # Where all are observed, a wrong model's climate has no say.
        samples = [record.observations[:, often], *(samples if often.sum() < sites else [])]
    scales_differ, means_differ = np.any([_differences(x) for x in samples if x.size], axis=0)
    if scales_differ or (means_differ and sites <= _SMALL):
        variables = {f"site {site}": np.array([site]) for site in range(sites)}
    elif means_differ:
        variables = {"all sites": np.arange(sites)}
    else:
        return known
    return replace(known, state=replace(known.state, variables=variables))


def _differences(states: Array) -> tuple[bool, bool]:
    """Whether the sites' scales differ, and their means; (state, site)."""
    means, stds = np.nanmean(states, axis=0), np.nanstd(states, axis=0)
    return stds.max() > _OTHER_SCALE * stds.min(), means.std() > np.sqrt(np.mean(stds**2)) / 2
