"""All that is known of a treatment comes from its declaration."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import xarray as xr
from numpy.testing import assert_allclose

from modelerror.base.errors import InputError
from modelerror.evaluation.twin.osse import score
from modelerror.study.config.reader import load
from modelerror.study.plan.settings import method_of
from modelerror.treatments.catalogue import built_in_treatments, method_named
from tests.folders import REPOSITORY, SWEEP, Folder

TREATMENTS = {name: each for name, each in built_in_treatments().items() if name}
WITH_OWN_SETTINGS = [name for name in TREATMENTS if method_named(f"etkf_{name}").own_settings]


@pytest.mark.parametrize("name", TREATMENTS)
def test_a_treatment_lies_in_the_module_of_its_name_and_gives_its_source(name):
    treatment = TREATMENTS[name]
    assert treatment.__module__ == f"modelerror.treatments.{name}"
    assert all(vars(treatment).get(key) for key in ("__doc__", "label", "source"))


@pytest.mark.parametrize("name", ["noise", *WITH_OWN_SETTINGS])
def test_neutral_settings_give_the_plain_filter_and_others_do_not(twin, system, name):
    plain = method_named("etkf", members=20, inflation=0.2, radius=3)
    treated = method_named(f"etkf_{name}", members=20, inflation=0.2, radius=3)
    settings = [each for each in TREATMENTS[name].settings if each.neutral is not None]
    neutral = treated.with_settings({each.name: each.neutral for each in settings})
    active = treated.with_settings({each.name: sum(each.search) / 2 for each in settings})
    expected, same, other = score(twin, [plain, neutral, active], system, 1.0)["rmse"]
    assert_allclose(same, expected, rtol=1e-9)
    assert other != pytest.approx(expected, rel=1e-4)


def test_a_settings_own_name_wins_over_its_alias_and_reaches_no_other_method():
    config = load(arguments=["filter={alpha: 0.5, damping_rate: 0.02}"])
    drag, tv = method_of(config, "letkf_drag"), method_of(config, "letkf_tv")
    assert drag.value(drag.setting("damping_rate")) == 0.02
    assert tv.value(tv.setting("error_amplitude")) == 0.5


def test_a_value_outside_the_declared_limits_is_refused():
    with pytest.raises(InputError, match=r"damping_rate.*must lie between"):
        load(arguments=["filter={damping_rate: -1}"])


def test_auto_tunes_over_the_declared_ranges():
    ranking = load(arguments=["ranking={methods: {letkf_tv: auto}}"]).ranking
    ranges = ranking.methods["letkf_tv"].model_dump(exclude_none=True)
    assert ranges == {"inflation": [0, 0.5], "radius": [1, 30], "alpha": [0.1, 2]}


@pytest.mark.long
def test_the_method_in_the_docs_needs_no_file_but_its_own(tmp_path):
    page = (REPOSITORY / "CONTRIBUTING.md").read_text()
    code, test = re.findall(r"(?s)```python\n(.*?)```", page)
    shutil.copytree(REPOSITORY / "src", tmp_path / "src")
    for name in ("Snakefile", "workflow", "profiles", "envs"):
        (tmp_path / name).symlink_to(REPOSITORY / name)
    (tmp_path / "src/modelerror/treatments/relative_noise.py").write_text(code)
    (tmp_path / "test_new.py").write_text(test)
    source = {"PYTHONPATH": str(tmp_path / "src")}
    command = [sys.executable, "-m", "pytest", "test_new.py"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | source, check=True)
    sweep = "sweeps: {mine: {methods: [etkf, etkf_relative_noise], over: {relative_std: [0, 0.1]}}}"
    Folder(tmp_path, sweep).run(SWEEP, env=source)
    plain, treated = xr.load_dataset(tmp_path / SWEEP)["rmse"].values
    assert_allclose(treated[0], plain[0], rtol=1e-9)
    assert treated[1] != pytest.approx(plain[1], rel=1e-4)
