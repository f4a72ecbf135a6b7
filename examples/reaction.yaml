# trom build examples/reaction.yaml
# trom invert examples/reaction.npz examples/reaction_synthetic.csv --refine
title: Two reactions in series

model:
  python: reaction.py:simulate

parameters:
  initial: {bounds: [0.5, 2.0], nodes: 2}  # the model is linear in it
  k1: [0.05, 5.0, log]
  k2: [0.01, 2.0, log]

observations:
  index: time
  at: [0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12]
  columns: [A, B]

surrogate:
  nodes: 24
  tol: 1e-5

# Used by: snakemake --cores 2 --config problem=examples/reaction.yaml
fit:
  data: [reaction_synthetic.csv]
  refine: true
