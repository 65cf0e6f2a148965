"""Lorenz-96, against its equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from modelerror.systems.lorenz96.lyapunov import Tangents, _advance
from modelerror.systems.lorenz96.one_scale import OneScale
from modelerror.systems.lorenz96.two_scale import TwoScale, tendency, trajectory
from tests import textbook


@given(st.integers(4, 41), st.integers(1, 19), st.integers(1, 3))
def test_forecast_is_textbook_rk4(sites, members, steps):
    start = np.random.default_rng(sites).normal(2, 3, (2, sites, members))
    expected = start.swapaxes(0, 1)
    for _ in range(steps):
        expected = textbook.rk4(lambda x: textbook.slow_tendency(x, 9.0), expected, 0.01)
    assert_allclose(OneScale(9, 0.01, steps)(start.copy()), expected.swapaxes(0, 1), atol=1e-12)


@given(st.integers(4, 41), st.integers(1, 40))
def test_single_precision_loses_only_digits(sites, members):
    start = np.random.default_rng(sites).normal(2, 3, (2, sites, members))
    expected = textbook.rk4(lambda x: textbook.slow_tendency(x, 9.0), start.swapaxes(0, 1), 0.01)
    forecast = OneScale(9, 0.01, 1, single_precision=True)(start.copy())
    assert 1e-9 < np.abs(forecast - expected.swapaxes(0, 1)).max() < 1e-5


@given(st.integers(4, 12), st.integers(1, 11), st.floats(0, 3))
def test_nature_is_the_textbook_system_and_conserves_energy(sites, per, coupling):
    system = TwoScale(sites, per, 8.0, coupling, 7.0, 11.0)
    state = np.random.default_rng(per).normal(size=sites * (1 + per))
    slope = np.empty_like(state)
    tendency(system, state, slope)
    assert_allclose(slope, textbook.coupled_tendency(state, system), atol=1e-11)
    # Advection and coupling move energy about; only forcing and damping change it.
    x, y = state[:sites], state[sites:]
    assert state @ slope == pytest.approx(8 * x.sum() - x @ x - 7 * y @ y, abs=1e-9)


def test_rk4_is_fourth_order(random):
    start = TwoScale().start(random)
    exact = solve_ivp(
        lambda _, z: textbook.coupled_tendency(z, TwoScale()),
        (0, 0.02),
        start,
        rtol=1e-13,
        atol=1e-13,
    ).y[:, -1]
    errors = []
    for steps in (10, 20):
        state = start.copy()
        trajectory(TwoScale(time_step=0.02 / steps), state, 1, steps)
        errors.append(np.linalg.norm(state - exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize(("full", "expected"), [(False, -8), (True, -8 - 10 * 8 * 4)])
def test_exponents_sum_to_the_trace_of_the_jacobian(random, full, expected):
    system = TwoScale(8, 4)
    exponents = Tangents(system, system.start(random), 40 if full else 8, full).exponents(4000)
    assert exponents.sum() == pytest.approx(expected, rel=1e-3)
    assert exponents[0] > 0


def test_full_tangent_is_the_derivative_of_the_flow(random):
    system = TwoScale(5, 3)
    state, direction = system.start(random), random.normal(size=20)
    ends = [state + 1e-6 * direction, state - 1e-6 * direction]
    for each in ends:
        trajectory(system, each, 1, 10)
    work = np.zeros((5, 20, 8))
    work[0, :, 0] = direction
    _advance(system, state, work, 10)
    assert_allclose(work[0, :, 0], (ends[0] - ends[1]) / 2e-6, atol=1e-7)


def test_without_forcing_every_exponent_is_the_damping(random):
    system = TwoScale(6, 2, forcing=0.0)
    assert_allclose(Tangents(system, system.start(random), 6, False).exponents(400), -1, atol=1e-6)


@pytest.mark.parametrize("members", [1, 5, 12, 72])
@pytest.mark.parametrize("single_precision", [False, True])
def test_a_member_is_advanced_alike_whichever_share_its_vector(random, members, single_precision):
    model = OneScale(10, 0.005, 5, single_precision)
    batch = random.normal(2, 3, (3, 36, members))
    alone = [[model(member[None, :, None].copy())[0, :, 0] for member in run.T] for run in batch]
    assert np.array_equal(model(batch), np.swapaxes(alone, 1, 2))


@pytest.mark.parametrize(("coupling", "stay_close"), [(2, True), (6, False)])
def test_the_slow_exponent_does_not_tell_whether_nearby_runs_part(coupling, stay_close):
    """It is positive at the first coupling, and negative at the second; see docs/method.md."""
    nature = TwoScale(coupling=coupling)
    state = nature.start(np.random.default_rng(0))
    trajectory(nature, state, 1, 40_000)
    runs = [trajectory(nature, state + shift, 400, 10) for shift in (0, 1e-6)]  # 100 days
    distance = np.sqrt(np.mean((runs[0] - runs[1])[-100:] ** 2)) / runs[0].std()
    assert (distance < 0.8) == stay_close
