# The checkable claims of the paper's results and discussion, in our words.
#
# measure: a function of measures.py, given the arguments under `of`. A list there is a range.
# quantity: what that function gives, which is what `ours` and `paper` refer to.
# rule: a kind from rules.py and the paper's value or the bound. See docs/claims.md.
# also: other arguments, whose outcome goes into the note.

- id: sigma_clim
  where: Fig. 1
  claim: The climatological standard deviation is 3.54.
  quantity: σ_clim
  measure: sigma_clim
  rule: [value, 3.54]

- id: leading_exponent
  where: Fig. 1
  claim: The leading Lyapunov exponent is 1.3775 at h = 1.
  quantity: γ_max
  measure: least_exponent
  of: {low: 1, high: 1}
  rule: [value, 1.3775]
  in_kind: [above, 0]

- id: exponent_falls
  where: Fig. 1
  claim: γ_max falls as h grows to 1.4.
  quantity: γ_max at h = 1.4 over h = 0
  measure: exponent_series
  of: {low: 0, high: 1.4}
  rule: [falling, 1]

- id: exponent_dip
  where: Fig. 1
  claim: Up to h = 2, γ_max is least at h = 1.4.
  quantity: excess of γ_max there over our least
  measure: exponent_excess
  rule: [optimum, 0]

- id: exponent_recovers
  where: Fig. 1
  claim: γ_max rises again past h = 1.4.
  quantity: γ_max at h = 2 over h = 1.4
  measure: exponent_series
  of: {low: 1.4, high: 2}
  rule: [rising, 1]

- id: chaos_ends
  where: Fig. 1
  claim: γ_max turns negative somewhere past h = 2.
  quantity: least γ_max from h = 2 on
  measure: end_of_chaos
  rule: [below, 0]

- id: true_error_widens
  where: Fig. 2
  claim: The true model error widens with τ.
  quantity: its standard deviation, longest τ over shortest
  measure: width_series
  of: {source: "true"}
  rule: [rising, 1]

- id: increments_widen
  where: Fig. 2
  claim: The increments widen with τ.
  quantity: their standard deviation, longest τ over shortest
  measure: width_series
  of: {source: estimated}
  rule: [rising, 1]

- id: distributions_part
  where: Fig. 2
  claim: True error and unobserved increments overlap less as τ grows.
  quantity: J, longest τ over shortest
  measure: overlap_series
  rule: [falling, 1]

- id: bias_grows
  where: Fig. 2
  claim: The true error gains a bias as τ grows.
  quantity: size of its mean, longest τ over shortest
  measure: true_bias_series
  rule: [rising, 1]

- id: bias_missed
  where: Fig. 2
  claim: The increments miss that bias.
  quantity: relative error of the mean increment, at the τ where it is least
  measure: missed_bias
  rule: [above, 0.1]

- id: bias_near_zero
  where: Fig. 2
  claim: b_m is close to zero.
  quantity: RMS of b_m over the RMS width of the increments, at τ = 0.025
  measure: relative_bias
  rule: [below, 0.1]

- id: true_neighbours
  where: Fig. 3
  claim: The true errors of neighbouring grid points, up to 3 apart, have negative correlations.
  quantity: least mean correlation at those distances
  measure: neighbour_correlation
  of: {source: "true", within: 3}
  rule: [below, 0]

- id: estimated_neighbours
  where: Fig. 3
  claim: P_m captures some of them.
  quantity: least mean correlation at those distances
  measure: neighbour_correlation
  of: {source: estimated, within: 3}
  rule: [below, 0]

- id: adjacent_sites
  where: Fig. 3
  claim: If neighbouring means adjacent, P_m has a negative correlation there.
  quantity: mean correlation of adjacent grid points
  measure: neighbour_correlation
  of: {source: estimated, within: 1}
  rule: [below, 0]

- id: long_range_missed
  where: Fig. 3
  claim: P_m has less long-range structure than the true covariance.
  quantity: RMS correlation from 5 grid points apart, estimated over true
  measure: distant_correlation
  rule: [below, 1]

- id: observed_pairs
  where: Fig. 3
  claim: P_m matches the truth better for pairs of observed grid points.
  quantity: pattern correlation, observed pairs less the others
  measure: observed_pairs_advantage
  rule: [above, 0]

- id: etkf_optimum
  where: Fig. 4
  claim: The ETKF is best at δ = 0.9, r = 3.
  quantity: excess error there over our best
  measure: tuning_excess
  of: {method: etkf}
  rule: [optimum, 0]

