rule reanalysis:
    """The increments of the reanalysis."""
    input:
        unpack(ask(truth.learned_for)),
        nature=nature_run("reanalysis"),
    output:
        result("reanalysis/{parameter_set}.nc"),
    log:
        result("logs/reanalysis/{parameter_set}.log"),
    benchmark:
        result("benchmarks/reanalysis/{parameter_set}.tsv")
    group:
        "reanalysis"
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(truth.reanalysis),
    params:
        runs=setting(truth.reanalysis, "runs"),
        method=setting(truth.reanalysis, "method"),
        screen=setting(truth.reanalysis, "screen"),
        provenance=provenance(truth.reanalysis),
    script:
        f"{SOURCE}/study/stages/reanalysis.py"
