# `make repeats` lays this over each config in systems/, and runs it on further seeds.
ranking:
  only: [letkf, letkf_noise, letkf_drag, letkf_regressed_uniform, letkf_learned_closure]
  cold_start: false
