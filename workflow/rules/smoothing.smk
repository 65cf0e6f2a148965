rule lags:
    """The smoother's error against its lag, for each tuned method."""
    input:
        unpack(ask(smoothing.lags_inputs)),
        nature=nature_run("ranking", OWN_PARAMETERS),
    output:
        result("lags.nc"),
    log:
        result("logs/lags.log"),
    benchmark:
        result("benchmarks/lags.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(smoothing.lags),
    params:
        config_keys="seed system nature observations filter experiment readings tuning "
        "ranking smoothing",
        runs=setting(smoothing.lags, "runs"),
        ranked=setting(smoothing.lags, "ranked"),
        lags=setting(smoothing.lags, "lags"),
        provenance=provenance(smoothing.lags),
    script:
        f"{SOURCE}/study/smoothing/lags.py"


rule error_memory:
    """The memory of the true model error, and the augmented filter's error against its own."""
    input:
        unpack(ask(smoothing.error_memory_inputs)),
        nature=nature_run("ranking", OWN_PARAMETERS),
        training=nature_run("training", OWN_PARAMETERS),
        reanalysis_nature=nature_run("reanalysis", OWN_PARAMETERS),
    output:
        result("error_memory.nc"),
    log:
        result("logs/error_memory.log"),
    benchmark:
        result("benchmarks/error_memory.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(smoothing.error_memory),
    params:
        config_keys="seed system nature observations filter reanalysis experiment readings "
        "tuning ranking smoothing",
        runs=setting(smoothing.error_memory, "runs"),
        reanalysis=setting(smoothing.error_memory, "reanalysis"),
        augmented=setting(smoothing.error_memory, "augmented"),
        memories=setting(smoothing.error_memory, "memories"),
        provenance=provenance(smoothing.error_memory),
    script:
        f"{SOURCE}/study/smoothing/error_memory.py"


rule error_estimates:
    """ETKF-TV with b_m and P_m from the smoother, against those from increments."""
    input:
        unpack(ask(smoothing.error_estimates_inputs)),
        nature=nature_run("ranking", OWN_PARAMETERS),
        training=nature_run("training", OWN_PARAMETERS),
        reanalysis_nature=nature_run("reanalysis", OWN_PARAMETERS),
    output:
        result("error_estimates.nc"),
    log:
        result("logs/error_estimates.log"),
    benchmark:
        result("benchmarks/error_estimates.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(smoothing.error_estimates),
    params:
        config_keys="seed system nature observations filter reanalysis experiment readings "
        "tuning ranking smoothing",
        runs=setting(smoothing.error_estimates, "runs"),
        reanalysis=setting(smoothing.error_estimates, "reanalysis"),
        augmented=setting(smoothing.error_estimates, "augmented"),
        lag=setting(smoothing.error_estimates, "lag"),
        memory=setting(smoothing.error_estimates, "memory"),
        time_varying=setting(smoothing.error_estimates, "time_varying"),
        provenance=provenance(smoothing.error_estimates),
    script:
        f"{SOURCE}/study/smoothing/error_estimates.py"
