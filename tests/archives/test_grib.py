"""GRIB as centres write it."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import perturb
from tests import gribs
from tests.centres import MEAN, STD, TIMES, advice, estimated, refusal, run, states, steps
from tests.gribs import POINTS, archive, message, stored, write

pytestmark = pytest.mark.usefixtures("here")

PAIR = "estimate --analysis an.grib --forecast fc.grib -o e.nc --overwrite"
ONE = "--statistics e.nc --seed 1 --alpha-random 0 --member 1 -o p.grib --overwrite"
SURFACE = {"typeOfLevel": "surface", "level": 0}


def gains(path="one.grib", flags=""):
    run(f"perturb {path} {ONE} {flags}")
    return stored("p.grib") - stored(path)


def test_a_file_and_its_dataset_get_the_same_draws():
    pytest.importorskip("cfgrib")
    truth, levels = states(TIMES + 2, 2, POINTS), (500, 850)
    guess = truth[2:] - steps(2, POINTS)
    slots = [(cycle, at) for cycle in range(TIMES) for at in (0, 1)]
    write("an.grib", [message(truth[n + 2, at], n + 2, level=levels[at]) for n, at in slots])
    write("fc.grib", [message(guess[n, at], n, level=levels[at], step=24) for n, at in slots])
    statistics = estimated("--analysis an.grib --forecast fc.grib", hours=24)
    write(
        "ens.grib", [message(truth[m, at], level=levels[at], step=24, number=m) for m, at in slots]
    )
    run("perturb ens.grib --statistics e.nc --seed 0 -o p.grib")
    run("perturb ens.grib --statistics e.nc --seed 0 --write increment -o alone.nc")
    before, after = (
        xr.load_dataset(f"{name}.grib", indexpath="", decode_timedelta=True)
        for name in ("ens", "p")
    )
    assert_allclose(after["t"], perturb(before, statistics, seed=0)["t"], atol=1e-3)
    assert (after["t"] - before["t"]).std() == pytest.approx(STD, rel=0.3)
    alone = xr.load_dataset("alone.nc", decode_timedelta=True)["t"]
    xr.testing.assert_allclose(alone, after["t"] - before["t"], atol=1e-3)


@pytest.mark.parametrize(
    "scanning",
    [
        {"jPointsAreConsecutive": 1},
        {
            "iScansNegatively": 1,
            "longitudeOfFirstGridPointInDegrees": 15.0,
            "longitudeOfLastGridPointInDegrees": 10.0,
        },
        {"longitudeOfFirstGridPointInDegrees": 358.0, "longitudeOfLastGridPointInDegrees": 3.0},
    ],
)
def test_each_bias_lies_where_eccodes_puts_its_point(scanning):
    extra = archive(scanning)
    run(PAIR)
    places = {
        name: xr.DataArray(stored("one.grib", f"{name}s")) for name in ("latitude", "longitude")
    }
    assert_allclose(xr.load_dataset("e.nc")["t_bias"].sel(places), extra[0] + MEAN, atol=1e-4)


def test_analyses_and_forecasts_may_be_scanned_in_other_orders():
    guess = states(TIMES, 4, 6)
    snake = guess + steps(4, 6)
    snake[:, 1::2] = snake[:, 1::2, ::-1]
    write("an.grib", [message(x, n, alternativeRowScanning=1) for n, x in enumerate(snake)])
    by_columns = [message(x.T, n, jPointsAreConsecutive=1) for n, x in enumerate(guess)]
    write("fc.grib", [message(guess[0], edition=1), *by_columns[1:]])
    estimated("--analysis an.grib --forecast fc.grib")


def test_a_flag_selects_among_kinds_and_sets_of_level():
    bias = archive({"level": 850}, {"level": 500}, SURFACE, {"shortName": "u"}) + MEAN
    run(PAIR)
    names = {name for name in xr.load_dataset("e.nc").data_vars if name.endswith("_bias")}
    assert names == {"t_isobaricInhPa_bias", "t_surface_bias", "u_bias"}
    for flags, rows in {"surface/t": [2], "t_surface": [2], "t": [0, 1, 2]}.items():
        chosen = np.isin(range(4), rows)[:, None]
        assert_allclose(gains(flags=f"--variables {flags}"), bias * chosen, atol=1e-3)
    run(f"{PAIR} --variables isobaricInhPa/t --levels 850")
    assert_allclose(gains(), bias * [[1], [0], [0], [0]], atol=1e-3)


def test_the_advice_on_other_levels_works(capsys):
    archive({"level": 850}, {"level": 500}, {"level": 300})
    analyses = stored("fc.grib").reshape(TIMES, 3, -1) + steps(3, POINTS)
    write(
        "an.grib",
        [message(analyses[n, at], n, level=(850, 500)[at]) for n, at in np.ndindex(TIMES, 2)],
    )
    estimated(f"--analysis an.grib --forecast fc.grib {advice(refusal(PAIR), '--levels')}")
    assert_allclose(gains(), np.tile([[MEAN], [MEAN], [0]], POINTS), atol=1e-3)
    assert "no statistics on the levels 300" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"level": 850}, "another level, 850 hPa"),
        ({"typeOfLevel": "hybrid"}, "isobaricInhPa/t"),
        (
            {"latitudeOfFirstGridPointInDegrees": 43.0, "latitudeOfLastGridPointInDegrees": 40.0},
            "'latitude' differs",
        ),
    ],
)
def test_a_field_from_elsewhere_is_refused(other, words):
    archive({})
    run(PAIR)
    write("far.grib", [message(x, n, **other) for n, x in enumerate(states(TIMES, POINTS))])
    assert words in refusal(f"perturb far.grib {ONE}")
    assert words in refusal("estimate --analysis an.grib --forecast far.grib -o far.nc")


def test_a_control_is_a_member_and_a_mean_or_spread_is_none():
    stream = {"edition": 1, "marsStream": "enfo"}
    kinds = [("pf", 1), ("em", 0), ("pf", 2), ("cf", 0), ("es", 0)]
    extra = archive(*(stream | {"marsType": kind, "number": number} for kind, number in kinds))
    run(PAIR)
    run("perturb one.grib --statistics e.nc --seed 1 --centre -o p.grib")
    gained = stored("p.grib") - stored("one.grib")
    assert_array_equal(gained[[1, 4]], 0)
    assert_allclose(gained[[0, 2, 3]].mean(axis=0), extra[[0, 2, 3]].mean(axis=0) + MEAN, atol=1e-3)
    assert gained[[0, 2, 3]].std(axis=0).min() > 0.05


def test_messages_that_differ_in_one_key_each_keep_their_own_bias():
    layer = {"typeOfLevel": "pressureFromGroundLayer", "level": 3000}
    unknown = {"parameterCategory": 0, "parameterNumber": 250}
    spectrum = {"edition": 1, "localDefinitionNumber": 13, "paramId": 140251} | SURFACE
    bias = MEAN + archive(
        layer | {"bottomLevel": 0},
        layer | {"bottomLevel": 1000},
        SURFACE,
        SURFACE | {"stepType": "avg"},
        unknown,
        unknown | {"parameterNumber": 251},
        *(spectrum | {"directionNumber": d, "frequencyNumber": f} for d in (2, 1) for f in (1, 3)),
    )
    run(PAIR)
    assert_allclose(gains(), bias, atol=1e-3)


def test_a_constant_field_gets_bits_for_its_perturbation(capsys):
    bias = archive({}) + MEAN
    run(PAIR)
    write(
        "flat.grib",
        [message(np.zeros(POINTS), bitsPerValue=0), message(states(POINTS), 1, bitsPerValue=2)],
    )
    assert_allclose(gains("flat.grib"), np.tile(bias, (2, 1)), atol=0.03)
    assert "needed more bits" in capsys.readouterr().out


def test_spherical_harmonics():
    codes = gribs.eccodes
    handle = codes.codes_grib_new_from_samples("sh_pl_grib2")
    values = codes.codes_get_values(handle)
    write("one.grib", [codes.codes_get_message(handle)])
    messages = []
    for day, factor in enumerate([0.005, 0.015], start=1):
        codes.codes_set(handle, "dataDate", 20200100 + day)
        codes.codes_set_values(handle, factor * values)
        messages.append(codes.codes_get_message(handle))
    write("inc.grib", messages)
    run("estimate inc.grib -o e.nc")
    assert_allclose(gains()[0], 0.01 * values, atol=1e-3)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: [*m, m[0]], "nothing tells the messages 1 and 5"),
        (lambda m: m[:3], "no message for isobaricInhPa 500, member 1"),
        (lambda m: [*m[:3], m[3][:-9]], "truncated or damaged"),
        (lambda m: [m[0][:-4] + b"0000", *m[1:]], "truncated or damaged"),
    ],
)
def test_a_file_that_is_not_whole_is_refused(spoil, words):
    archive({"level": 850}, {"level": 500})
    run(PAIR)
    whole = [message(states(POINTS), number=m, level=p) for m in (0, 1) for p in (850, 500)]
    write("ens.grib", spoil(whole))
    assert words in refusal("perturb ens.grib --statistics e.nc --seed 1 -o p.grib")
