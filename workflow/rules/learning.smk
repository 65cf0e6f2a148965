rule observations:
    """The series of observations that the next rule learns from. It is given no truth."""
    input:
        unpack(ask(sharing.inputs_of("observations"))),
    output:
        result("observations/{parameter_set}.nc"),
    log:
        result("logs/observations/{parameter_set}.log"),
    benchmark:
        result("benchmarks/observations/{parameter_set}.tsv")
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(truth.observations),
    params:
        config_keys="seed system nature observations reanalysis",
        runs=setting(truth.observations, "runs"),
        provenance=provenance(truth.observations),
    script:
        f"{SOURCE}/study/stages/observations.py"


rule learn:
    """Learn model error from observations alone, by one of the classes in modelerror.estimation."""
    input:
        unpack(ask(sharing.inputs_of("learned"))),
    output:
        result("{estimate}/{parameter_set}.nc"),
    log:
        result("logs/{estimate}/{parameter_set}.log"),
    benchmark:
        result("benchmarks/{estimate}/{parameter_set}.tsv")
    priority: 1  # a closure takes long, and much waits for it
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(truth.learn),
    params:
        config_keys="seed system nature observations filter reanalysis readings.taper",
        estimate=setting(truth.learn, "estimate"),
        parameter_set=setting(truth.learn, "parameter_set"),
        observing=setting(truth.learn, "observing"),
        method=setting(truth.learn, "method"),
        provenance=provenance(truth.learn),
    script:
        f"{SOURCE}/study/stages/learn.py"


rule closure_check:
    """The closure's forecasts and climate, against the truth."""
    input:
        unpack(ask(ranking.control_files)),
        closure=result(f"closure/{OWN_PARAMETERS}.nc"),
        nature=nature_run("ranking", OWN_PARAMETERS),
    output:
        result("closure_check.nc"),
    log:
        result("logs/closure_check.log"),
    benchmark:
        result("benchmarks/closure_check.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(ranking.closure_check),
    params:
        config_keys="seed system nature observations experiment readings ranking",
        runs=setting(ranking.closure_check, "runs"),
        provenance=provenance(ranking.closure_check),
    script:
        f"{SOURCE}/study/stages/closure_check.py"
