# `sweeps.osse` in modelerror/study/plan/ computes a job's settings from the config. common.smk has more.


rule osse:
    """Score a batch of OSSEs: some points of a sweep, each on all realizations."""
    input:
        # The nature run, and what the methods need beforehand, such as b_m and P_m.
        unpack(ask(sweeps.osse_inputs)),
    output:
        # {box} spells out the methods and the points, like etkf_tv/inflation~0.1/radius~3_5.
        result("parts/{sweep}/{box}.nc"),
    log:
        result("logs/parts/{sweep}/{box}.log"),
    benchmark:
        result("benchmarks/parts/{sweep}/{box}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(sweeps.osse),
    params:
        config_keys="seed system nature observations filter experiment readings sweeps "
        "treatments tuning",
        runs=setting(sweeps.osse, "runs"),
        methods=setting(sweeps.osse, "methods"),
        over=setting(sweeps.osse, "over"),
        tunings=setting(sweeps.osse, "tunings"),
        provenance=provenance(sweeps.osse),
    script:
        f"{SOURCE}/study/stages/osse.py"


rule sweep:
    """Join the batches of a sweep."""
    input:
        batches=ask(sweeps.batches_of),
    output:
        result("sweeps/{sweep}.nc"),
    log:
        result("logs/sweeps/{sweep}.log"),
    benchmark:
        result("benchmarks/sweeps/{sweep}.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(sweeps.sweep),
    params:
        config_keys="seed system nature observations filter experiment readings sweeps "
        "treatments",
        runs=setting(sweeps.sweep, "runs"),
        over=setting(sweeps.sweep, "over"),
        places=setting(sweeps.sweep, "places"),
        renamed=setting(sweeps.sweep, "renamed"),
        of_system=setting(sweeps.sweep, "of_system"),
        fixed=setting(sweeps.sweep, "fixed"),
        provenance=provenance(sweeps.sweep),
    script:
        f"{SOURCE}/study/stages/sweep.py"
