"""Models that are slow, run elsewhere, fail, or keep a state."""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, assimilate, compare, forecast
from modelerror.base import progress

DAYS = pd.date_range("2000-01-01", periods=30, name="time")
TABLE = pd.DataFrame(np.random.default_rng(0).normal(0, 0.3, (30, 2)), DAYS, ["sst", "heat"])
RAIN = pd.DataFrame({"rain": [0, *np.random.default_rng(1).exponential(0.1, 29)]}, DAYS)
START = np.random.default_rng(2).normal(0, 0.3, (10, 2))
ONE_BY_ONE = {"variance": 0.04, "start": START, "vectorized": False}
NOISY = {**ONE_BY_ONE, "method": "etkf_noise", "settings": {"noise_std": 0.3}}


def model(state, time=0.0, forcing=None):
    return 0.7 * state[::-1] + 0.01 * np.sin(time) + (0 if forcing is None else forcing["rain"])


class Counted:
    """It does `fault` in place of the calls that are `faulty`, counted after the check's two."""

    def __init__(self, faulty=(), fault=np.nan):
        self.calls, self.faulty, self.fault = -2, faulty, fault

    def __call__(self, state):
        self.calls += 1
        if self.calls - 1 not in self.faulty:
            return model(state)
        if isinstance(self.fault, BaseException):
            raise self.fault
        return np.full(2, self.fault)


@pytest.mark.parametrize(
    ("columns", "scales"), [(["sst"], {"sst": 1.0, "heat": 0.8}), (["sst", "heat"], None)]
)
def test_the_model_runs_for_the_cycles_and_three_checks(columns, scales):
    counted, variables = Counted(), {"sst": [0], "heat": [1]}
    run = assimilate(counted, TABLE[columns][:3], variables=variables, scales=scales, **NOISY)
    assert counted.calls + 2 == 3 * 10 + 3
    if scales:
        assert run["ensemble"].attrs["site_scale"].tolist() == [1, 0.8]


def test_the_cost_of_a_preparation_is_told_before_it_is_spent():
    calls = []

    def slow(state):
        calls.append(time.sleep(0.002))
        return model(state)

    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning) as told:
        assimilate(slow, TABLE[["sst"]], variables={"sst": [0], "heat": [1]}, **NOISY)
    told.match("about 102,400 times.*`scales`")
    assert len(calls) < 5
    options = {"start": np.eye(2), "vectorized": False, "methods": ["etkf_noise"]}
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning) as told:
        compare(slow, TABLE, 0.04, settings={"members": 2}, trials=100_000, **options)
    told.match("the tuning will call the model at least")


def test_a_log_file_gets_lines_of_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", -1)
    assimilate(model, TABLE[:4], **NOISY)
    assert "etkf_noise: 75%" in capsys.readouterr().err


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    with ExitStack() as stack:
        if request.param == "threads":
            yield stack.enter_context(ThreadPoolExecutor(3))
        elif request.param == "processes":
            yield stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
        else:
            from distributed import Client

            local = {"dashboard_address": None, "processes": False, "set_as_default": False}
            yield stack.enter_context(Client(n_workers=2, **local)).get_executor()


@pytest.mark.filterwarnings("ignore")
def test_an_executor_changes_no_bit(executor):
    runs, plumes, scores = [], [], []
    for own in ({"forcing": RAIN}, {"forcing": RAIN, "executor": executor}):
        runs.append(assimilate(model, TABLE[:5], **NOISY, **own))
        plumes.append(forecast(model, runs[-1], cycles=2, **own))
        methods = {"etkf_noise": {"inflation": 0, "noise_std": 0.3}}
        scores.append(
            compare(model, TABLE[:20], methods=methods, **ONE_BY_ONE | {"start": START[:3]}, **own)
        )
    for alone, side_by_side in (runs, plumes, scores):
        xr.testing.assert_equal(alone, side_by_side)


def test_an_executor_that_cannot_serve_is_refused_with_the_cause():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        with pytest.raises(InputError, match="not as a lambda"):
            assimilate(lambda state: state, TABLE, executor=pool, **NOISY)
        with pytest.raises(InputError, match="give vectorized=False"):
            assimilate(model, TABLE, 0.04, executor=pool)
    with pytest.raises(InputError, match="get_executor"):
        assimilate(model, TABLE, executor=4, **NOISY)


