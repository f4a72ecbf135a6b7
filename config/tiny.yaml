# Laid over config.yaml by --config scale=tiny: the smallest run that uses every rule, for the
# tests.
repeats: 1

chunks:
  megabytes: 0.1
  keep_megabytes: 0.13

offline:
  table01:
    - {inclusions: 1, nodes: [4], cells: [16], methods: [svd, cross]}
  table02:
    - {inclusions: 2, nodes: [2], cells: [16], methods: [cross]}
  table03:
    - {inclusions: 3, nodes: [2], cells: [16], methods: [cross]}
  table04:
    - {nodes: [3]}
    - {nodes: [6], tols: [1e-2, 1e-3]}

studies:
  consistency: {surrogates: &one [heat1-h16-n4-svd]}
  informed_prior: {clean: *one, noisy: *one, starts: 2, noise_draws: 1}
  fhn_starts: {surrogates: &fhn [fhn-n3-svd], starts: 3, repeats: 1}
  random_truths:
    clean: *one
    noisy: &all [heat1-h16-n4-cross, heat2-h16-n2-cross, heat3-h16-n2-cross]
    truths: 3
  fhn_random_truths: {surrogates: *fhn, truths: 2, repeats: 1}
  model_comparison: {surrogates: *one, runs: 2, repeats: 1}
  integration: {by_dimension: *all, by_tolerance: *one, executions: 2}
  noise_sweep: {surrogates: *one, levels: [0, 0.1], truths: 2}
  dimension_sweep: {surrogates: *all, truths: 2}
  lambda_sweep: {surrogates: *one}
  lemma_bound: {surrogates: *one, truths: 2}
  propositions: {surrogates: *one, points: 5}
  costs: {ranks: [2, 4], dimensions: [2, 3], observations: [10, 20]}
  search_trials: {surrogates: [heat1-h16-n4-svd, fhn-n3-svd], truths: 2}
  fhn_trajectories: {surrogate: fhn-n3-svd, pixels: 20}
  fhn_problem: {pixels: 20}
  heat_pictures: {cells: 16}
  heat_posterior: {surrogate: heat3-h16-n2-cross, noise: 0.2}
  fhn_posterior: {surrogate: fhn-n3-svd, noise: 2}

convergence: {cells: 16, truths: 3, nodes: [3, 4], tols: [1e-1, 1e-2]}
