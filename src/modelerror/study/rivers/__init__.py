"""This study forecasts daily river flow at gauges, from real observations.

Start at `gr4j`, the model, and at `forecasts`, which gives it to `modelerror.compare`. Those two
and `tailored` are written as a user would write them. workflow/rules/rivers.smk runs `download`,
`gauge`, `calibration`, `forecasts` and `joined` in turn.
"""
