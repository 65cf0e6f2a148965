"""Gaps, variances and operators, against the Kalman filter and the textbook equations."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from modelerror import InputError, assimilate, estimate, learn_closure, twin_experiment
from modelerror.assimilation.schemes.localization import gaspari_cohn
from modelerror.treatments.catalogue import built_in_treatments
from tests import textbook
from tests.problems import lorenz96, trajectory

SCHEMES = ["etkf", "ensrf", "letkf"]


def kalman_filter(matrix, h, start, rows, variances, bias=0, noise=0):
    """The analysis means, their standard deviations, and the innovations."""
    mean, covariance, steps = start.mean(axis=0), np.cov(start.T), []
    for y, r in zip(rows, np.broadcast_to(variances, rows.shape), strict=True):
        mean, covariance = matrix @ mean + bias, matrix @ covariance @ matrix.T + noise
        innovation, seen = y - h @ mean, h[~np.isnan(y)]
        total = seen @ covariance @ seen.T + np.diag(r[~np.isnan(y)])
        gain = np.linalg.solve(total, seen @ covariance).T
        mean = mean + gain @ innovation[~np.isnan(y)]
        covariance = covariance - gain @ seen @ covariance
        steps.append((mean, np.sqrt(covariance.diagonal()), innovation))
    return map(np.array, zip(*steps, strict=True))


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(1, 9),
    missing=st.sampled_from([0, 0.4, 1]),
    direct=st.booleans(),
    axes=st.sampled_from([0, 1, 2]),
    named=st.booleans(),
)
def test_on_a_linear_model_it_is_the_kalman_filter(
    scheme, seed, count, missing, direct, axes, named
):
    random = np.random.default_rng(seed)
    matrix, start = np.linalg.qr(random.normal(size=(5, 5)))[0], random.normal(3, 2, (7, 5))
    sites = random.permutation(5)[:count]
    h = np.eye(5)[sites] if direct else random.normal(size=(count, 5))
    rows = random.normal(size=(12, len(h)))
    rows[random.random(rows.shape) < missing] = np.nan
    variance = random.uniform(0.1, 3, rows.shape[2 - axes :])
    network = {"observed": sites} if direct else {"operator": lambda x: x @ h.T}
    variables = {"a": [0, 3], "b": [1, 2, 4]} if named else None
    run = assimilate(
        lambda x: x @ matrix.T,
        rows,
        variance,
        method=scheme,
        start=start,
        variables=variables,
        **network,
    )
    expected = kalman_filter(matrix, h, start, rows, variance)
    for name, values in zip(["analysis", "spread", "innovation"], expected, strict=True):
        assert_allclose(run[name], values, atol=1e-9)


@pytest.mark.parametrize(("method", "cycles"), [("letkf_sqrt", 10), ("etkf_tc", 1)])
@pytest.mark.parametrize("variables", [None, {"a": [0], "b": [1, 2]}])
def test_model_error_statistics_give_the_kalman_filter_with_q(random, method, cycles, variables):
    """ETKF-TC leaves Q out of its spread, so only its first mean is the Kalman filter's."""
    matrix, h = np.linalg.qr(random.normal(size=(3, 3)))[0], random.normal(size=(4, 3))
    increments, start = random.normal(0.3, 0.5, (40, 3)), random.normal(size=(8, 3))
    statistics = estimate(xr.DataArray(increments, dims=["time", "site"]), reanalysis_interval=1)
    rows, variance = random.normal(size=(cycles, 4)), [0.2, 0.5, 1, 2]
    rows[::2, 1] = np.nan
    options = {"start": start, "statistics": statistics, "variables": variables}
    run = assimilate(
        lambda x: x @ matrix.T, rows, variance, operator=lambda x: x @ h.T, method=method, **options
    )
    error = increments.mean(axis=0), np.cov(increments.T)
    mean, _, innovation = kalman_filter(matrix, h, start, rows, variance, *error)
    assert_allclose(run["analysis"], mean, atol=1e-9)
    assert_allclose(run["innovation"], innovation, atol=1e-9)


class Squares:
    """Of the mean of two neighbours, half way between them."""

    positions = np.arange(0.5, 12, 2)

    def observe(self, states):
        return ((states[..., ::2] + states[..., 1::2]) / 2) ** 2


def test_a_nonlinear_operator_is_localized_at_its_positions(random):
    start, y = random.normal(2, 1, (9, 12)), random.normal(4, 1, (1, 6))
    run = assimilate(np.copy, y, 0.5, operator=Squares(), start=start, settings={"radius": 2})
    apart = np.abs(np.arange(12)[:, None] - Squares.positions)
    taper = np.pad(gaspari_cohn(np.minimum(apart, 12 - apart) / 2), ((0, 6), (0, 0)))
    joint = np.hstack([start, Squares().observe(start)]).T
    expected = textbook.letkf(joint, y[0], np.arange(12, 18), 0.5, taper)[:12]
    assert_allclose(run["analysis"][0], expected.mean(axis=1), atol=1e-10)


TRUTH = trajectory(lorenz96, np.arange(12), 300)


