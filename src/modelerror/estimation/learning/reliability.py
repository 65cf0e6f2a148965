"""Find what speaks against trusting a learned closure."""

from typing import NamedTuple

import numpy as np

from modelerror.estimation.learning.choice import UNCERTAIN, CandidateClosure
from modelerror.estimation.learning.series import TrainingSeries

_FEW_CYCLES, _FAR_FROM_WHITE = 300, 0.2
FAILED = "learning has failed"  # how the warning begins


class Reliability(NamedTuple):
    cycles: int  # with any observation
    uncertainty: float  # the closure's standard error over its size, by a jackknife
    lag_correlation: float  # of an observation's innovations: the largest, less what chance gives
    variance_factor: float
    stretches_lost: int  # in which the filter blew up

    @property
    def has_failed(self) -> bool:
        """Tell whether the filter follows each observation's error, and then undoes that.

        A model error that is left over gives the innovations a positive correlation instead.
        """
        return self.lag_correlation < -_FAR_FROM_WHITE

    def warnings(self) -> list[str]:
        if self.has_failed:  # the other signs would only be its effects
            return [
                f"{FAILED} from two starts, so do not trust this correction. Its innovations "
                f"have a correlation of {self.lag_correlation:.2f} from one cycle to the next, "
                "as when noise stands in for a correction"
            ]
        messages = []
        if self.cycles < _FEW_CYCLES:
            messages.append(
                f"the series of observations is too short: {self.cycles} cycles can show only a "
                "large model error"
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
                "so the learner took that"
            )
        return messages


def reliability_of(series: TrainingSeries, candidate: CandidateClosure) -> Reliability:
    products, squares, pairs = candidate.held_out.lagged.sum(axis=0)
    correlations = products / np.maximum(squares, 1e-300)
    beyond_chance = np.maximum(np.abs(correlations) - 2 / np.sqrt(np.maximum(pairs, 1)), 0)
    worst = beyond_chance.argmax()
    return Reliability(
        int(np.count_nonzero(~np.isnan(series.observations).all(axis=1))),
        candidate.uncertainty,
        float(np.sign(correlations[worst]) * beyond_chance[worst]),
        candidate.guess.errors.variance_factor,
        int(np.isnan(candidate.held_out.mean_square).sum()),
    )
