"""Multiplicative inflation of the ensemble itself."""

from modelerror.assimilation.treatment import Treatment


class EnsembleInflation(Treatment):
    """Multiplies the deviations by √(1 + δ), whatever `readings.inflate` says."""

    name = "inflated"
    label = " inflated"
    source = "Standard multiplicative inflation"
    inflates_ensemble = True  # the scheme does it, as it centres the members
