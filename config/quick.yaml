# Laid over config.yaml by --config scale=quick. The one-inclusion inversions keep the paper's
# sizes.
repeats: 19

offline:
  table01:
    - {inclusions: 1, nodes: [4, 8], cells: [16, 64], methods: [svd, cross]}
  table02:
    - {inclusions: 2, nodes: [4], cells: [16], methods: [svd, cross]}
    - {inclusions: 2, nodes: [8], cells: [16], methods: [cross]}
  table03:
    - {inclusions: 3, nodes: [6], cells: [16], methods: [cross]}
  table04:
    - {nodes: [12, 25, 50, 100]}

studies:
  informed_prior:
    clean: [heat1-h64-n8-svd, heat1-h64-n8-cross, heat2-h16-n4-svd, heat2-h16-n8-cross]
    noisy:
      - heat1-h64-n8-svd
      - heat1-h64-n8-cross
      - heat2-h16-n4-svd
      - heat2-h16-n8-cross
      - heat3-h16-n6-cross
  fhn_starts:
    surrogates: [fhn-n12-svd, fhn-n24-svd, fhn-n50-svd, fhn-n100-svd]
    starts: 20
  random_truths:
    noisy:
      - heat1-h64-n8-svd
      - heat1-h64-n8-cross
      - heat2-h16-n4-svd
      - heat2-h16-n8-cross
      - heat3-h16-n6-cross
    searched_repeats: 1
  fhn_random_truths:
    surrogates: [fhn-n12-svd, fhn-n24-svd, fhn-n50-svd, fhn-n100-svd]
    repeats: 3
  model_comparison:
    repeats: 1
  integration:
    by_dimension: [heat1-h64-n8-cross, heat2-h16-n8-cross, heat3-h16-n6-cross]
    by_tolerance: [heat2-h16-n4-svd-tol1e-2, heat2-h16-n4-svd, heat2-h16-n4-svd-tol1e-5]
  dimension_sweep:
    surrogates: [heat1-h64-n8-cross, heat2-h16-n8-cross, heat3-h16-n6-cross]
  lambda_sweep:
    surrogates: [heat1-h64-n8-cross, heat2-h16-n8-cross, heat3-h16-n6-cross]
  lemma_bound:
    surrogates: [heat1-h16-n4-svd, heat1-h16-n8-svd]
  propositions:
    surrogates: [heat1-h16-n4-svd, heat1-h16-n8-svd, heat2-h16-n4-svd]
    points: 30
  costs:
    ranks: [16, 32, 64]
    dimensions: [4, 8, 16]
    observations: [500, 1000, 2000]
  search_trials:
    surrogates: [heat1-h64-n8-cross, heat2-h16-n8-cross, fhn-n100-svd]
    truths: 20
  fhn_trajectories:
    surrogate: fhn-n100-svd
    pixels: 150
  heat_posterior:
    surrogate: heat3-h16-n6-cross
  fhn_posterior:
    surrogate: fhn-n100-svd
  fhn_problem:
    pixels: 150

convergence:
  cells: 16
  truths: 30
  nodes: [4, 8, 12, 24]
  coupled_up_to: 24

peers:
  cells: 16
  nodes: 6
  budgets: [1000, 2000, 4000, 8000]
