"""Fit closures by Gauss-Newton steps.

One pass of the filter gives the slopes along all terms, and so a step for every form.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modelerror.base.kernels.arrays import Array
from modelerror.base.kernels.seeds import generator
from modelerror.estimation.closures.closure import Closure
from modelerror.estimation.closures.fields import FieldTerm
from modelerror.estimation.learning.error_search import ErrorSearch
from modelerror.estimation.learning.forms import FEW_TERMS
from modelerror.estimation.learning.least_squares import CrossValidatedFit, NormalEquations
from modelerror.estimation.learning.offer import LINE, Offer
from modelerror.estimation.learning.offsets import Offsets
from modelerror.estimation.learning.passes import Errors, Guess, PassResult, run_pass
from modelerror.estimation.learning.series import Stretches, TrainingSeries

_MOST_PASSES, _HALVINGS = 8, 3
_PART = 10_000, 1000  # the fewest observations and cycles in a step
_SETTLED = 0.1  # a step of this share of the closure's size is the last
_CHANCE = 4.0  # and so is one that gains less than this on held-out stretches, in −2 log likelihood
_OVERSHOOT = 200.0  # a loss on the trial part that no fit to the rest of the series explains
_WAVE_CHANGE = 0.05  # the usual share by which a closure changes a wave in a cycle
_LOST = 3.0  # a stretch with this many times the median misfit has lost the observations


class ConvergedFits(NamedTuple):
    guess: Guess  # at the most promising form
    fits: dict[str, CrossValidatedFit]
    first: dict[str, CrossValidatedFit]  # from the first pass
    stretches: Stretches  # with first ensembles that suit the guess


class Descent:
    """A Descent takes Gauss-Newton steps from a guess towards the likeliest closure.

    Each of its `stretches` starts from the ensemble with which the last pass ended the stretch
    before, so it needs no spin-up.

    `plain` is the guess of no closure, with the noise that suits it.
    """

    def __init__(
        self, series: TrainingSeries, offer: Offer, offsets: Offsets, clipped: bool = True
    ) -> None:
        self.series, self.offer, self.offsets = series, offer, offsets
        self.stretches = self._wide = series.folds()
        self.turn = 0
        limits = series.limits if clipped else (-np.inf, np.inf)
        conserving = clipped and series.conserves_mean
        self.closure = Closure(
            offer.terms,
            np.zeros(len(offer.terms)),
            series.centre,
            series.scale,
            limits,
            conserving=conserving,
            scales=series.problem.state.scales,
            fields=series.fields,
        )
        sizes = {name: len(terms) for name, terms in offer.blocks.items()} | offsets.sizes
        ends = np.cumsum(list(sizes.values()))
        self.blocks = dict(zip(sizes, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))
        self.plain = self._guess_without_closure(int(ends[-1]))
        self.gram = self._gram()
        self.metric = self._metric()

    def size(self, values: Array) -> float:
        """Return the RMS of a closure's gain over the analyses."""
        coefficients = values[: len(self.gram)]
        return float(np.sqrt(abs(coefficients @ self.gram @ coefficients)))

    def uncertainty(self, fit: CrossValidatedFit) -> float:
        """Return a closure's standard error over its size, by a jackknife over the stretches.

        Each stretch has its own random draws, so this covers the filter's sampling error too.
        """
        count, mean = len(fit.by_stretch), fit.by_stretch.mean(axis=0)
        scatter = sum(self.size(values - mean) ** 2 for values in fit.by_stretch)
        return float(np.sqrt(scatter * (count - 1) / count) / (self.size(fit.values) or np.inf))

    def analysis_scatter(self, guess: Guess) -> float:
        """Return how far other random draws move the analyses, over the state's scale.

        It is NaN if the filter blows up in every stretch.
        """
        part = self.stretches.starts(*_PART)
        one, other = (run_pass(self.series, part, guess, turn=turn) for turn in (0, 1))
        is_sound = np.isfinite(one.mean_square + other.mean_square)
        if not is_sound.any():
            return np.nan
        by_stretch = np.sqrt(np.mean((one.visited - other.visited) ** 2, axis=1))
        by_site = np.median(by_stretch[is_sound], axis=0)
        # A closure can be learned in one part of the domain, so the best-held quarter counts.
        return float(np.quantile(by_site, 0.25) / self.series.scale)

    def restart(self) -> Guess:
        """Return the first guess, and go back to ensembles that are wide enough for any model."""
        self.stretches = self._wide
        return self.plain

    def renew_ensembles(self, guess: Guess) -> None:
        self.stretches = _start_from_previous_ends(
            self.stretches, run_pass(self.series, self.stretches, guess)
        )

    def converge(
        self, guess: Guess, forms: Mapping[str, list[str]], whole: bool = True
    ) -> ConvergedFits:
        """Step until the most promising of `forms` no longer moves.

        Of a long series the steps take only a part. With `whole`, one more then takes it all.
        """
        for number in range(_MOST_PASSES):
            fits, step, small = self._step(guess, forms, self.stretches.starts(*_PART))
            if number == 0:
                first = fits
            elif small:
                break
            before, guess = guess, self._take_step(guess, step)
            if number and guess is before:
                break
        if whole and self.stretches.starts(*_PART) is not self.stretches:
            fits = self._last_step(guess, forms) or fits
        guess = replace(guess, values=_most_promising(fits).values)
        errors = ErrorSearch(self.series, self.stretches, guess).refit(1.4)
        return ConvergedFits(replace(guess, errors=errors), fits, first, self.stretches)

    def _step(
        self, guess: Guess, forms: Mapping[str, list[str]], stretches: Stretches
    ) -> tuple[dict[str, CrossValidatedFit], Array, bool]:
        """Return each form's fit, the step to the most promising, and whether that is small."""
        names = {name for blocks in (*forms.values(), self.offsets.always) for name in blocks}
        free = np.sort(np.concatenate([self.blocks[name] for name in names]))
        self.turn += 1
        outcome = run_pass(self.series, stretches, guess, free, self.turn)
        if stretches is self.stretches:
            self.stretches = _start_from_previous_ends(stretches, outcome)
        curvature, pull = _equations_without_lost(outcome, free, len(guess.values))
        equations = NormalEquations(curvature, pull, guess.values, self.blocks, self.metric)
        fits = self._fits(equations, forms)
        best = _most_promising(fits)
        step = best.values - guess.values
        by_chance = best.loss > equations.loss_at(guess.values) - _CHANCE
        return fits, step, by_chance or self.size(step) < _SETTLED * self.size(best.values)

    def _last_step(
        self, guess: Guess, forms: Mapping[str, list[str]]
    ) -> dict[str, CrossValidatedFit] | None:
        """Return the fits to the whole series, or None if the step is too long for the slopes."""
        fits, step, _ = self._step(guess, forms, self.stretches)
        before, after = (
            ErrorSearch(self.series, self.stretches, replace(guess, values=values)).least
            for values in (guess.values, guess.values + step)
        )
        return fits if after < before + _OVERSHOOT else None

    def _guess_without_closure(self, unknowns: int) -> Guess:
        std = tuple(np.maximum(self.series.scale / 16, self.series.own_noise).tolist())
        errors = Errors(std, self.series.lengths[-1] / 2)
        guess = Guess(self.closure, self.offsets.patterns, np.zeros(unknowns), errors)
        search = ErrorSearch(self.series, self.stretches, guess)
        return replace(guess, errors=search.thorough())

    def _fits(
        self, equations: NormalEquations, forms: Mapping[str, list[str]]
    ) -> dict[str, CrossValidatedFit]:
        fits: dict[str, CrossValidatedFit] = {}
        always = self.offsets.always
        for form, names in forms.items():
            if form == FEW_TERMS:
                fits[form] = equations.sparse(names, [*LINE, *always])
                continue
            inside = [fits[other] for other in fits if set(forms[other]) <= set(names)]
            start = min(inside, key=lambda fit: fit.loss).widths if inside else {}
            fits[form] = equations.shrunk([*names, *always], start, always)
        return fits

    def _take_step(self, guess: Guess, step: Array) -> Guess:
        """Take as much of the step as leaves the series as likely, and refit the noise to it."""
        now = ErrorSearch(self.series, self.stretches, guess).least
        for halving in range(_HALVINGS + 1):
            trial = replace(guess, values=guess.values + step / 2**halving)
            search = ErrorSearch(self.series, self.stretches, trial)
            if search.least < now + 5 * _CHANCE:
                changed = max(search.refit(2.0).std) < max(guess.errors.std) / 3
                return replace(trial, errors=search.thorough() if changed else search.best)
        return guess

    def _gram(self) -> Array:
        """Return the terms' mean products over the analyses."""
        visited = run_pass(
            self.series, self.stretches.starts(observations=0, cycles=400), self.plain
        ).visited
        states = visited.reshape(-1, visited.shape[-1])
        return self._products(states[:: 1 + visited.size // 50_000].copy())

    def _roughness(self) -> Array:
        """Return the multipliers' mean products over white noise, where all waves count alike."""
        multiplies = [isinstance(t, FieldTerm) and t.is_multiplier for t in self.closure.terms]
        if not any(multiplies):
            return np.zeros(self.gram.shape)
        series = self.series
        random = generator(series.seed, "learning", "white")
        white = random.normal(series.centre, series.scale, (4, series.problem.state.sites))
        return self._products(white) * np.outer(multiplies, multiplies)

    def _products(self, states: Array) -> Array:
        state, terms = self.series.problem.state, len(self.closure.terms)
        features, ones = np.zeros((*states.shape, terms)), np.ones((len(states), terms))
        self.closure.standardized(state.scales).add_features(features, 0, states, ones)
        flat = features.reshape(-1, terms)
        return flat.T @ flat / len(flat)

    def _metric(self) -> Array:
        """Return the metric of the prior on the unknowns.

        A closure is hardly larger than the noise that stands in for it, or than the model's own.

        Nor does it change any wave by much, or those that the series lacks would grow unchecked.
        """
        roughness = self._roughness() / (_WAVE_CHANGE * self.series.scale) ** 2
        metric = np.eye(len(self.plain.values)) / self.series.scale**2
        noise = max(self.plain.errors.rms, self.series.own_noise.max(), self.series.scale / 100)
        if self.series.is_second_try:  # a filter that is lost fits no particular noise
            noise = max(noise, self.series.scale / 16)
        for name in self.offer.blocks:
            square = np.ix_(self.blocks[name], self.blocks[name])
            block = self.gram[square]
            floor = 1e-4 * max(block.diagonal().mean(), 1e-4)  # keeps it regular
            metric[square] = (block + floor * np.eye(len(block))) / noise**2 + roughness[square]
        return metric


def _most_promising(fits: dict[str, CrossValidatedFit]) -> CrossValidatedFit:
    return min(fits.values(), key=lambda fit: fit.loss + fit.size)


def _is_lost(outcome: PassResult) -> Array:
    misfit = np.nan_to_num(outcome.mean_square, nan=np.inf)
    typical = np.median(misfit[misfit > 0]) if misfit.any() else 0.0
    return np.isinf(misfit) | (misfit > _LOST * typical)


def _equations_without_lost(outcome: PassResult, free: Array, unknowns: int) -> tuple[Array, Array]:
    """Return the normal equations for all unknowns, without the stretches that were lost."""
    sound = np.flatnonzero(~_is_lost(outcome))
    curvature = np.zeros((len(outcome.pull), unknowns, unknowns))
    pull = np.zeros((len(outcome.pull), unknowns))
    curvature[np.ix_(sound, free, free)] = outcome.curvature[sound]
    pull[np.ix_(sound, free)] = outcome.pull[sound]
    return curvature, pull


def _start_from_previous_ends(stretches: Stretches, outcome: PassResult) -> Stretches:
    first, sound = stretches.first.copy(), ~_is_lost(outcome)[:-1]
    first[1:][sound] = outcome.ends[:-1][sound]
    return stretches._replace(first=first)
