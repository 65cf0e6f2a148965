"""A tracer in a channel, stirred at random. Nature's current carries it; the model has none."""

import numpy as np

ROWS, COLUMNS = 12, 16


class Channel:
    def __init__(self, interval, current=0.3):
        self.current = current  # cells a cycle
        self.grid = {"shape": (ROWS, COLUMNS), "periodic": (False, True)}

    def start(self, rng):
        return rng.standard_normal(ROWS * COLUMNS)

    def nature(self, state, rng):
        stirring = rng.standard_normal((ROWS, COLUMNS))
        for _ in range(4):
            stirring += 0.2 * laplacian(stirring)
        return self.model(state, self.current) + stirring.ravel()

    def model(self, states, current=0.0):
        tracer = states.reshape(*states.shape[:-1], ROWS, COLUMNS)
        slope = (np.roll(tracer, -1, axis=-1) - np.roll(tracer, 1, axis=-1)) / 2
        tracer = 0.97 * tracer + 0.04 * laplacian(tracer) - current * slope
        return tracer.reshape(states.shape)


def laplacian(field):
    """Nothing passes the walls, which are the first row and the last."""
    walled = np.concatenate([field[..., :1, :], field, field[..., -1:, :]], axis=-2)
    across = walled[..., 2:, :] + walled[..., :-2, :]
    return across + np.roll(field, 1, axis=-1) + np.roll(field, -1, axis=-1) - 4 * field
