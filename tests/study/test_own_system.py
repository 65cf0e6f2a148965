"""A user's system in the workflow."""

import re
import shutil
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror import InputError
from modelerror.base.settings import ALPHA
from modelerror.study.config.reader import load, load_run
from modelerror.study.plan import cost, paths, sweeps
from modelerror.study.plan.settings import method_of, parameter_set_of, reanalysis_of, runs_of
from tests.folders import REPOSITORY, Folder

SYSTEM = """
import numpy as np

class Pushed:
    '''Two hidden values, then a ring that nature pushes along and the model does not.'''

    def __init__(self, interval, push=0.0, sites=5, alpha=1, kind="plain", fast=False):
        self.push, self.sites = push, sites

    def start(self, rng):
        return rng.normal(size=2 + self.sites)

    def resolved(self, state):
        return state[2:]

    def nature(self, state):
        return np.concatenate([state[:2], self.model(state[2:]) + self.push])

    def model(self, states):
        return np.roll(states, 1, axis=-1)
"""
MORE = """
import numpy as np

class Speeds:
    positions = [*range(10), 3, 9]

    def observe(self, states):
        wind = states[..., :10]
        return np.concatenate([wind + 0.02 * wind**2, states[..., [15, 21]]], axis=-1)

class Shift:
    def __init__(self, kelvin=0.0, steps=1, push=0.0, kind="plain"):
        self.shifts = [kelvin / steps for _ in range(steps)]

    def correct(self, ensemble, noise, observations):
        ensemble[:, 12:] += sum(self.shifts)
        return ensemble
"""
SEASONS = """
import numpy as np

class Seasons:
    def __init__(self, interval): ...

    def start(self, rng):
        return np.zeros(2)

    def nature(self, state, time):
        return self.model(state, time)

    def model(self, states, time):
        return 0 * states + [90, 0] + np.array([0.06, 0.001]) * np.sin(time / 5000)
"""


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def read(text="", source=SYSTEM, parameters="{}", over="{}", methods="etkf_tv"):
        (tmp_path / "pushed.py").write_text(source)
        (tmp_path / "more.py").write_text(MORE)
        (tmp_path / "mine.yaml").write_text(
            f"system: {{name: 'pushed:Pushed', parameters: {parameters}}}\n"
            f"sweeps: {{mine: {{methods: {methods}, over: {over}}}}}\n{text}"
        )
        return load_run(REPOSITORY, ["mine.yaml"], [])

    yield read
    for module in ("pushed", "more"):
        sys.modules.pop(module, None)


def test_the_papers_defaults_stay_behind(read):
    config = read()
    assert (config.outputs, list(config.sweeps)) == (["sweeps"], ["mine"])
    assert (config.observations.count, config.ranking.couplings) == (5, None)


def test_parameters_arrive_with_their_types(read):
    config = read(parameters="{push: 2, kind: 07, fast: true}", over="{sites: [6, 7]}")
    given = parameter_set_of(config, paths.label(config, {"sites": 6.0})).nature
    assert repr(given) == "{'push': 2.0, 'kind': '07', 'fast': True, 'sites': 6}"


def test_each_value_has_its_own_parameter_set_and_the_filters_keys_share_one(read):
    config = read(over="{push: [0, -2], system.alpha: 3, filter.alpha: [1, 2]}")
    boxes = [path.split("/mine/")[1][:-3] for path in sweeps.batches_of(config, "mine")]
    found = [sweeps.osse_inputs(config, "mine", box)["statistics"].split("/")[-1] for box in boxes]
    assert set(found) == {"base~alpha~3~push~-2.nc", "base~alpha~3.nc"}
    points = [
        (settings["runs"].parameter_set.nature, method.value(ALPHA))
        for settings in (sweeps.osse(config, "mine", box).settings for box in boxes)
        for method in settings["methods"]
    ]
    natures = {"alpha": 3, "push": -2}, {"alpha": 3}
    assert len(points) == 4
    assert all((nature, alpha) in points for nature in natures for alpha in (1, 2))


