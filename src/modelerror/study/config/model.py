"""Every config key, with its meaning, default and limits. The defaults are the paper's set-up."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from modelerror.base.errors import normalize_name
from modelerror.base.long_names import DAYS_PER_TIME_UNIT, DAYS_PER_YEAR
from modelerror.base.settings import (
    ALPHA,
    DEGREE,
    INFLATION,
    LAG,
    MEMORY,
    NOISE_LENGTH,
    NOISE_STD,
    OUTLIER_THRESHOLD,
    RADIUS,
    RELAXATION,
    Setting,
)
from modelerror.study.figures.paper import PAPER_METHODS

PAPER_SYSTEM = "lorenz96"
SPIN_UP_KEYS = {"spin_up", "spin_up_cycles"}  # those of `nature` that any system has
# Each length, by section, in time and in cycles.
LENGTHS = [
    ("nature", "spin_up", "spin_up_cycles"),
    ("experiment", "days", "cycles"),
    ("reanalysis", "years", "cycles"),
    ("reanalysis", "segment_days", "segment_cycles"),
    ("ranking", "forecast_days", "forecast_cycles"),
]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _points(values: list) -> list:
    return sorted(set(values), key=lambda value: math.inf if value is None else value)


def _unique(values: list) -> list:
    return list(dict.fromkeys(values))


def _plain_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"\w([\w.+ -]{0,58}\w)?", name) or len(name.encode()) > 120:
        raise ValueError(
            "a name is up to 60 letters, digits, '_', '.', '+', '-' or spaces, starts and ends "
            "with a letter or digit, and stays inside results/"
        )
    return name


def _label(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise ValueError("a treatment's name is up to 40 letters, digits or '_', from a letter on")
    return name


def _ends(values: list) -> list:
    if len(values) > 2:
        raise ValueError("a range is [low, high], or one fixed value")
    return [min(values), max(values)]


def _word(value: Any) -> Any:
    return normalize_name(value) if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """`1e6` is a whole number."""
    written = isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d\d?", value)
    return float(value) if written else value


_LIST = BeforeValidator(_listed), Field(min_length=1, max_length=1000)
_POINTS, _UNIQUE = AfterValidator(_points), AfterValidator(_unique)
_WORD, _WHOLE = BeforeValidator(_word), BeforeValidator(_whole)


def _limited(setting: Setting) -> Any:
    assert setting.limits is not None
    return Field(ge=setting.limits[0], le=setting.limits[1])


Whole = Annotated[int, _WHOLE]
Name = Annotated[str, AfterValidator(_plain_name)]
MethodName = Annotated[str, _WORD]
Inflation = Annotated[float, _limited(INFLATION)]
Radius = Annotated[float, Field(gt=0, le=1e6)]
Alpha = Annotated[float, _limited(ALPHA)]
Members = Annotated[int, Field(ge=2, le=10_000), _WHOLE]
Variance = Annotated[float, Field(gt=0, le=1e60)]
Coupling = Annotated[float, Field(ge=0, le=1000)]
Relaxation = Annotated[float, _limited(RELAXATION)]
Lag = Annotated[int, _limited(LAG), _WHOLE]
Memory = Annotated[float, _limited(MEMORY)]
NoiseLength = Annotated[float, _limited(NOISE_LENGTH)]
NoiseStd = Annotated[float, _limited(NOISE_STD)]
Interval = Annotated[float, Field(gt=0, le=1e12)]
Cycles = Annotated[int, Field(ge=1, le=10**9), _WHOLE]
Step = Annotated[int, Field(ge=1, le=10**6), _WHOLE]
Days = Annotated[float, Field(gt=0, le=1e6)]
Realizations = Annotated[int, Field(ge=1, le=1_000_000), _WHOLE]
Steps = Annotated[int, Field(ge=20, le=10**9), _WHOLE]
Inflate = Annotated[Literal["gain", "ensemble"], _WORD]
_ONE_VARIANCE = TypeAdapter[float](Variance)


def _one_or_several(value: Any, _: Any) -> Any:
    """By the form that was written, so that a fault is named once, and not for each form."""
    if isinstance(value, dict):
        return TypeAdapter(dict[str, Variance]).validate_python(value)
    if isinstance(value, list):
        return TypeAdapter(Annotated[list[Variance], Field(min_length=1)]).validate_python(value)
    return _ONE_VARIANCE.validate_python(value)


def _one_or_by_variable(value: Any, _: Any) -> Any:
    if isinstance(value, dict):
        return TypeAdapter(Annotated[dict[str, Step], Field(min_length=1)]).validate_python(value)
    return TypeAdapter(Step | None).validate_python(value)


def _key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, validate_default=True, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _empty(cls, given: Any) -> Any:
        return {} if given is None else given


def _system_name(name: str) -> str:
    return name if {":", "."} & set(name) else normalize_name(name).replace("lorenz_", "lorenz")


class SystemSection(Section):
    name: Annotated[str, AfterValidator(_system_name)] = _key(
        PAPER_SYSTEM, "a built-in system, or your own as module:Class"
    )
    parameters: Annotated[dict[str, Any], BeforeValidator(lambda given: given or {})] = _key(
        {}, "keywords of the system's constructor"
    )


class NatureSection(Section):
    slow_sites: Whole = _key(36, "N, the grid points that the model resolves", ge=4, le=200_000)
    fast_per_slow: Whole = _key(10, "J, fast grid points under each slow one", ge=1, le=1000)
    forcing: float = _key(10, "F", ge=-1000, le=1000)
    coupling: Coupling = _key(1, "h, which sets the size of the model error")
    time_ratio: float = _key(10, "c, how much faster the fast scale is", gt=0, le=1000)
    amplitude_ratio: float = _key(10, "b, how much smaller the fast scale is", gt=0, le=1000)
    time_step: float = _key(0.005, "RK4 step; one time unit is 5 days", ge=1e-6, le=1)
    spin_up: float = _key(50, "time units discarded before a nature run", ge=0, le=1e4)
    spin_up_cycles: Annotated[int, Field(ge=0, le=10**9), _WHOLE] | None = _key(
        None, "or that in cycles"
    )


class ObservationsSection(Section):
    count: Whole = _key(12, "equally spaced observed grid points, from grid point 0", ge=1)
    sites: (
        Annotated[
            list[Annotated[int, Field(ge=0), _WHOLE]], BeforeValidator(_listed), Field(min_length=1)
        ]
        | None
    ) = _key(None, "the observed grid points, numbered from 0, in place of count")
    every: Annotated[Step | dict[str, Step] | None, WrapValidator(_one_or_by_variable)] = _key(
        None,
        "or every so many points along each axis: one number, or one for each observed variable",
    )
    variance: Annotated[
        Variance | list[Variance] | dict[str, Variance], WrapValidator(_one_or_several)
    ] = _key(0.5, "R, in the state's units: one for all, for each observation, or by variable")
    missing: float = _key(0, "the share that is absent in each cycle, drawn anew", ge=0, lt=1)
    operator: str | None = _key(None, "your own observation operator, as module:Class")
    interval: Interval = _key(0.025, "τ, time between analyses: a multiple of the time step")

    @model_validator(mode="after")
    def _sites_in_order(self) -> Self:
        """Where a list of variances or an operator goes with them, they stay as written."""
        if self.sites and self.operator is None and not isinstance(self.variance, list):
            self.sites = _points(self.sites)
        return self


class FilterSection(Section):
    members: Members = _key(72, "k, the ensemble size")
    inflation: Inflation = _key(0.9, INFLATION.meaning)
    radius: Radius | None = _key(3, f"{RADIUS.meaning}; null is no localization")
    alpha: Alpha = _key(ALPHA.default, ALPHA.meaning)
    relaxation: Relaxation = _key(RELAXATION.default, RELAXATION.meaning)
    memory: Memory = _key(MEMORY.default, MEMORY.meaning)
    noise_std: NoiseStd = _key(NOISE_STD.default, NOISE_STD.meaning)
    noise_length: NoiseLength = _key(NOISE_LENGTH.default, NOISE_LENGTH.meaning)
    degree: Annotated[int, _limited(DEGREE), _WHOLE] = _key(DEGREE.default, DEGREE.meaning)
    outlier_threshold: Annotated[float, _limited(OUTLIER_THRESHOLD)] | None = _key(
        None, OUTLIER_THRESHOLD.meaning
    )


class FilterWithKeywords(FilterSection):
    """Any further key is a setting that a treatment names itself."""

    model_config = ConfigDict(extra="allow")


class ReanalysisSection(Section):
    method: MethodName = _key("etkf", "any method")
    years: float = _key(10, "length, rounded up to whole segments", gt=0, le=10_000)
    cycles: Cycles | None = _key(None, "or that in cycles")
    segment_days: Days | None = _key(30, "restart this often; null is one continuous run")
    segment_cycles: Cycles | None = _key(None, "or that in cycles")
    inflation: Inflation = _key(0.9, "δ of the reanalysis")
    radius: Radius | None = _key(3, "r of the reanalysis")
    interval: Interval | None = _key(None, "τ_r; null is observations.interval")
    members: Members | None = _key(None, "k of the reanalysis; null is filter.members")
    screen: Annotated[float, Field(gt=1)] | None = _key(
        4, "drop a segment whose RMS increment is over this many times the median; null keeps all"
    )


class ExperimentSection(Section):
    realizations: Realizations = _key(200, "runs that each point of a sweep averages")
    days: Days = _key(30, "length of a run, rounded to whole cycles")
    cycles: Cycles | None = _key(None, "or that in cycles")
    start_std: Annotated[float, Field(gt=0, le=1e30)] | None = _key(
        None, "error and spread at the start; null is 1, or 0.3 σ_clim for named variables"
    )


class ReadingsSection(Section):
    inflate: Inflate = _key("gain", "what δ inflates")
    bias_sign: Annotated[Literal["printed", "derived", "none"], _WORD] = _key(
        "printed", "subtract the mean increment, add it, or leave it out"
    )
    taper: Annotated[Literal["gaspari_cohn", "gaussian"], _WORD] = _key(
        "gaspari_cohn", "Ω(r): r is its half-width, or its standard deviation"
    )
    lyapunov: Annotated[Literal["slow", "full"], _WORD] = _key(
        "slow", "exponents of the slow equation, or of the coupled system"
    )
    ensrf_gain: Annotated[Literal["shared", "mean_only"], _WORD] = _key(
        "shared", "whether the EnSRF's inflated gain updates its deviations too"
    )
    tc_alpha: Annotated[Literal["squared", "linear"], _WORD] = _key(
        "squared", "whether ETKF-TC adds α² P_m or α P_m"
    )
    first_ensemble: Annotated[Literal["near_truth", "climate"], _WORD] = _key(
        "near_truth", "the truth plus noise, or states of the model's own climate"
    )
    score: Annotated[Literal["mean_rms", "root_mean_square"], _WORD] = _key(
        "mean_rms", "time mean of the RMS error, or root of the time-mean square"
    )


class SweepGrid(Section):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[list[float], *_LIST, _POINTS]] = Field(init=False)

    inflation: Annotated[list[Inflation], *_LIST, _POINTS] | None = None
    radius: Annotated[list[Radius | None], *_LIST, _POINTS] | None = None
    alpha: Annotated[list[Alpha], *_LIST, _POINTS] | None = None
    members: Annotated[list[Members], *_LIST, _POINTS] | None = None
    variance: Annotated[list[Variance], *_LIST, _POINTS] | None = None
    coupling: Annotated[list[float], *_LIST, _POINTS] | None = None
    relaxation: Annotated[list[Relaxation], *_LIST, _POINTS] | None = None
    memory: Annotated[list[Memory], *_LIST, _POINTS] | None = None
    noise_std: Annotated[list[NoiseStd], *_LIST, _POINTS] | None = None
    noise_length: Annotated[list[NoiseLength], *_LIST, _POINTS] | None = None

    @model_validator(mode="after")
    def _given_keys_have_values(self) -> Self:
        for key in self.model_fields_set:
            if getattr(self, key) is None:
                if key != "radius":
                    raise ValueError(f"{key} needs a value or a list of them")
                self.radius = [None]
        return self

    def axes(self) -> dict[str, list]:
        given = self.model_dump(exclude_none=True)
        declared = [key for key in type(self).model_fields if key in given]
        return {key: given[key] for key in [*declared, *sorted(self.model_extra or {})]}


class Sweep(Section):
    methods: Annotated[list[MethodName], *_LIST, _UNIQUE]
    over: SweepGrid = SweepGrid()


class Ranges(Section):
    """Any further key is a setting that the treatment names itself."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[list[float], *_LIST, AfterValidator(_ends)]] = Field(
        init=False
    )

    inflation: Annotated[list[Inflation], *_LIST, AfterValidator(_ends)] | None = None
    radius: Annotated[list[Radius], *_LIST, AfterValidator(_ends)] | None = None
    alpha: Annotated[list[Alpha], *_LIST, AfterValidator(_ends)] | None = None
    relaxation: Annotated[list[Relaxation], *_LIST, AfterValidator(_ends)] | None = None
    memory: Annotated[list[Memory], *_LIST, AfterValidator(_ends)] | None = None
    noise_std: Annotated[list[NoiseStd], *_LIST, AfterValidator(_ends)] | None = None
    noise_length: Annotated[list[NoiseLength], *_LIST, AfterValidator(_ends)] | None = None


