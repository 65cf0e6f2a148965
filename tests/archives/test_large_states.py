"""Blocks, Dask, and local filters on many sites."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modelerror import InputError, estimate, perturb, twin_experiment
from modelerror.archives.compute import model_errors, screening, solvers
from modelerror.assimilation.cycle import Filter
from modelerror.assimilation.schemes import localization
from modelerror.assimilation.treatment import BaseTreatment
from modelerror.base.kernels.noise import Noise
from modelerror.estimation.files.read_statistics import statistics_in
from modelerror.estimation.files.write_statistics import statistics_dataset
from modelerror.estimation.statistics import source
from modelerror.study.config.reader import load
from modelerror.study.plan import sweeps
from modelerror.systems import geometry
from modelerror.treatments.catalogue import method_named
from tests import textbook
from tests.centres import run
from tests.folders import Folder
from tests.problems import problem_of
from tests.reanalyses import covariance_of, flat, reanalysis


@pytest.fixture
def in_blocks(monkeypatch):
    def cut():
        monkeypatch.setattr(solvers, "WHOLE_LIMIT", 10)
        monkeypatch.setattr(solvers, "BLOCK_VALUES", 13)
        monkeypatch.setattr(source, "VALUES_AT_ONCE", 200)
        monkeypatch.setattr(screening, "_VALUES_AT_ONCE", 200)
        monkeypatch.setattr(model_errors, "VALUES_AT_ONCE", 25)

    return cut


@pytest.mark.parametrize("times", [30, 150])
def test_blocks_give_the_modes_of_the_whole(times, in_blocks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = reanalysis(times, noise=0.3)
    members = (0 * data).isel(time=[0]).expand_dims(member=3)
    whole = estimate(data).isel(mode=slice(4))
    draws = perturb(members, whole, seed=0, centre=True)
    in_blocks()
    data.to_netcdf("in.nc")
    run("estimate in.nc --rank 4 -o out.nc")
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), found := estimate(data, rank=4))
    scale, modes = np.outer(*[flat(data).std(axis=0)] * 2), flat(whole, ["t_factor", "q_factor"])
    apart = ~np.eye(len(scale), dtype=bool)
    assert_allclose(
        (covariance_of(found) / scale)[apart], (modes.T @ modes / scale)[apart], atol=1e-4
    )
    assert_allclose(np.diag(covariance_of(found)), flat(data).var(axis=0, ddof=1))
    xr.testing.assert_allclose(perturb(members, whole, seed=0, centre=True), draws)


def test_a_lazy_array_is_read_in_pieces(in_blocks):
    dask = pytest.importorskip("dask")
    data, computed = reanalysis(30, noise=0.3)["q"], []

    def scheduler(graph, keys, **options):
        """Sees all that one computation returns, however small its chunks are."""
        results = dask.get(graph, keys, **options)
        computed.append(sum(np.size(chunk) for chunk in dask.core.flatten(results, list | tuple)))
        return results

    in_blocks()
    with dask.config.set(scheduler=scheduler):
        found = estimate(data.chunk(time=5, level=2))
    xr.testing.assert_identical(found, estimate(data))
    assert 0 < max(computed) <= source.VALUES_AT_ONCE < data.size / 5


def test_two_workers_give_the_same(in_blocks, tmp_path):
    distributed = pytest.importorskip("distributed")
    reanalysis(30, noise=0.3).to_netcdf(tmp_path / "in.nc")
    in_blocks()
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        found = estimate(tmp_path / "in.nc", scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 10
    xr.testing.assert_allclose(found, estimate(tmp_path / "in.nc"), rtol=1e-10)


@pytest.mark.parametrize("name", ["letkf", "ensrf"])
@pytest.mark.parametrize("taper", ["gaspari_cohn", "gaussian"])
@pytest.mark.parametrize("gaps", [[], [0, 5, 6, 22]])
def test_neighbour_lists_on_a_cylinder_give_the_dense_equations(
    random, monkeypatch, name, taper, gaps
):
    monkeypatch.setattr(geometry, "_FEW_PAIRS", 0)
    places = geometry.Points(random.uniform(-9, 21, (45, 2)), np.array([12, np.inf]))
    observed, x, y = np.arange(0, 45, 2), random.normal(size=(47, 9)), random.normal(size=23)
    weights = np.vstack(
        [localization.weights(places.distances(observed), 2, taper), np.ones((2, 23))]
    )
    y[gaps], problem = np.nan, problem_of(np.copy, observed, places)
    problem = replace(problem, network=replace(problem.network, missing=len(gaps) / 23))
    parameters = BaseTreatment(None, None)
    parameters.parameters = x[None, 45:].copy()
    method, noise = method_named(name, radius=2, taper=taper), Noise(0, "", [0])
    run = Filter(method, problem, x[None, :45], noise, parameters)
    run.step(y[None])
    there, more = ~np.isnan(y), [1.0] if name == "ensrf" else []
    expected = getattr(textbook, name)(x, y[there], observed[there], 0.5, weights[:, there], *more)
    assert_allclose(np.vstack([run.ensemble[0], parameters.parameters[0]]), expected, atol=1e-10)


def test_a_low_rank_p_m_keeps_each_variance_and_the_leading_modes(random):
    made = random.normal(size=(300, 3)) @ random.normal(size=(3, 90)) + 0.1 * random.normal(
        size=(300, 90)
    )
    spread = statistics_in(statistics_dataset(made, dense_limit=0)).spread
    root = spread.colour(np.eye(spread.white((1, 90, 1))[1])[None])[0]
    assert_allclose((root**2).sum(axis=1), made.var(axis=0, ddof=1))
    assert_allclose(root @ root.T, np.cov(made.T), atol=0.005)


def wide(methods, **more):
    start = np.sin(np.arange(20_000.0))
    small = {"realizations": 1, "segments": 1, "cycles": 6, "spin_up": 0, "variance": 0.1}
    settings = {"members": 8, "radius": 2} | more
    return twin_experiment(
        lambda x: x, lambda x: x + 0.1, start, methods=methods, settings=settings, **small
    )


def test_twenty_thousand_sites_hold_nothing_square():
    tracemalloc.start()
    found = wide(["letkf_tv", "ensrf"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2  # an eighth of one matrix
    assert (found["rmse"] * found["sigma_clim"] < 0.4).all()
    assert "covariance" not in found


@pytest.mark.parametrize(
    ("method", "more", "message"),
    [
        ("etkf_tv", {}, "Use letkf_tv"),
        ("letkf_sqrt", {}, "use letkf_tv"),
        ("letkf", {"radius": None}, "smaller radius"),
    ],
)
def test_past_a_limit_the_method_that_would_do_is_named(method, more, message):
    with pytest.raises(InputError, match=message):
        wide([method], **more)


@pytest.mark.long
def test_twenty_thousand_sites_in_the_workflow(tmp_path):
    study = """
        nature: {slow_sites: 20000, fast_per_slow: 2, spin_up: 1}
        observations: {count: 10000}
        readings: {inflate: ensemble}
        filter: {inflation: 0.1}
        reanalysis: {method: letkf, years: 0.01, inflation: 0.1}
        experiment: {realizations: 1}
        sweeps: {mine: {methods: letkf_tv}}
    """
    folder = Folder(tmp_path, study)
    folder.run("results/tiny/sweeps/mine.nc")
    assert folder.sweep()["rmse"] < 0.4
    assert_array_equal(
        xr.load_dataset(folder.results / "statistics/h1.nc")["x_factor"].shape, [20, 20_000]
    )
    with pytest.raises(InputError, match="Use letkf with a radius"):
        sweeps.osse(load([tmp_path / "mine.yaml"]), "mine", "etkf")