- id: etkf_score
  where: Fig. 4
  claim: The ETKF scores 0.709 at that setting.
  quantity: RMSE over σ_clim
  measure: at_paper_optimum
  of: {method: etkf}
  rule: [value, 0.709]
  in_kind: [below, 1]

- id: tc_optimum
  where: Fig. 7
  claim: ETKF-TC is best at δ = 0.05, r = 8.
  quantity: excess error there over our best
  measure: tuning_excess
  of: {method: etkf_tc}
  rule: [optimum, 0]

- id: tc_score
  where: Fig. 7
  claim: ETKF-TC scores 0.690 at that setting.
  quantity: RMSE over σ_clim
  measure: at_paper_optimum
  of: {method: etkf_tc}
  rule: [value, 0.690]
  in_kind: [below, 0.709]

- id: tv_optimum
  where: Fig. 7
  claim: ETKF-TV is best at δ = 0, r = 5.
  quantity: excess error there over our best
  measure: tuning_excess
  of: {method: etkf_tv}
  rule: [optimum, 0]

- id: tv_score
  where: Fig. 7
  claim: ETKF-TV scores 0.256 at that setting.
  quantity: RMSE over σ_clim
  measure: at_paper_optimum
  of: {method: etkf_tv}
  rule: [value, 0.256]
  in_kind: [below, 0.709]

- id: tc_beats_tuned_etkf
  where: Fig. 7
  claim: Tuned ETKF-TC beats the tuned ETKF.
  quantity: ratio of errors
  measure: tuned_over_tuned_etkf
  of: {method: etkf_tc}
  rule: [below, 1]

- id: tv_beats_tuned_etkf
  where: Fig. 7
  claim: Tuned ETKF-TV beats the tuned ETKF.
  quantity: ratio of errors
  measure: tuned_over_tuned_etkf
  of: {method: etkf_tv}
  rule: [below, 1]

- id: tv_best_everywhere
  where: Fig. 7
  claim: ETKF-TV beats ETKF-TC at every δ and r.
  quantity: largest ratio of errors on the grid
  measure: worst_tv_over_tc
  rule: [below, 1]

- id: tv_half_of_tc
  where: Fig. 7
  claim: For r > 1 ETKF-TV has about half the error of ETKF-TC.
  quantity: mean ratio of errors
  measure: ratio
  of: {top: {method: etkf_tv}, bottom: {method: etkf_tc}, sweep: treatment_tuning, radius: [1.001, .inf]}
  rule: [value, 0.5]
  in_kind: [below, 1]

- id: tc_flat_in_inflation
  where: Fig. 7
  claim: For r ≤ 3 ETKF-TC does not depend on δ.
  quantity: worst over best δ, at the r where that is largest
  measure: range_in_inflation
  of: {method: etkf_tc}
  rule: [value, 1]

- id: tv_flat_in_inflation
  where: Fig. 7
  claim: For r ≤ 3 ETKF-TV does not depend on δ.
  quantity: worst over best δ, at the r where that is largest
  measure: range_in_inflation
  of: {method: etkf_tv}
  rule: [value, 1]

- id: tc_flat_at_large_radius
  where: Fig. 7
  claim: For r > 3 ETKF-TC hardly depends on δ or r.
  quantity: worst over best error there
  measure: range_in_grid
  of: {method: etkf_tc, radius: [3.001, .inf]}
  rule: [value, 1]

- id: tv_flat_at_large_radius
  where: Fig. 7
  claim: For r > 3 ETKF-TV hardly depends on δ or r.
  quantity: worst over best error there
  measure: range_in_grid
  of: {method: etkf_tv, radius: [3.001, .inf]}
  rule: [value, 1]

- id: tc_retuning_helps
  where: Discussion
  claim: Retuning δ and r improves ETKF-TC.
  quantity: error at our best over that at δ = 0.9, r = 3
  measure: tuned_over_untuned
  of: {method: etkf_tc}
  rule: [below, 1]

- id: tv_retuning_helps
  where: Discussion
  claim: Retuning δ and r improves ETKF-TV.
  quantity: error at our best over that at δ = 0.9, r = 3
  measure: tuned_over_untuned
  of: {method: etkf_tv}
  rule: [below, 1]

- id: tc_less_sensitive
  where: Discussion
  claim: ETKF-TC is less sensitive to δ and r than the ETKF.
  quantity: worst over best error for r > 3, where the paper finds it stable, over the ETKF's
  measure: range_over_etkf_range
  of: {method: etkf_tc, radius: [3.001, .inf]}
  also: {every r: {radius: [0, .inf]}}
  rule: [below, 1]

