"""Seeds on which noise can stand in for the closure, if the learner does not look again."""

import pytest

from tests.learning_runs import learn_on_seed


@pytest.mark.long
@pytest.mark.parametrize("seed", [10, 119, 2718])
def test_wilks_closure_leaves_white_innovations_and_the_stated_variance(seed):
    learned = learn_on_seed("wilks", seed)
    assert learned.attrs["variance_factor"] == 1
    assert abs(learned.attrs["lag_correlation"]) < 0.1
