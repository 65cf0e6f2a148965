rule observations:
    """The record that the next three rules learn from. They are given no truth."""
    input:
        nature=nature_run("reanalysis"),
    output:
        result("observations/{parameter_set}.nc"),
    log:
        result("logs/observations/{parameter_set}.log"),
    benchmark:
        result("benchmarks/observations/{parameter_set}.tsv")
    priority: 1  # the closure waits for it
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.observations),
    params:
        **job(truth.observations),
    shell:
        RUN


rule learn:
    """The state-dependent correction, from observations alone."""
    input:
        observations=rules.observations.output[0],
    output:
        result("{estimate}/{parameter_set}.nc"),
    log:
        result("logs/{estimate}/{parameter_set}.log"),
    benchmark:
        result("benchmarks/{estimate}/{parameter_set}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.learn),
    params:
        **job(truth.learn),
    shell:
        RUN


rule closure_check:
    """The closure's forecasts and climate, against the truth."""
    input:
        unpack(ask(ranking.controls)),
        closure=result(f"closure/{WORLD}.nc"),
        nature=nature_run("ranking", WORLD),
    output:
        result("closure_check.nc"),
    log:
        result("logs/closure_check.log"),
    benchmark:
        result("benchmarks/closure_check.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(ranking.closure_check),
    params:
        **job(ranking.closure_check),
    shell:
        RUN
