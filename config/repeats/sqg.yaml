# `make repeats` lays this over sqg.yaml and sqg_sharp.yaml, and runs it on further seeds.
ranking:
  only: [letkf_rtps, letkf_regressed_rtps, letkf_learned_closure_rtps]
  cold_start: false
