"""What a practitioner would try first, and the references, each against its own definition."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import invgamma, norm

from modelerror import InputError, assimilate, estimate, perturb, twin_experiment
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.assimilation.forecast import Forecast
from modelerror.assimilation.schemes.localization import weights
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.files.read_statistics import regression_in
from modelerror.estimation.files.write_statistics import regression_dataset
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.estimation.learning.truth_fit import fit_closure
from modelerror.estimation.statistics.model_error import ErrorStatistics, Full, Regression
from modelerror.estimation.statistics.regression import Line
from modelerror.study.config.reader import load
from modelerror.study.plan import ranking
from modelerror.systems.catalogue import build
from modelerror.systems.geometry import ring
from modelerror.treatments.catalogue import method_named
from tests import textbook
from tests.problems import lorenz96, one_run, problem_of, trajectory, treatment_for


def still(sites, observed):
    return problem_of(np.copy, np.array(observed), ring(sites))


def test_the_drag_is_a_factor_on_the_forecast(random):
    x = random.normal(3, 1, (1, 5, 6))
    running = one_run(method_named("letkf_drag", alpha=0.1, noise_std=0.0), still(5, [0]), x)
    assert_allclose(running.predict(np.zeros((1, 1))), 0.9 * x)


def test_regressed_adds_what_perturb_adds(random):
    forecasts = random.normal(2, 3, (400, 5))
    increments = 0.3 - np.linspace(0.05, 0.2, 5) * forecasts + random.normal(0, 0.1, (400, 5))
    problem, x = still(5, [0]), random.normal(2, 6, (1, 5, 4000))
    problem = problem.with_estimates(
        regression=regression_in(
            regression_dataset(increments, forecasts, problem.state), problem.state
        ),
    )
    theirs = estimate(
        analysis=xr.DataArray(forecasts + increments, dims=("time", "site")),
        forecast=xr.DataArray(forecasts, dims=("time", "site")),
        reanalysis_interval=1,
        slope=True,
    )
    amplitudes = {"alpha_mean": -0.5, "alpha_slope": 1.3}
    members = xr.DataArray(x[0].T, dims=("member", "site"))
    expected = perturb(
        members,
        theirs,
        seed=0,
        alpha_random=0,
        **amplitudes | {"alpha_mean": 0.5},
        bias_sign="derived",
    )
    expected = expected.values.T - theirs["x_bias"].values[:, None]
    method = method_named("letkf_regressed", alpha=0.7).with_settings(amplitudes)
    running = one_run(method, problem, x)
    ahead = Forecast(running)
    ahead.start_at(x.copy(), None, np.zeros((1, 1), int))
    assert_allclose(ahead.advance()[0], expected, atol=1e-12)
    draws = running.predict(np.zeros((1, 1)))[0] - expected
    assert_allclose(np.cov(draws), 0.49 * theirs["covariance"], atol=4e-4)


def test_regressed_runs_from_python_and_gains_on_a_missing_drag():
    def nature(x):
        return lorenz96(x, drag=0.6)

    settings = {"members": 20, "inflation": 0.15, "inflate": "ensemble", "alpha": 0.3}
    options = {"variance": 0.3, "settings": settings}
    scores = twin_experiment(
        lorenz96, nature, np.arange(8.0), methods=["letkf_tv", "letkf_regressed"],
        realizations=4, segments=4, cycles=150, spin_up=100, **options,
    )["rmse"].mean("realization")  # fmt: skip
    assert scores[1] < 0.95 * scores[0]
    rows = trajectory(nature, np.arange(8), 600) + np.random.default_rng(0).normal(
        0, 0.55, (600, 8)
    )
    plain, regressed = (
        assimilate(lorenz96, rows, method=m, **options) for m in ("letkf", "letkf_regressed")
    )
    assert regressed["innovation"][100:].std() < 0.9 * plain["innovation"][100:].std()
    with pytest.raises(InputError, match="needs slopes"):
        assimilate(lorenz96, rows, method="letkf_regressed", statistics=estimate(plain), **options)


def test_sppt_multiplies_the_change_by_red_noise():
    problem = problem_of(lambda x: x + 2, np.array([0]), ring(3))
    treatment = treatment_for(method_named("etkf_sppt", alpha=0.2, memory=0.7), problem)
    x, noise, factors = np.ones((1, 3, 20_000)), Noise(0, "", [0]), []
    treatment.start(x, noise)
    for cycle in (1, 2):
        noise.begin_cycle(cycle)
        factors.append(
            (treatment.correct(treatment.forecast(problem.model, x), noise) - 1)[0, 0] / 2
        )
    assert_allclose(np.mean(factors, axis=1), 1, atol=0.005)
    assert_allclose(np.cov(factors), [[0.04, 0.028], [0.028, 0.04]], atol=0.002)


@pytest.mark.parametrize("misfit", [0.1, 2.5, 9.0])
def test_varying_inflation_is_the_mode_of_its_posterior(random, misfit):
    """An inverse gamma prior, times the likelihood's tangent at the prior's mode."""
    k, x = 12, random.normal(size=(1, 8, 12))
    method = method_named("letkf_gharamti", members=k, radius=1.5, alpha=0.6, memory=0.5)
    running = one_run(method, still(8, [0]), x)
    running.treatment.factors[:] = 3.0
    inflated = running.predict(x[:, :1].mean(axis=2) + misfit)
    assert_allclose(inflated.var(axis=2), 2 * x.var(axis=2))
    shape = brentq(lambda a: invgamma(a, scale=2 * (a + 1)).std() - 0.6, 2.01, 1e4)
    prior = invgamma(shape, scale=2 * (shape + 1))
    taper = weights(ring(8).distances(np.array([0]))[:, 0], 1.5, "gaspari_cohn")
    for site, gamma in enumerate(taper * np.abs(np.corrcoef(x[0])[0])):
        raw = inflated[0, 0].var(ddof=1) / (1 + gamma * (2**0.5 - 1)) ** 2

        def log_likelihood(factor, gamma=gamma, raw=raw):
            variance = ((1 + gamma * (factor**0.5 - 1)) ** 2 - 1 / k) * raw + 0.5
            return norm.logpdf(misfit, scale=variance**0.5)

        slope = (log_likelihood(2 + 1e-6) - log_likelihood(2 - 1e-6)) / 2e-6
        grid = np.linspace(1, 4, 30_001)
        mode = grid[(prior.pdf(grid) * (1 + slope * (grid - 2))).argmax()]
        assert running.treatment.factors[0, site] == pytest.approx(mode, abs=2e-4)


@pytest.mark.parametrize(("k", "radius"), [(4, 3.0), (14, 2.0), (9, None)])
def test_the_letkf_n_is_an_enkf_n_at_each_site(random, k, radius):
    observed, x = np.arange(0, 19, 2), random.normal(size=(19, k))
    y = random.normal(size=10) * np.linspace(0.2, 5, 10)
    running = one_run(
        method_named("letkf_enkfn", members=k, radius=radius), still(19, observed), x[None]
    )
    running.step(y[None])
    mean, factors = x.mean(axis=1, keepdims=True), []
    taper = weights(ring(19).distances(observed), radius, "gaspari_cohn")
    for site, row in enumerate(taper):
        seen, d = (
            np.sqrt(row / 0.5)[:, None] * (x - mean)[observed],
            np.sqrt(row / 0.5) * (y - mean[observed, 0]),
        )
        unexplained = np.trace(np.linalg.inv(np.eye(k) + seen.T @ seen / (k - 1))) / k
        correction = ((k * k - 1) / k**2) ** (unexplained / 2)

        def cost(log, seen=seen, d=d, correction=correction):
            misfit = d @ np.linalg.solve((k - 1) * np.eye(10) + np.exp(log) * seen @ seen.T, d)
            return misfit + (1 + 1 / k) / correction / np.exp(log) + k / (k - 1) * correction * log

        rough = min(np.linspace(-1, 5, 61), key=cost)
        factors.append(np.exp(minimize_scalar(cost, bounds=(rough - 0.1, rough + 0.1)).x))
        inflated = mean + factors[-1] ** 0.5 * (x - mean)
        expected = textbook.letkf(inflated, y, observed, 0.5, taper)[site]
        assert_allclose(running.ensemble[0, site], expected, atol=5e-3)
    assert radius is None or max(factors) > 1.5 * min(factors)


class Doubled:
    def correct(self, ensemble, noise):
        return 2 * ensemble


def test_rtps_follows_any_treatment_and_restores_the_corrected_spread(random):
    start, rows = random.normal(size=(9, 4)), np.zeros((1, 4))
    options = {"variance": 0.1, "start": start, "settings": {"relaxation": 1}}
    relaxed = assimilate(
        np.copy, rows, method="letkf_mine_rtps", treatments={"mine": Doubled}, **options
    )
    assert_allclose(relaxed["spread"][0], 2 * start.std(axis=0, ddof=1))
    named = assimilate(
        np.copy, rows, method="letkf_mine_rtps", treatments={"mine_rtps": Doubled}, **options
    )
    assert (named["spread"] < 0.1**0.5).all()
    assert_allclose(named["analysis"], relaxed["analysis"])


@pytest.mark.parametrize(("name", "interval"), [("lorenz96", 0.025), ("kuramoto_sivashinsky", 1.0)])
def test_a_perfect_model_follows_nature_from_its_whole_state(name, interval):
    system = build(name, {}, interval)
    state, nature = system.start(np.random.default_rng(0)), system.whole_model
    system.spin_up(state, 50)
    whole = state[None, :, None].copy()
    problem = replace(problem_of(system.model, np.array([0]), ring(system.sites)), nature=nature)
    treatment, x = treatment_for(method_named("letkf_perfect"), problem), nature.resolved(whole)
    treatment.unresolved = whole - nature.lifted(x)
    for true in system.run(state, 5):
        x = treatment.forecast(None, x)
        assert_allclose(x[0, :, 0], true, atol=1e-9)


def test_the_fitted_closure_holds_an_error_of_its_own_form():
    truth = trajectory(lambda x: lorenz96(x, drag=0.2, forcing=9), np.arange(12), 500)
    problem = problem_of(
        lambda x: lorenz96(x.swapaxes(1, 2)).swapaxes(1, 2), np.arange(12), ring(12)
    )
    closure = fit_closure(
        truth,
        TrainingSeries(ObservationSeries(truth[1:]), problem, method_named("etkf", members=8), 0),
    )
    x = truth.T[None].copy()
    plain, closed = problem.model(x.copy()), closure.advance(problem.model, (), x.copy())
    assert closure.in_tendency
    assert np.std(closed[..., :-1] - x[..., 1:]) < 0.01 * np.std(plain[..., :-1] - x[..., 1:])


def test_a_method_that_knows_nature_is_a_reference_only():
    with pytest.raises(InputError, match="only be a reference"):
        assimilate(np.copy, np.zeros((3, 2)), 1, method="letkf_fitted")
    with pytest.raises(InputError, match="methods: letkf_perfect knows nature"):
        load(arguments=["sweeps={mine: {methods: [letkf_perfect]}}"])
    config = load(
        arguments=[
            "system={name: lorenz05}",
            "observations={interval: 0.05}",
            "ranking={methods: {letkf_perfect: {}}}",
        ]
    )
    assert ranking.describe_row(config, "letkf_perfect").reference
    with pytest.raises(InputError, match="cannot run nature as a model; use letkf_fitted"):
        ranking.entry(config, "letkf_perfect", "12", "base")


def test_a_uniform_regression_is_a_pure_damping_whatever_the_pattern_of_its_slopes(random):
    slopes, means = np.array([-0.3, 0, 0, -0.1]), np.array([0.5, -0.1, -0.1, 0.1])
    line = Line(slopes, np.full(4, 2.0), np.full(4, -99.0), np.full(4, 99.0))
    regression = Regression(ErrorStatistics(means, Full(np.eye(4))), line)
    problem = problem_of(np.copy, np.arange(4), ring(4)).with_estimates(regression=regression)
    states = random.normal(size=(2, 4, 3))

    def drifted(**settings):
        method = method_named("letkf_regressed_uniform", **settings)
        return method.treatment(method, problem).drift(states.copy())

    assert_allclose(drifted(), states + 0.1 - 0.1 * (states - 2))
    assert_allclose(drifted(alpha_mean=0, damping_centre=0), 0.9 * states)
    assert_allclose(line.slope, [-0.3, 0, 0, -0.1])  # what was estimated is left as it is


@pytest.mark.parametrize("name", ["etkf_augmented", "etkf_tv_augmented_derived"])
def test_without_noise_a_carried_error_decays_to_its_mean(system, name):
    treatment = treatment_for(method_named(name, memory=0.5), system)
    mean = system.estimates["statistics"].bias[:, None] if "tv" in name else 0
    errors = np.ones((1, 36, 2))
    corrected = treatment.drift(np.full(errors.shape, 3.0), errors)
    assert_allclose(errors, np.broadcast_to(mean + 0.5 * (1 - mean), errors.shape))
    assert_allclose(corrected, 3 + errors)
