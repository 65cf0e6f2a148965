"""The public functions share these sections of the config, and so hold to the same limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from modelerror.base.config_types import (
    WHOLE,
    WORD,
    Alpha,
    Cycles,
    Days,
    Inflate,
    Inflation,
    Interval,
    Members,
    Memory,
    MethodName,
    NoiseLength,
    NoiseStd,
    Radius,
    Relaxation,
    Section,
    Step,
    Variance,
    Whole,
    as_list,
    config_key,
    limits_of,
    sorted_points,
)
from modelerror.base.settings import (
    ALPHA,
    DEGREE,
    INFLATION,
    MEMORY,
    NOISE_LENGTH,
    NOISE_STD,
    OUTLIER_THRESHOLD,
    RADIUS,
    RELAXATION,
)

_ONE_VARIANCE = TypeAdapter[float](Variance)


def _one_or_several(value: Any, _: Any) -> Any:
    """Check the form that was written, so that a fault is not named once for each form."""
    if isinstance(value, dict):
        return TypeAdapter(dict[str, Variance]).validate_python(value)
    if isinstance(value, list):
        return TypeAdapter(Annotated[list[Variance], Field(min_length=1)]).validate_python(value)
    return _ONE_VARIANCE.validate_python(value)


def _one_or_by_variable(value: Any, _: Any) -> Any:
    if isinstance(value, dict):
        return TypeAdapter(Annotated[dict[str, Step], Field(min_length=1)]).validate_python(value)
    return TypeAdapter(Step | None).validate_python(value)


class ObservationsSection(Section):
    count: Whole = config_key(12, "equally spaced observed grid points, from grid point 0", ge=1)
    sites: (
        Annotated[
            list[Annotated[int, Field(ge=0), WHOLE]], BeforeValidator(as_list), Field(min_length=1)
        ]
        | None
    ) = config_key(None, "the observed grid points, numbered from 0, in place of count")
    every: Annotated[Step | dict[str, Step] | None, WrapValidator(_one_or_by_variable)] = (
        config_key(
            None,
            "or every so many points along each axis: one number, or one for each observed "
            "variable",
        )
    )
    variance: Annotated[
        Variance | list[Variance] | dict[str, Variance], WrapValidator(_one_or_several)
    ] = config_key(
        0.5, "R, in the state's units: one for all, for each observation, or by variable"
    )
    missing: float = config_key(0, "the share that is absent in each cycle, drawn anew", ge=0, lt=1)
    operator: str | None = config_key(None, "your own observation operator, as module:Class")
    interval: Interval = config_key(0.025, "τ, time between analyses: a multiple of the time step")

    @model_validator(mode="after")
    def _sites_in_order(self) -> Self:
        """Where a list of variances or an operator goes with them, they stay as written."""
        if self.sites and self.operator is None and not isinstance(self.variance, list):
            self.sites = sorted_points(self.sites)
        return self


class FilterSection(Section):
    members: Members = config_key(72, "k, the ensemble size")
    inflation: Inflation = config_key(0.9, INFLATION.meaning)
    radius: Radius | None = config_key(3, f"{RADIUS.meaning}; null is no localization")
    alpha: Alpha = config_key(ALPHA.default, ALPHA.meaning)
    relaxation: Relaxation = config_key(RELAXATION.default, RELAXATION.meaning)
    memory: Memory = config_key(MEMORY.default, MEMORY.meaning)
    noise_std: NoiseStd = config_key(NOISE_STD.default, NOISE_STD.meaning)
    noise_length: NoiseLength = config_key(NOISE_LENGTH.default, NOISE_LENGTH.meaning)
    degree: Annotated[int, limits_of(DEGREE), WHOLE] = config_key(DEGREE.default, DEGREE.meaning)
    outlier_threshold: Annotated[float, limits_of(OUTLIER_THRESHOLD)] | None = config_key(
        None, OUTLIER_THRESHOLD.meaning
    )


class ReanalysisSection(Section):
    method: MethodName = config_key("etkf", "any method")
    years: float = config_key(10, "length, rounded up to whole segments", gt=0, le=10_000)
    cycles: Cycles | None = config_key(None, "or that in cycles")
    segment_days: Days | None = config_key(30, "restart this often; null is one continuous run")
    segment_cycles: Cycles | None = config_key(None, "or that in cycles")
    inflation: Inflation = config_key(0.9, "δ of the reanalysis")
    inflate: Inflate | None = config_key(None, "what that δ inflates; null is readings.inflate")
    radius: Radius | None = config_key(3, "r of the reanalysis")
    interval: Interval | None = config_key(None, "τ_r; null is observations.interval")
    members: Members | None = config_key(None, "k of the reanalysis; null is filter.members")
    screen: Annotated[float, Field(gt=1)] | None = config_key(
        4, "drop a segment whose RMS increment is over this many times the median; null keeps all"
    )
    perfect: bool = config_key(
        False, "take the truth as the reanalysis, so that its increments are the true model error"
    )


class ReadingsSection(Section):
    inflate: Inflate = config_key("gain", "what δ inflates")
    bias_sign: Annotated[Literal["printed", "derived", "none"], WORD] = config_key(
        "printed", "subtract the mean increment, add it, or leave it out"
    )
    taper: Annotated[Literal["gaspari_cohn", "gaussian"], WORD] = config_key(
        "gaspari_cohn", "Ω(r): r is its half-width, or its standard deviation"
    )
    lyapunov: Annotated[Literal["slow", "full"], WORD] = config_key(
        "slow", "exponents of the slow equation, or of the coupled system"
    )
    ensrf_gain: Annotated[Literal["shared", "mean_only"], WORD] = config_key(
        "shared", "whether the EnSRF's inflated gain updates its deviations too"
    )
    tc_alpha: Annotated[Literal["squared", "linear"], WORD] = config_key(
        "squared", "whether ETKF-TC adds α² P_m or α P_m"
    )
    first_ensemble: Annotated[Literal["near_truth", "climate"], WORD] = config_key(
        "near_truth", "the truth plus noise, or states of the model's own climate"
    )
    score: Annotated[Literal["mean_rms", "root_mean_square"], WORD] = config_key(
        "mean_rms", "time mean of the RMS error, or root of the time-mean square"
    )