def test_lorenz96_takes_its_parameters_either_way():
    assert dict(load(arguments=["system={parameters: {forcing: 8}}"])) == dict(
        load([], ["nature={forcing: 8}"])
    )
    config = load(arguments=["sweeps={mine: {methods: etkf, over: {forcing: [8, 10]}}}"])
    assert [paths.label(config, {"forcing": f}) for f in (8, 10)] == ["h1~forcing~8", "h1"]


def test_positions_give_the_distances(read):
    placed = SYSTEM + "    positions = [[0, 0], [3, 4], [9, 0], [0, 9], [5, 0]]\n"
    config = read(source=placed + "    period = [10, None]\n")
    geometry = parameter_set_of(config, "base").dynamics().state.geometry
    assert geometry.distances(np.array([0]))[:, 0].tolist() == [0, 5, 1, 9, 5]


def test_lengths_in_cycles_are_those_in_days():
    in_days = "experiment={days: 5}", "reanalysis={years: 1, segment_days: 10, interval: 0.05}"
    in_cycles = (
        "experiment={cycles: 40}",
        "reanalysis={cycles: 1460, segment_cycles: 40, interval: 0.05}",
    )
    one = load(arguments=[*in_days, "nature={spin_up: 5}", "ranking={forecast_days: 1}"])
    other = load(
        arguments=[*in_cycles, "nature={spin_up_cycles: 200}", "ranking={forecast_cycles: 8}"]
    )
    assert runs_of(one, "h1", "ranking") == runs_of(other, "h1", "ranking")
    assert reanalysis_of(one, "h1") == reanalysis_of(other, "h1")
    assert load(arguments=[*in_cycles, "experiment={days: 1}"]).run_cycles == 8
    for key in ("segment_cycles", "segment_days"):
        continuous = load(arguments=[*in_cycles, f"reanalysis={{{key}: null}}"])
        assert reanalysis_of(continuous, "h1").runs.cycles == 1460


def test_each_variance_stays_with_its_site(read):
    network = cost.network(runs_of(read("observations: {sites: [4, 0], variance: [1, 2]}"), "base"))
    assert dict(zip(network.sites, network.variance, strict=True)) == {4: 1, 0: 2}


SHIFT = "treatments: {shift: 'more:Shift'}\n"


def test_a_treatments_keywords_arrive_with_their_types(read):
    config = read(SHIFT + "filter: {kelvin: 2, kind: 07}")
    assert repr(method_of(config, "etkf_shift", {"steps": 3.0}).keywords) == (
        "{'kelvin': 2.0, 'steps': 3, 'kind': '07'}"
    )
    assert method_of(config, "etkf_tv").keywords == {}


def test_a_name_that_the_system_has_too_is_the_systems_unless_marked(read):
    with pytest.warns(UserWarning, match="write filter.push or system.push"):
        config = read(SHIFT, over="{push: 1, filter.push: [2, 3]}", methods="etkf_shift")
    boxes = [path.split("/mine/")[1][:-3] for path in sweeps.batches_of(config, "mine")]
    settings = [sweeps.osse(config, "mine", box).settings for box in boxes]
    assert all(each["runs"].parameter_set.nature == {"push": 1} for each in settings)
    assert [each["methods"][0].keywords for each in settings] == [{"push": 2}, {"push": 3}]


def test_a_parameter_that_is_a_word_can_be_swept(read):
    config = read(over="{kind: [wet, Very dry]}")
    boxes = [path.split("/mine/")[1][:-3] for path in sweeps.batches_of(config, "mine")]
    runs = [sweeps.osse(config, "mine", box).settings["runs"] for box in boxes]
    assert [each.parameter_set.nature["kind"] for each in runs] == ["wet", "Very dry"]


