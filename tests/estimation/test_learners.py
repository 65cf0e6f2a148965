"""The learners on errors that are known, and what they say when they cannot be trusted."""

import sys
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import InputError, assimilate, learn_closure
from modelerror.assimilation.filtering import ObservationSeries
from modelerror.base import netcdf
from modelerror.estimation.files.closures import closure_in
from modelerror.estimation.learning import forms
from modelerror.estimation.learning.choice import beats
from modelerror.estimation.learning.descent import Descent
from modelerror.estimation.learning.learners import learn_closures, learn_polynomial
from modelerror.estimation.learning.least_squares import NormalEquations
from modelerror.estimation.learning.offsets import no_offsets
from modelerror.estimation.learning.passes import run_pass
from modelerror.estimation.learning.series import TrainingSeries
from modelerror.study.config.reader import load
from modelerror.study.plan import truth as plan
from modelerror.systems.geometry import ring
from modelerror.systems.lorenz96.one_scale import OneScale
from modelerror.systems.lorenz96.system import Lorenz96
from modelerror.treatments.catalogue import method_named
from tests.folders import REPOSITORY, Folder
from tests.problems import problem_of, trajectory

MODEL = OneScale(8, 0.025, 2)


def step(states):
    flat = np.reshape(states, (-1, np.shape(states)[-1]))
    return MODEL(flat.T[None].copy())[0].T.reshape(np.shape(states))


def observed(nature, start, cycles=1200, std=0.3):
    truth = trajectory(nature, start, cycles)
    return truth, truth + np.random.default_rng(0).normal(0, std, truth.shape)


def learned_with_warnings(model, rows, variance=0.09, **more):
    with warnings.catch_warnings(record=True, action="always") as caught:
        learned = learn_closure(model, rows, variance=variance, **more)
    said = "\n".join(str(warning.message) for warning in caught)
    assert said == learned.closure.attrs["warnings"]
    return learned, said


def left(learned, truth):
    before, after = (np.linalg.norm(m(truth[:-1]) - truth[1:]) for m in (learned.model, learned))
    return after / before


@pytest.mark.parametrize("kind", ["none", "by site", "advective"])
def test_cases_of_the_family(monkeypatch, kind):
    monkeypatch.setattr(sys, "path", [str(REPOSITORY / "benchmarks"), *sys.path])
    import known_errors

    case = next(case for case in known_errors.family(1) if case.kind == kind)
    result = known_errors.learned(case, seed=0)
    assert known_errors.holds(case, result)
    assert not result.warned


def test_the_polynomial_finds_a_known_error_from_half_the_sites_and_leaves_none_alone():
    problem = problem_of(MODEL, np.arange(0, 8, 2), ring(8), variance=0.09)
    wrong, perfect = (
        learn_polynomial(
            ObservationSeries(observed(nature, np.arange(8), 2000)[1][:, ::2]),
            problem,
            method_named(),
            0,
        )
        for nature in (lambda x: 0.05 + 0.98 * step(x), step)
    )
    assert wrong.polynomial.coefficients == pytest.approx([0.05, -0.02], rel=0.06)
    assert not perfect.polynomial.coefficients.any()


@pytest.mark.long
def test_a_closure_from_one_travelling_wave_holds_on_the_other():
    """At h = 2 nature has 7 or 8 crests. Ensembles that lock on slowly once taught a stencil."""
    system, waves = Lorenz96(0.025, coupling=2), {}
    for seed in range(8):
        state = system.start(np.random.default_rng(seed))
        system.spin_up(state, 50)
        waves[np.abs(np.fft.rfft(state[:36]))[1:].argmax() + 1] = state
    seen, other = system.run(waves[8], 4000), system.run(waves[7], 200).T[None].copy()
    rows = seen[:, ::3] + np.random.default_rng(0).normal(0, 0.5**0.5, (4000, 12))
    problem = problem_of(system.model, np.arange(0, 36, 3), ring(36), variance=0.5)
    closure = learn_closures(ObservationSeries(rows), problem, method_named(), 0).chosen.closure
    plain = system.model(other.copy())[..., :-1] - other[..., 1:]
    closed = closure.advance(system.model, (), other.copy())[..., :-1] - other[..., 1:]
    assert np.linalg.norm(closed) < 0.5 * np.linalg.norm(plain)


