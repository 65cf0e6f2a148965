rule regression:
    """b_m and P_m with slopes on the forecast, as `estimate --slope` gives them."""
    input:
        unpack(ask(truth.learned_for_regression)),
        nature=nature_run("reanalysis"),
    output:
        result("regression/{world}.nc"),
    log:
        result("logs/regression/{world}.log"),
    benchmark:
        result("benchmarks/regression/{world}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.regression),
    params:
        **job(truth.regression),
    shell:
        RUN


rule statistics:
    """b_m and P_m."""
    input:
        reanalysis=rules.reanalysis.output[0],
    output:
        result("statistics/{world}.nc"),
    log:
        result("logs/statistics/{world}.log"),
    benchmark:
        result("benchmarks/statistics/{world}.tsv")
    group:
        "reanalysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.statistics),
    params:
        **job(truth.statistics),
    shell:
        RUN
