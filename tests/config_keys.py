"""Another value for each key of the config, and the keys that each rule really takes."""

import re
from functools import cache

from modelerror.base.errors import InputError
from modelerror.study.config.reader import load
from modelerror.study.jobs.plain_data import stored_parameters
from modelerror.study.plan.rerun import plan_of
from tests.folders import REPOSITORY

# The keys that a sweep can vary.
SCORED = {
    "seed": 7,
    "nature.slow_sites": 24,
    "nature.fast_per_slow": 5,
    "nature.forcing": 9,
    "nature.coupling": 0.5,
    "nature.time_ratio": 8,
    "nature.amplitude_ratio": 8,
    "nature.time_step": 0.0025,
    "nature.spin_up": 3,
    "nature.spin_up_cycles": 100,
    "system.parameters.forcing": 8,
    "observations.count": 9,
    "observations.sites": [0, 5, 7],
    "observations.every": 2,
    "observations.variance": 1.5,
    "observations.missing": 0.3,
    "observations.operator": "tests.config_keys:Squares",
    "observations.interval": 0.05,
    "filter.members": 16,
    "filter.inflation": 0.3,
    "filter.radius": None,
    "filter.alpha": 0.5,
    "filter.relaxation": 0.3,
    "filter.memory": 0.3,
    "filter.noise_std": 0.2,
    "filter.noise_length": 2,
    "filter.degree": 2,
    "filter.outlier_threshold": 2,
    "reanalysis.method": "letkf_noise",
    "reanalysis.years": 0.08,
    "reanalysis.cycles": 90,
    "reanalysis.segment_days": None,
    "reanalysis.segment_cycles": 25,
    "reanalysis.inflation": 0.3,
    "reanalysis.inflate": "ensemble",
    "reanalysis.radius": None,
    "reanalysis.interval": 0.05,
    "reanalysis.members": 16,
    "reanalysis.screen": 1.01,
    "reanalysis.perfect": True,
    "experiment.days": 2,
    "experiment.cycles": 10,
    "experiment.start_std": 0.5,
    "readings.inflate": "ensemble",
    "readings.bias_sign": "derived",
    "readings.taper": "gaussian",
    "readings.ensrf_gain": "mean_only",
    "readings.tc_alpha": "linear",
    "readings.first_ensemble": "climate",
    "readings.score": "root_mean_square",
}
OTHERS = {
    "preview": False,
    "experiment.realizations": 3,
    "readings.lyapunov": "full",
    "sweeps.alpha.over.alpha": [0.3],
    "sweeps.tuned.tune.etkf_tv.alpha": [0.3, 3],
    "lyapunov.steps": 100,
    "lyapunov.spectra": [3],
    "diagnostics.interval_multiples": [1, 3],
    "diagnostics.trace_cycles": 9000,
    "diagnostics.long_days": 20,
    "sensitivity.realizations": 1,
    "sensitivity.alphas": [0.7],
    "tuning.candidates": 3,
    "tuning.realizations": 3,
    "tuning.widen": False,
    "ranking.methods.etkf_tv.alpha": [0.2, 1],
    "ranking.members": [8],
    "ranking.forecast_days": 3,
    "ranking.cold_start": True,
    "smoothing.lags": [0, 3],
    "smoothing.lag": 3,
    "smoothing.memories": [0.1],
    "rivers.address": "http://127.0.0.1",
    "rivers.gauges.A273011002.test_from": 2012,
    "rivers.gauges.A273011002.development": False,
    "rivers.members": 10,
    "compare.rankings": ["other"],
}
_FILES = [REPOSITORY / f"config/{name}.yaml" for name in ("quick", "rivers", "smoothing/lorenz96")]
_TUNED_SWEEP = "sweeps={tuned: {methods: etkf_tv, tune: {etkf_tv: {alpha: [0.1, 1]}}}}"
_JOB = {"parameter_set": "h1", "gauge": "A273011002", "members": "24", "multiple": "2"}
# The wildcards of some jobs of each rule that has more than those.
_JOBS = {
    "nature": [
        {"stream": stream, "interval": "0.025"}
        for stream in ("experiment", "reanalysis", "ranking", "training", "long")
    ],
    "learn": [{"estimate": "learned"}],
    "osse": [
        {"sweep": "alpha", "box": "etkf_tc+ensrf+letkf_augmented_rtps"},
        {"sweep": "tuned", "box": "etkf_tv"},
    ],
    "sweep": [{"sweep": "alpha"}],
    "figure": [{"figure": "ranking"}],
    "exponents": [{"reading": "slow"}],
    "sensitivity_test": [{"group": "climate"}],
    "variant": [{"label": "continuous-1"}, {"label": "as_configured"}],
    "entry": [{"method": "etkf_tv"}],
    "made_by": [{"method": "etkf"}],
    "table": [{"scores": "ranking"}],
    "flow_forecasts": [{"model": "plain"}],
}


class Squares:
    positions = [0, 9, 18, 27]

    def observe(self, states):
        return states[..., self.positions] ** 2 / 10


def as_argument(key, value):
    """Spell a dotted key as `--config` takes it."""
    first, *inner = key.split(".")
    text = "null" if value is None else repr(value)
    return f"{first}={''.join(f'{{{each}: ' for each in inner)}{text}{'}' * len(inner)}"


def declared():
    """Return the `config_keys` of each rule."""
    text = "".join(path.read_text() for path in sorted(REPOSITORY.glob("workflow/rules/*.smk")))
    rules = re.findall(r"(?s)rule (\w+):\n.*?config_keys=(.*?),\n        (?:\w+=)", text)
    return {rule: " ".join(re.findall(r'"(.*?)"', keys)).split() for rule, keys in rules}


@cache
def _config(*arguments):
    return load(_FILES, ["outputs=sweeps", _TUNED_SWEEP, *arguments])


def _settings(config, rule):
    plan, found = plan_of(rule), []
    for own in _JOBS.get(rule, [{}]):
        wildcards = {k: v for k, v in (_JOB | own).items() if k in plan.__annotations__}
        found.append(stored_parameters(plan(config, **wildcards).settings))
    return found


def taken_by(rule):
    """List the keys whose change changes the rule's params."""
    usual, keys = _settings(_config(), rule), []
    for key, value in (SCORED | OTHERS).items():
        try:
            if _settings(_config(as_argument(key, value)), rule) != usual:
                keys.append(key)
        except (InputError, KeyError):  # as the paper's rules do with another system
            continue
    return keys