class LyapunovSection(Section):
    steps: Steps = _key(1_000_000, "time steps that Fig. 1 averages")
    spectra: Annotated[list[Coupling], *_LIST, _POINTS] = _key(
        [0, 1, 1.4, 2, 6], "h of the whole spectra"
    )
    couplings: Annotated[list[Coupling], *_LIST, _POINTS] = _key(
        [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 4, 5, 6, 7, 8], "h of the inset"
    )


class DiagnosticsSection(Section):
    interval_multiples: Annotated[
        list[Annotated[int, Field(ge=1, le=1000), _WHOLE]], *_LIST, _POINTS
    ] = _key([1, 2, 4, 8], "τ of Fig. 2, in observation intervals; Fig. 3 shows the first")
    trace_cycles: Whole = _key(300, "length of the run in Fig. 5", ge=2, le=1_000_000)
    long_days: Days = _key(180, "length of its long runs, of which there are half as many")


class SensitivitySection(Section):
    realizations: Whole = _key(
        32, "runs in each sensitivity test of a claim; 0 skips those tests", ge=0, le=10**6
    )
    seeds: Whole = _key(
        10, "independent reanalyses of each kind; 0 skips that comparison", ge=0, le=1000
    )
    alphas: Annotated[list[Alpha], *_LIST, _POINTS] = _key(
        [0.1, 0.2, 0.5, 1, 2], "α of ETKF-TC on the continuous reanalyses"
    )