def broken(old, new):
    assert old in SYSTEM
    return {"source": SYSTEM.replace(old, new)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (broken("def nature", "def truth"), "Pushed has no method nature(state)"),
        (broken("1, axis=-1)", "1, axis=-1)[..., 1:]"), "Pushed.nature returned shape (6,)"),
        (broken("states, 1, axis=-1", "states, 1"), "must act on the last axis"),
        (broken("+ self.push", "* np.nan"), "Pushed.nature returned NaN"),
        (broken("size=2 + self.sites", "size=(2, 3)"), "start returned shape (2, 3)"),
        (broken("return np.roll", "np.roll"), "Pushed.nature failed on shape (7,): TypeError"),
        (broken("interval, push", "push"), "unexpected keyword argument 'interval'"),
        (
            {"source": SYSTEM + "    positions = [1, 2]\n"},
            "must be finite, of shape (5,)",
        ),
        ({"parameters": "{pusk: 1}"}, "takes no such parameter; did you mean 'push'"),
        ({"parameters": "{push: lots}"}, "system.parameters.push: 'lots' must be a number"),
        ({"parameters": "{push: .nan}"}, "not NaN"),
        ({"over": "{coupling: 1}"}, "over.coupling: unknown key"),
        ({"over": "{alpha: 1}"}, "write filter.alpha or system.alpha"),
        ({"over": "{sites: [5, -4]}"}, "Pushed.start failed"),
        ({"text": "outputs: [paper, sweeps]"}, "for Lorenz-96 only"),
        ({"text": "nature: {forcing: 3}"}, "nature.forcing is for Lorenz-96"),
        ({"text": "ranking: {couplings: 1}"}, "has no parameter 'coupling'"),
        ({"text": "observations: {sites: [0, 5]}"}, "grid points 0 to 4, not 5"),
        ({"text": "experiment: {cycles: 9, days: 2}"}, "both set it"),
        ({"text": "observations: {variance: [1, 2]}"}, "2 values, for 5 observations"),
        ({"text": "observations: {variance: {u: x}}"}, "observations.variance.u = x"),
        ({"text": "observations: {sites: [1, 1], variance: [1, 2]}"}, "listed twice"),
        ({"text": "observations: {missing: 1}"}, "must be less than 1"),
        ({"text": "observations: {operator: 'more:Speeds'}"}, "the operator failed"),
        (
            {"text": "observations: {variance: [1, 2], count: 2}", "over": "{variance: 1}"},
            "several",
        ),
        (
            {"text": SHIFT + "filter: {kelvn: 1}"},
            "filter.kelvn: unknown key; did you mean 'kelvin'",
        ),
        ({"text": SHIFT + "filter: {kelvin: hot}"}, "filter.kelvin: 'hot' must be a number"),
        ({"text": SHIFT, "over": "{kelvin: 1}"}, "over.kelvin: unknown key"),
        ({"text": SHIFT + "ranking: {methods: {etkf: {kelvin: 1}}}"}, "has no such setting"),
        (
            {"source": SYSTEM + "    variables = {'u': range(7)}\n"},
            "Pushed.variables['u'] must list",
        ),
        ({"text": "observations: {count: 12}"}, "at most the number of grid points, 5"),
    ],
)
def test_faults_are_named_before_any_job(read, changes, message):
    with pytest.raises(InputError) as refusal:
        read(**changes)
    assert message in str(refusal.value)


@pytest.mark.long
def test_a_known_error_is_found_and_an_edit_reruns(tmp_path):
    (tmp_path / "pushed.py").write_text(SYSTEM)
    study = """
        system: {name: "pushed:Pushed"}
        observations: {sites: [0, 1, 3, 4], variance: 0.01}
        readings: {inflate: ensemble, bias_sign: derived}
        reanalysis: {years: 0.5, segment_days: null, inflation: 1, radius: null}
        sweeps: {mine: {methods: etkf_tv, over: {push: [0, 0.5]}}}
    """
    folder = Folder(tmp_path, study)
    folder.run()
    assert folder.sweep()["sigma_clim"].dims == ("push",)
    for parameter_set, push in {"base": 0, "base~push~0.5": 0.5}.items():
        bias = xr.load_dataset(folder.results / f"statistics/{parameter_set}.nc")["x_bias"]
        assert bias.mean() == pytest.approx(push, abs=0.02)
    assert "for Lorenz-96 only" in folder.run("results/tiny/claims.csv", fails=True)
    (tmp_path / "pushed.py").write_text(SYSTEM + "# edited\n")
    assert {"nature", "reanalysis", "osse", "page"} <= folder.planned()


