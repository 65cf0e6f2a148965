"""Learn closures for a seeded family of small systems whose model errors are known.

Run: python known_errors.py [FAMILY [SEEDS]]. It fails if an error does not fall to a third, or if
a perfect model is changed. The learner was developed on family 0.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import modelerror

KINDS = ("none", "constant", "by site", "drag", "diffusion", "advective")
CYCLES = 2000


@dataclass(frozen=True)
class Case:
    """A Lorenz-96 ring, whose nature has one more term in its tendency."""

    kind: str
    sites: int
    forcing: float
    interval: float
    variance: float
    size: float  # from 0.5 to 1, either way
    waves: int

    def error(self, x: np.ndarray, advection: np.ndarray) -> np.ndarray | float:
        if self.kind == "constant":
            return 1.5 * self.size
        if self.kind == "by site":
            return (
                3 * self.size * np.sin(2 * np.pi * self.waves * np.arange(self.sites) / self.sites)
            )
        if self.kind == "drag":
            return -0.3 * self.size * x
        if self.kind == "diffusion":
            return 0.12 * abs(self.size) * (np.roll(x, 1, -1) + np.roll(x, -1, -1) - 2 * x)
        return 0.25 * self.size * advection if self.kind == "advective" else 0.0

    def slope(self, x: np.ndarray, true: bool) -> np.ndarray:
        ring = np.concatenate([x[..., -2:], x, x[..., :1]], axis=-1)  # faster than three rolls
        advection = (ring[..., 3:] - ring[..., :-3]) * ring[..., 1:-2]
        return advection - x + self.forcing + (self.error(x, advection) if true else 0.0)

    def model(self, x: np.ndarray, true: bool = False) -> np.ndarray:
        step = self.interval
        k1 = self.slope(x, true)
        k2 = self.slope(x + step / 2 * k1, true)
        k3 = self.slope(x + step / 2 * k2, true)
        return x + step / 6 * (k1 + 2 * k2 + 2 * k3 + self.slope(x + step * k3, true))


class Result(NamedTuple):
    left: float  # the one-cycle error with the closure over that without; NaN for a perfect model
    form: str
    warned: bool
    seconds: float


def family(number: int) -> list[Case]:
    random = np.random.default_rng([number, 96])
    return [
        Case(
            kind,
            sites=int(random.integers(low, high)),
            forcing=round(random.uniform(7, 10), 1),
            interval=float(random.choice([0.025, 0.05])),
            variance=float(random.choice([0.1, 0.3, 1.0])),
            size=round(random.choice([-1, 1]) * random.uniform(0.5, 1), 2),
            waves=int(random.integers(1, 4)),
        )
        for kind in KINDS
        for low, high in [(8, 13), (13, 25), (25, 41)]
    ]


def learned(case: Case, seed: int) -> Result:
    """The seed changes the truth, the observations and the learner's draws."""
    random = np.random.default_rng(seed)
    states = [random.normal(2, 3, case.sites)]
    for _ in range(200 + CYCLES + 500):
        states.append(case.model(states[-1], true=True))
    truth, later = np.array(states[200 : 200 + CYCLES]), np.array(states[200 + CYCLES :])
    observations = truth + random.normal(0, case.variance**0.5, truth.shape)
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        closed = modelerror.learn_closure(
            case.model, observations, variance=case.variance, seed=seed
        )
    seconds, attrs = time.process_time() - started, closed.closure.attrs
    before, after = (np.linalg.norm(m(later[:-1]) - later[1:]) for m in (case.model, closed))
    left = np.nan if case.kind == "none" else after / before
    return Result(left, attrs["chosen"], bool(attrs.get("warnings")), seconds)


def holds(case: Case, result: Result) -> bool:
    return result.form == "none" if case.kind == "none" else result.left <= 1 / 3


def main(number: int = 1, seeds: int = 5) -> None:
    cases, misses = family(number), 0
    print("Error       Sites     τ    R  Left: median  worst  Warned  Seconds  Forms chosen")
    with ProcessPoolExecutor() as pool:
        futures = [[pool.submit(learned, case, seed) for seed in range(seeds)] for case in cases]
        for case, row in zip(cases, futures, strict=True):
            results = [future.result() for future in row]
            left, forms, warned, seconds = zip(*results, strict=True)
            misses += sum(not holds(case, result) for result in results)
            print(
                f"{case.kind:<12}{case.sites:5}{case.interval:6}{case.variance:5}"
                f"{np.median(left):14.3f}{np.max(left):7.3f}{sum(warned):8}{np.mean(seconds):9.1f}"
                f"  {'; '.join(dict.fromkeys(forms))}",
                flush=True,
            )
    print(f"{misses} of {len(cases) * seeds} miss.")
    sys.exit(bool(misses))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
