"""The analysis schemes, against the equations in textbook.py."""

from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from modelerror.assimilation.schemes import neighbours
from modelerror.assimilation.schemes.algebra import multiply, padded, padded_matrix, square_roots
from modelerror.assimilation.schemes.ensrf import ensrf
from modelerror.assimilation.schemes.etkf import Dense, etkf
from modelerror.assimilation.schemes.letkf import letkf
from modelerror.assimilation.schemes.localization import gaspari_cohn, weights
from modelerror.assimilation.schemes.moments import moments
from modelerror.assimilation.schemes.past import NO_PAST
from modelerror.assimilation.schemes.scheme import Analysis
from modelerror.systems.geometry import ring
from tests import textbook

Terms = namedtuple(
    "Terms",
    "observed variance taper added gain_inflation deviation_scale shared_gain",
    defaults=[True],
)
SCHEMES = [etkf, ensrf, letkf]
# Members and observations, with either the larger.
sizes = st.integers(2, 30), st.integers(1, 18)


def problem(members, count, radius=None, variance=0.5, **changes):
    random = np.random.default_rng(100 * members + count)
    observed = np.sort(random.choice(18, count, replace=False))
    taper = weights(ring(18).distances(observed), radius, "gaspari_cohn")
    terms = Terms(observed, variance, taper, np.zeros_like(taper), 1.0, 1.0)._replace(**changes)
    return random.normal(3, 2, (18, members)), random.normal(3, 1, count), terms


def run(scheme, batch, y, terms):
    rows, seen = np.nonzero(terms.taper)
    pairs = rows, seen, terms.taper[rows, seen]
    taper = {
        etkf: Dense(terms.taper, terms.added),
        ensrf: neighbours.neighbours(*pairs, len(terms.observed)),
        letkf: neighbours.groups(*pairs, *map(np.arange, terms.taper.shape)),
    }[scheme]
    past = [] if scheme is ensrf else [NO_PAST]
    scheme(batch, y, Analysis(*terms[:2], *terms[4:]), taper, *past)


def analyse(scheme, members, y, terms):
    ensemble = members[None].copy()
    run(scheme, ensemble, y[None], terms)
    return ensemble[0]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_one_observation_closed_form(scheme):
    terms = Terms(np.array([0]), 3.0, np.ones((1, 1)), np.zeros((1, 1)), 1.0, 1.0)
    # Prior mean 2 and variance 1: the gain is 1/4, and the variance falls to 3/4.
    result = analyse(scheme, np.array([[1.0, 2.0, 3.0]]), np.array([6.0]), terms)
    assert_allclose(result[0], 3 + np.sqrt(0.75) * np.array([-1, 0, 1]))


@pytest.mark.parametrize("scheme", SCHEMES)
@given(*sizes, st.sampled_from([1.0, 1.2]))
def test_without_a_taper_every_scheme_is_the_kalman_filter(scheme, members, count, scale):
    x, y, terms = problem(members, count, deviation_scale=scale)
    mean, covariance = textbook.kalman(x.mean(axis=1), scale**2 * np.cov(x), y, terms.observed, 0.5)
    result = analyse(scheme, x, y, terms)
    assert_allclose(result.mean(axis=1), mean, atol=1e-10)
    assert_allclose(np.cov(result), covariance, atol=1e-10)


@given(*sizes, st.sampled_from([1e-4, 0.5, 1e3]))
def test_etkf_is_the_papers_equations(members, count, variance):
    x, y, terms = problem(members, count, 3, variance, gain_inflation=1.9)
    added = np.cov(np.random.default_rng(0).normal(size=(18, 40)))
    taper = gaspari_cohn(ring(18).distances(np.arange(18)) / 3)
    expected = textbook.etkf(x, y, terms.observed, variance, 1.9 * np.cov(x) * taper + added)
    terms = terms._replace(added=added[:, terms.observed].copy())
    assert_allclose(analyse(etkf, x, y, terms), expected, atol=1e-9)