def test_a_stored_closure_is_its_documented_formula(tmp_path):
    def nature(x):
        x = step(x)
        return x + 0.01 * np.roll(x, 1, -1) * np.roll(x, -1, -1) + 0.1 * (np.arange(8) == 3)

    truth, rows = observed(nature, np.arange(8))
    learned = learn_closure(step, rows, variance=0.09)
    learned.closure.to_netcdf(tmp_path / "closure.nc")
    stored = xr.load_dataset(tmp_path / "closure.nc")
    misfit, attrs, x = stored["held_out"].mean("stretch"), stored.attrs, step(truth[0])
    assert misfit.min() < misfit.sel(form="none")
    chain = stored["gain"].sel(form=["none", "constant", "line", "linear ±2", "quadratic ±2"])
    assert (chain.diff("form") >= 0).all()
    assert (attrs["in_tendency"], attrs["format_version"]) == (0, 4)
    u = (x.clip(*attrs["limits"]) - attrs["centre"]) / attrs["scale"]
    for value, offsets, place in zip(
        *(stored[k].values for k in ("coefficient", "offset", "place")), strict=True
    ):
        product = np.prod([np.roll(u, -int(o)) for o in offsets[np.isfinite(offsets)]], axis=0)
        x = x + value * product * np.where(np.isnan(place) | (np.arange(8) == place), 1, 0)
    assert_allclose(replace(learned, closure=stored)(truth[0]), x)
    assert left(learned, truth) < 0.1
    with pytest.raises(InputError, match="for 8 grid points, not 9"):
        assimilate(step, np.ones((5, 9)), 1, closure=stored)


def test_a_closure_of_release_2_gives_the_same_forecasts():
    folder = REPOSITORY / "tests/data/release_2"
    closure, ends = (
        closure_in(xr.load_dataset(folder / "closure.nc")),
        np.load(folder / "closed.npy"),
    )
    assert_allclose(closure.advance(np.copy, (), ends[:1].copy()), ends[1:], rtol=1e-13)


def rotation(period, damping):
    angle = 2 * np.pi / period
    return damping * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


@pytest.mark.parametrize("matrix", [rotation(25, 0.9), np.eye(2)])
def test_a_noisy_oscillation_comes_out_as_least_squares_has_it(random, matrix):
    def nature(x):
        return x @ rotation(45, 0.97) + random.normal(0, 0.2, 2)

    rows = observed(nature, np.zeros(2), 2000, std=0.01)[1]
    learned = learn_closure(lambda x: x @ matrix, rows, variance=1e-4)
    fitted = np.linalg.lstsq(rows[:-1], rows[1:], rcond=None)[0]
    assert_allclose(learned(np.eye(2)) - learned(np.zeros(2)), fitted, atol=0.012)
    noise = learned.closure["noise_std"].sel(form=learned.closure.attrs["chosen"])
    assert noise == pytest.approx(0.2, rel=0.25)


def test_a_coupling_between_unnamed_sites_of_other_scales_is_found(random):
    unit, zero = np.array([1, 50, 0.02]), np.array([0, 300, 5])

    def nature(x):
        u = (x - zero) / unit
        coupling = np.array([0, 0, 0.2 * u[0] * u[1]])
        return zero + unit * (0.7 * u + coupling + 0.7 * random.normal(size=3))

    truth = trajectory(nature, zero, 1500)
    rows = truth + 0.05 * unit * random.normal(size=truth.shape)
    learned = learn_closure(lambda x: zero + 0.7 * (x - zero), rows, variance=(0.05 * unit) ** 2)
    corners = np.array([[1, 1, 0], [1, -1, 0], [-1, -1, 0]])
    gains = (learned(zero + unit * corners) - zero) / unit - 0.7 * corners
    assert_allclose(gains, [[0, 0, 0.2], [0, 0, -0.2], [0, 0, 0.2]], atol=0.07)


def test_one_variable_gains_from_another_at_the_same_place(random):
    def nature(x):
        return 0.6 * x + np.r_[np.zeros(7), 0.3 * x[:7]] + random.normal(size=14)

    rows = observed(nature, np.zeros(14), 600, std=0.1)[1]
    variables = {"a": range(7), "b": range(7, 14)}
    learned = learn_closure(lambda x: 0.6 * x, rows, variance=0.01, variables=variables)
    expected = 0.6 * np.eye(14) + 0.3 * np.eye(14, k=7)
    assert_allclose(learned(np.eye(14)) - learned(np.zeros(14)), expected, atol=0.06)


def test_biased_observations_of_a_perfect_model_teach_it_nothing():
    rows = observed(step, np.arange(8))[1]
    unmarked, said = learned_with_warnings(step, rows + 0.5)
    assert unmarked.closure.attrs["chosen"] == "none"
    assert "an offset of 0.5 in all observations" in said
    offsets = np.array([0, 0.5, 0, -0.3, 0, 0, 0, 0])
    marked, said = learned_with_warnings(step, rows + offsets, biased=[1, 3, 5])
    assert (marked.closure.attrs["chosen"], said) == ("none", "")
    assert_allclose(marked.closure["observation_offset"], offsets, atol=0.04)
    with pytest.raises(InputError, match="from 0 to 7"):
        learn_closure(step, rows, variance=1, biased=[8])


def test_a_growth_that_only_the_clipping_bounds_is_not_stable():
    rows = observed(lambda x: x @ rotation(20, 1.002), [1.0, 0], 1000, std=0.01)[1]
    closure = learned_with_warnings(lambda x: x @ rotation(20, 0.99), rows, 1e-4)[0].closure
    assert closure["gain"].sel(form="line") > 10 * closure["gain_error"].sel(form="line")
    assert not closure["stable"].sel(form="line")
    assert closure["stable"].sel(form=closure.attrs["chosen"])


