"""Small problems for the filters."""

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.base.kernels.noise import Noise
from modelerror.systems.network import direct
from modelerror.systems.problem import Problem
from modelerror.systems.state import State
from tests import textbook


def problem_of(model, observed, geometry, variance=0.5, **estimates):
    state = State(geometry)
    return Problem(model, direct(state, observed, variance), state, estimates)


def treatment_for(method, problem):
    return method.treatment(method, problem)


def one_run(method, problem, first):
    return Filter(method, problem, first, Noise(0, "", [0]))


def lorenz96(x, drag=0.0, forcing=8.0):
    """One cycle of 0.05, for states of shape (..., sites)."""

    def slope(x):
        ring = np.concatenate([x[..., -2:], x, x[..., :1]], axis=-1)  # faster than three rolls
        advection = (ring[..., 3:] - ring[..., :-3]) * ring[..., 1:-2]
        return advection - (1 + drag) * x + forcing

    return textbook.rk4(slope, x, 0.05)


def trajectory(nature, state, cycles, spin_up=100):
    states = [np.asarray(state, float)]
    for _ in range(spin_up + cycles):
        states.append(nature(states[-1]))
    return np.array(states[1 + spin_up :])
