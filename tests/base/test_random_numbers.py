"""The compiled generators, against NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from modelerror.base.kernels import normals
from modelerror.base.kernels.seeds import generator


@pytest.mark.parametrize(
    ("fill", "kind"), [(normals.fill_normal, "standard_normal"), (normals.fill_uniform, "random")]
)
def test_the_compiled_draws_are_numpys(fill, kind):
    rows = np.empty((2, 2, 150_000))
    states = np.array([normals.state_of_generator(generator(5, run)) for run in range(2)])
    for each in rows:
        fill(states, each)
    assert normals._tables() is not None
    assert_allclose(np.hstack(rows)[1], getattr(generator(5, 1), kind)(300_000), rtol=1e-14)
