rule statistics:
    """The mean b_m and covariance P_m of the increments."""
    input:
        unpack(ask(sharing.inputs_of("statistics"))),
    output:
        result("statistics/{parameter_set}.nc"),
    log:
        result("logs/statistics/{parameter_set}.log"),
    benchmark:
        result("benchmarks/statistics/{parameter_set}.tsv")
    group:
        "reanalysis"
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(truth.statistics),
    params:
        config_keys="seed system nature observations.interval reanalysis.interval",
        parameter_set=setting(truth.statistics, "parameter_set"),
        reanalysis_interval=setting(truth.statistics, "reanalysis_interval"),
        provenance=provenance(truth.statistics),
    script:
        f"{SOURCE}/study/stages/statistics.py"


rule regression:
    """b_m and P_m with slopes on the forecast, as `estimate --slope` gives them."""
    input:
        unpack(ask(sharing.inputs_of("regression"))),
    output:
        result("regression/{parameter_set}.nc"),
    log:
        result("logs/regression/{parameter_set}.log"),
    benchmark:
        result("benchmarks/regression/{parameter_set}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(truth.regression),
    params:
        config_keys="seed system nature observations filter reanalysis "
        "experiment.start_std readings treatments",
        reanalysis=setting(truth.regression, "reanalysis"),
        interval=setting(truth.regression, "interval"),
        provenance=provenance(truth.regression),
    script:
        f"{SOURCE}/study/stages/regression.py"
