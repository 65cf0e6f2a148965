"""Learn a closure for a user's model from their observations."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modelerror.api.arguments import Arguments
from modelerror.api.checks import method_of
from modelerror.api.corrected_models import LearnedModel, Step
from modelerror.api.inputs import read_inputs
from modelerror.assimilation.climate import climate_of
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.base import netcdf, progress
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.base.long_names import with_long_names
from modelerror.estimation.files.closures import learned_closure_dataset
from modelerror.estimation.learning.learners import learn_closures
from modelerror.estimation.learning.series import GLOBAL_SITES
from modelerror.systems.footprints import with_locations
from modelerror.systems.own_model import OwnModel
from modelerror.systems.protocol import check_counts


def learn_closure(
    model: Step,
    observations: Any,
    *,
    variance: Any,
    sites: int | None = None,
    observed: Sequence[int] | None = None,
    distance: ArrayLike | None = None,
    radius: float | None = None,
    seed: int = 0,
    operator: Any = None,
    variables: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    start: ArrayLike | None = None,
    times: ArrayLike | None = None,
    biased: bool | Sequence[int] = False,
    grid: Mapping[str, Any] | None = None,
    features: Mapping[str, Step] | None = None,
    interval: Any = None,
    forcing: Any = None,
    vectorized: bool = True,
) -> LearnedModel:
    """Learn a subgrid parameterization, or closure, from observations. No truth is needed.

    It fits many forms of correction, and keeps the simplest that forecasts held-out observations as
    well as the best does. A few thousand cycles are enough on our systems.

    Parameters
    ----------
    model, observations, variance
        The model, the observations (cycle, observation) and their error variance, as in
        `assimilate`.
    sites, observed, operator, distance, grid, variables, bounds, features
        The state and how it is observed, as in `assimilate`.
    start, times, interval, forcing, vectorized, seed
        How the model is run, as in `assimilate`.
    radius : float, optional
        The localization radius of the learner's filter. It is required past 300 sites.
    biased : bool or sequence of int, default False
        The columns that may have a constant offset, or True for all. Their offsets are estimated
        too. Subtract the closure's `observation_offset` before you assimilate them.

    Returns
    -------
    LearnedModel
        The model with its closure.

    Raises
    ------
    InputError
        If an argument cannot be used, or if there are too few observations.

    Warns
    -----
    UserWarning
        If learning has failed, the series is too short, the innovations are not white, or
        `variance` does not fit. Also if a bias of the observations would explain as much.

    References
    ----------
    Brajard and others (2021), doi:10.1098/rsta.2020.0086, learn a closure in a related way.

    Examples
    --------
    Nature adds 1 in each cycle, and the model does not.

    >>> import numpy as np, modelerror
    >>> random, truth = np.random.default_rng(0), [0.0]
    >>> for cycle in range(600):
    ...     truth.append(0.5 * truth[-1] + 1 + np.sin(cycle))
    >>> observations = (truth[1:] + random.normal(0, 0.1, 600))[:, None]
    >>> def model(states, time):
    ...     return 0.5 * states + np.sin(time)
    >>> learned = modelerror.learn_closure(model, observations, variance=0.01)
    >>> round(float(learned([2.0], time=0)[0]), 1)
    2.0
    """
    check_counts(0, seed=seed)
    arguments = Arguments(
        model,
        variance,
        sites=sites,
        observed=observed,
        operator=operator,
        distance=distance,
        variables=variables,
        bounds=bounds,
        start=start,
        times=times,
        grid=grid,
        features=features,
        interval=interval,
        forcing=forcing,
        vectorized=vectorized,
    )
    inputs = read_inputs(observations, arguments, is_thorough=True)
    problem, series = inputs.problem, ObservationSeries(inputs.values)
    assert isinstance(problem.model, OwnModel)
    model = problem.model.function  # which takes a batch of states
    if problem.state.sites > GLOBAL_SITES and radius is None:
        raise InputError(
            f"past {GLOBAL_SITES} grid points the learner is a local filter; give its radius"
        )
    if radius is not None and problem.network.operator:
        typical = climate_of(problem, series.values, 16, generator(seed, "probes"), 0).states.T
        problem = replace(problem, network=with_locations(problem.network, problem.state, typical))
    method = method_of("letkf", {"radius": radius}, {})
    marks = _marks(biased, problem.network.count)[inputs.layout.columns.order]
    with progress.shown():
        learned = learn_closures(series, problem, method, int(seed), marks)
    for line in learned.warnings:
        warnings.warn(line, stacklevel=2)
    closure = with_long_names(learned_closure_dataset(learned))
    used = {"seed": int(seed), "variance": problem.network.summary}
    return LearnedModel(
        model, netcdf.with_provenance(closure, used), problem.state.bounds, features
    )


def _marks(biased: bool | Sequence[int], count: int) -> Array:
    marks = np.zeros(count, bool)
    try:
        columns = np.asarray(biased)
        marks[columns if columns.size else []] = True
    except (IndexError, ValueError):
        raise InputError(
            f"biased must be True, or list columns of the observations, from 0 to {count - 1}"
        ) from None
    return marks
