rule reanalysis:
    """The increments of the reanalysis."""
    input:
        # The nature run, and anything that its method must have learned.
        unpack(ask(sharing.inputs_of("reanalysis"))),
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
        config_keys="seed system nature observations filter reanalysis "
        "experiment.start_std readings treatments",
        runs=setting(truth.reanalysis, "runs"),
        method=setting(truth.reanalysis, "method"),
        screen=setting(truth.reanalysis, "screen"),
        is_perfect=setting(truth.reanalysis, "is_perfect"),
        provenance=provenance(truth.reanalysis),
    script:
        f"{SOURCE}/study/stages/reanalysis.py"
