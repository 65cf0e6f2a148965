"""The numbers are checked too."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, estimate, perturb
from modelerror.archives.compute.suspects import absurd
from tests.centres import (
    AXIS,
    HOURS,
    MEAN,
    TIMES,
    advice,
    estimated,
    raw,
    refusal,
    run,
    save,
    states,
    steps,
)

pytestmark = pytest.mark.usefixtures("here")

PAIR = "--analysis an.nc --forecast fc.nc"
ONE = "--statistics e.nc --seed 1 --member 1 --overwrite"
FILLS = [1e36, -1e30, 1e20, 9.999e20, -9.99e8, -9999, -999.9, 32767]


def pair(analyses, forecasts, **others):
    for at, (name, values) in enumerate({"an": analyses, "fc": forecasts}.items()):
        more = {key: ("time x", both[at]) for key, both in others.items()}
        save(f"{name}.nc", time=AXIS, t=("time x", values), **more)


@pytest.mark.parametrize("fill", FILLS)
def test_an_undeclared_fill_is_refused_and_the_advice_masks_it(fill):
    guess = states(TIMES, 9).astype("f4")
    analyses = (guess + steps(9)).astype("f4")
    analyses[1:, 0] = guess[0, 0] = fill
    pair(analyses, guess)
    run(f"estimate {PAIR} {advice(refusal(f'estimate {PAIR} -o e.nc'), '--missing')} -o e.nc")
    assert_allclose(xr.load_dataset("e.nc")["t_bias"], [np.nan, *[MEAN] * 8], rtol=1e-3)
    save("r.nc", t=("x", analyses[1]))
    run(f"perturb r.nc {ONE} --alpha-random 0 -o p.nc")
    assert_allclose(raw("p.nc") - analyses[1], [0, *[MEAN] * 8], rtol=1e-3)


def test_a_fill_that_cancels_or_is_only_in_the_forecast_is_told_and_stays(capsys):
    guess = states(TIMES, 9)
    analyses = guess + steps(9)
    analyses[:, 0] = guess[:, 0] = -999
    pair(analyses, guess)
    run(f"estimate {PAIR} -o e.nc")
    assert "t holds -999" in capsys.readouterr().err
    guess[0, 1] = -999
    save("r.nc", t=("x", guess[0]))
    run(f"perturb r.nc {ONE} -o p.nc")
    assert "t holds -999" in capsys.readouterr().err
    assert_array_equal(raw("p.nc") == guess[0], np.arange(9) < 2)
    run(f"perturb r.nc {ONE} --missing none -o p.nc")
    assert raw("p.nc")[1] != -999


def test_statistics_that_hold_a_fill_are_not_added():
    statistics = estimate(xr.DataArray(steps(9), dims=["time", "site"]), reanalysis_interval=1)
    statistics["x_bias"][:2] = [1.25e35, -3.75e35]
    with pytest.raises(InputError, match="absurd"):
        perturb(xr.DataArray(states(2, 9), dims=["member", "site"]), statistics, seed=0)


@given(
    st.integers(0, 999),
    st.sampled_from([1e-9, 1.0, 999.0, 1e7, 1e12, 1e25]),
    st.integers(200, 3000),
)
def test_sound_fields_are_never_absurd(seed, scale, size):
    random = np.random.default_rng(seed)
    rain = random.lognormal(0, 4, size) * (random.random(size) < 0.2)
    pressure = np.minimum(random.normal(990, 10, size), 999)
    for values in (scale * random.normal(size=size), scale * rain, pressure, np.zeros(size)):
        assert absurd(values) is None


def test_categories_are_passed_over_or_told(capsys):
    guess, kinds = states(TIMES, 20), np.random.default_rng(0).integers(0, 3, (2, TIMES, 20)) * 1.0
    pair(guess + steps(20), guess, surface=kinds)
    estimated(PAIR)
    assert "surface holds only the whole numbers 0, 1, 2" in capsys.readouterr().err
    run(f"estimate {PAIR} --variables t surface --overwrite -o e.nc")
    assert "would break them" in capsys.readouterr().err
    run(f"perturb fc.nc {ONE} -o p.nc")
    assert "the perturbation breaks them" in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["", "--variables t unused once"])
def test_a_variable_without_values_is_passed_over(flags, capsys):
    guess, nothing = states(TIMES, 3), np.full((2, TIMES, 3), np.nan)
    once = np.where(np.arange(TIMES)[:, None] == 2, 1.5, nothing)
    pair(guess + steps(3), guess, unused=nothing, once=once)
    estimated(f"{PAIR} {flags}")
    assert "'unused' has no point with values" in "".join(capsys.readouterr())
    assert "no point with values" in refusal(f"estimate {PAIR} --variables unused -o none.nc")


def test_two_time_levels_get_one_draw(capsys):
    save("inc.nc", time=AXIS, t=("time x", steps(9)))
    estimated("inc.nc")
    state = np.tile(states(9), (2, 1))
    save("two.nc", time=("time", [11.9, 12.0], HOURS), t=("time x", state))
    save("one.nc", time=("time", [12.0], HOURS), t=("time x", state[:1]))
    run(f"perturb two.nc {ONE} --centre 3 -o p.nc")
    assert "too close for two forecasts" in capsys.readouterr().err
    run(f"perturb one.nc {ONE} --centre 3 -o q.nc")
    assert_array_equal(raw("p.nc"), np.tile(raw("q.nc"), (2, 1)))
    save("inc.nc", time=("time", [0, 0.1, 12, 12.1, 24, 24.1], HOURS), t=("time x", steps(9)))
    estimated("inc.nc --reanalysis-interval 12h")
    assert "too close for two forecasts" in capsys.readouterr().err


def test_a_step_that_is_taken_twice_is_told(capsys):
    save("inc.nc", time=AXIS, t=("time x", steps(9)), q=("time x", steps(9)))
    estimated("inc.nc", "tq")
    save(
        "0.nc", time=("time", [12.0], HOURS), t=("time x", states(1, 9)), q=("time x", states(1, 9))
    )
    steps_ = [
        ("--alpha 0", False),
        ("--variables t", False),
        ("--variables q", False),
        ("--variables t", True),
    ]
    for number, (flags, told) in enumerate(steps_):
        run(f"perturb {number}.nc {ONE} {flags} -o {number + 1}.nc")
        assert ("carries the stamp" in capsys.readouterr().err) == told
    later = xr.load_dataset("4.nc", decode_times=False)
    later.assign_coords(time=later["time"].copy(data=[24.0])).to_netcdf("later.nc")
    run(f"perturb later.nc {ONE} -o p.nc")
    assert not capsys.readouterr().err
    later.drop_attrs(deep=False).assign_attrs(
        modelerror_perturbation="t: alpha=1.0, seed=1, bias_sign=derived"
    ).to_netcdf("old.nc")
    run(f"perturb old.nc {ONE} -o p.nc")
    assert "carries the stamp" in capsys.readouterr().err
