rule verdicts:
    """Each claim's verdict under the config's own readings."""
    input:
        unpack(ask(evidence)),
        nature=nature_run("experiment", WORLD),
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
        **needs(retrials.verdicts),
    params:
        **job(retrials.verdicts),
    shell:
        RUN


rule retrial:
    """The claims that do not hold, under readings that share a reanalysis. It runs only what they need."""
    input:
        unpack(ask(evidence)),
        unpack(ask(retrials.natures)),
        nature=nature_run("experiment", WORLD),
        long=nature_run("long", WORLD),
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
        **needs(retrials.retrial),
    params:
        **job(retrials.retrial),
    shell:
        RUN


rule claims:
    """The paper's claims, with verdicts and the readings under which they hold."""
    input:
        verdicts=rules.verdicts.output[0],
        retrials=expand(rules.retrial.output, group=retrials.groups(study)),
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
        **needs(retrials.claims),
    params:
        **job(retrials.claims),
    shell:
        RUN