class TuningSection(Section):
    candidates: Whole = _key(
        48,
        "trials for a method with one or two settings, and half as many for each further",
        ge=1,
        le=1000,
    )
    score: Annotated[Literal["rmse", "innovations"], _WORD] = _key(
        "rmse", "the error against the truth, or that of forecasts against the observations"
    )
    realizations: Realizations = _key(24, "training runs that score each candidate")
    widen: bool = _key(True, "let the search go past the ends of a range")


class ReanalysisRecipe(Section):
    inflation: Inflation = 0
    radius: Radius | None = None


class RankingSection(Section):
    methods: dict[MethodName, Ranges] = _key(
        {}, "each method, with the ranges to tune; or `auto`, for the declared ones"
    )
    only: Annotated[list[MethodName], *_LIST] | None = _key(
        None, "rank just these of the methods; null is all of them"
    )
    members: Annotated[list[Members], *_LIST, _POINTS] = _key([12, 72], "ensemble sizes")
    couplings: Annotated[list[float], *_LIST, _POINTS] | None = _key(
        None, "values of the system's coupling; null is 0.5, 1 and 2 on Lorenz-96, else its own"
    )
    inflate: Inflate = _key("ensemble", "what δ inflates in the methods that are not the paper's")
    forecast_days: float = _key(10, "length of the free forecasts", gt=0, le=1000)
    forecast_cycles: Cycles | None = _key(None, "or that in cycles")
    by_innovations: Annotated[
        list[MethodName], BeforeValidator(lambda names: _listed(names or []))
    ] = _key([], "the methods that are tuned without the truth, whatever tuning.score says")
    cold_start: bool = _key(True, "also score each method from the model's own climate")
    fitted_like: MethodName | None = _key(
        None, "the ranked method that the truth-fitted reference copies; null is no such line"
    )
    reanalyses: dict[MethodName, ReanalysisRecipe] = _key(
        {}, "other methods that make a reanalysis, each with its inflation and radius"
    )


