rule part:
    """Some points of a sweep, for one method: on a nature run, with the statistics that it needs."""
    input:
        unpack(ask(sweeps.part_inputs)),
    output:
        result("parts/{sweep}/{box}.nc"),
    log:
        result("logs/parts/{sweep}/{box}.log"),
    benchmark:
        result("benchmarks/parts/{sweep}/{box}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(sweeps.part),
    params:
        **job(sweeps.part),
    shell:
        RUN


rule sweep:
    """A whole sweep."""
    input:
        parts=ask(sweeps.parts_of),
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
        **needs(sweeps.sweep),
    params:
        **job(sweeps.sweep),
    shell:
        RUN
