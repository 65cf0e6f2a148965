rule verdicts:
    """Each claim's verdict under the config's own interpretation of the paper."""
    input:
        unpack(ask(evidence)),
        nature=nature_run("experiment", OWN_PARAMETERS),
    output:
        result("retrials/as_configured.csv"),
    log:
        result("logs/retrials/as_configured.log"),
    benchmark:
        result("benchmarks/retrials/as_configured.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(claims.verdicts),
    params:
        config_keys="*",
        scope=setting(claims.verdicts, "scope"),
        provenance=provenance(claims.verdicts),
    script:
        f"{SOURCE}/study/paper/stages/verdicts.py"


rule sensitivity_test:
    """Retest the claims that do not hold, under interpretations that share a reanalysis."""
    input:
        unpack(ask(evidence)),
        unpack(ask(claims.natures)),
        nature=nature_run("experiment", OWN_PARAMETERS),
        long=nature_run("long", OWN_PARAMETERS),
        verdicts=rules.verdicts.output[0],
    output:
        result("retrials/under/{group}.csv"),
    log:
        result("logs/retrials/under/{group}.log"),
    benchmark:
        result("benchmarks/retrials/under/{group}.tsv")
    priority: -1  # the paper's figures come first
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(claims.sensitivity_test),
    params:
        config_keys="seed system nature observations filter reanalysis experiment readings "
        "sweeps diagnostics sensitivity.realizations",
        readings=setting(claims.sensitivity_test, "readings"),
        provenance=provenance(claims.sensitivity_test),
    script:
        f"{SOURCE}/study/paper/stages/sensitivity_test.py"


rule claims:
    """The paper's claims, with verdicts and the interpretations under which they hold."""
    input:
        verdicts=rules.verdicts.output[0],
        sensitivity_tests=expand(rules.sensitivity_test.output, group=claims.groups(study)),
    output:
        report(result("claims.csv"), caption="../captions/claims.rst", category="Claims"),
    log:
        result("logs/claims.log"),
    benchmark:
        result("benchmarks/claims.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(claims.claims),
    params:
        config_keys="sensitivity.realizations",
        readings=setting(claims.claims, "readings"),
        provenance=provenance(claims.claims),
    script:
        f"{SOURCE}/study/paper/stages/claims.py"
