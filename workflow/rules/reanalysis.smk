rule reanalysis:
    """The increments of the reanalysis."""
    input:
        unpack(ask(truth.learned_for)),
        nature=nature_run("reanalysis"),
    output:
        result("reanalysis/{world}.nc"),
    log:
        result("logs/reanalysis/{world}.log"),
    benchmark:
        result("benchmarks/reanalysis/{world}.tsv")
    group:
        "reanalysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.reanalysis),
    params:
        **job(truth.reanalysis),
    shell:
        RUN
