"""What happens when a private name of Snakemake's or Numba's is gone."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from modelerror.base.kernels import jit, normals
from modelerror.base.kernels.seeds import generator
from modelerror.cli.snakemake_internals import lift_rate_limit, review_before_running
from modelerror.study.config.reader import load


def test_without_a_view_of_the_jobs_the_user_is_told(monkeypatch):
    monkeypatch.setitem(sys.modules, "snakemake.dag", SimpleNamespace(DAG=type("DAG", (), {})))
    with pytest.warns(UserWarning, match="size of the plan is not checked"):
        review_before_running(load(), {})


def test_a_scheduler_of_another_shape_is_left_alone():
    limit = SimpleNamespace(max_jobs=100, timespan=1)
    settings, scheduler = SimpleNamespace(max_jobs_per_timespan=limit), SimpleNamespace()
    lift_rate_limit(
        SimpleNamespace(scheduling_settings=settings, local_exec=True, scheduler=scheduler)
    )
    assert not vars(scheduler)


@pytest.mark.parametrize("name", ["compile", "_cache", "get_call_template"])
def test_a_kernel_runs_on_a_dispatcher_that_lacks(name, monkeypatch, tmp_path):
    njit = jit.numba.njit

    class Lacking:
        def __init__(self, function):
            self.dispatcher = njit(function)

        def __getattr__(self, wanted):
            if wanted == name:
                raise AttributeError(wanted)
            return getattr(self.dispatcher, wanted)

        def __call__(self, *arguments):
            return self.dispatcher(*arguments)

    numba = SimpleNamespace(njit=lambda **options: Lacking, config=jit.numba.config)
    monkeypatch.setattr(jit, "numba", numba)
    monkeypatch.setattr(jit, "_cache_folder", lambda: tmp_path)
    assert jit.kernel(lambda x: 2 * x)(21) == 42
    assert bool(list(tmp_path.rglob("*.nbi"))) == (name == "get_call_template")


def test_a_short_kernel_runs_when_references_are_always_counted(monkeypatch):
    (options,) = [each for each in jit.CPUTargetOptions.__mro__ if "_nrt" in vars(each)]
    monkeypatch.delattr(options, "_nrt")
    monkeypatch.setattr(jit, "_cache_folder", lambda: None)
    assert jit.kernel_step(lambda x: x[0] + x[1])(np.array([1.0, 2.0])) == 3


def test_without_the_ziggurat_tables_the_draws_are_the_same(monkeypatch):
    def draws():
        rows = np.empty((1, 50_000))
        states = normals.state_of_generator(generator(5, 0))[None]
        for half in np.split(rows, 2, axis=1):
            normals.fill_normal(states, half)
        return rows

    with_tables = draws()
    monkeypatch.setitem(sys.modules, "numba.np.random._constants", None)
    monkeypatch.setattr(normals, "_tables", normals._tables.__wrapped__)
    assert normals._tables() is None
    np.testing.assert_allclose(draws(), with_tables, rtol=1e-14)
