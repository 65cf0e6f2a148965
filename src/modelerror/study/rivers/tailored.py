"""This model of GR4J's errors is tailored to rivers, and written as any user could write it.

The state gains two errors, which the model uses and a treatment draws. The forcing gains the mean
error of the season.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from modelerror.study.rivers.gr4j import GR4J, STATE

ERRORS = ["rain_error", "flow_error"]
ROUTING, FLOW = STATE.index("routing"), STATE.index("log_flow")
RAIN_ERROR, FLOW_ERROR = len(STATE), len(STATE) + 1
RANGES = {
    "rain_std": [0.05, 1.0],
    "flow_std": [0.005, 0.2],
    "flow_memory": [0.5, 1.0],
    "store_std": [0.002, 0.1],
}


@dataclass(frozen=True)
class GR4JWithErrors:
    """This is GR4J with errors in its state. The third forcing is the seasonal bias of log flow."""

    model: GR4J

    def __call__(self, states: np.ndarray, forcing: Any) -> np.ndarray:
        precipitation = forcing[0] * np.exp(states[..., RAIN_ERROR])
        forecast = self.model(states, (precipitation, forcing[1]))
        forecast[..., FLOW] += states[..., FLOW_ERROR] + forcing[2]
        return np.concatenate([forecast, states[..., RAIN_ERROR:]], axis=-1)


@dataclass
class RainNoise:
    """It adds log-normal noise to the rain and the routing store, and AR(1) noise to log flow."""

    rain_std: float = 0.3
    flow_std: float = 0.03
    flow_memory: float = 0.9
    store_std: float = 0.01

    def correct(self, ensemble: np.ndarray, noise: Any) -> np.ndarray:
        draws = noise.normal(ensemble.shape)
        # For tomorrow's rain. The second term makes the factor's mean 1.
        ensemble[:, RAIN_ERROR] = self.rain_std * draws[:, RAIN_ERROR] - self.rain_std**2 / 2
        ensemble[:, ROUTING] *= np.exp(self.store_std * draws[:, ROUTING])
        change = (self.flow_memory - 1) * ensemble[:, FLOW_ERROR] + self.flow_std * draws[:, FLOW]
        ensemble[:, FLOW_ERROR] += change
        ensemble[:, FLOW] += change  # the model has already added yesterday's error
        return ensemble


def seasonal_bias(errors: pd.Series, days: pd.DatetimeIndex) -> np.ndarray:
    """Fit a constant and three yearly harmonics to the `errors`, and evaluate them on `days`."""

    def harmonics(dates: Any) -> np.ndarray:
        angles = np.outer(2 * np.pi * dates.day_of_year / 365.25, [1, 2, 3])
        return np.column_stack([np.ones(len(dates)), np.cos(angles), np.sin(angles)])

    errors = errors.dropna()
    return harmonics(days) @ np.linalg.lstsq(harmonics(errors.index), errors.to_numpy())[0]
