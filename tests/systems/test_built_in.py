"""The compiled systems against their equations, written out plainly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from modelerror.systems import lorenz05
from modelerror.systems.catalogue import BUILT_IN, build
from tests import textbook

INTERVALS = dict.fromkeys(BUILT_IN, 0.05) | {"kuramoto_sivashinsky": 1.0}


def spun_up(name, **parameters):
    system = build(name, parameters, INTERVALS[name])
    state = system.start(np.random.default_rng(0))
    system.spin_up(state, 60 * system.interval)
    return system, state


def modified_sum(x, k, term):
    """Lorenz's Σ′ over −k/2 … k/2, with the two outer terms halved."""
    return sum(term(j) * (0.5 if abs(j) == k / 2 else 1) for j in range(-(k // 2), k // 2 + 1))


def bracket(x, y, k):
    def at(v, offset):
        return np.roll(v, -offset, axis=0)

    def inner(j):
        return modified_sum(
            x, k, lambda i: -at(x, -2 * k - i) * at(y, -k - j) + at(x, -k + j - i) * at(y, k + j)
        )

    return modified_sum(x, k, inner) / k**2


def test_lorenz05_is_the_double_sum():
    system, z = spun_up("lorenz05")
    alpha, beta = 435 / 3504, 289 / 21024
    x = modified_sum(z, 24, lambda i: (alpha - beta * abs(i)) * np.roll(z, -i))
    y, slope = z - x, np.empty(960)
    expected = bracket(x, x, 32) + 100 * bracket(y, y, 1) + 2.5 * bracket(y, x, 1) - x - 10 * y + 15
    lorenz05.tendency(slope, z, 32, system.taps, system.constants, np.empty((5, 960 + 128)))
    assert_allclose(slope, expected, atol=1e-10)
    # The model's bracket only moves energy about.
    brief, v = (
        build("lorenz05", dict.fromkeys(["time_step", "model_time_step"], 1e-7), 1e-7),
        x[::4],
    )
    gained = (brief.forecast(v[None, :, None].copy()) ** 2).sum() - v @ v
    assert gained / 2e-7 == pytest.approx(v @ (15 - v), rel=1e-4)
    members = x[::4, None] + np.random.default_rng(0).normal(size=(240, 11))
    found = system.forecast(members[None].copy())[0]
    for _ in range(2):
        members = textbook.rk4(lambda v: bracket(v, v, 8) - v + 15, members, 0.025)
    assert_allclose(found, members, atol=1e-10)


def test_kuramoto_sivashinsky_converges_to_an_independent_solver():
    _, u = spun_up("kuramoto_sivashinsky")
    k = np.arange(65) / 16

    def slope(_, u):
        return np.fft.irfft((k**2 - k**4) * np.fft.rfft(u) - 0.5j * k * np.fft.rfft(u**2))

    expected = solve_ivp(slope, (0, 1), u, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]
    errors = []
    for step in (0.25, 1 / 64):
        system = build("kuramoto_sivashinsky", {"time_step": step, "model_points": 128}, 1.0)
        members = system.forecast(np.tile(u[None, :, None], 19))
        assert_allclose(members[0].T, np.tile(system.run(u.copy(), 1), (19, 1)), atol=1e-12)
        errors.append(np.abs(members[0, :, 18] - expected).max())
    assert errors[1] < 1e-7 < errors[0] < 1e-3


def test_the_dealiased_model_is_the_galerkin_truncation():
    system, state = spun_up("kuramoto_sivashinsky", dealias=True, time_step=1 / 64)
    u, numbers = system.run(state, 1)[0], np.arange(-31, 32)
    waves, k = np.fft.fft(u)[numbers] / 64, numbers / 16

    def slope(_, waves):
        return (k**2 - k**4) * waves - 0.5j * k * np.convolve(waves, waves, "same")

    basis = np.exp(2j * np.pi * np.outer(np.arange(64), numbers) / 64)
    start = (basis @ waves).real[None, :, None]
    expected = basis @ solve_ivp(slope, (0, 1), waves, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert_allclose(system.forecast(start.copy())[0, :, 0], expected.real, atol=1e-7)
    aliased = build("kuramoto_sivashinsky", {"time_step": 1 / 64}, 1.0).forecast(start.copy())
    assert np.abs(aliased[0, :, 0] - expected).max() > 0.01


def test_wilks_is_the_two_scale_system():
    system, state = spun_up("wilks")
    expected = state.copy()
    for _ in range(25):
        expected = textbook.rk4(
            lambda v: textbook.coupled_tendency(v, (8, 32, 20, 1, 10, 10, 0)), expected, 0.002
        )
    assert_allclose(system.run(state, 1)[0], expected[:8], atol=1e-9)


@pytest.mark.parametrize("name", [name for name in BUILT_IN if "sqg" not in name])
def test_the_pieces_make_up_one_cycle(name):
    system, state = spun_up(name)
    pieced = system.run(state, 3).T[None].copy()
    whole = system.forecast(pieced.copy())
    for piece, _ in system.pieces:
        pieced = piece(pieced)
    assert_allclose(pieced, whole, atol=1e-12)
    assert sum(share for _, share in system.pieces) == pytest.approx(1)
