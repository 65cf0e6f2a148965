"""Find what speaks against trusting a learned closure."""

from typing import NamedTuple

import numpy as np

from modelerror.estimation.learning.choice import UNCERTAIN, CandidateClosure
from modelerror.estimation.learning.descent import Descent

_FEW_CYCLES, _FAR_FROM_WHITE = 300, 0.2
_LOST = 0.15  # a scatter just under that of the means of two free ensembles of 64, √(2 / 64)
FAILED = "learning has failed"  # how the warning begins


class Reliability(NamedTuple):
    cycles: int  # with any observation
    uncertainty: float  # the closure's standard error over its size, by a jackknife
    analysis_scatter: float  # between two filters with other random draws, over the state's scale
    mean_square: float  # of the held-out innovations
    lag_correlation: float  # of an observation's innovations: the largest, less what chance gives
    variance_factor: float
    stretches_lost: int  # in which the filter blew up

    @property
    def has_failed(self) -> bool:
        return self._sign_of_failure() is not None

    def _sign_of_failure(self) -> str | None:
        if np.isnan(self.analysis_scatter):
            return "The filter blew up in every part of the series, so check the model's time step"
        if self.analysis_scatter > _LOST:
            return (
                "The filter does not follow the state: other random draws move its analyses by "
                f"{self.analysis_scatter:.0%} of the state's spread. Denser observations would help"
            )
        # The filter then follows each observation's error, and undoes that in the next cycle. A
        # model error that is left over gives a positive correlation instead.
        if self.lag_correlation < -_FAR_FROM_WHITE:
            return (
                f"The innovations have a correlation of {self.lag_correlation:.2f} from one cycle "
                "to the next, as when noise stands in for a correction. Observation errors that "
                "alternate in sign, or are far larger than stated, can look the same"
            )
        return None

    def warnings(self) -> list[str]:
        if sign := self._sign_of_failure():  # the other signs would only be its effects
            return [f"{FAILED} from two starts, so do not trust its result. {sign}"]
        messages = []
        if self.cycles < _FEW_CYCLES:
            messages.append(
                f"the series of observations is too short: {self.cycles} observed cycles can show "
                "only a large model error"
            )
        elif self.uncertainty > UNCERTAIN:
            messages.append(
                f"the series of observations is too short for this closure, which is uncertain by "
                f"{self.uncertainty:.0%} of its size, so seeds may disagree"
            )
        if self.stretches_lost:
            messages.append(
                f"the filter blew up in {self.stretches_lost} of the parts of the series"
            )
        if self.lag_correlation > _FAR_FROM_WHITE:
            messages.append(
                f"the innovations are far from white, with a correlation of "
                f"{self.lag_correlation:.2f} from one cycle to the next. Part of the model error "
                "fits none of these corrections, or the observations are biased"
            )
        if not 0.3 < self.variance_factor < 1.5:
            messages.append(
                f"the observations fit {self.variance_factor:.2g} times their stated variance, "
                "so the learner took that. Check the variance, and that the observations' errors "
                "are independent in time"
            )
        return messages


def reliability_of(descent: Descent, candidate: CandidateClosure) -> Reliability:
    products, squares, pairs = candidate.held_out.lagged.sum(axis=0)
    correlations = products / np.maximum(squares, 1e-300)
    beyond_chance = np.maximum(np.abs(correlations) - 2 / np.sqrt(np.maximum(pairs, 1)), 0)
    worst = beyond_chance.argmax()
    return Reliability(
        int(np.count_nonzero(~np.isnan(descent.series.observations).all(axis=1))),
        candidate.uncertainty,
        descent.analysis_scatter(candidate.guess),
        float(np.median(np.nan_to_num(candidate.held_out.mean_square, nan=np.inf))),
        float(np.sign(correlations[worst]) * beyond_chance[worst]),
        candidate.guess.errors.variance_factor,
        int(np.isnan(candidate.held_out.mean_square).sum()),
    )