@pytest.mark.parametrize("method", ["etkf", "ensrf", "letkf", "etkf_adaptive", "letkf_enkfn"])
def test_an_operator_that_picks_sites_is_direct_observation_without_being_told(random, method):
    rows, start = (
        TRUTH[1:30, 1::2] + random.normal(size=(29, 6)),
        TRUTH[0] + random.normal(size=(9, 12)),
    )
    options = {"start": start, "method": method, "settings": {"radius": 2}}
    direct = assimilate(lorenz96, rows, 1.0, observed=range(1, 12, 2), **options)
    scaled = assimilate(
        lorenz96, 5 + 3 * rows, 9.0, operator=lambda x: 5 + 3 * x[..., 1::2], **options
    )
    assert_allclose(scaled["analysis"], direct["analysis"], atol=1e-8)


@pytest.mark.parametrize("treatment", ["adaptive", "enkfn", "bias", "rtps", "online"])
def test_a_column_that_is_always_missing_changes_nothing(random, treatment):
    rows, start = TRUTH[1:30] + random.normal(size=(29, 12)), TRUTH[0] + random.normal(size=(9, 12))
    options = {
        "start": start,
        "method": f"letkf_{treatment}",
        "settings": {"radius": 2, "alpha": 0.1},
    }
    variance = np.ones(12)
    rows[:, 8:], variance[8:] = np.nan, 7.0
    gappy = assimilate(lorenz96, rows, variance, **options)
    fewer = assimilate(lorenz96, rows[:, :8], 1.0, observed=range(8), **options)
    assert_allclose(gappy["analysis"], fewer["analysis"], atol=1e-8)


def dragged(x):
    return lorenz96(x, drag=0.3)


def test_every_treatment_takes_gaps_variances_and_an_operator():
    plain = [
        name
        for name in built_in_treatments()
        if not name.endswith(("derived", "closure", "perfect", "fitted", "drag"))
    ]
    result = twin_experiment(
        lorenz96,
        dragged,
        np.arange(12),
        variance=np.linspace(0.1, 0.3, 12),
        operator=lambda x: x + 0.03 * np.roll(x, 1, -1) ** 2,
        missing=0.3,
        methods=[f"etkf_{name}".rstrip("_") for name in plain],
        settings={"members": 20, "inflation": 0.4, "inflate": "ensemble", "alpha": 0.1},
        realizations=2,
        segments=2,
        cycles=80,
        spin_up=50,
    )
    assert (result["rmse"] < 0.25).all()
    assert result["rmse_observed"].isnull().all()


def test_the_share_that_is_missing_is_drawn_anew_and_leaves_the_errors_as_they_were():
    seen = []

    class Watch:
        def correct(self, ensemble, noise, observations):
            seen.append(observations)
            return ensemble

    for missing in (0, 0.3):
        twin_experiment(
            np.copy,
            lambda x, rng: rng.normal(size=3),
            np.zeros(3),
            variance=[1, 4, 9],
            missing=missing,
            methods="etkf_watch",
            treatments={"watch": Watch},
            settings={"members": 4},
            segments=1,
            spin_up=0,
        )
    whole, gappy = np.split(np.array(seen), 2)
    gaps = np.isnan(gappy)
    assert_allclose(whole.var(axis=(0, 1)), [2, 5, 10], rtol=0.06)
    assert_allclose(gappy[~gaps], whole[~gaps], rtol=0)
    assert gaps.mean() == pytest.approx(0.3, abs=0.015)
    assert (gaps[1:] & gaps[:-1]).mean() == pytest.approx(0.09, abs=0.01)


def test_a_closure_is_learned_through_gaps_and_an_operator(random):
    def operator(x):
        return x + 0.5 * np.roll(x, 1, -1)

    truth, variance = trajectory(dragged, np.arange(5), 700), np.linspace(0.05, 0.2, 5)
    rows = operator(truth) + random.normal(size=truth.shape) * variance**0.5
    rows[random.random(rows.shape) < 0.3] = np.nan
    learned = learn_closure(lorenz96, rows, variance=variance, sites=5, operator=operator)
    before, after = (np.std(model(truth[:-1]) - truth[1:]) for model in (lorenz96, learned))
    assert after < 0.2 * before


def test_a_state_that_grows_with_its_observations_has_not_blown_up(random):
    rows, start = 1.1 ** np.arange(1, 90)[:, None], random.normal(1, 0.1, (5, 1))
    run = assimilate(lambda x: 1.1 * x, rows / 2, 0.1, operator=lambda x: x / 2, start=start)
    assert_allclose(run["analysis"][-1], rows[-1], rtol=1e-3)


class NeedsSites:
    def __init__(self, observed): ...

    def correct(self, ensemble, noise): ...


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variance": [1, 2]}, "2 values, for 12 observations"),
        ({"variance": [1] * 11 + [0]}, "variance = 0.0: must be greater than 0"),
        ({"variance": {"u": 1}}, "names its `variables`"),
        ({"variance": np.zeros((20, 12))}, "positive wherever there is one"),
        ({"operator": lambda x: x.sum()}, r"must turn \(…, sites\) into"),
        ({"operator": lambda x: x[..., :5]}, "12 columns, for 5 observations"),
        ({"operator": lambda x: x.nothing}, "the operator failed on shape"),
        ({"operator": np.copy, "sites": None}, "give sites"),
        ({"operator": lambda x: x.cumsum(-1), "settings": {"radius": 1}}, "`positions`"),
        (
            {"operator": np.copy, "method": "etkf_mine", "treatments": {"mine": NeedsSites}},
            "an operator observes no grid points",
        ),
    ],
)
def test_what_cannot_be_taken_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        assimilate(lorenz96, TRUTH[:20], **{"variance": 1, "sites": 12} | changes)