@pytest.mark.long
def test_the_example_goes_to_a_ranking_and_a_report(tmp_path):
    shutil.copytree(REPOSITORY / "examples", tmp_path / "examples")
    (tmp_path / "more.py").write_text(MORE)
    small = """
        outputs: [sweeps, ranking]
        treatments: {shift: "more:Shift"}
        observations: {operator: "more:Speeds", variance: [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0.1, 0.1]}
        reanalysis: {cycles: 600}
        experiment: {realizations: 4}
        sweeps: {drag: false, mine: {methods: etkf_shift, over: {kelvin: [-1, 0], steps: 2}}}
        tuning: {candidates: 4, realizations: 2}
        ranking:
          methods:
            etkf: false
            etkf_tv: false
            letkf: false
            letkf_shift: {kelvin: [-0.1, 0.1], steps: 3}
    """
    folder, files = Folder(tmp_path, small), ["examples/own_system.yaml", "mine.yaml"]
    folder.modelerror("run", "-c2", "--configfile", *files)
    results = tmp_path / "results/own_system"
    sweep = xr.load_dataset(results / "sweeps/mine.nc")
    assert sweep["sigma_clim"].dims == ("variable",)
    shifted, plain = sweep["rmse_by_variable"].sel(variable="temperature").mean("realization")[0]
    assert shifted > 5 * plain

    ranking = xr.load_dataset(results / "ranking.nc").squeeze("members")
    assert_allclose(ranking["rmse"], ranking["rmse_by_variable"].mean("variable"))
    learned, shift, climate = ranking["rmse"].mean("realization").values
    assert learned < shift < climate == pytest.approx(1, abs=0.1)
    assert abs(ranking["kelvin"].sel({"method": "letkf_shift"})) < 0.1
    # The drag is -0.003 u, over a cycle of 6 hours.
    assert ranking["learned"].sel(variable="wind", power=1) == pytest.approx(-0.018, abs=0.005)
    page = re.sub('base64,[^"]*', "", (results / "report.html").read_text())
    assert all(words in page for words in ["RMSE of temperature", "RMSE at cycle 40", "steps = 3"])
    assert not re.search(r"days?\b|years", page)

    (tmp_path / "more.py").write_text(MORE + "# edited\n")
    planned = folder.modelerror("run", "--dry-run", "--configfile", *files, fresh=True)
    assert "output: results/own_system/learned/base.nc" in planned
    assert "output: results/own_system/nature/" not in planned


@pytest.mark.long
def test_seasons_hold_in_restarts_and_forecasts_and_odd_scales_are_said(tmp_path):
    """A perfect model that forgets its start has an error only if it is told the wrong time."""
    (tmp_path / "seasons.py").write_text(SEASONS)
    study = """
        system: {name: "seasons:Seasons"}
        outputs: ranking
        observations: {interval: 3600, variance: 1e6}
        nature: {spin_up_cycles: 9}
        experiment: {cycles: 30}
        ranking: {members: 4, forecast_cycles: 3, methods: {etkf: {}}}
    """
    folder = Folder(tmp_path, study)
    said = folder.run("results/tiny/ranking.nc")
    ranking = xr.load_dataset(folder.results / "ranking.nc").squeeze("members")
    assert ranking["forecast_rmse"].sel({"method": "etkf"}).max() < 1e-6
    assert ranking["rmse"].sel({"method": "climatology"}).mean() == pytest.approx(0.9, abs=0.1)
    assert said.count("warning: the grid points differ widely in scale") == 1
    assert "Set start_std" in ranking.attrs["warnings"]
