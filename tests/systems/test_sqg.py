"""Surface quasi-geostrophic turbulence, against check values, plain transforms and invariants."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror.base.errors import InputError
from modelerror.systems.catalogue import build
from tests.folders import REPOSITORY, Folder
from tests.textbook import PlainSqg

SIX_HOURS = 0.05


def two_waves(n=32):
    x, y = np.meshgrid(*[2 * np.pi * np.arange(n) / n] * 2)
    return -10 * np.cos(y) + 2 * np.array([np.sin(3 * x + y), np.cos(4 * x - 2 * y)])


def rough(n, members):
    """(member, surface, y, x), with every wave, the shortest too."""
    return two_waves(n) + np.random.default_rng(n).standard_normal((members, 2, n, n))


def as_ensemble(fields):
    return fields.reshape(len(fields), -1).T[None].copy()


def test_two_days_give_the_check_values():
    system, ensemble = build("sqg", {}, SIX_HOURS), as_ensemble(two_waves()[None])
    for _ in range(8):
        ensemble = system.forecast(ensemble)
    theta = ensemble.reshape(2, 32, 32)
    values = theta[0, 0, 0], theta[1, 8, 5], theta.std()
    assert values == pytest.approx((-12.087565, 2.331939, 8.371680), abs=1e-6)


@pytest.mark.parametrize(("n", "single", "error"), [(16, False, 1e-11), (32, True, 1e-4)])
def test_an_odd_ensemble_moves_as_with_plain_transforms(n, single, error):
    system = build("sqg_sharp", {"model_points": n, "single_precision": single}, SIX_HOURS)
    fields = rough(n, 3)
    expected = as_ensemble(PlainSqg(n, 7200, 24 * 3600).advance(fields, 3))
    assert_allclose(system.forecast(as_ensemble(fields)), expected, rtol=0, atol=error)


@pytest.mark.parametrize(("name", "width"), [("sqg", 2), ("sqg_sharp", 0)])
def test_the_truth_is_natures_long_waves_under_the_filter(name, width):
    (start,) = rough(64, 1)
    fine = np.fft.rfft2(PlainSqg(64, 1200, 12 * 3600).advance(start, 18), norm="forward")
    coarse = PlainSqg(32, 1, 1)
    waves = np.concatenate([fine[:, :16, :17], 0 * fine[:, :1, :17], fine[:, -15:, :17]], axis=1)
    expected = coarse.points(waves * np.exp(-((coarse.k * width * 625e3) ** 2) / 24), 32)
    truth = build(name, {}, SIX_HOURS).run(start.ravel(), 1)
    assert_allclose(truth[0], expected.ravel(), rtol=0, atol=1e-10)


def test_without_forcing_or_damping_it_keeps_each_variance_and_the_energy():
    still = {"model_damping_hours": 1e30, "relaxation_days": 1e30, "model_step_seconds": 300}
    system, plain = build("sqg", still, SIX_HOURS), PlainSqg(32, 1, 1)

    def invariants(theta):
        psi = plain.points(plain.stream(plain.waves(theta)), 32)
        energy = (psi[1] * theta[1] - psi[0] * theta[0]).mean()
        return [*(theta**2).mean(axis=(1, 2)), energy]

    before = plain.points(plain.waves(rough(32, 1)[0]), 32)
    after = system.forecast(as_ensemble(before[None])).reshape(before.shape)
    assert np.std(after - before) > 0.2
    assert invariants(after) == pytest.approx(invariants(before), rel=1e-8)


def test_its_feature_is_the_gradient_model():
    plain, fields = PlainSqg(32, 1, 1), rough(32, 3)
    theta, laplacian = plain.waves(fields), -(plain.k**2)
    psi = plain.stream(theta)
    term = plain.jacobian(laplacian * psi, theta) + plain.jacobian(psi, laplacian * theta)
    term -= laplacian * plain.jacobian(psi, theta)
    expected = plain.points(term, 32) * (2 * 625e3) ** 2 / 24 * 6 * 3600
    feature = build("sqg", {}, SIX_HOURS).features["gradient model"]
    assert_allclose(feature(as_ensemble(fields)), as_ensemble(expected), rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    "parameters", [{"points": 48}, {"model_points": 8}, {"model_points": 128}, {"damping_hours": 0}]
)
def test_what_the_kernels_cannot_take_is_refused(parameters):
    with pytest.raises(InputError, match=r"points|positive"):
        build("sqg", parameters, SIX_HOURS)


TINY = """
system:
  parameters:
    points: 32
    model_points: 16
    step_seconds: 7200
    model_step_seconds: 21600
    single_precision: false
nature: {spin_up: 10}
experiment: {realizations: 2, cycles: 8}
filter: {members: 8}
reanalysis: {cycles: 24, segment_cycles: 24}
tuning: {candidates: 1, realizations: 1}
ranking:
  members: [8]
  forecast_cycles: 2
  cold_start: false
  methods: {letkf_noise_rtps: false, letkf_drag_rtps: false, letkf_gharamti: false}
"""


@pytest.mark.long
def test_a_tiny_make_sqg_draws_its_maps(tmp_path):
    config = str(REPOSITORY / "config/sqg.yaml")
    Folder(tmp_path, TINY).modelerror("run", "-c2", "--configfile", config, "mine.yaml")
    page = (tmp_path / "results/sqg/report.html").read_text()
    for words in (
        "last cycle of the first OSSE",
        "each band of wave numbers",
        "Additive noise over RTPS",
    ):
        assert words in page
    ranking = xr.load_dataset(tmp_path / "results/sqg/ranking.nc").isel(members=0)
    with xr.open_dataset(
        next(tmp_path.glob("results/sqg/nature/ranking*")), decode_times=False
    ) as nature:
        truth = nature["x"][8].values.reshape(2, 16, 16)
    assert_allclose(ranking["last_truth"].sel({"method": "letkf"}), truth, atol=1e-12)
    assert ranking["variable"].values.tolist() == ["theta_0", "theta_1"]
    assert not ranking["diverged"].any()
