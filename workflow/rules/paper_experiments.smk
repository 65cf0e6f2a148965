rule exponents:
    """Lyapunov exponents for one coupling."""
    output:
        result("lyapunov/{reading}/{parameter_set}.nc"),
    log:
        result("logs/lyapunov/{reading}/{parameter_set}.log"),
    benchmark:
        result("benchmarks/lyapunov/{reading}/{parameter_set}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(experiments.exponents),
    params:
        **job(experiments.exponents),
    shell:
        RUN


rule lyapunov:
    """The exponents of all couplings, for Fig. 1."""
    input:
        parts=ask(experiments.exponent_files),
    output:
        result("lyapunov.nc"),
    log:
        result("logs/lyapunov.log"),
    benchmark:
        result("benchmarks/lyapunov.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(experiments.lyapunov),
    params:
        **job(experiments.lyapunov),
    shell:
        RUN


rule diagnostics:
    """True model error and increments at one interval, for Figs. 2 and 3."""
    input:
        nature=ask(experiments.diagnosed_nature),
    output:
        result("diagnostics/interval_x{multiple}.nc"),
    log:
        result("logs/diagnostics/interval_x{multiple}.log"),
    benchmark:
        result("benchmarks/diagnostics/interval_x{multiple}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(experiments.diagnostics),
    params:
        **job(experiments.diagnostics),
    shell:
        RUN


rule trace:
    """The single run of Fig. 5."""
    input:
        nature=nature_run("experiment", WORLD),
        statistics=result(f"statistics/{WORLD}.nc"),
    output:
        result("trace.nc"),
    log:
        result("logs/trace.log"),
    benchmark:
        result("benchmarks/trace.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(experiments.trace),
    params:
        **job(experiments.trace),
    shell:
        RUN


rule evolution:
    """The error against time in long runs, for Fig. 5."""
    input:
        nature=nature_run("long", WORLD),
        statistics=result(f"statistics/{WORLD}.nc"),
    output:
        result("evolution.nc"),
    log:
        result("logs/evolution.log"),
    benchmark:
        result("benchmarks/evolution.tsv")
    conda:
        ENVIRONMENT
    resources:
        **needs(experiments.evolution),
    params:
        **job(experiments.evolution),
    shell:
        RUN
