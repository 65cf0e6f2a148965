rule page:
    """The self-contained page, with the figures and tables that `outputs` asks for."""
    input:
        unpack(ask(outputs.shown_files)),
    output:
        result("report.html"),
    log:
        result("logs/report.log"),
    benchmark:
        result("benchmarks/report.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(outputs.page),
    params:
        config_keys="*",
        config=setting(outputs.page, "config"),
        scope=setting(outputs.page, "scope"),
        figure_data=setting(outputs.page, "figure_data"),
        provenance=provenance(outputs.page),
    script:
        f"{SOURCE}/study/report/page.py"


rule docs:
    """Copy the full-scale figures and tables into docs/ and the README."""
    input:
        unpack(ask(outputs.shown_files)),
    output:
        touch(result("docs.done")),
    log:
        result("logs/docs.log"),
    benchmark:
        result("benchmarks/docs.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(outputs.docs),
    params:
        config_keys="*",
        config=setting(outputs.docs, "config"),
        provenance=provenance(outputs.docs),
    script:
        f"{SOURCE}/study/report/docs.py"
