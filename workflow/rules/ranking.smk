rule fitted:
    """The correction fitted to the truth, a reference."""
    input:
        nature=paths.nature(study, "reanalysis", "{parameter_set}"),
    output:
        result("fitted/{parameter_set}.nc"),
    log:
        result("logs/fitted/{parameter_set}.log"),
    benchmark:
        result("benchmarks/fitted/{parameter_set}.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(ranking.fitted),
    params:
        **job(ranking.fitted),
    shell:
        RUN


rule fitted_closure:
    """The best closure that can be fitted to the truth, for a floor."""
    input:
        nature=nature_run("reanalysis"),
    output:
        result("fitted_closure/{parameter_set}.nc"),
    log:
        result("logs/fitted_closure/{parameter_set}.log"),
    benchmark:
        result("benchmarks/fitted_closure/{parameter_set}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(truth.fitted_closure),
    params:
        **job(truth.fitted_closure),
    shell:
        RUN


rule entry:
    """One method, tuned and then scored, at one ensemble size in one world."""
    input:
        unpack(ask(ranking.entry_estimates)),
        training=nature_run("training"),
        nature=nature_run("ranking"),
    output:
        result("entries/{method}/k{members}_{parameter_set}.nc"),
    log:
        result("logs/entries/{method}/k{members}_{parameter_set}.log"),
    benchmark:
        result("benchmarks/entries/{method}/k{members}_{parameter_set}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(ranking.entry),
    params:
        **job(ranking.entry),
    shell:
        RUN


rule made_by:
    """What a reanalysis by another method makes of b_m and P_m."""
    input:
        unpack(ask(ranking.maker_estimates)),
        record=nature_run("reanalysis", WORLD),
        nature=nature_run("ranking", WORLD),
    output:
        result("made_by/{method}.nc"),
    log:
        result("logs/made_by/{method}.log"),
    benchmark:
        result("benchmarks/made_by/{method}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(ranking.made_by),
    params:
        **job(ranking.made_by),
    shell:
        RUN


rule ranking:
    """The whole ranking."""
    input:
        entries=expand(
            rules.entry.output,
            method=ranking.lines(study),
            members=study.ranking.members,
            parameter_set=ranking.parameter_sets(study),
        ),
        learned=expand(rules.learn.output, estimate="learned", parameter_set=ranking.corrected(study)),
        fitted=expand(rules.fitted.output, parameter_set=ranking.corrected(study)),
        made_by=expand(rules.made_by.output, method=ranking.makers(study)),
    output:
        result("ranking.nc"),
    log:
        result("logs/ranking.log"),
    benchmark:
        result("benchmarks/ranking.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(ranking.ranking),
    params:
        **job(ranking.ranking),
    shell:
        RUN


rule systems:
    """The rankings of several finished runs, side by side."""
    input:
        rankings=expand("results/{name}/ranking.nc", name=outputs.compared(study)),
    output:
        result("systems.nc"),
    log:
        result("logs/systems.log"),
    benchmark:
        result("benchmarks/systems.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(outputs.systems),
    params:
        **job(outputs.systems),
    shell:
        RUN


rule sheet:
    """A ranking as a CSV file."""
    input:
        scores=result("{scores}.nc"),
    output:
        result("{scores}.csv"),
    log:
        result("logs/sheet/{scores}.log"),
    benchmark:
        result("benchmarks/sheet/{scores}.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(outputs.sheet),
    params:
        **job(outputs.sheet),
    shell:
        RUN
