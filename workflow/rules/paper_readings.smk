SEEDS = range(1, study.sensitivity.seeds + 1)


rule variant:
    """Scores under another reading, or on another reanalysis seed."""
    input:
        unpack(ask(readings.variant_record)),
        nature=nature_run("experiment", WORLD),
    output:
        result("variants/{label}.nc"),
    log:
        result("logs/variants/{label}.log"),
    benchmark:
        result("benchmarks/variants/{label}.tsv")
    priority: -1  # the paper's figures come first
    conda:
        ENVIRONMENT
    resources:
        **needs(readings.variant),
    params:
        **job(readings.variant),
    shell:
        RUN


rule tuned_inflation:
    """The plain ETKF with its inflation on the ensemble, tuned."""
    input:
        nature=nature_run("experiment", WORLD),
        training=nature_run("training", WORLD),
    output:
        result("tuned_inflation.nc"),
    log:
        result("logs/tuned_inflation.log"),
    benchmark:
        result("benchmarks/tuned_inflation.tsv")
    priority: -1
    conda:
        ENVIRONMENT
    resources:
        **needs(readings.tuned_inflation),
    params:
        **job(readings.tuned_inflation),
    shell:
        RUN


rule readings:
    """The comparison of readings."""
    input:
        alternatives=expand(rules.variant.output, label=readings.alternatives(study)),
        segmented=expand(result("variants/segmented-{seed}.nc"), seed=SEEDS),
        continuous=expand(result("variants/continuous-{seed}.nc"), seed=SEEDS),
        inflated=rules.tuned_inflation.output[0],
        exponents=expand(rules.exponents.output, reading=readings.spectra(study), parameter_set=WORLD),
    output:
        result("readings.nc"),
    log:
        result("logs/readings.log"),
    benchmark:
        result("benchmarks/readings.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(readings.readings),
    params:
        **job(readings.readings),
    shell:
        RUN
