"""Models of one state, models with forcing, and running on from yesterday."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import modelerror
from modelerror import InputError, assimilate, estimate, learn_closure
from modelerror.base import progress
from tests.folders import REPOSITORY
from tests.gauges import TABLE, assert_same, model, run

RAIN = np.random.default_rng(0).exponential(4, 600) * (np.random.default_rng(1).random(600) < 0.4)
STORES = {"soil": [0], "river": [1]}


def catchment(state, forcing, loss=0.0):
    """Two linear reservoirs, written for one state."""
    soil, river = state
    return [0.8 * soil + forcing - loss * soil, 0.5 * river + 0.2 * soil]


def river(loss):
    states = [[8.0, 3.0]]
    for rain in RAIN:
        states.append(catchment(states[-1], rain, loss))
    truth = np.array(states[1:])
    return truth, truth + np.random.default_rng(2).normal(0, 0.1, truth.shape)


def test_one_state_at_a_time_gives_the_same_and_gets_one_time():
    def alone(state, time):
        assert (state.shape, type(time)) == ((3,), float)
        state[:] = model(state) + np.sin(time)
        return state

    assert_same(
        run(TABLE, alone, vectorized=False), run(TABLE, lambda x, time: model(x) + np.sin(time))
    )


@pytest.mark.parametrize(
    "step",
    [
        lambda x: np.array([x[2], x[0], x[1]]),
        lambda x: np.roll(x, 1),
        lambda x: np.eye(3) @ x[:, None][:, 0],
    ],
)
def test_a_model_that_fails_on_a_batch_is_told_the_way_out(step):
    with pytest.raises(InputError, match="vectorized=False"):
        run(TABLE, step)


def test_a_model_that_fails_anyway_is_not():
    with pytest.raises(
        InputError, match=r"returned None; it must return an array of shape \(2, 3, 3\)$"
    ):
        run(TABLE, lambda x: None)


@pytest.mark.filterwarnings("error")
def test_a_hydrologist_finds_the_soil_from_the_river_with_no_start():
    truth, seen = river(loss=0)
    found = assimilate(
        catchment,
        seen[:200, 1],
        0.01,
        sites=2,
        observed=[1],
        variables=STORES,
        bounds={"soil": (0, None)},
        forcing=RAIN[:200],
        vectorized=False,
        method="letkf_noise",
        settings={"members": 10, "noise_std": 0.02},
    )
    assert np.std(found["analysis"][30:, 0] - truth[30:200, 0]) < 0.05 * truth[:, 0].std()


def batch(states, forcing):
    return np.stack(catchment(np.moveaxis(states, -1, 0), forcing), axis=-1)


def test_what_is_learned_keeps_the_forcing():
    truth, seen = river(loss=0.1)
    options = {"variance": 0.01, "variables": STORES, "forcing": RAIN}
    learned = learn_closure(batch, seen, **options)
    errors = [
        np.linalg.norm(
            [step(truth[day - 1], forcing=RAIN[day]) - truth[day] for day in range(1, 99)]
        )
        for step in (learned, batch)
    ]
    assert errors[0] < 0.5 * errors[1]  # a closure sees the state, and cannot tell the rain in it
    options |= {"method": "letkf_noise", "settings": {"members": 10, "noise_std": 0.1}}
    plain = assimilate(batch, seen, **options)
    statistics = estimate(plain.isel(cycle=slice(50, None)), slope=True)
    sloped = assimilate(batch, seen, **options | {"method": "letkf_tv", "statistics": statistics})
    for better in (assimilate(learned, seen, **options), sloped):
        assert (better["innovation"] ** 2).mean() < 0.5 * (plain["innovation"] ** 2).mean()


@pytest.mark.filterwarnings("ignore:the filter has diverged", "ignore:the ensemble has no spread")
def test_a_run_goes_on_from_yesterdays_ensemble_whatever_todays_columns():
    plain = {"method": "letkf", "settings": {"inflate": "ensemble", "inflation": 2}}
    whole, first = run(TABLE[:12], **plain), run(TABLE[:8], **plain)
    second = run(TABLE[8:12][["lower", "upper", "middle"]], start=first["ensemble"], **plain)
    assert_allclose(second["analysis"], whole["analysis"][8:], atol=1e-12)
    assert_allclose(second["ensemble"], whole["ensemble"], atol=1e-12)
    for rows, advice in [(TABLE[10:12], "resume"), (TABLE[7:12], "rows that it has seen")]:
        with pytest.warns(UserWarning, match=f"start is valid at 2021-03-11T18.*{advice}"):
            run(rows, start=first["ensemble"], **plain)
    bridged = run(TABLE[11:12].reindex(TABLE.index[[8, 11]]), start=first, **plain)
    assert_allclose(bridged["analysis"], run(TABLE.iloc[[*range(8), 11]], **plain)["analysis"][8:])


@pytest.mark.filterwarnings("ignore")
def test_daily_calls_keep_the_size_of_the_noise(tmp_path):
    def day(rows, start, seed):
        options = {"variables": STORES, "method": "letkf_noise", "settings": {"noise_std": 0.2}}
        return assimilate(
            batch, seen[rows], 0.01, forcing=RAIN[rows], start=start, seed=seed, **options
        )

    seen = river(loss=0)[1]
    start = seen[0] + np.random.default_rng(0).normal(size=(200, 2))
    found = whole = day(slice(300), start, 0)
    for today in range(300, 305):
        found.to_netcdf(tmp_path / f"{today}.nc")
        found = day(slice(today, today + 1), xr.load_dataset(tmp_path / f"{today}.nc"), today)
    assert_allclose(
        found["innovation_std"][0], whole["innovation_std"][50:].mean("cycle"), rtol=0.15
    )


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_bar_shows_on_a_terminal_only(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "SECONDS_BEFORE_A_BAR", 0)
    run(TABLE)
    assert ("letkf_noise:   0%" in stream.getvalue()) == is_terminal


@pytest.mark.filterwarnings("error")
def test_the_example_in_the_docs(here):
    truth, seen = river(loss=0)
    days = pd.date_range("2020-01-01", periods=150).strftime("%d/%m/%Y")
    pd.DataFrame({"date": days, "rain": RAIN[:150]}).to_csv("weather.csv", index=False)
    gauge = pd.DataFrame({"date": days, "river": seen[:150, 1]}).drop([40, 41, 90])
    gauge.to_csv("gauge.csv", index=False)
    page, names = (
        (REPOSITORY / "docs/observations.md").read_text(),
        {"pd": pd, "modelerror": modelerror},
    )
    exec(page.split("```python")[1].split("```")[0], names)
    assert np.std(names["run"]["analysis"][30:, 0] - truth[30:150, 0]) < 0.1 * truth[:, 0].std()
