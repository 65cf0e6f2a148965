"""Inflate the ensemble itself by a factor."""

from modelerror.assimilation.treatment import BaseTreatment


class EnsembleInflation(BaseTreatment):
    """Multiplies the deviations by √(1 + δ), where the plain filter may inflate only the gain."""

    name = "inflated"
    label = " inflated"
    source = "Standard multiplicative inflation"
    equation = r"X' \leftarrow \sqrt{1 + \delta} \, X'"
    advice = "It is enough where the model error is small."
    inflates_ensemble = True  # the scheme does it, as it centres the members
