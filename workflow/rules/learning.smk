rule observations:
    """The record that the next three rules learn from. They are given no truth."""
    input:
        nature=nature_run("reanalysis"),
    output:
        result("observations/{world}.nc"),
    log:
        result("logs/observations/{world}.log"),
    benchmark:
        result("benchmarks/observations/{world}.tsv")
    priority: 1  # the closure waits for it
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.observations),
    params:
        **job(truth.observations),
    shell:
        RUN


rule learned:
    """The state-dependent correction, from observations alone."""
    input:
        observations=rules.observations.output[0],
    output:
        result("learned/{world}.nc"),
    log:
        result("logs/learned/{world}.log"),
    benchmark:
        result("benchmarks/learned/{world}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.learned),
    params:
        **job(truth.learned),
    shell:
        RUN


rule closure:
    """The best of several richer closures, from observations alone."""
    input:
        observations=rules.observations.output[0],
    output:
        result("closure/{world}.nc"),
    log:
        result("logs/closure/{world}.log"),
    benchmark:
        result("benchmarks/closure/{world}.tsv")
    priority: 1  # the longest job, so it starts first
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.closure),
    params:
        **job(truth.closure),
    shell:
        RUN


rule em:
    """The model error's mean and covariance, by expectation maximization."""
    input:
        observations=rules.observations.output[0],
    output:
        result("em/{world}.nc"),
    log:
        result("logs/em/{world}.log"),
    benchmark:
        result("benchmarks/em/{world}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.em),
    params:
        **job(truth.em),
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
