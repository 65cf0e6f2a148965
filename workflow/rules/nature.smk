rule nature:
    """One nature run. Each stream is independent of the others."""
    output:
        result("nature/{stream}_{parameter_set}_tau{interval}.nc"),
    log:
        result("logs/nature/{stream}_{parameter_set}_tau{interval}.log"),
    benchmark:
        result("benchmarks/nature/{stream}_{parameter_set}_tau{interval}.tsv")
    group:
        "nature"
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(truth.nature),
    params:
        config_keys="seed system nature observations.interval reanalysis experiment "
        "diagnostics tuning.realizations ranking",
        parameter_set=setting(truth.nature, "parameter_set"),
        stream=setting(truth.nature, "stream"),
        samples=setting(truth.nature, "samples"),
        restart=setting(truth.nature, "restart"),
        provenance=provenance(truth.nature),
    script:
        f"{SOURCE}/study/stages/nature.py"