- id: tv_less_sensitive
  where: Discussion
  claim: ETKF-TV is less sensitive to δ and r than the ETKF.
  quantity: worst over best error for r > 3, where the paper finds it stable, over the ETKF's
  measure: range_over_etkf_range
  of: {method: etkf_tv, radius: [3.001, .inf]}
  also: {every r: {radius: [0, .inf]}}
  rule: [below, 1]

- id: tc_beats_etkf
  where: Fig. 5
  claim: At δ = 0.9, r = 3 ETKF-TC beats the ETKF.
  quantity: ratio of errors
  measure: ratio
  of: {top: {method: etkf_tc}, bottom: {method: etkf}}
  rule: [below, 1]

- id: tv_beats_tc
  where: Fig. 5
  claim: At δ = 0.9, r = 3 ETKF-TV beats ETKF-TC.
  quantity: ratio of errors
  measure: ratio
  of: {top: {method: etkf_tv}, bottom: {method: etkf_tc}}
  rule: [below, 1]

- id: tc_level
  where: Fig. 5
  claim: ETKF-TC settles near 0.6, in the one run shown.
  quantity: RMSE over σ_clim in the last 100 of its 300 cycles, mean of our runs
  measure: late_score
  of: {method: etkf_tc, cycles: [201, 300]}
  also: {days 120 to 180: {cycles: [961, 1440]}}
  rule: [value, 0.6]
  in_kind: [below, 1]  # the ETKF's level in that run

- id: tv_level
  where: Fig. 5
  claim: ETKF-TV settles near 0.25, in the one run shown.
  quantity: RMSE over σ_clim in the last 100 of its 300 cycles, mean of our runs
  measure: late_score
  of: {method: etkf_tv, cycles: [201, 300]}
  also: {days 120 to 180: {cycles: [961, 1440]}}
  rule: [value, 0.25]
  in_kind: [below, 1]  # the ETKF's level in that run

- id: tc_below_observation_error
  where: Fig. 5
  claim: At observed grid points ETKF-TC is more accurate than the observations.
  quantity: RMSE there over √R
  measure: over_observation_error
  of: {method: etkf_tc}
  rule: [below, 1]

- id: tv_below_observation_error
  where: Fig. 5
  claim: At observed grid points ETKF-TV is more accurate than the observations.
  quantity: RMSE there over √R
  measure: over_observation_error
  of: {method: etkf_tv}
  rule: [below, 1]

- id: etkf_above_observation_error
  where: Fig. 5
  claim: At observed grid points the ETKF is not.
  quantity: RMSE there over √R
  measure: over_observation_error
  of: {method: etkf}
  rule: [above, 1]

- id: tv_tracks_unobserved
  where: Fig. 5
  claim: ETKF-TV tracks unobserved grid points about as well as observed ones.
  quantity: ratio of errors
  measure: ratio
  of: {top: {score: rmse_unobserved}, bottom: {score: rmse_observed}, method: etkf_tv}
  rule: [value, 1]

- id: etkf_trend_in_variance
  where: Fig. 6
  claim: The ETKF's error at observed grid points grows with R.
  quantity: error at the largest R over the smallest
  measure: score
  of: {method: etkf, sweep: observation_error, score: rmse_observed}
  rule: [rising, 1]

- id: tc_trend_in_variance
  where: Fig. 6
  claim: At observed grid points, the error of ETKF-TC grows with R.
  quantity: error at the largest R over the smallest
  measure: score
  of: {method: etkf_tc, sweep: observation_error, score: rmse_observed}
  rule: [rising, 1]

- id: tv_trend_in_variance
  where: Fig. 6
  claim: At observed grid points, the error of ETKF-TV grows with R.
  quantity: error at the largest R over the smallest
  measure: score
  of: {method: etkf_tv, sweep: observation_error, score: rmse_observed}
  rule: [rising, 1]

- id: etkf_trend_in_members
  where: Fig. 6
  claim: The error of the ETKF falls as k grows.
  quantity: error at the largest k over the smallest
  measure: score
  of: {method: etkf, sweep: ensemble_size}
  rule: [falling, 1]

- id: tc_trend_in_members
  where: Fig. 6
  claim: The error of ETKF-TC falls as k grows.
  quantity: error at the largest k over the smallest
  measure: score
  of: {method: etkf_tc, sweep: ensemble_size}
  rule: [falling, 1]