def test_doubts_are_said(random):
    rows = observed(lambda x: 0.98 * step(x), np.arange(8), 60)[1]
    assert "too short: 60 observed cycles" in learned_with_warnings(step, rows)[1]
    smooth = np.convolve(random.normal(size=900), np.hanning(20), "valid")[:, None]
    assert "far from white" in learned_with_warnings(np.copy, smooth, 1e-4)[1]
    noisier = learned_with_warnings(step, observed(step, np.arange(8), 400, std=0.6)[1])
    assert "4 times their stated variance" in noisier[1]
    assert noisier[0].closure.attrs["chosen"] == "none"


def test_the_pull_is_the_slope_of_the_loss():
    """On a linear model the gain does not depend on a constant, so the loss is a parabola in it."""
    rows = np.random.default_rng(0).normal(1, 1, (200, 3))
    rows[::3, 1] = np.nan
    problem = problem_of(lambda x: 0.8 * np.roll(x, 1, axis=1), np.arange(3), ring(3))
    record = TrainingSeries(ObservationSeries(rows), problem, method_named("etkf", members=16), 0)
    descent = Descent(record, forms.powers(record, 0), no_offsets(record))
    at = replace(descent.plain, values=np.array([0.2]))
    outcome = run_pass(record, descent.stretches, at, np.array([0]))
    moved = run_pass(record, descent.stretches, replace(at, values=np.array([0.3])))
    change = -0.2 * outcome.pull[:, 0] + 0.01 * outcome.curvature[:, 0, 0]
    assert_allclose((moved.loss - outcome.loss).sum(axis=1), change, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_richer_form_never_ends_worse_than_one_that_it_contains(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(8, 30, 12))
    y = x[..., 0] * 0.3 + x[..., 5] * 0.1 * seed + random.normal(size=(8, 30))
    blocks = {"a": np.arange(2), "b": np.arange(2, 12)}
    sums = x.swapaxes(1, 2) @ x, np.einsum("stp,st->sp", x, y)
    equations = NormalEquations(*sums, np.zeros(12), blocks, np.eye(12))
    simple = equations.shrunk(["a"], {}, [])
    rich = equations.shrunk(["a", "b"], simple.widths, [])
    assert rich.loss <= simple.loss < 0
    assert seed < 3 or rich.loss < simple.loss - 5
    held_out = ((y - np.einsum("stp,sp->st", x, rich.by_stretch)) ** 2 - y**2).sum()
    assert equations.loss_at(rich.by_stretch) == pytest.approx(held_out)


def test_one_lost_block_is_forgiven_and_several_are_not(random):
    def candidate(loss):
        return SimpleNamespace(held_out=SimpleNamespace(loss=loss), lost=0)

    simple = random.normal(size=32)
    richer = simple - 50 + random.normal(0, 10, 32)
    richer[0] += 2000
    assert beats(candidate(richer), candidate(simple))
    richer[1:3] += 2000
    assert not beats(candidate(richer), candidate(simple))


def test_the_rules_that_learn_need_the_observations_and_nothing_else(tmp_path):
    folder = Folder(tmp_path, "nature: {slow_sites: 6}\nobservations: {count: 3}")
    targets = [f"results/tiny/{rule}/h1.nc" for rule in ("learned", "closure", "em")]
    planned = folder.run(*targets, "--dry-run").splitlines()
    for target in targets:
        before = planned[planned.index(f"    output: {target}") - 1]
        assert before == "    input: results/tiny/observations/h1.nc"


def test_what_is_learned_follows_the_file_of_observations(tmp_path):
    config = load(
        arguments=[
            "nature={slow_sites: 8, forcing: 8}",
            "observations={count: 8, interval: 0.05, variance: 0.09}",
        ]
    )
    rows = observed(lambda x: step(x) + 0.1, np.arange(8), 600)[1]
    record = xr.Dataset({"y": (("cycle", "observation"), rows)}, {"cycle": np.arange(1, 601)})
    netcdf.write(netcdf.with_provenance(record, {}), tmp_path / "y.nc")
    task = plan.learn(config, "learned", "h1")
    assert_allclose(
        task.stage(**task.settings, observations=tmp_path / "y.nc")["coefficient"],
        [0.1, 0],
        atol=0.01,
    )


def test_a_model_that_draws_its_own_noise_is_corrected_too(random):
    def model(states):
        return 0.9 * states + random.normal(0, 0.1, np.shape(states))

    rows = observed(lambda x: 0.5 * x + random.normal(0, 0.3, 1), [0.0], std=0.03)[1]
    with pytest.warns(UserWarning, match="two different answers"):
        learned = learn_closure(model, rows, variance=0.03**2)
    high, low = (learned(np.full((4000, 1), start)).mean() for start in (0.5, -0.5))
    assert high - low == pytest.approx(0.5, abs=0.1)
