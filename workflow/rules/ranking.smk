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
        **memory_and_time(ranking.fitted),
    params:
        config_keys="seed system nature observations.interval filter.degree",
        runs=setting(ranking.fitted, "runs"),
        degree=setting(ranking.fitted, "degree"),
        provenance=provenance(ranking.fitted),
    script:
        f"{SOURCE}/study/stages/fitted.py"


rule fitted_closure:
    """The best closure that can be fitted to the truth, a reference."""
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
        **memory_and_time(truth.fitted_closure),
    params:
        config_keys="seed system nature observations filter reanalysis readings.taper",
        runs=setting(truth.fitted_closure, "runs"),
        method=setting(truth.fitted_closure, "method"),
        provenance=provenance(truth.fitted_closure),
    script:
        f"{SOURCE}/study/stages/fitted_closure.py"


rule entry:
    """One method, tuned and then scored, at one ensemble size and parameter set."""
    input:
        unpack(ask(ranking.entry_inputs)),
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
        **memory_and_time(ranking.entry),
    params:
        config_keys="seed system nature observations filter experiment readings tuning "
        "ranking treatments",
        runs=setting(ranking.entry, "runs"),
        method=setting(ranking.entry, "method"),
        tuning=setting(ranking.entry, "tuning"),
        cold_start=setting(ranking.entry, "cold_start"),
        provenance=provenance(ranking.entry),
    script:
        f"{SOURCE}/study/ranking/stages/entry.py"


rule climatology:
    """The baseline that uses no observation."""
    input:
        training=nature_run("training"),
        nature=nature_run("ranking"),
    output:
        result("entries/climatology/k{members}_{parameter_set}.nc"),
    log:
        result("logs/entries/climatology/k{members}_{parameter_set}.log"),
    benchmark:
        result("benchmarks/entries/climatology/k{members}_{parameter_set}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(ranking.climatology),
    params:
        config_keys="seed system nature observations experiment readings ranking",
        runs=setting(ranking.climatology, "runs"),
        members=setting(ranking.climatology, "members"),
        provenance=provenance(ranking.climatology),
    script:
        f"{SOURCE}/study/ranking/stages/climatology.py"


rule made_by:
    """What a reanalysis by another method makes of b_m and P_m."""
    input:
        unpack(ask(ranking.maker_estimates)),
        reanalysis_nature=nature_run("reanalysis", OWN_PARAMETERS),
        nature=nature_run("ranking", OWN_PARAMETERS),
    output:
        result("made_by/{method}.nc"),
    log:
        result("logs/made_by/{method}.log"),
    benchmark:
        result("benchmarks/made_by/{method}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(ranking.made_by),
    params:
        config_keys="seed system nature observations filter reanalysis experiment readings "
        "ranking treatments",
        runs=setting(ranking.made_by, "runs"),
        reanalysis=setting(ranking.made_by, "reanalysis"),
        points=setting(ranking.made_by, "points"),
        provenance=provenance(ranking.made_by),
    script:
        f"{SOURCE}/study/stages/variant.py"


rule ranking:
    """The whole ranking."""
    input:
        entries=expand(
            rules.entry.output,
            method=ranking.row_names(study),
            members=study.ranking.members,
            parameter_set=ranking.parameter_sets(study),
        ),
        learned=expand(
            rules.learn.output,
            estimate="learned",
            parameter_set=ranking.sets_with_corrections(study),
        ),
        fitted=expand(rules.fitted.output, parameter_set=ranking.sets_with_corrections(study)),
        reanalyses=expand(rules.made_by.output, method=ranking.reanalysis_methods(study)),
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
        **memory_and_time(ranking.ranking),
    params:
        config_keys="seed system nature observations filter reanalysis experiment readings "
        "tuning ranking",
        runs=setting(ranking.ranking, "runs"),
        axes=setting(ranking.ranking, "axes"),
        about=setting(ranking.ranking, "about"),
        made_by=setting(ranking.ranking, "made_by"),
        keywords=setting(ranking.ranking, "keywords"),
        provenance=provenance(ranking.ranking),
    script:
        f"{SOURCE}/study/ranking/stages/ranking.py"


rule systems:
    """The rankings of several finished runs, side by side."""
    input:
        rankings=expand("results/{name}/ranking.nc", name=outputs.compared_runs(study)),
        repeats=outputs.repeats(study),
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
        **memory_and_time(outputs.systems),
    params:
        config_keys="seed compare",
        names=setting(outputs.systems, "names"),
        provenance=provenance(outputs.systems),
    script:
        f"{SOURCE}/study/ranking/stages/systems.py"


rule table:
    """A ranking as a CSV file."""
    input:
        scores=result("{scores}.nc"),
    output:
        result("{scores}.csv"),
    log:
        result("logs/table/{scores}.log"),
    benchmark:
        result("benchmarks/table/{scores}.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(outputs.table),
    params:
        config_keys="",
        provenance=provenance(outputs.table),
    script:
        f"{SOURCE}/study/ranking/stages/table.py"
