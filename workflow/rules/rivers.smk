rule download:
    """Fetch a catchment's file, and check its checksum. Compute nodes may have no network."""
    output:
        result("downloads/{gauge}.rda"),
    log:
        result("logs/downloads/{gauge}.log"),
    benchmark:
        result("benchmarks/downloads/{gauge}.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(rivers.download),
    params:
        config_keys="rivers",
        address=setting(rivers.download, "address"),
        sha256=setting(rivers.download, "sha256"),
        provenance=provenance(rivers.download),
    script:
        f"{SOURCE}/study/rivers/download.py"


rule gauge:
    """Read a gauge's precipitation, evaporation and flow, from a download or from your own file."""
    input:
        file=ask(rivers.file_of),
    output:
        result("gauges/{gauge}.nc"),
    log:
        result("logs/gauges/{gauge}.log"),
    benchmark:
        result("benchmarks/gauges/{gauge}.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(rivers.gauge),
    params:
        config_keys="rivers",
        sha256=setting(rivers.gauge, "sha256"),
        area_km2=setting(rivers.gauge, "area_km2"),
        test_from=setting(rivers.gauge, "test_from"),
        provenance=provenance(rivers.gauge),
    script:
        f"{SOURCE}/study/rivers/gauge.py"


rule calibration:
    """Fit the rainfall-runoff model to the training period."""
    input:
        gauge=result("gauges/{gauge}.nc"),
    output:
        result("calibrations/{gauge}.nc"),
    log:
        result("logs/calibrations/{gauge}.log"),
    benchmark:
        result("benchmarks/calibrations/{gauge}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(rivers.calibration),
    params:
        config_keys="seed",
        seed=setting(rivers.calibration, "seed"),
        provenance=provenance(rivers.calibration),
    script:
        f"{SOURCE}/study/rivers/calibration.py"


rule flow_forecasts:
    """Tune and verify the methods at one gauge, with the plain model or the tailored one."""
    input:
        gauge=result("gauges/{gauge}.nc"),
        calibration=result("calibrations/{gauge}.nc"),
    output:
        result("forecasts/{model}/{gauge}.nc"),
    log:
        result("logs/forecasts/{model}/{gauge}.log"),
    benchmark:
        result("benchmarks/forecasts/{model}/{gauge}.tsv")
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(rivers.flow_forecasts),
    params:
        config_keys="seed rivers",
        name=setting(rivers.flow_forecasts, "name"),
        is_tailored=setting(rivers.flow_forecasts, "is_tailored"),
        arguments=setting(rivers.flow_forecasts, "arguments"),
        members=setting(rivers.flow_forecasts, "members"),
        provenance=provenance(rivers.flow_forecasts),
    script:
        f"{SOURCE}/study/rivers/forecasts.py"


rule rivers:
    """Join the scores of all gauges."""
    input:
        unpack(ask(rivers.forecast_files)),
    output:
        result("rivers.nc"),
        result("rivers.csv"),
    log:
        result("logs/rivers.log"),
    benchmark:
        result("benchmarks/rivers.tsv")
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **memory_and_time(rivers.rivers),
    params:
        config_keys="rivers",
        development=setting(rivers.rivers, "development"),
        provenance=provenance(rivers.rivers),
    script:
        f"{SOURCE}/study/rivers/joined.py"
