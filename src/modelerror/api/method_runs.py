"""Tune each of `compare`'s methods, and forecast the test period with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from modelerror.api.candidates import Candidate, candidates_of
from modelerror.api.processes import Workers
from modelerror.api.training import Training
from modelerror.base.kernels.arrays import Array
from modelerror.evaluation.comparison.forecasts import Forecasts, forecasts_of
from modelerror.systems.problem import Problem


class MethodResult(NamedTuple):
    tuned: Candidate
    forecasts: Forecasts


@dataclass(frozen=True)
class MethodRuns:
    """Only `training` reaches the tuner. The other fields cover the whole series."""

    training: Training
    problem: Problem
    observations: Array
    test_rows: range
    settings: Mapping[str, Any]  # that all methods share
    treatments: Mapping[str, type]  # the user's own

    def of_all(self, candidates: list[Candidate], workers: Workers) -> dict[str, MethodResult]:
        """Run them in two rounds, because some build on the tuned filter with additive noise."""
        independent, dependent = {}, []
        for candidate in candidates:
            self.training.check(candidate)
            if self.training.needs_noisy_filter(candidate):
                dependent.append(candidate)
            else:
                independent[candidate.name] = candidate
        for candidate in dependent:  # that filter runs even if the user has not asked for it
            name = _noisy_filter_of(candidate)
            if name not in independent:
                independent[name] = candidates_of([name], self.settings, self.treatments)[0]

        calls = [partial(self.of_one, candidate) for candidate in independent.values()]
        results = {each.tuned.name: each for each in workers.run_all(calls, "first round")}
        calls = [
            partial(self.of_one, candidate, results[_noisy_filter_of(candidate)].tuned)
            for candidate in dependent
        ]
        results |= {each.tuned.name: each for each in workers.run_all(calls, "second round")}
        return {candidate.name: results[candidate.name] for candidate in candidates}

    def of_one(self, candidate: Candidate, noisy: Candidate | None = None) -> MethodResult:
        """Tune and run one. `noisy` is the tuned filter with additive noise, if it needs that."""
        tuned, prepared = self.training.tune(candidate, noisy)
        running = prepared.start(self.problem)
        forecasts = forecasts_of(running, self.observations, self.training.leads, self.test_rows)
        return MethodResult(tuned, forecasts)


def _noisy_filter_of(candidate: Candidate) -> str:
    return f"{candidate.method.scheme.name}_noise"
