"""Say what each figure shows. The page, the docs and Snakemake's own report share these texts."""

from modelerror.evaluation.figures.labels import system_label

_CAPTIONS = {
    "at_a_glance": "Our scores beside the paper's, at the settings that it found best.",
    "fig01_lyapunov": (
        "Figure 1. Lyapunov spectra for several couplings h. Inset: the leading exponent against "
        "h, with the paper's value and the place of its dip. These are the exponents of "
        "the slow equation alone, so a positive one does not prove chaos."
    ),
    "fig02_increments": (
        "Figure 2. The true model error (truth − forecast) and the increments of an ETKF without "
        "inflation or localization, at one observed and one unobserved grid point, for several "
        "intervals τ. J "
        "is the overlap of the true and the unobserved density."
    ),
    "fig03_covariance": (
        "Figure 3. The covariance of the true model error and its estimate from increments, each "
        "over its largest magnitude, and the share of the variance in each eigenvalue."
    ),
    "fig04_etkf_tuning": (
        "Figure 4. Error of the ETKF over inflation δ and localization radius r, with our minimum "
        "and the paper's. The contours are unevenly spaced."
    ),
    "fig05_one_run": (
        "Figure 5. (a, b) Truth and analyses in the first realization. (c) Its error, and the mean "
        "over independent runs; stars are the levels in the paper's run. (d) That mean over a "
        "longer time."
    ),
    "fig06_noise_and_members": (
        "Figure 6. (a) Error at the observed grid points against the observation error variance R. "
        "(b) Error at all grid points against the ensemble size k. Bands are 95% intervals of "
        "the mean."
    ),
    "fig07_treatment_tuning": (
        "Figure 7. Error of ETKF-TC and ETKF-TV over δ and r, with our minima and the paper's. "
        "Each panel has its own uneven contours."
    ),
    "fig08_alpha": (
        "Figure 8. Error against the scale α of the assumed model error, with 95% intervals of the "
        "mean. Dotted lines mark the paper's best α."
    ),
    "fig09_coupling": (
        "Figure 9. Error of the ETKF over that of each treatment, against the coupling h, with "
        "paired 95% intervals. Above 1 the treatment is better."
    ),
    "readings": (
        "Interpretations of the paper. (a) Scores when one of them is changed. (b) Scores at the "
        "paper's tuned settings on independent reanalyses, one dot each. (c) ETKF-TC against α "
        "on each continuous reanalysis, relative to α = 1."
    ),
    "information": (
        "Error of tuned ETKF-TV with the statistics of four reanalyses, over that of tuned white "
        "noise. Below 1 the statistics help. Bars are paired 95% intervals over the runs."
    ),
    "ranking": (
        "The ranking. Error of each tuned method on fresh realizations. Grey lines are "
        "references, not competitors; ✕ counts blow-ups."
    ),
    "systems_scores": (
        "Error of each tuned method on each system in the first repeat, grouped "
        "by what the method needs beforehand. "
        "White is the plain LETKF, and grey is worse. A run has failed if it blew up, or if its "
        "error is over 2.5 times the median run's."
    ),
    "systems_cold_start": (
        "The same settings and observations, from an ensemble drawn from the model's own climate. "
        "The error includes the filter's spin-up."
    ),
    "systems_headline": (
        "Analysis RMSE over the climatological standard deviation, with 95% intervals over "
        "independent repeats. Each dot is one repeat."
    ),
    "systems_cost": (
        "The processor time of one cycle, without what a method learns beforehand. Each is timed "
        "once, so a factor of 1.5 can be chance."
    ),
    "closure": (
        "The closure learned from observations alone. (a) The forms, scored on observations that "
        "were held out. (b) The chosen one; u is a value less its mean and over its spread, and "
        "brackets give its offset in grid points. "
        "(c, d) The truth is used to score it only."
    ),
    "smoothing": (
        "(a) Error of the smoothed ensemble mean. A lag of 0 is the filter. (b) The mean b_m of "
        "five series of model errors. (c) The autocorrelation of the true error of one cycle's "
        "forecast, and that which the tuned augmented method assumes. (d) That method's error at "
        "each memory, with its other settings tuned again. Bands are 95% intervals over "
        "realizations."
    ),
    "rivers": (
        "Forecasts of log flow in the test period, against those of the open loop corrected by its "
        "last error. Each dot is a gauge, and the mean is the geometric one of the test gauges. "
        "The forecasts use the observed precipitation."
    ),
    "hydrograph": (
        "The last year at one gauge, with the built-in filter that has the least CRPS there. The "
        "open loop is the model without assimilation."
    ),
    "closure_maps": (
        "From one true state: the model's error after a cycle, and what the learned closure adds "
        "in that cycle, each on its own colour scale. Right: the mean square in each band of "
        "wave numbers."
    ),
    "ranking_maps": (
        "The last cycle of the first OSSE, for the best method, in the system's own units."
    ),
    "ranking_variables": (
        "Error of each variable over its own σ_clim, at the largest ensemble. The ranking goes by "
        "the mean of these."
    ),
    "ranking_ranks": (
        "Rank histograms of the truth within the analysis ensemble. Flat is reliable, a U is too "
        "little spread, a hump too much."
    ),
    "ranking_skill": (
        "Error of free forecasts from every analysis mean, each with its method's own correction "
        "and no noise: the best two methods, the paper's three and the references."
    ),
    "ranking_correction": (
        "The correction learned from observations alone, over a sample of the true model error in"
        " one cycle and the same form fitted to it."
    ),
}


def caption(figure: str) -> str:
    if figure.startswith("closure_") and figure not in _CAPTIONS:
        return f"{system_label(figure.removeprefix('closure_'))}. {_CAPTIONS['closure']}"
    own = f"Sweep {figure.removeprefix('sweep_')}. Error of each method over the swept keys."
    return _CAPTIONS.get(figure, own)


def category(figure: str) -> str:
    starts = {
        "at_a_glance": "Overview",
        "fig": "The paper's figures",
        "readings": "Interpretations",
        "information": "Information",
        "ranking": "Ranking",
        "systems": "Systems",
        "closure": "Closures",
        "smoothing": "Smoothing",
        "rivers": "Rivers",
        "hydrograph": "Rivers",
    }
    return next((name for start, name in starts.items() if figure.startswith(start)), "Your sweeps")