class SmoothingSection(Section):
    lags: Annotated[list[Lag], *_LIST, _POINTS] = _key(
        [0, 1, 2, 4, 8, 12, 16, 24], "the lags that are swept, in cycles"
    )
    method: MethodName = _key("letkf_augmented", "the ranked method that estimates the model error")
    lag: Lag = _key(12, "its lag when it does so")
    memory: Memory = _key(0.9, "the long memory with which it does so, beside its tuned one")
    memories: Annotated[list[Memory], *_LIST, _POINTS] = _key(
        [0, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98], "its memories that are swept"
    )


class Gauge(Section):
    file: str | None = None  # a CSV or R file. Without one, the gauge is a catchment's code
    sha256: Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")] | None = None
    area_km2: Annotated[float, Field(gt=0)] | None = None  # if the file's flow is in m³/s
    test_from: Whole | None = None  # the first year of the test period
    development: bool = False  # whether the methods were developed on it

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


_AIRGR_DATASETS = (
    "https://raw.githubusercontent.com/cran/airGRdatasets/"
    "ca3ea35172e3f3c080163e110a12103e04cde3cb/data"
)


class RiversSection(Section):
    gauges: dict[Name, Gauge] = _key({}, "each gauge, with its file; see config/rivers.yaml")
    only: Annotated[list[Name], *_LIST] | None = _key(None, "run just these gauges; null is all")
    address: Annotated[str, Field(pattern="^https?://")] = _key(
        _AIRGR_DATASETS, "where a gauge without a file is downloaded from, as <gauge>.rda"
    )
    folder: str | None = _key(None, "a folder that holds those files, in place of the download")
    methods: dict[MethodName, dict[str, float | list[float]]] = _key(
        {}, "each method, with any fixed settings or ranges, as `compare` takes them"
    )
    members: Members = _key(60, "the ensemble size")
    variance: Variance = _key(1e-4, "the observation error variance of log flow")
    leads: Annotated[list[Annotated[int, Field(ge=1, le=30), _WHOLE]], *_LIST, _POINTS] = _key(
        [1, 5], "the lead times, in days"
    )
    trials: Whole = _key(6, "the tuner's trials for each setting", ge=1, le=1000)
    hydrograph: Name | None = _key(None, "the gauge whose flow is drawn; null is the first")


