# The paper's sizes. README.md in this folder explains the keys and the names of the surrogates.
scale: paper
seed: 0
repeats: 199
tol: 1e-3
order: 3
test_points: 100
round_cross: true
skip: []

chunks:
  solves: 131072
  megabytes: 300
  keep_megabytes: 1000

offline:
  table01:
    - {inclusions: 1, nodes: [4, 8, 12], cells: [16, 32, 64, 128], methods: [svd, cross]}
  table02:
    - {inclusions: 2, nodes: [4, 8, 12], cells: [16, 32, 64], methods: [svd, cross]}
    - {inclusions: 2, nodes: [4], cells: [128], methods: [svd, cross]}
    - {inclusions: 2, nodes: [8], cells: [128], methods: [cross]}
  table03:
    - {inclusions: 3, nodes: [4, 6], cells: [16, 32, 64], methods: [cross]}
  table04:
    - {nodes: [12, 25, 50, 100, 200, 400, 800]}
    - {nodes: [800], tols: [1e-2, 1e-4, 1e-5]}

# The paper prints [0.1, 0.25], but its numbers come from these bounds.
boxes:
  heat2: {r2: [0.15, 0.25]}

references:
  heat1: [0.80, 0.50, 0.22]
  heat2: [0.43, 0.41, 0.21, 0.81, 0.60, 0.21]
  heat3: [0.31, 0.30, 0.21, 0.61, 0.51, 0.18, 0.85, 0.49, 0.18]

studies:
  consistency:
    surrogates: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    lam: 1
    starts: 10
  informed_prior:
    clean: [heat1-h64-n8-svd, heat1-h64-n8-cross, heat2-h64-n8-svd, heat2-h64-n8-cross]
    noisy:
      - heat1-h64-n8-svd
      - heat1-h64-n8-cross
      - heat2-h64-n8-svd
      - heat2-h16-n8-cross
      - heat2-h32-n8-cross
      - heat2-h64-n8-cross
      - heat3-h16-n6-cross
      - heat3-h32-n6-cross
      - heat3-h64-n6-cross
    noise: 0.01
    lam: 1
    starts: 10
    noise_draws: 5
  fhn_starts:
    surrogates:
      - fhn-n12-svd
      - fhn-n24-svd
      - fhn-n50-svd
      - fhn-n100-svd
      - fhn-n200-svd
      - fhn-n400-svd
      - fhn-n800-svd
    truth: [0.7, 0.8]
    noise: 0.01
    lam: 0.1
    starts: 100
  random_truths:
    clean: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    noisy:
      - heat1-h64-n8-svd
      - heat1-h64-n8-cross
      - heat2-h64-n8-svd
      - heat2-h64-n8-cross
      - heat3-h64-n6-cross
    noise: 0.01
    truths: 10
    searched_repeats: 39
  fhn_random_truths:
    surrogates:
      - fhn-n12-svd
      - fhn-n24-svd
      - fhn-n50-svd
      - fhn-n100-svd
      - fhn-n200-svd
      - fhn-n400-svd
      - fhn-n800-svd
    reference: [0.4, 0.4]
    noise: 0.01
    truths: 10
    largest_lam: 100
    repeats: 59
  model_comparison:
    surrogates: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    lam: 1
    runs: 10
    repeats: 99
  integration:
    by_dimension: [heat1-h64-n8-cross, heat2-h64-n8-cross, heat3-h64-n6-cross]
    by_tolerance:
      - heat2-h64-n8-svd-tol1e-2
      - heat2-h64-n8-svd
      - heat2-h64-n8-svd-tol1e-4
      - heat2-h64-n8-svd-tol1e-5
    lam: 1
    executions: 50
  noise_sweep:
    surrogates: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    levels: [0, 0.05, 0.1, 0.2, 0.25, 0.5]
    truths: 10
  dimension_sweep:
    surrogates: [heat1-h64-n8-cross, heat2-h64-n8-cross, heat3-h64-n8-cross]
    levels: [0.1]
    truths: 10
  lambda_sweep:
    surrogates: [heat1-h64-n8-cross, heat2-h64-n8-cross, heat3-h64-n6-cross]
    noise: 0.01
  lemma_bound:
    surrogates: [heat1-h64-n4-svd, heat1-h64-n8-svd, heat1-h64-n12-cross]
    lam: 0.1
    truths: 10
  propositions:
    surrogates:
      - heat1-h64-n4-svd
      - heat1-h64-n8-svd
      - heat1-h64-n12-cross
      - heat1-h64-n12-svd-tol1e-6
      - heat1-h64-n24-svd-tol1e-6
      - heat2-h64-n4-svd
    points: 100
  costs:
    ranks: [32, 48, 64, 96, 128]
    dimensions: [4, 8, 16, 32]
    observations: [250, 1000, 4000]
  search_trials:
    surrogates:
      - heat1-h64-n8-cross
      - heat2-h64-n8-cross
      - heat3-h64-n6-cross
      - fhn-n100-svd
      - fhn-n800-svd
    noise: 0.01
    lam: 0.1
    truths: 100
  fhn_trajectories:
    surrogate: fhn-n800-svd
    truth: [0.7, 0.8]
    noise: 0.01
    lam: 0.1
    pixels: 300
  fhn_problem:
    truth: [0.7, 0.8]
    noise: 0.01
    pixels: 300
  heat_pictures:
    cells: 64
    times: [0.05, 0.15, 0.5]
  heat_posterior:
    surrogate: heat3-h64-n6-cross
    apart: [0.35, 0.33, 0.15, 0.62, 0.56, 0.13, 0.90, 0.45, 0.14]
    hidden: [0.35, 0.33, 0.15, 0.69, 0.52, 0.245, 0.81, 0.50, 0.105]
    noise: 0.002
  fhn_posterior:
    surrogate: fhn-n200-svd
    truth: [0.7, 0.8]
    noise: 0.01

convergence:
  cells: 64
  truths: 100
  lam: 0.1
  reference: [0.8, 0.5, 0.175]
  nodes: [4, 6, 8, 12, 16, 24, 32, 64]
  tols: [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5]
  tight_tol: 1e-6
  coupled_up_to: 32

peers:
  cells: 64
  nodes: 8
  budgets: [2000, 4000, 8000, 20000]
  seeds: 3
  ttpy_tols: [1e-2, 3e-3, 1e-3]
  teneva_sweeps: 8
