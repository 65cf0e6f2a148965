"""How a claim is measured and judged."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from modelerror.evaluation.intervals import mean_interval, ratio_interval
from modelerror.study.csv_files import read_rows, write_rows
from modelerror.study.figures import paper
from modelerror.study.figures.panels import _levels
from modelerror.study.figures.summary import best_point
from modelerror.study.paper import findings
from modelerror.study.paper.claims import measures
from modelerror.study.paper.claims.evidence import Evidence, to_measurement
from modelerror.study.paper.claims.rules import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    QUALITATIVE,
    REPRODUCED,
    Measurement,
    Rule,
)
from modelerror.study.paper.claims.verdicts import judge, read_claims
from modelerror.study.paper.stages.claims import complete
from modelerror.study.paper.stages.diagnostics import _overlap_by_block
from modelerror.study.paper.tables import kinds_table

CLAIMS = {claim["id"]: claim for claim in read_claims()}


@pytest.mark.parametrize(
    ("rule", "found", "verdict"),
    [
        (Rule("value", 2), (2.1, 2.05, 2.19), REPRODUCED),
        (Rule("value", 2), (2.19, 2.15, 2.21), INCONCLUSIVE),
        (Rule("value", 2), (1.7, 1.6, 1.79), NOT_REPRODUCED),
        (Rule("value", 2, Rule("above", 1)), (1.7, 1.6, 1.79), QUALITATIVE),
        (Rule("value", 2, Rule("above", 1)), (0.7, 0.6, 0.8), NOT_REPRODUCED),
        (Rule("value", 2), (), INCONCLUSIVE),
        (Rule("above", 1), (2, 1.1, 3), REPRODUCED),
        (Rule("above", 1), (2, 0.9, 3), INCONCLUSIVE),
        (Rule("above", 1), (0.5, 0.4, 0.6), NOT_REPRODUCED),
        (Rule("below", 1), (0.5, 0.4, 0.6), REPRODUCED),
        (Rule("below", 1), (2, 1.1, 3), NOT_REPRODUCED),
        (Rule("optimum", 0), (0.01, -0.01, 0.03), REPRODUCED),
        (Rule("optimum", 0), (0.1, -0.1, 0.3), INCONCLUSIVE),
        (Rule("optimum", 0), (0.05, 0.03, 0.07), QUALITATIVE),
        (Rule("optimum", 0), (0.2, 0.15, 0.25), NOT_REPRODUCED),
        (Rule("rising", 1), (2, 1.5, 2.5, True, False), REPRODUCED),
        (Rule("rising", 1), (2, 1.5, 2.5, True, True), QUALITATIVE),
        (Rule("rising", 1), (0.5, 0.4, 0.6, False, True), NOT_REPRODUCED),
        (Rule("falling", 1), (0.5, 0.4, 0.6, False, True), REPRODUCED),
        (Rule("falling", 1), (2, 1.5, 2.5, True, False), NOT_REPRODUCED),
        (Rule("monotonic", 1), (0.5, 0.4, 0.6, False, True), REPRODUCED),
        (Rule("monotonic", 1), (2, 1.5, 2.5, True, False), REPRODUCED),
        (Rule("monotonic", 1), (2, 1.5, 2.5, True, True), QUALITATIVE),
        (Rule("monotonic", 1), (1, 0.9, 1.1, True, True), NOT_REPRODUCED),
        (Rule("monotonic", 1), (1, 0.9, 1.1), INCONCLUSIVE),
    ],
)
def test_each_rule_can_pass_and_fail(rule, found, verdict):
    assert rule.verdict(Measurement(*found)) == verdict


def alpha_sweep(means, random):
    """A large error that the points of a realization share, and a small one of their own."""
    scores = np.array(means)[:, None] * random.uniform(0.5, 1.5, 200) + random.normal(
        0, 0.002, (3, 200)
    )
    coords = {"method": ["etkf_tc"], "alpha": [0.2, 1, 2], "realization": np.arange(200)}
    return {"alpha": xr.Dataset({"rmse": (list(coords), scores[None])}, coords)}


@pytest.mark.parametrize(
    ("means", "verdicts"),
    [
        ([0.3, 0.5, 0.505], [REPRODUCED, REPRODUCED, REPRODUCED]),
        ([0.45, 0.5, 0.43], [QUALITATIVE, QUALITATIVE, NOT_REPRODUCED]),
        ([0.7, 0.5, 0.6], [NOT_REPRODUCED, NOT_REPRODUCED, REPRODUCED]),
    ],
)
def test_verdicts_follow_the_data_and_are_paired(random, means, verdicts):
    files, names = (
        alpha_sweep(means, random),
        ["tc_best_alpha", "tc_alpha_gain", "tc_worse_above_one"],
    )
    assert [judge(CLAIMS[name], files)["verdict"] for name in names] == verdicts


def test_missing_points_and_blow_ups_are_reported(random):
    files = alpha_sweep([0.3, 0.5, 0.6], random)
    files["alpha"]["rmse"][0, 0, :3] = np.nan
    assert judge(CLAIMS["tc_alpha_gain"], files)["blown_up"] == 3
    assert judge(CLAIMS["tv_best_alpha"], files)["verdict"] == INCONCLUSIVE


def test_choosing_the_best_does_not_flatter_it(random):
    noise = xr.DataArray(
        random.normal(size=(500, 200)), {"alpha": np.arange(500)}, ["alpha", "realization"]
    )
    assert noise.mean("realization").min() < -0.17
    assert abs(Evidence({}).best(noise).mean()) < 0.17


def test_intervals_agree_with_scipy(random):
    a, b = (xr.DataArray(random.normal(5, 1, 200), dims="realization") for _ in range(2))
    expected = stats.ttest_1samp(a, 0).confidence_interval()
    assert mean_interval(a)[1:3] == pytest.approx(expected)
    assert to_measurement(Evidence({}).means(a))[1:3] == pytest.approx(expected, abs=0.015)
    pair = (a + b).values, b.values
    peer = stats.bootstrap(pair, lambda x, y: x.mean() / y.mean(), paired=True, random_state=0)
    assert ratio_interval(a + b, b)[1:3] == pytest.approx(peer.confidence_interval, abs=0.004)


def test_a_point_that_blows_up_is_not_the_best():
    scores = xr.DataArray([[0.1, np.nan], [0.4, 0.4]], {"alpha": [1, 2]}, ["alpha", "realization"])
    assert best_point(scores) == {"alpha": 2}
    assert mean_interval(scores).lost.values.tolist() == [1, 0]


def test_the_list_agrees_with_the_marks_on_the_figures():
    assert len(CLAIMS) == len(read_claims()) >= 20
    assert all(callable(getattr(measures, claim["measure"])) for claim in CLAIMS.values())
    values = [CLAIMS[f"{key}_score"]["rule"][1] for key in ("etkf", "tc", "tv")]
    assert values == list(paper.TUNED_SCORES.values())
    assert CLAIMS["leading_exponent"]["rule"][1] == paper.LEADING_EXPONENT
    assert CLAIMS["tc_alpha_gain"]["rule"][1] == paper.ALPHA_GAIN


def test_a_verdict_that_turns_on_our_range_says_so(random):
    means = np.array([0.5, 0.4, 0.3, 0.35, 0.45])[:, None] * random.uniform(0.9, 1.1, 50)
    coords = {"method": ["etkf"], "variance": [0.1, 0.5, 4, 8, 32], "realization": np.arange(50)}
    sweep = xr.Dataset({"rmse_observed": (list(coords), means[None])}, coords)
    row = judge(CLAIMS["etkf_trend_in_variance"], {"observation_error": sweep})
    assert row["verdict"] == INCONCLUSIVE
    assert "for R ≥ 8 it is 1.29, reproduced" in row["note"]
    short = {"observation_error": sweep.sel(variance=[0.1, 0.5, 4])}
    assert judge(CLAIMS["etkf_trend_in_variance"], short)["verdict"] == NOT_REPRODUCED


@pytest.mark.parametrize(
    ("exponents", "verdict"),
    [
        ({2: 1, 4: 0.7, 8: -0.6}, REPRODUCED),
        ({2: 1, 4: 0.7}, INCONCLUSIVE),
        ({2: 1, 8: 0.5}, NOT_REPRODUCED),
    ],
)
def test_a_short_range_cannot_refute_the_end_of_chaos(exponents, verdict):
    values = np.array(list(exponents.values()))[:, None, None] + np.linspace(0, 0.01, 20)[:, None]
    found = xr.Dataset(
        {"exponent": (("coupling", "block", "index"), values)}, {"coupling": list(exponents)}
    )
    assert judge(CLAIMS["chaos_ends"], {"lyapunov": found})["verdict"] == verdict


def test_holds_under_names_the_readings_and_how_many_were_tried(tmp_path):
    def table(name, **verdicts):
        rows = [
            {"reading": name, "id": key, "verdict": v, "note": ""} for key, v in verdicts.items()
        ]
        write_rows(tmp_path / name, list(rows[0]), rows)
        return tmp_path / name

    own = table("own", a=REPRODUCED, b=NOT_REPRODUCED, c=NOT_REPRODUCED)
    tried = [table("x", b=QUALITATIVE, c=INCONCLUSIVE), table("y", b=REPRODUCED, c=NOT_REPRODUCED)]
    complete({"x": "one", "y": "another"}, [tmp_path / "all"], own, tried)
    found = [row["holds_under"] for row in read_rows(tmp_path / "all")]
    assert found == ["", "another (1 of 2 tried)", "none of 2 tried"]


def test_the_claims_are_counted_by_kind():
    pairs = [("value", REPRODUCED), ("value", NOT_REPRODUCED), *[("bound", REPRODUCED)] * 3]
    claims = [{"kind": kind, "verdict": verdict} for kind, verdict in pairs]
    assert findings.of_claims(claims).endswith(
        "3 are only bounds, trends or optima. Of all 2 claims that state a value, we reproduce 1."
    )
    assert kinds_table(claims).rows[0] == ["Value", "1", "0", "1", "0"]


@pytest.mark.parametrize(("errors", "said"), [([1, 5, 9], "variance of 8,"), ([5, 1, 2], None)])
def test_the_variance_from_which_the_order_reverses_is_named(errors, said):
    scores = np.array([[4.0, 4, 4], errors])[..., None] * np.ones(2)
    coords = {"method": ["etkf", "etkf_tv"], "variance": [1, 8, 32]}
    sweep = xr.Dataset({"rmse_observed": (("method", "variance", "realization"), scores)}, coords)
    text = findings.of_conditions(None, sweep)
    assert said in text if said else text == ""


def test_the_blocks_estimates_of_the_overlap_have_no_bias(random):
    """Two unit normal densities that are 1 apart overlap by 2 Φ(−½)."""
    edges = np.linspace(-6, 6, 121)
    samples = random.normal([[0], [0], [1]], 1, (100, 3, 200))
    counts = [[np.histogram(each, edges, density=True)[0] for each in block] for block in samples]
    density = xr.DataArray(counts, dims=["block", "kind", "bin"])
    overlap = _overlap_by_block(density, edges).mean()
    assert overlap == pytest.approx(2 * stats.norm.cdf(-0.5), abs=0.015)


def test_the_contours_span_all_the_scores(random):
    for size in (0.003, 0.2, 40):
        means = size * (1 + random.exponential(0.3, (11, 10)) ** 3)
        levels = _levels(means)
        assert levels[0] <= means.min() < levels[1] < levels[-2] < means.max() <= levels[-1]
