"""Twin experiments: pairing, batches, blow-ups and scores."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from modelerror.base.errors import InputError
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.increments import increment_statistics
from modelerror.evaluation.twin.osse import run_filters, score
from modelerror.evaluation.twin.reanalysis import reanalyse
from modelerror.evaluation.twin.verification import crps, verify, verify_climatology
from modelerror.systems.geometry import ring
from modelerror.treatments.catalogue import built_in_treatments, method_named
from tests import textbook
from tests.problems import one_run, problem_of, treatment_for

NAMES = [
    f"{s}_{t}".rstrip("_")
    for s in ("etkf", "letkf")
    for t in [*built_in_treatments(), "rtps", "noise_rtps"]
    if not (s + t).startswith("letkftc") and not t.endswith(("_derived", "perfect", "fitted"))
]


def method(name="etkf", **changes):
    return method_named(name, **{"members": 13, "inflation": 0.1, "radius": 3} | changes)


@pytest.mark.parametrize("name", ["etkf", "ensrf", "letkf", "etkf_sqrt"])
def test_the_cycle_is_the_linear_kalman_filter(random, name):
    matrix, observed = random.normal(size=(4, 4)) / 2, np.array([0, 2])
    error = increment_statistics(random.normal(0.3, 0.2, (50, 4)))
    system = problem_of(lambda x: matrix @ x, observed, ring(4), statistics=error)
    first, noisy = random.normal(size=(1, 4, 9)), name == "etkf_sqrt"
    each = one_run(method_named(name, bias_sign="derived"), system, first)
    mean, covariance = first[0].mean(axis=1), np.cov(first[0])
    for y in random.normal(size=(8, 2)):
        each.step(y[None])
        prior = (
            matrix @ mean + noisy * error.bias,
            matrix @ covariance @ matrix.T + noisy * error.covariance,
        )
        mean, covariance = textbook.kalman(*prior, y, observed, 0.5)
    assert_allclose(each.analysis.mean[0], mean, atol=1e-10)
    assert_allclose(np.cov(each.ensemble[0]), covariance, atol=1e-10)


@pytest.mark.parametrize(("inflate", "gain", "spread"), [("gain", 1.9, 1), ("ensemble", 1, 1.9)])
def test_one_cycle_of_etkf_tc_is_the_papers(twin, system, inflate, gain, spread):
    chosen = method("etkf_tc", inflation=0.9, radius=None, alpha=0.5, inflate=inflate)
    ((_, (each,)),) = run_filters(replace(twin, cycles=1), range(1), [chosen], system)
    x = (
        system.model(twin.start(range(1), 13, system))[0]
        - 0.5 * system.estimates["statistics"].bias[:, None]
    )
    x += (spread**0.5 - 1) * (x - x.mean(axis=1, keepdims=True))
    y = next(twin.observe(range(1), system.network, [0.5]))[1][0, 0]
    covariance = gain * np.cov(x) + 0.25 * system.estimates["statistics"].covariance
    assert_allclose(
        each.ensemble[0], textbook.etkf(x, y, system.network.sites, 0.5, covariance), atol=1e-10
    )


@pytest.mark.parametrize("name", ["etkf_tc", "etkf_tv", "etkf_additive", "etkf_ar1", "etkf_sqrt"])
def test_alpha_zero_is_the_plain_etkf(twin, system, name):
    plain, treated = score(twin, [method(), method(name, alpha=0)], system, 1)["rmse"]
    assert_allclose(treated, plain, rtol=1e-10 if name == "etkf_sqrt" else 0)


@pytest.mark.parametrize("name", [*NAMES, "ensrf"])
def test_scores_do_not_depend_on_the_batch_or_the_company(twin, system, name):
    alone = score(replace(twin, batch_size=1), [method(name)], system, 1)
    company = [method("etkf_tv", variance=2), method("etkf_ar1", members=6), method(name)]
    together = score(replace(twin, batch_size=4), company, system, 1)
    assert np.isfinite(alone["rmse"]).all()
    for key in alone:
        assert_array_equal(together[key][2], alone[key][0])


def test_a_draw_does_not_depend_on_the_cycles_that_were_skipped():
    every, late = Noise(0, "", [4, 7]), Noise(0, "", [7])
    for cycle in range(1, 4):
        every.begin_cycle(cycle)
        first, second = every.normal((2, 3)), every.normal((2, 3))
    late.begin_cycle(3)
    assert_array_equal(late.normal((1, 3))[0], first[1])
    assert len({*first.ravel(), *second.ravel()}) == 12


@pytest.mark.parametrize("name", ["etkf", "etkf_sqrt", "letkf_online", "etkf_adaptive"])
def test_a_blow_up_is_flagged_and_leaves_its_batch_unharmed(twin, system, name):
    def faulty(ensemble):
        ensemble[1] *= 1e90
        return system.model(ensemble)

    sound = score(twin, [method(name)], system, 1)
    found = score(twin, [method(name)], replace(system, model=faulty), 1)
    assert found["diverged"][0].tolist() == [False, True, False, False, False]
    assert_array_equal(found["rmse"], np.where(found["diverged"], np.nan, sound["rmse"]))


def test_scores_are_their_definitions(twin, system):
    cycles = run_filters(twin, range(5), [method()], system)
    pairs = [
        ((f.ensemble.mean(axis=2) - t) ** 2, f.ensemble.var(axis=2, ddof=1)) for t, (f,) in cycles
    ]
    squares, variances = np.array(pairs).swapaxes(0, 1)
    found = score(twin, [method()], system, 2.0)
    for name, values in {
        "rmse": squares,
        "rmse_observed": squares[..., ::3],
        "rmse_unobserved": np.delete(squares, system.network.sites, axis=2),
        "spread": variances,
    }.items():
        assert_allclose(2 * found[name][0], np.sqrt(values.mean(axis=2)).mean(axis=0))
    assert_allclose(2 * found["rmse_quadratic"][0], np.sqrt(squares.mean(axis=(0, 2))))


def test_realizations_do_not_overlap_and_errors_have_their_variance(twin, system):
    clock = replace(twin, truth=np.arange(3000.0)[:, None].repeat(36, axis=1), cycles=300, lead=4)
    assert len(np.unique(clock.window(range(5), 0, 305))) == 5 * 305
    errors = np.array(
        [y[0] - truth[:, ::3] for truth, y in clock.observe(range(5), system.network, [None])]
    )
    assert errors.shape == (300, 5, 12)
    assert errors.var() == pytest.approx(0.5, rel=0.04)


def test_increments_are_analysis_less_raw_forecast_and_scale_once(twin, system):
    made = reanalyse(twin, method("etkf_tc"), system)
    _, (each,) = next(run_filters(twin, range(5), [method("etkf_tc")], system))
    raw = system.model(twin.start(range(5), 13, system)).mean(axis=2)
    assert_allclose(made.increments[:, 0], each.ensemble.mean(axis=2) - raw, atol=1e-12)
    pooled, scaled = made.increments.reshape(-1, 36), increment_statistics(made.increments, 2)
    assert_allclose(scaled.bias, 2 * pooled.mean(axis=0))
    assert_allclose(scaled.covariance, 4 * np.cov(pooled.T), atol=1e-12)


def test_a_reanalysis_can_bootstrap_its_statistics(twin, system):
    first = increment_statistics(reanalyse(twin, method(), system).increments)
    expected = reanalyse(twin, method("etkf_tv"), system.with_estimates(statistics=first))
    found = reanalyse(twin, method("etkf_tv"), replace(system, estimates={}))
    assert_array_equal(found.increments, expected.increments)


def test_a_continuous_reanalysis_loses_only_the_months_around_a_blow_up(twin, system):
    cycles = iter(range(1000))

    def faulty(ensemble):
        return system.model(ensemble) * (np.inf if next(cycles) == 500 else 1)

    continuous = replace(twin, realizations=1, cycles=1000)
    made = reanalyse(continuous, method("etkf_tv"), replace(system, model=faulty))
    assert np.flatnonzero(np.isnan(made.increments[0, :, 0])).tolist() == list(range(260, 740))
    assert (made.diverged[0], made.dropped) == (True, 0.48)


def test_a_reanalysis_that_blew_up_throughout_says_so():
    with pytest.raises(InputError, match=r"reanalysis\.inflation"):
        increment_statistics(np.full((2, 5, 3), np.nan))


def test_a_segment_that_dominates_is_screened_out_and_counted(twin, system):
    def wild(ensemble):
        ensemble[1] += 9 * np.random.default_rng(0).normal(size=(36, 1))
        return system.model(ensemble)

    sound, problem = reanalyse(twin, method(), system), replace(system, model=wild)
    screened, kept = (reanalyse(twin, method(), problem, screen) for screen in (4, None))
    assert not sound.screened.any()
    assert (screened.screened.tolist(), screened.dropped) == (
        [False, True, False, False, False],
        0.2,
    )
    assert_array_equal(screened.increments[[0, 2]], sound.increments[[0, 2]])
    assert kept.dropped == 0


def test_the_other_readings(twin, system):
    plain = score(twin, [method()], system, 1)
    quadratic = score(replace(twin, score="root_mean_square"), [method()], system, 1)
    assert_array_equal(quadratic["rmse"], plain["rmse_quadratic"])
    parts = quadratic["rmse_observed"] ** 2 / 3 + 2 * quadratic["rmse_unobserved"] ** 2 / 3
    assert_allclose(parts, quadratic["rmse"] ** 2)
    linear = treatment_for(method("etkf_tc", alpha=0.25, tc_alpha="linear"), system)
    assert_allclose(linear.covariance, 0.25 * system.estimates["statistics"].covariance)
    first = replace(twin, first="climate").start(range(5), 60, system)
    errors = first - twin.window(range(5), 0, 1)[0][..., None]
    assert first.std() == pytest.approx(4.4, abs=0.15)  # of Lorenz-96 with F = 10
    assert errors.std() > 5


def test_the_derived_methods_add_the_bias_whatever_the_reading(twin, system):
    named, read, printed = score(
        twin,
        [method("etkf_tv_derived"), method("etkf_tv", bias_sign="derived"), method("etkf_tv")],
        system,
        1,
    )["rmse"]
    assert_array_equal(named, read)
    assert (named != printed).all()


def test_crps_is_its_definition(random):
    x, truth = random.normal(size=(2, 3, 7)), random.normal(size=(2, 3))
    apart = np.abs(x[..., None] - x[..., None, :]).mean(axis=(2, 3))
    assert_allclose(
        crps(x, truth), (np.abs(x - truth[..., None]).mean(axis=2) - apart / 2).mean(axis=1)
    )


def test_free_forecasts_use_only_what_was_known_at_their_start(twin, system):
    twin, chosen = replace(twin, lead=2), method("etkf_online")
    truth, errors = twin.window(range(5), 3, 23), []
    for later, (_, (each,)) in zip(
        truth, run_filters(twin, range(5), [chosen], system), strict=True
    ):
        x, theta = each.analysis.mean[..., None].copy(), each.treatment.parameters.mean(axis=2)
        for _ in range(2):
            x = theta[:, :1, None] + (1 + theta[:, 1:, None]) * system.model(x)
        errors.append(np.sqrt(((x[..., 0] - later) ** 2).mean(axis=1)))
    found = verify(twin, chosen, system, 1)
    assert_allclose(found["forecast_rmse"][:, 2], np.mean(errors, axis=0))
    assert_allclose(found["forecast_rmse"][:, 0], score(twin, [chosen], system, 1)["rmse"][0])


def test_climatology_scores_one_with_flat_ranks(twin, system, random):
    white = replace(twin, truth=random.normal(2, 3, (3000, 36)), cycles=200)
    found = verify_climatology(white, system, random.normal(2, 3, (10**5, 1)), 9, 3.0)
    assert found["rmse"].mean() == pytest.approx(1, abs=0.02)
    assert found["crps"].mean() == pytest.approx(1 / np.sqrt(np.pi), abs=0.02)
    assert_allclose(found["rank_count"], 5 * 200 * 36 / 10, rtol=0.06)


@pytest.mark.parametrize(
    ("members", "variance", "least", "most"),
    [(72, 0.5, 1e-11, 1e-5), (8, 0.01, 1e-11, 1e-3), (8, 1e-8, 0, 0)],
)
def test_single_precision_keeps_the_scores(twin, system, members, variance, least, most):
    method = method_named("etkf_tv", members=members, radius=3, variance=variance)
    double = score(twin, [method], system, 1.0)["rmse"]
    single = score(twin, [method], replace(system, single_precision=True), 1.0)["rmse"]
    assert least <= np.abs(single / double - 1).max() <= most
