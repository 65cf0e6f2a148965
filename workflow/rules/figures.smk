rule figure:
    """One figure, as PDF and PNG, from the files that its function `draw` names."""
    input:
        unpack(ask(outputs.figure_data)),
    output:
        result("figures/{figure}.pdf"),
        report(
            result("figures/{figure}.png"),
            caption="../captions/figure.rst",
            category=figure_category,
            labels={"figure": "{figure}"},
        ),
    log:
        result("logs/figures/{figure}.log"),
    benchmark:
        result("benchmarks/figures/{figure}.tsv")
    priority: 2
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(outputs.figure),
    params:
        config_keys="preview",
        module=setting(outputs.figure, "module"),
        preview=setting(outputs.figure, "preview"),
        provenance=provenance(outputs.figure),
        caption=figure_caption,
    script:
        f"{SOURCE}/study/stages/figure.py"
