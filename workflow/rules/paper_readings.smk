SEEDS = range(1, study.sensitivity.seeds + 1)


rule variant:
    """Scores under another interpretation of the paper, or on another reanalysis seed."""
    input:
        unpack(ask(readings.variant_inputs)),
        nature=nature_run("experiment", OWN_PARAMETERS),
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
        **memory_and_time(readings.variant),
    params:
        config_keys="seed system nature observations filter reanalysis experiment readings "
        "sensitivity.alphas",
        runs=setting(readings.variant, "runs"),
        reanalysis=setting(readings.variant, "reanalysis"),
        points=setting(readings.variant, "points"),
        provenance=provenance(readings.variant),
    script:
        f"{SOURCE}/study/stages/variant.py"


rule tuned_inflation:
    """The plain ETKF with its inflation on the ensemble, tuned."""
    input:
        nature=nature_run("experiment", OWN_PARAMETERS),
        training=nature_run("training", OWN_PARAMETERS),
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
        **memory_and_time(readings.tuned_inflation),
    params:
        config_keys="seed system nature observations filter experiment readings tuning",
        runs=setting(readings.tuned_inflation, "runs"),
        method=setting(readings.tuned_inflation, "method"),
        tuning=setting(readings.tuned_inflation, "tuning"),
        cold_start=setting(readings.tuned_inflation, "cold_start"),
        provenance=provenance(readings.tuned_inflation),
    script:
        f"{SOURCE}/study/stages/tuned.py"


rule readings:
    """The comparison of interpretations."""
    input:
        alternatives=expand(rules.variant.output, label=readings.alternatives(study)),
        segmented=expand(result("variants/segmented-{seed}.nc"), seed=SEEDS),
        continuous=expand(result("variants/continuous-{seed}.nc"), seed=SEEDS),
        inflated=rules.tuned_inflation.output[0],
        exponents=expand(
            rules.exponents.output, reading=readings.spectra(study), parameter_set=OWN_PARAMETERS
        ),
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
        **memory_and_time(readings.readings),
    params:
        config_keys="seed system nature observations reanalysis experiment readings",
        labels=setting(readings.readings, "labels"),
        provenance=provenance(readings.readings),
    script:
        f"{SOURCE}/study/paper/stages/readings.py"
