"""Tune a method for its forecasts of the training period's observations."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.method import Method
from modelerror.base.errors import InputError
from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.base.settings import RADIUS
from modelerror.evaluation.comparison.forecasts import forecasts_of
from modelerror.evaluation.comparison.scores import is_forecast, scores_of, terms_of
from modelerror.evaluation.tuning.judges import BLOW_UP, Trial
from modelerror.evaluation.tuning.search import search
from modelerror.evaluation.tuning.space import Ranges, Space
from modelerror.evaluation.tuning.tuner import budget

_MOST_STARTS = 300
_MOST_BLOW_UPS = 0.25  # for each cycle, beyond which a trial says nothing
_PENALTY = 0.1  # the share that each blow-up adds to a trial's error


@dataclass(frozen=True)
class ForecastJudge:
    """Its error is the CRPS, in the geometric mean over the leads, so that each counts alike.

    The CRPS rewards a small error and a spread that matches it. That keeps the search away from
    the edge of filter divergence, where the spread is too small.
    """

    observations: Array  # up to the end of the training period
    verified: range  # the rows that are scored
    verifying: Array  # their values, with NaN for gross errors and for what is no target
    unit: Array  # of each column, such that the climate's standard deviation is 1
    leads: Sequence[int]
    start_filter: Callable[[Method], Filter]  # which raises InputError if the method cannot run
    seed: int
    _blow_ups: dict[int, int] = field(default_factory=dict)  # by the id of each trial

    def trial(self, method: Method) -> Trial:
        try:
            running = self.start_filter(method)
        except InputError:  # such as a radius that is too small for the operator
            return Trial(method, np.array([BLOW_UP]), 0.0)
        forecasts = forecasts_of(
            running, self.observations, self.leads, self.verified, self._starts
        )
        scored = is_forecast(forecasts, self.verifying)
        scores = scores_of(terms_of(forecasts, self.verifying, scored, self.unit).sum(axis=(2, 3)))
        crps = scores["crps"][~np.isnan(scores["crps"])]  # a lead may have met gaps only
        # One bad day blows every trial up alike, so the other days must still tell them apart.
        is_hopeless = not len(crps) or forecasts.blow_ups > _MOST_BLOW_UPS * len(self.observations)
        error = BLOW_UP if is_hopeless else np.exp(np.log(crps).mean())
        error = np.fmin(error * (1 + _PENALTY * forecasts.blow_ups), BLOW_UP)
        trial = Trial(method, np.array([error]), float(scores["spread_error_ratio"][0]))
        self._blow_ups[id(trial)] = forecasts.blow_ups
        return trial

    @cached_property
    def _starts(self) -> set[int]:
        """Choose where the longer forecasts start, at random so as to favour no hour of the day."""
        count = min(_MOST_STARTS, len(self.verified))
        return set(generator(self.seed, "starts").choice(self.verified, count, False).tolist())

    def best(
        self, method: Method, ranges: Ranges, trials: int, starts: Sequence[Mapping[str, float]]
    ) -> Method:
        """Search with so many `trials` for each setting. `starts` are simpler methods' settings."""
        if not ranges:
            return method
        space, count = Space(method, ranges, widen=True), budget(2 * trials, len(ranges))
        points = [space.point_near(start) for start in starts]
        tried = search(space, self, points, count, generator(self.seed, "tuning"))
        tried += [self.trial(space.as_simpler(start)) for start in starts]
        sound = [trial for trial in tried if trial.error < BLOW_UP]
        if not sound:
            warnings.warn(
                f"{method.name} could not be tuned, because all its trials blew up or diverged. "
                "Its settings are only those that were tried first",
                stacklevel=2,
            )
            return tried[0].method
        best = min(sound, key=lambda trial: (self._blow_ups[id(trial)], trial.error))
        _warn_of_tuning(best.method, space, self._blow_ups[id(best)])
        return best.method


def _warn_of_tuning(best: Method, space: Space, blow_ups: int) -> None:
    if blow_ups:
        warnings.warn(
            f"{best.name} blew up in the training period with every setting that was tried. It was "
            "tuned on the forecasts that include its restarts",
            stacklevel=3,
        )
    for key in space.keys_at_an_edge(best):
        value = best.value(best.setting(key))
        if key != RADIUS.name or value < space.ranges[key][1]:  # a wide radius is as good as none
            warnings.warn(
                f"{best.name} was tuned to {key} = {value:g}, at the edge of the search, so a "
                f"better value may lie beyond. Give {key} another range in `methods`",
                stacklevel=3,
            )
