"""Three gauges, and a model under which a row or a column out of place changes the result."""

import numpy as np
import pandas as pd

from modelerror import assimilate

NAMES = ["upper", "middle", "lower"]
DATES = pd.date_range("2021-03-10", periods=90, freq="6h", name="time")
START = np.random.default_rng(0).normal(size=(8, 3))
TABLE = pd.DataFrame(np.random.default_rng(1).normal(size=(90, 3)), DATES, NAMES)
PRESENT = np.random.default_rng(2).random(90) > 0.25
PRESENT[[0, 1, -1]] = True
SOME = TABLE[PRESENT]
WITH_GAPS = SOME.reindex(DATES)


def model(states):
    return np.roll(states, 1, axis=-1) * [0.9, 0.6, 0.3]


def run(observations, step=model, **options):
    usual = {"variance": 0.5, "start": START, "method": "letkf_noise"}
    return assimilate(step, observations, **usual | {"settings": {"noise_std": 0.6}} | options)


def assert_same(found, expected):
    np.testing.assert_allclose(found["analysis"].values, expected["analysis"].values, atol=1e-9)
