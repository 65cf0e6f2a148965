rule regression:
    """b_m and P_m with slopes on the forecast, as `estimate --slope` gives them."""
    input:
        unpack(ask(truth.learned_for_regression)),
        nature=nature_run("reanalysis"),
    output:
        result("regression/{parameter_set}.nc"),
    log:
        result("logs/regression/{parameter_set}.log"),
    benchmark:
        result("benchmarks/regression/{parameter_set}.tsv")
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
        **needs(truth.statistics),
    params:
        **job(truth.statistics),
    shell:
        RUN
