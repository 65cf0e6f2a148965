"""Seeds on which noise can stand in for the closure, if the learner does not look again."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from modelerror import assimilate, learn_closure
from modelerror.estimation.learning.choice import choose_simplest
from modelerror.estimation.learning.descent import Descent
from modelerror.systems.lorenz96.one_scale import OneScale
from tests.learning_runs import learn_on_seed
from tests.problems import trajectory


@pytest.mark.long
@pytest.mark.parametrize("seed", [10, 119, 2718])
def test_wilks_closure_leaves_white_innovations_and_the_stated_variance(seed):
    learned = learn_on_seed("wilks", seed)
    assert learned.attrs["variance_factor"] == 1
    assert abs(learned.attrs["lag_correlation"]) < 0.1


def test_the_learner_leaves_the_first_guess_of_those_seeds(monkeypatch):
    """Which seeds are unlucky depends on the processor, so this test sets their first guess."""
    usual, tries = Descent._guess_without_closure, []

    def with_precise_observations(descent, unknowns):
        tries.append(descent)
        guess = usual(descent, unknowns)
        return replace(guess, errors=guess.errors._replace(variance_factor=0.25))

    monkeypatch.setattr(Descent, "_guess_without_closure", with_precise_observations)
    learned = learn_on_seed("wilks", 2718, changes=["reanalysis={years: 0.6}"])
    assert learned.attrs["variance_factor"] == len(tries) == 1
    assert abs(learned.attrs["lag_correlation"]) < 0.1


def test_a_failure_from_both_starts_is_all_that_is_said_and_is_said_again_in_use(random, tmp_path):
    """No filter has white innovations if the observations' errors alternate in sign."""
    angles = 0.1 * np.arange(200)
    truth = 20 * np.column_stack([np.cos(angles), np.sin(angles)])
    rotation = np.array([[np.cos(0.1), np.sin(0.1)], [-np.sin(0.1), np.cos(0.1)]])
    observations = truth + np.diff(random.normal(size=(201, 2)), axis=0)
    with pytest.warns(UserWarning, match="^learning has failed from two starts") as caught:
        learned = learn_closure(lambda states: states @ rotation, observations, variance=0.5)
    assert len(caught) == 1  # although the series is short, and the variance is misstated
    learned.closure.to_netcdf(tmp_path / "closure.nc")
    with pytest.warns(UserWarning, match="the closure says that learning has failed"):
        assimilate(
            learned.model,
            observations[:9],
            0.5,
            method="etkf_learned_closure",
            closure=tmp_path / "closure.nc",
        )


def _lorenz96_with_gaps(random, share):
    """Return the model, states and observations of every other site. Nature has a damping."""
    dynamics = OneScale(16, 0.025, 2)

    def model(states):
        return dynamics(states.reshape(1, -1, 8).swapaxes(1, 2).copy())[0].T.reshape(states.shape)

    truth = trajectory(lambda state: 0.96 * model(state), random.normal(3, 4, 8), 2000)
    observations = truth[:, ::2] + random.normal(0, 0.5**0.5, (len(truth), 4))
    return model, truth, np.where(random.random(observations.shape) < share, observations, np.nan)


def test_a_closure_is_found_although_the_filter_is_lost_without_it(random):
    model, truth, observations = _lorenz96_with_gaps(random, share=0.1)
    learned = learn_closure(model, observations, variance=0.5, sites=8, observed=[0, 2, 4, 6])
    left, before = (np.std(each(truth[:-1]) - truth[1:]) for each in (learned, model))
    assert left < before / 4


def test_too_few_observations_do_not_pass_for_a_perfect_model(random):
    model, _, observations = _lorenz96_with_gaps(random, share=0.06)
    with pytest.warns(UserWarning, match="^learning has failed.*does not follow the state"):
        learn_closure(model, observations[:1000], variance=0.5, sites=8, observed=[0, 2, 4, 6])


def _observed_autoregression(random):
    """Return 400 observations, with a variance of 0.25, of x ← 0.6 x + noise of variance 1."""
    return (lfilter([1], [1, -0.6], random.normal(size=400)) + random.normal(0, 0.5, 400))[:, None]


@pytest.mark.filterwarnings("ignore:.*two different answers")
@pytest.mark.parametrize("seed", range(3))
def test_a_models_own_noise_does_not_hide_its_error(seed):
    """The model's noise is all that the truth has, so the learner's first fit adds none."""
    random = np.random.default_rng(seed)
    observations = _observed_autoregression(random)

    def learned_slope(model):
        learned = learn_closure(model, observations, variance=0.25, seed=seed)
        return (
            learned(np.full((20_000, 1), 0.5)).mean() - learned(np.full((20_000, 1), -0.5)).mean()
        )

    with_noise = learned_slope(lambda states: 0.95 * states + random.normal(size=states.shape))
    assert with_noise == pytest.approx(learned_slope(lambda states: 0.95 * states), abs=0.1)


def test_the_uncertainty_covers_the_scatter_between_seeds(random):
    observations = _observed_autoregression(random)
    learned = [
        learn_closure(lambda states: 0.95 * states, observations, variance=0.25, seed=seed)
        for seed in range(5)
    ]
    gains = np.array([each([1.0])[0] - 0.95 for each in learned])
    scatter = gains.std(ddof=1) / abs(gains.mean())
    assert 0 < scatter < min(each.closure.attrs["uncertainty"] for each in learned)


@pytest.mark.parametrize(("uncertainty", "chosen"), [(0.1, "few"), (0.4, "all")])
def test_few_terms_are_chosen_only_if_the_parts_of_the_series_agree(uncertainty, chosen):
    def candidate(form, size, loss, uncertainty):
        fit, held_out = SimpleNamespace(size=size), SimpleNamespace(loss=np.full(32, loss))
        return SimpleNamespace(
            form=form, fit=fit, held_out=held_out, uncertainty=uncertainty, lost=0, stable=True
        )

    candidates = [("none", 0, 9.0, 0), ("all", 54, 1.0, 0.08), ("few", 30, 1.0, uncertainty)]
    assert choose_simplest([candidate(*each) for each in candidates]).form == chosen
