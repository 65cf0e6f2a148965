# One page across the systems. `make systems` runs this last, as it reads the results of the others.
name: systems
outputs: [systems]
compare:
  rankings: [lorenz96, wilks, kuramoto_sivashinsky, lorenz05]
  if_finished: [sqg, sqg_sharp]  # from `make sqg`
  published: brajard