@given(*sizes, st.sampled_from([0.4, 2, None]), st.sampled_from([1e-4, 0.5, 1e6]))
def test_letkf_is_the_ensemble_space_equations(members, count, radius, variance):
    x, y, terms = problem(members, count, radius, variance)
    expected = textbook.letkf(x, y, terms.observed, variance, terms.taper)
    assert_allclose(analyse(letkf, x, y, terms), expected, atol=1e-9)


@given(*sizes)
def test_letkf_without_a_taper_is_the_etkf_under_gain_inflation(members, count):
    x, y, terms = problem(members, count, gain_inflation=1.9)
    assert_allclose(analyse(letkf, x, y, terms), analyse(etkf, x, y, terms), atol=1e-9)


@given(*sizes)
def test_ensrf_is_the_serial_equations(members, count):
    x, y, terms = problem(members, count, 2, gain_inflation=1.9)
    expected = textbook.ensrf(x, y, terms.observed, 0.5, terms.taper, 1.9)
    assert_allclose(analyse(ensrf, x, y, terms), expected, atol=1e-10)


def test_ensrf_can_keep_inflation_from_its_deviations():
    x, y, terms = problem(9, 6, 2, gain_inflation=1.9, shared_gain=False)
    plain = textbook.ensrf(x, y, terms.observed, 0.5, terms.taper, 1.0)
    assert_allclose(np.cov(analyse(ensrf, x, y, terms)), np.cov(plain), atol=1e-10)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
@pytest.mark.parametrize("members", [4, 11])
def test_a_broken_run_leaves_the_next_alone(scheme, bad, members):
    x, y, terms = problem(members, 6, 3)
    batch = np.stack([x, x])
    batch[0, :, 1] = bad
    run(scheme, batch, np.stack([y, y]), terms)
    assert np.array_equal(batch[1], analyse(scheme, x, y, terms))


@given(st.integers(1, 15), st.integers(-12, 7))
def test_square_roots_match_the_eigenvalues(size, power):
    vectors = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    values = 10.0**power * np.linspace(1, 0, size)
    work = np.zeros((4, size, padded(size)))
    root, inverse = (each[:, :size] for each in square_roots(vectors * values @ vectors.T, work))
    slack = 1e-14 * (1 + values[0])
    assert_allclose(root, vectors * np.sqrt(1 + values) @ vectors.T, atol=slack)
    assert_allclose(inverse, vectors / np.sqrt(1 + values) @ vectors.T, atol=slack)


@given(st.integers(1, 70), st.integers(1, 70), st.integers(1, 70), st.sampled_from(["f4", "f8"]))
def test_a_padded_product_is_numpys(rows, terms, columns, precision):
    random = np.random.default_rng(rows)
    a = random.normal(size=(rows, terms + 3)).astype(precision)  # the last three do not count
    b, c = padded_matrix(terms, columns, a), padded_matrix(rows, columns, a)
    b[:, :columns] = random.normal(size=(terms, columns))
    multiply(c, a, b)
    assert_allclose(c, a[:, :terms].astype(float) @ b, atol=500 * np.finfo(precision).eps)


@given(st.integers(2, 25))
def test_moments(members):
    x = np.random.default_rng(members).normal(1e6, 1, (2, 3, members))
    assert_allclose(moments(x), [x.mean(axis=2), x.var(axis=2, ddof=1)], rtol=1e-9)


def test_tapers():
    expected = [1, 263 / 384, 5 / 24, 19 / 1152, 0, 0]
    assert_allclose(gaspari_cohn(np.array([0, 0.5, 1, 1.5, 2, 3])), expected, atol=1e-15)
    assert_allclose(weights(np.array([0, 3]), 3, "gaussian"), [1, np.exp(-0.5)])
    assert ring(6).distances(np.array([5]))[:, 0].tolist() == [1, 2, 3, 2, 1, 0]
