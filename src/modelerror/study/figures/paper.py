"""These are the methods of Mitchell and Carrassi, and the values that they report."""

MEMBERS = 72
LEADING_EXPONENT = 1.3775
LEAST_CHAOTIC_COUPLING = 1.4
OPTIMA = {
    "etkf": {"inflation": 0.9, "radius": 3.0},
    "etkf_tc": {"inflation": 0.05, "radius": 8.0},
    "etkf_tv": {"inflation": 0.0, "radius": 5.0},
}
TUNED_SCORES = {"etkf": 0.709, "etkf_tc": 0.690, "etkf_tv": 0.256}
ONE_RUN_SCORES = {"etkf": 1.0, "etkf_tc": 0.6, "etkf_tv": 0.25}
BEST_ALPHA = {"etkf_tc": 0.2, "etkf_tv": 0.5}
ALPHA_GAIN = 0.4


PAPER_METHODS = ("etkf", "ensrf", "etkf_tc", "etkf_tv", "etkf_additive")


def is_papers(name: str) -> bool:
    """Tell whether this is a method of the paper, with either sign of the bias."""
    return name.removesuffix("_derived") in PAPER_METHODS
