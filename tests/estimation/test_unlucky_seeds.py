"""Seeds on which noise can stand in for the closure, if the learner does not look again."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from modelerror import learn_closure
from modelerror.estimation.learning.choice import choose_simplest
from modelerror.estimation.learning.descent import Descent
from tests.learning_runs import learn_on_seed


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


def test_a_failure_from_both_starts_is_all_that_is_said(random):
    """No filter has white innovations if the observations' errors alternate in sign."""
    angles = 0.1 * np.arange(200)
    truth = 20 * np.column_stack([np.cos(angles), np.sin(angles)])
    rotation = np.array([[np.cos(0.1), np.sin(0.1)], [-np.sin(0.1), np.cos(0.1)]])
    observations = truth + np.diff(random.normal(size=(201, 2)), axis=0)
    with pytest.warns(UserWarning, match="^learning has failed from two starts") as caught:
        learn_closure(lambda states: states @ rotation, observations, variance=0.5)
    assert len(caught) == 1  # although the series is short, and the variance is misstated


@pytest.mark.parametrize(("uncertainty", "chosen"), [(0.1, "few"), (0.4, "all")])
def test_few_terms_are_chosen_only_if_the_parts_of_the_series_agree(uncertainty, chosen):
    def candidate(form, size, loss, uncertainty):
        fit, held_out = SimpleNamespace(size=size), SimpleNamespace(loss=np.full(32, loss))
        return SimpleNamespace(
            form=form, fit=fit, held_out=held_out, uncertainty=uncertainty, lost=0, stable=True
        )

    candidates = [("none", 0, 9.0, 0), ("all", 54, 1.0, 0.08), ("few", 30, 1.0, uncertainty)]
    assert choose_simplest([candidate(*each) for each in candidates]).form == chosen
