# Lay this over sqg.yaml, as `make sqg` does. The model's part of the truth is then the long waves
# as they are, and the model damps less.
name: sqg_sharp
system: {name: sqg_sharp}
