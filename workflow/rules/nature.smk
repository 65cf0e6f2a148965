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
        **needs(truth.nature),
    params:
        **job(truth.nature),
    shell:
        RUN