class CompareSection(Section):
    rankings: list[Name] = _key([], "for `systems`: the names of finished runs with a ranking")
    if_finished: list[Name] = _key([], "further ones, which join only if they have been run")
    published: Name | None = _key(None, "and that of a finished run of config/brajard.yaml")


class ExecutionSection(Section):
    batch_size: Annotated[int, Field(ge=1, le=10_000), _WHOLE] | None = _key(
        None,
        "realizations run together; null fits the cache. It changes no number",
    )
    paper_precision: Annotated[Literal["single", "double"], _WORD] = _key(
        "single", "of the arithmetic in the paper's sweeps and sensitivity tests"
    )
    allowance: float = _key(1, "multiplies the limits on a plan's size", gt=0, le=1e6)


_TUNING_GRID = {
    "inflation": [0, 0.05, 0.2, 0.4, 0.6, 0.9, 1.1, 1.3, 1.5, 1.75, 2],
    "radius": list(range(1, 11)),
}
PAPER_SWEEPS: dict[str, Any] = {
    "headline": {"methods": PAPER_METHODS},
    "etkf_tuning": {"methods": ["etkf"], "over": _TUNING_GRID},
    "treatment_tuning": {"methods": ["etkf_tc", "etkf_tv"], "over": _TUNING_GRID},
    "observation_error": {
        "methods": PAPER_METHODS,
        "over": {"variance": [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32]},
    },
    "ensemble_size": {"methods": PAPER_METHODS, "over": {"members": [12, 24, 36, 48, 60, 72]}},
    "alpha": {
        "methods": ["etkf_tc", "etkf_tv"],
        "over": {"alpha": [0.1, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.25, 1.5, 2]},
    },
    "coupling": {
        "methods": ["etkf", "etkf_tc", "etkf_tv"],
        "over": {"coupling": [0, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2]},
    },
}


