"""Run the paper's whole method on a user's own model and nature."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from modelerror.api import checks
from modelerror.assimilation.estimate import INCREMENTS
from modelerror.assimilation.limits import check_fit
from modelerror.assimilation.method import Method
from modelerror.base import netcdf
from modelerror.base.config_types import validate
from modelerror.base.errors import InputError, normalize_name
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.scales import spread_over_sites
from modelerror.base.kernels.seeds import generator
from modelerror.base.long_names import on_dims, with_long_names
from modelerror.base.sections import ObservationsSection, ReadingsSection, ReanalysisSection
from modelerror.estimation.files.scales import with_polynomial
from modelerror.estimation.increments import IncrementStatistics
from modelerror.estimation.polynomial import PolynomialCorrection
from modelerror.estimation.preparation import (
    Files,
    ReanalysisSeries,
    TrainingData,
    make_estimates,
    needs_of,
    with_estimates,
)
from modelerror.estimation.statistics.low_rank import DENSE_LIMIT
from modelerror.estimation.statistics.screening import RATIO
from modelerror.evaluation.twin.experiment import Twin
from modelerror.evaluation.twin.nature import SiteClimate, advance, scale_warnings
from modelerror.evaluation.twin.osse import score
from modelerror.evaluation.twin.reanalysis import before_regression, reanalyse
from modelerror.systems.footprints import with_locations
from modelerror.systems.model_check import check_model, perturbed_examples
from modelerror.systems.plain import Plain
from modelerror.systems.problem import Problem
from modelerror.systems.protocol import check_counts
from modelerror.tables.covariance import check_one_is_given, check_size, variances_and_correlation
from modelerror.tables.variance_and_forcing import constant_variance
from modelerror.treatments.catalogue import keywords_of

_GLOBAL_DENSE_LIMIT = 5000
Step = Callable[..., Array]


class _Plan(NamedTuple):
    methods: list[Method]
    reanalysis: Method
    screen: float | None
    dense: bool  # whether P_m is held in full
    reanalysed: bool


def twin_experiment(
    model: Step,
    nature: Step,
    start: ArrayLike,
    *,
    variance: ArrayLike | Mapping[str, float] | None = None,
    sites: int | None = None,
    observed: Sequence[int] | None = None,
    distance: ArrayLike | None = None,
    methods: Sequence[str] = ("etkf", "etkf_tc", "etkf_tv"),
    treatments: Mapping[str, type] | None = None,
    settings: Mapping[str, Any] | None = None,
    reanalysis: Mapping[str, Any] | None = None,
    realizations: int = 20,
    segments: int = 20,
    cycles: int = 240,
    spin_up: int = 1000,
    start_std: float | None = None,
    seed: int = 0,
    operator: Any = None,
    missing: float = 0.0,
    variables: Mapping[str, Any] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    interval: float = 1.0,
    grid: Mapping[str, Any] | None = None,
    covariance: ArrayLike | None = None,
) -> xr.Dataset:
    """Run a twin experiment in memory, with your own nature and your own model of it.

    It simulates a truth and its observations, makes a reanalysis, and estimates the model error
    from the increments. It then scores the methods on a later part of the truth. Each run starts
    near the truth. For sweeps and tuning, write a `System` instead.

    Parameters
    ----------
    model : callable
        It advances states of shape (..., sites) by one cycle.
    nature : callable
        It advances the whole true state, a vector, by one cycle. It may name `time` and `rng`.
    start : array
        The first true state.
    sites : int, optional
        How many leading entries of the true state the model has. The default is all.
    variance, covariance, observed, operator
        The observations and their errors, as in `assimilate`.
    distance, grid, variables, bounds
        The layout of the model's state, as in `assimilate`.
    settings, treatments, seed
        As in `assimilate`. All methods share the settings.
    methods : sequence of str
        The methods to score. The default is the paper's three.
    reanalysis : dict, optional
        The reanalysis's `method` (default "etkf"), its `screen`, and the settings that differ.
    realizations : int, default 20
        The number of runs that are scored.
    segments : int, default 20
        The number of runs in the reanalysis.
    cycles : int, default 240
        The length of each run.
    spin_up : int, default 1000
        The cycles that are discarded before the reanalysis, and again before the scoring.
    start_std : float, optional
        The error and the spread of the first ensemble. The default is 1 in the state's units, or
        0.3 climatological standard deviations with `variables`.
    missing : float, default 0
        The share of the observations that is absent in each cycle.
    interval : float, default 1
        The length of a cycle, in the unit of `time`.

    Returns
    -------
    xarray.Dataset
        `rmse`, `spread` and the other scores lie on (method, realization), in units of the
        climatological standard deviation `sigma_clim`. Select a method with a dict, as in the
        example, because xarray silently ignores `.sel(method=...)`. `bias` and `covariance` are
        b_m and P_m, and `dropped` is the share of the reanalysis that was lost to blow-ups. A
        learned polynomial adds `coefficient`. Past 5,000 sites, or 2,000 with local filters only,
        there is no `covariance`, and no reanalysis unless a method needs it or you give
        `reanalysis`.

    Raises
    ------
    InputError
        If an argument cannot be used, or if nature or the whole reanalysis blows up.

    References
    ----------
    Mitchell and Carrassi (2015), doi:10.1002/qj.2451.

    Examples
    --------
    >>> import modelerror
    >>> result = modelerror.twin_experiment(
    ...     model=lambda states: 0.9 * states,
    ...     nature=lambda state, rng: 0.9 * state + rng.normal(0, 1, 2),
    ...     start=[0, 0], variance=0.25, methods=["etkf", "etkf_noise"], settings={"noise_std": 1},
    ...     realizations=4, segments=2, cycles=100,
    ... )
    >>> rmse = result["rmse"].mean("realization")
    >>> bool(rmse.sel({"method": "etkf_noise"}) < rmse.sel({"method": "etkf"}) / 2)
    True
    """
    true_state = np.array(start, dtype=float)
    sites = true_state.size if sites is None else sites
    if true_state.ndim != 1 or not 1 <= sites <= true_state.size:
        raise InputError(
            f"start must be a vector of at least sites = {sites} values, and sites > 0"
        )
    check_counts(1, realizations=realizations, segments=segments)
    check_counts(2, cycles=cycles)
    check_counts(0, spin_up=spin_up, seed=seed)
    if start_std is not None and not 0 < start_std < np.inf:
        raise InputError(f"start_std = {start_std}: must be positive and finite")
    observing = validate(ObservationsSection, {"missing": missing, "interval": interval})
    check_one_is_given(variance, covariance)
    correlation = None
    if covariance is not None:
        variance, correlation = variances_and_correlation(covariance, observed=observed)
    variance, example = constant_variance(variance), true_state[:sites].copy()
    dynamics = _system(model, nature, true_state, sites, observing.interval)
    state = checks.described_state(sites, distance, variables, bounds, grid)
    network = checks.network_of(state, observed, operator, example, variance, observing.missing)
    if correlation is not None:
        check_size(correlation, network.count)
        network = network.with_correlation(correlation)
    check_model(dynamics.model, perturbed_examples(example[None], state))
    problem = Problem(dynamics.model, network, state, examples=example[None])
    shared, treatments = (
        checks.USUAL_SETTINGS | dict(settings or {}),
        checks.treatments_of(treatments),
    )
    if "scales" not in keywords_of(treatments):
        shared.pop("scales", None)  # as `compare` gives them; here nature's own climate does
    plan = _plan(methods, treatments, shared, reanalysis, sites)
    filters = [*plan.methods, plan.reanalysis] if plan.reanalysed else plan.methods
    for method in filters:  # where the observations lie can wait for the truth
        check_fit(method, replace(problem, network=replace(network, width=0.0)), plan.dense)

    readings = ReadingsSection(
        **{key: shared[key] for key in shared.keys() & ReadingsSection.model_fields}
    )
    twin_of = partial(
        Twin,
        cycles=cycles,
        seed=int(seed),
        start_std=start_std,
        first=readings.first_ensemble,
        score=readings.score,
    )
    dynamics.begin(0, generator(int(seed), "chance"))
    # One long run gives both truths. A second spin-up parts the experiment from the reanalysis.
    dynamics.spin_up(true_state, spin_up * dynamics.interval)
    truth = advance(dynamics, true_state, segments * (cycles + 1))
    series = twin_of(truth, segments, stream="reanalysis", first_cycle=spin_up + 1)
    dynamics.spin_up(true_state, spin_up * dynamics.interval)
    later = advance(dynamics, true_state, realizations * (cycles + 1))
    first_cycle = 2 * spin_up + len(truth) + 1
    experiment = twin_of(later, realizations, stream="experiment", first_cycle=first_cycle)

    if any(method.radius for method in filters):
        # The operator's own shape, which it shows on any typical states.
        problem = replace(problem, network=with_locations(network, state, series.truth))
    for method in filters:
        check_fit(method, problem, plan.dense)
    problem, result = _estimate(plan, series, problem)
    result = result.assign(_scores(plan.methods, experiment, problem))
    used = {"settings": shared, "reanalysis": dict(reanalysis or {}), "variance": variance}
    return netcdf.with_provenance(
        with_long_names(result), {"seed": int(seed), "cycles": cycles, **used}
    )


def _system(model: Step, nature: Step, state: Array, sites: int, interval: float) -> Plain:
    functions: Any = SimpleNamespace(
        model=model, nature=nature, start=lambda rng: state, resolved=lambda true: true[:sites]
    )
    return Plain(functions, interval, "the ")


def _plan(
    methods: Sequence[str],
    treatments: Mapping[str, type],
    settings: dict[str, Any],
    reanalysis: Mapping[str, Any] | None,
    sites: int,
) -> _Plan:
    names = dict.fromkeys(map(normalize_name, [methods] if isinstance(methods, str) else methods))
    if not names:
        raise InputError("methods is empty")
    chosen = [checks.method_of(name, settings, treatments) for name in names]
    own = settings | dict(reanalysis or {})
    screen = validate(ReanalysisSection, {"screen": own.pop("screen", RATIO)}).screen
    # A large state with local filters gets no matrix of sites × sites, and only what they use.
    is_global = any(not method.scheme.is_local for method in chosen)
    dense = sites <= (_GLOBAL_DENSE_LIMIT if is_global else DENSE_LIMIT)
    usual = "etkf" if dense else chosen[0].scheme.name
    of_reanalysis = checks.method_of(normalize_name(own.pop("method", usual)), own, treatments)
    needed = any(
        need.requirement == INCREMENTS for method in chosen for need in method.treatment.needs
    )
    return _Plan(chosen, of_reanalysis, screen, dense, dense or reanalysis is not None or needed)


def _scaled_problem(problem: Problem, climate: SiteClimate) -> Problem:
    variables = problem.state.variables
    if not variables:
        return problem
    return problem.scaled(climate.mean, spread_over_sites(variables, climate.sigmas(variables)))


def _climate(twin: Twin) -> SiteClimate:
    return SiteClimate(twin.truth.mean(axis=0), twin.truth.var(axis=0))


def _estimate(plan: _Plan, series: Twin, problem: Problem) -> tuple[Problem, xr.Dataset]:
    """Return the problem with what the methods learn from `series`, and that part of the result."""
    scaled, methods = _scaled_problem(problem, _climate(series)), [plan.reanalysis, *plan.methods]
    sites = np.arange(problem.state.sites)
    result = xr.Dataset(coords={"site": sites})

    def increments(files: Files, is_regressed: bool) -> ReanalysisSeries:
        method = before_regression(plan.reanalysis) if is_regressed else plan.reanalysis
        known = with_estimates(scaled, [method], files)
        reanalysis = reanalyse(series, method, known, plan.screen, keep_forecasts=is_regressed)
        if not is_regressed:
            result["dropped"] = reanalysis.dropped
        return ReanalysisSeries(reanalysis.increments, reanalysis.forecasts, scaled.state.unit)

    observations = cache(partial(series.observation_series, problem.network))
    dense_limit = len(sites) if plan.dense else 0
    data = TrainingData(observations, increments, plan.reanalysis, series.seed, dense_limit)
    needs = [*needs_of(methods), IncrementStatistics] if plan.reanalysed else needs_of(methods)
    files = make_estimates(needs, problem, data, given={})

    if PolynomialCorrection in needs:
        result.update(with_polynomial(PolynomialCorrection.read(problem, files, None)))
    if plan.reanalysed:
        statistics = IncrementStatistics.read(problem, files, None)
        result["bias"] = "site", statistics.bias, {"long_name": "b_m: mean of analysis - forecast"}
        if plan.dense:
            result["covariance"] = ("site", "site_2"), statistics.covariance
            result.coords["site_2"] = sites
    return with_estimates(problem, plan.methods, files), result


def _scores(methods: list[Method], twin: Twin, problem: Problem) -> xr.Dataset:
    climate, variables = _climate(twin), problem.state.variables
    coords = {"method": [m.name for m in methods], "realization": np.arange(twin.realizations)}
    result, unit = xr.Dataset(coords=coords), 1.0
    if variables:
        result.coords["variable"] = list(variables)
        result["sigma_clim"] = "variable", climate.sigmas(variables)
    else:
        result["sigma_clim"] = unit = climate.sigma() or 1.0
        _warn_of_scale(climate, twin, problem)
    smoothed = any(method.lag for method in methods)
    scores = score(twin, methods, _scaled_problem(problem, climate), unit, smoothed)
    return result.assign(on_dims(scores, list(coords)))


def _warn_of_scale(climate: SiteClimate, twin: Twin, problem: Problem) -> None:
    start_std = twin.start_error(problem.state)
    lines = ["nature has come to rest, so σ_clim is 0, and the scores are not divided by it"]
    if climate.sigma():
        used = start_std if twin.first == "near_truth" else None
        lines = scale_warnings(np.sqrt(climate.variance), climate.sigma(), used)
    for line in lines:
        warnings.warn(line, stacklevel=4)
