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
        **memory_and_time(experiments.exponents),
    params:
        config_keys="seed system nature readings.lyapunov lyapunov",
        parameter_set=setting(experiments.exponents, "parameter_set"),
        spectrum=setting(experiments.exponents, "spectrum"),
        provenance=provenance(experiments.exponents),
    script:
        f"{SOURCE}/study/paper/stages/exponents.py"


rule lyapunov:
    """The exponents of all couplings, for Fig. 1."""
    input:
        spectra=ask(experiments.exponent_files),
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
        **memory_and_time(experiments.lyapunov),
    params:
        config_keys="seed system nature readings.lyapunov lyapunov",
        provenance=provenance(experiments.lyapunov),
    script:
        f"{SOURCE}/study/paper/stages/lyapunov.py"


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
        **memory_and_time(experiments.diagnostics),
    params:
        config_keys="seed system nature observations filter reanalysis "
        "experiment.start_std readings.first_ensemble",
        runs=setting(experiments.diagnostics, "runs"),
        method=setting(experiments.diagnostics, "method"),
        screen=setting(experiments.diagnostics, "screen"),
        provenance=provenance(experiments.diagnostics),
    script:
        f"{SOURCE}/study/paper/stages/diagnostics.py"


rule trace:
    """The single run of Fig. 5."""
    input:
        nature=nature_run("experiment", OWN_PARAMETERS),
        statistics=result(f"statistics/{OWN_PARAMETERS}.nc"),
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
        **memory_and_time(experiments.trace),
    params:
        config_keys="seed system nature observations filter experiment.start_std readings "
        "diagnostics.trace_cycles",
        runs=setting(experiments.trace, "runs"),
        methods=setting(experiments.trace, "methods"),
        provenance=provenance(experiments.trace),
    script:
        f"{SOURCE}/study/paper/stages/trace.py"


rule evolution:
    """The error against time in long runs, for Fig. 5."""
    input:
        nature=nature_run("long", OWN_PARAMETERS),
        statistics=result(f"statistics/{OWN_PARAMETERS}.nc"),
    output:
        result("evolution.nc"),
    log:
        result("logs/evolution.log"),
    benchmark:
        result("benchmarks/evolution.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(experiments.evolution),
    params:
        config_keys="seed system nature observations filter experiment readings "
        "diagnostics.long_days",
        runs=setting(experiments.evolution, "runs"),
        methods=setting(experiments.evolution, "methods"),
        provenance=provenance(experiments.evolution),
    script:
        f"{SOURCE}/study/paper/stages/evolution.py"