class Config(Section):
    name: Name = _key("paper", "outputs go to results/<name>/")
    seed: int = _key(2015, "all random numbers derive from it", ge=0, le=2**63 - 1)
    preview: bool = _key(False, "mark the figures and report as a preview")
    outputs: Annotated[
        list[
            Annotated[
                Literal["paper", "sweeps", "ranking", "closure", "smoothing", "systems", "rivers"],
                _WORD,
            ]
        ],
        *_LIST,
        _UNIQUE,
    ] = _key(["paper", "sweeps"], "the default target")
    system: SystemSection = _key({}, "a nature and a model of it")
    nature: NatureSection = _key({}, "the parameters of Lorenz-96, and any system's spin-up")
    observations: ObservationsSection = _key({}, "what the filters see")
    filter: FilterWithKeywords = _key({}, "settings of the scored filters, unless swept")
    reanalysis: ReanalysisSection = _key({}, "the run whose increments give b_m and P_m")
    experiment: ExperimentSection = _key({}, "the OSSEs, which are scored")
    readings: ReadingsSection = _key({}, "interpretations of what the paper leaves open")
    sweeps: dict[Name, Sweep] = _key(PAPER_SWEEPS, "each has methods, and a grid under `over`")
    treatments: dict[Annotated[str, _WORD, AfterValidator(_label)], str] = _key(
        {}, "your own treatments, as name: module:Class"
    )
    lyapunov: LyapunovSection = _key({}, "Fig. 1")
    diagnostics: DiagnosticsSection = _key({}, "Figs. 2, 3 and 5")
    sensitivity: SensitivitySection = _key({}, "the comparison of interpretations of the paper")
    tuning: TuningSection = _key({}, "the budget of every tuned method")
    ranking: RankingSection = _key({}, "the ranking; see config/beyond.yaml")
    smoothing: SmoothingSection = _key({}, "the smoother's experiments; see config/smoothing/")
    rivers: RiversSection = _key({}, "the study on river gauges; see config/rivers.yaml")
    compare: CompareSection = _key({}, "the page across systems; see config/systems.yaml")
    execution: ExecutionSection = _key({}, "how the work is done")
    _asked_for: frozenset[str] = frozenset()  # the sweeps that a user's own layer names

    def ask_for(self, sweeps: Iterable[str]) -> None:
        self._asked_for = frozenset(sweeps)

    @property
    def own_sweeps(self) -> list[str]:
        """Those that `outputs: sweeps` makes. The paper's belong to its figures, if it has any."""
        if "sweeps" not in self.outputs:
            return []
        if self.system.name != PAPER_SYSTEM:
            return list(self.sweeps)
        usual = Config().sweeps
        changed = {name for name, sweep in self.sweeps.items() if sweep != usual.get(name)}
        wanted = changed - usual.keys() if "paper" in self.outputs else changed | self._asked_for
        return [name for name in self.sweeps if name in wanted]

    def cycles(self, days: float, interval: float | None = None) -> int:
        """Whole cycles in `days`, at least one."""
        return max(1, round(days / DAYS_PER_TIME_UNIT / (interval or self.observations.interval)))

    @property
    def run_cycles(self) -> int:
        return self.experiment.cycles or self.cycles(self.experiment.days)

    @property
    def lead_cycles(self) -> int:
        return self.ranking.forecast_cycles or self.cycles(self.ranking.forecast_days)

    @property
    def spin_up(self) -> float:
        """In time units."""
        if self.nature.spin_up_cycles is None:
            return self.nature.spin_up
        return self.nature.spin_up_cycles * self.observations.interval

    @property
    def segment_days(self) -> float | None:
        if self.reanalysis.segment_cycles is None:
            return self.reanalysis.segment_days
        return self._reanalysis_days(self.reanalysis.segment_cycles)

    def _reanalysis_days(self, cycles: int) -> float:
        return (
            cycles * (self.reanalysis.interval or self.observations.interval) * DAYS_PER_TIME_UNIT
        )

    def segments(self, interval: float, segment_days: float | None) -> tuple[int, int]:
        """How many segments a reanalysis has, and of how many cycles."""
        days = self.reanalysis.years * DAYS_PER_YEAR
        if self.reanalysis.cycles:
            days = self._reanalysis_days(self.reanalysis.cycles)
        total = max(2, self.cycles(days, interval))
        length = total if segment_days is None else min(total, self.cycles(segment_days, interval))
        return math.ceil(total / length), length