- id: tv_trend_in_members
  where: Fig. 6
  claim: The error of ETKF-TV falls as k grows.
  quantity: error at the largest k over the smallest
  measure: score
  of: {method: etkf_tv, sweep: ensemble_size}
  rule: [falling, 1]

- id: small_ensembles_hurt_tv
  where: Fig. 6
  claim: A small ensemble hurts ETKF-TV more than ETKF-TC.
  quantity: error at k = 12 over k = 72, for TV over TC
  measure: small_ensemble_penalty
  rule: [above, 1]

- id: tc_nears_tv
  where: Fig. 6
  claim: At k = 12 ETKF-TC is nearly as good as ETKF-TV.
  quantity: ratio of errors
  measure: ratio
  of: {top: {method: etkf_tc}, bottom: {method: etkf_tv}, sweep: ensemble_size, members: 12}
  rule: [value, 1]

- id: ensrf_like_etkf
  where: Fig. 6
  claim: The EnSRF performs like the ETKF.
  quantity: ratio of errors, mean over k; it depends on readings.ensrf_gain
  measure: ratio
  of: {top: {method: ensrf}, bottom: {method: etkf}, sweep: ensemble_size}
  rule: [value, 1]

- id: additive_observed
  where: Fig. 6
  claim: Additive inflation equals ETKF-TV at observed grid points.
  quantity: ratio of errors
  measure: ratio
  of: {top: {method: etkf_additive}, bottom: {method: etkf_tv}, score: rmse_observed}
  rule: [value, 1]

- id: additive_worse
  where: Fig. 6
  claim: Additive inflation is worse than ETKF-TV over all grid points.
  quantity: ratio of errors, mean over k
  measure: ratio
  of: {top: {method: etkf_additive}, bottom: {method: etkf_tv}, sweep: ensemble_size}
  rule: [above, 1]

- id: tc_best_alpha
  where: Fig. 8
  claim: ETKF-TC is best at α = 0.2.
  quantity: excess error there over our best
  measure: alpha_excess
  of: {method: etkf_tc}
  rule: [optimum, 0]

- id: tv_best_alpha
  where: Fig. 8
  claim: ETKF-TV is best at α = 0.5.
  quantity: excess error there over our best
  measure: alpha_excess
  of: {method: etkf_tv}
  rule: [optimum, 0]

- id: tc_alpha_gain
  where: Fig. 8
  claim: α = 0.2 improves ETKF-TC by about 40%.
  quantity: share of the error at α = 1 that is removed
  measure: alpha_gain
  of: {method: etkf_tc}
  rule: [value, 0.4]
  in_kind: [above, 0]

- id: tc_worse_above_one
  where: Fig. 8
  claim: ETKF-TC worsens as α grows past 1.
  quantity: error at the largest α over α = 1
  measure: score
  of: {method: etkf_tc, sweep: alpha, alpha: [1, .inf]}
  rule: [rising, 1]

- id: tv_worse_above_one
  where: Fig. 8
  claim: ETKF-TV worsens as α grows past 1.
  quantity: error at the largest α over α = 1
  measure: score
  of: {method: etkf_tv, sweep: alpha, alpha: [1, .inf]}
  rule: [rising, 1]

- id: tc_depends_more_on_alpha
  where: Fig. 8
  claim: ETKF-TC depends on α more than ETKF-TV does.
  quantity: worst over best α, for TC over TV
  measure: alpha_range_ratio
  rule: [above, 1]

- id: tc_trend_in_coupling
  where: Fig. 9
  claim: Up to h = 1 the gain of ETKF-TC is nearly monotonic in h.
  quantity: gain at h = 1 over h = 0
  measure: gain_series
  of: {method: etkf_tc, coupling: [0, 1]}
  rule: [monotonic, 1]

- id: tv_trend_in_coupling
  where: Fig. 9
  claim: Up to h = 1 the gain of ETKF-TV is nearly monotonic in h.
  quantity: gain at h = 1 over h = 0
  measure: gain_series
  of: {method: etkf_tv, coupling: [0, 1]}
  rule: [monotonic, 1]

- id: tc_gain_follows_chaos
  where: Fig. 9
  claim: From h = 1 the gain of ETKF-TC follows γ_max.
  quantity: their correlation over h from 1 to 2
  measure: gain_follows_exponent
  of: {method: etkf_tc}
  rule: [above, 0]

- id: tv_gain_follows_chaos
  where: Fig. 9
  claim: From h = 1 the gain of ETKF-TV follows γ_max.
  quantity: their correlation over h from 1 to 2
  measure: gain_follows_exponent
  of: {method: etkf_tv}
  rule: [above, 0]