@pytest.mark.parametrize("fault", [OSError("no licence"), KeyboardInterrupt()])
@pytest.mark.parametrize(
    ("method", "finished"), [("etkf_noise", 0), ("etkf_sppt", 12), ("etkf_augmented", 29)]
)
@pytest.mark.filterwarnings("ignore")
def test_a_crash_loses_no_finished_cycle(fault, method, finished, tmp_path):
    options = ONE_BY_ONE | {"method": method, "settings": {"lag": 2}}
    fault = type(fault)(*fault.args)
    with pytest.raises(type(fault)) as stopped:
        assimilate(Counted([10 * finished + 7], fault), TABLE, **options)
    stopped.match(rf"member 7.*\nThe run stopped in cycle {finished + 1} ")
    whole, run = assimilate(Counted(), TABLE, **options), stopped.value.run
    assert_array_equal(run["analysis"], whole["analysis"][:finished])
    run.to_netcdf(tmp_path / "run.nc")
    rest = assimilate(Counted(), TABLE[finished:], resume=tmp_path / "run.nc")
    xr.testing.assert_equal(rest["analysis"], whole["analysis"][finished:])


def test_an_interruption_after_the_treatment_has_drawn_loses_nothing_either():
    class Operator:
        calls, interrupted = 0, None

        def __call__(self, states):
            self.calls += 1
            if self.calls == self.interrupted:
                raise KeyboardInterrupt
            return states**3

    options = ONE_BY_ONE | {"method": "etkf_augmented", "settings": {"noise_std": 0.3}}
    whole = assimilate(model, TABLE, operator=Operator(), **options)
    for call in range(20, 24):  # each of those in one cycle
        operator = Operator()
        operator.interrupted = call
        with pytest.raises(KeyboardInterrupt) as stopped:
            assimilate(model, TABLE, operator=operator, **options)
        finished = stopped.value.run.sizes["time"]
        rest = assimilate(model, TABLE[finished:], operator=operator, resume=stopped.value.run)
        assert_array_equal(rest["analysis"], whole["analysis"][finished:])


@pytest.mark.parametrize("fault", [np.nan, np.inf, -9999.0])
def test_up_to_half_of_the_members_are_replaced(fault):
    sound = assimilate(Counted(), TABLE, **NOISY)
    with pytest.warns(
        UserWarning, match=r"a member 6 times, first for member 3 in cycle 5"
    ) as told:
        run = assimilate(Counted([43, *range(200, 205)], fault), TABLE, **NOISY)
    assert len(told) == 1
    assert np.argwhere(run["failed"].values).tolist() == [[4, 3], *([20, k] for k in range(5))]
    assert_allclose(run["analysis"], sound["analysis"], atol=0.15)
    with pytest.warns(UserWarning, match="blew up in 1 of 30 cycles, first in cycle 21"):
        assimilate(Counted(range(200, 206), fault), TABLE, **NOISY)


class Snow:
    """Its store shows only on days of `melt`."""

    def __init__(self, melt=lambda rain: True):
        self.store, self.melt = 0.0, melt

    def __call__(self, states, forcing):
        self.store = 0.9 * self.store + forcing["rain"]
        return 0.7 * states + self.store * self.melt(forcing["rain"])


def test_a_model_that_keeps_a_store_is_caught_though_the_first_day_is_dry():
    batch = NOISY | {"vectorized": True, "forcing": RAIN}
    with pytest.raises(InputError, match=r"keeps a state of its own.*into the state") as refusal:
        assimilate(Snow(), TABLE, **batch)
    assert "vectorized" not in str(refusal.value)
    with pytest.raises(InputError, match="keeps a state of its own"):
        compare(Snow(lambda rain: 0 < rain < 0.1), TABLE, 0.04, forcing=RAIN, start=START)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.warns(UserWarning, match="If it keeps a state of its own, they are wrong"),
    ):
        assimilate(Snow(bool), TABLE[:3], forcing=RAIN, executor=pool, **NOISY)


def test_a_slow_drift_is_caught_after_the_run():
    counted = Counted()
    with pytest.warns(UserWarning, match="another answer after the run than before"):
        assimilate(lambda state: counted(state) + 0.01 * (counted.calls > 99), TABLE, **NOISY)
