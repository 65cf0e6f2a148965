"""Wind (m/s) and temperature (K) round a latitude, in hours. The model lacks nature's drag."""

import numpy as np


class WindAndWarmth:
    def __init__(self, interval, drag=0.003):
        self.hours, self.drag = interval, drag
        self.variables = {"wind": range(0, 12), "temperature": range(12, 24)}

    def start(self, rng):
        return np.concatenate([rng.normal(2, 3, 12), np.full(12, 288.0)])

    def nature(self, state, time):
        return self.model(state, time, self.drag)

    def model(self, states, time, drag=0.0):
        x, sun = states, 0.5 * np.sin(2 * np.pi * time / 24)
        for share in (1 / 4, 1 / 3, 1 / 2, 1):  # a Runge-Kutta step
            u, temperature = x[..., :12], x[..., 12:]
            advection = (np.roll(u, -1, -1) - np.roll(u, 2, -1)) * np.roll(u, 1, -1)
            du = (advection - u + 10) / 120 - drag * u
            dt = (288 + sun + 0.1 * u - temperature) / 24
            x = states + share * self.hours * np.concatenate([du, dt], axis=-1)
        return x
