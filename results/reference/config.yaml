scale: paper
seed: 0
repeats: 199
tol: 0.001
order: 3
test_points: 100
round_cross: true
skip: []
chunks: {solves: 131072, megabytes: 300.0, keep_megabytes: 1000.0}
offline:
  table01:
  - inclusions: 1
    cells: [16, 32, 64, 128]
    nodes: [4, 8, 12]
    methods: [svd, cross]
    tols: []
  table02:
  - inclusions: 2
    cells: [16, 32, 64]
    nodes: [4, 8, 12]
    methods: [svd, cross]
    tols: []
  - inclusions: 2
    cells: [128]
    nodes: [4]
    methods: [svd, cross]
    tols: []
  - inclusions: 2
    cells: [128]
    nodes: [8]
    methods: [cross]
    tols: []
  table03:
  - inclusions: 3
    cells: [16, 32, 64]
    nodes: [4, 6]
    methods: [cross]
    tols: []
  table04:
  - cells: [64]
    nodes: [12, 25, 50, 100, 200, 400, 800]
    methods: [svd]
    tols: []
  - cells: [64]
    nodes: [800]
    methods: [svd]
    tols: [0.01, 0.0001, 1.0e-05]
boxes:
  heat2:
    r2: [0.15, 0.25]
references:
  heat1: [0.8, 0.5, 0.22]
  heat2: [0.43, 0.41, 0.21, 0.81, 0.6, 0.21]
  heat3: [0.31, 0.3, 0.21, 0.61, 0.51, 0.18, 0.85, 0.49, 0.18]
studies:
  consistency:
    surrogates: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    lam: 1.0
    starts: 10
  informed_prior:
    clean: [heat1-h64-n8-svd, heat1-h64-n8-cross, heat2-h64-n8-svd, heat2-h64-n8-cross]
    noisy: [heat1-h64-n8-svd, heat1-h64-n8-cross, heat2-h64-n8-svd, heat2-h16-n8-cross, heat2-h32-n8-cross,
      heat2-h64-n8-cross, heat3-h16-n6-cross, heat3-h32-n6-cross, heat3-h64-n6-cross]
    noise: 0.01
    lam: 1.0
    starts: 10
    noise_draws: 5
  fhn_starts:
    surrogates: [fhn-n12-svd, fhn-n24-svd, fhn-n50-svd, fhn-n100-svd, fhn-n200-svd, fhn-n400-svd, fhn-n800-svd]
    truth: [0.7, 0.8]
    noise: 0.01
    lam: 0.1
    starts: 100
  random_truths:
    clean: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    noisy: [heat1-h64-n8-svd, heat1-h64-n8-cross, heat2-h64-n8-svd, heat2-h64-n8-cross, heat3-h64-n6-cross]
    noise: 0.01
    truths: 10
    searched_repeats: 39
  fhn_random_truths:
    repeats: 59
    surrogates: [fhn-n12-svd, fhn-n24-svd, fhn-n50-svd, fhn-n100-svd, fhn-n200-svd, fhn-n400-svd, fhn-n800-svd]
    reference: [0.4, 0.4]
    noise: 0.01
    truths: 10
    largest_lam: 100.0
  model_comparison:
    repeats: 99
    surrogates: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    lam: 1.0
    runs: 10
  integration:
    by_dimension: [heat1-h64-n8-cross, heat2-h64-n8-cross, heat3-h64-n6-cross]
    by_tolerance: [heat2-h64-n8-svd-tol1e-2, heat2-h64-n8-svd, heat2-h64-n8-svd-tol1e-4, heat2-h64-n8-svd-tol1e-5]
    lam: 1.0
    executions: 50
  noise_sweep:
    surrogates: [heat1-h64-n8-svd, heat1-h64-n8-cross]
    levels: [0.0, 0.05, 0.1, 0.2, 0.25, 0.5]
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
    surrogates: [heat1-h64-n4-svd, heat1-h64-n8-svd, heat1-h64-n12-cross, heat1-h64-n12-svd-tol1e-6, heat1-h64-n24-svd-tol1e-6,
      heat2-h64-n4-svd]
    points: 100
  costs:
    ranks: [32, 48, 64, 96, 128]
    dimensions: [4, 8, 16, 32]
    observations: [250, 1000, 4000]
  search_trials:
    surrogates: [heat1-h64-n8-cross, heat2-h64-n8-cross, heat3-h64-n6-cross, fhn-n100-svd, fhn-n800-svd]
    noise: 0.01
    lam: 0.1
    truths: 100
  fhn_trajectories:
    truth: [0.7, 0.8]
    noise: 0.01
    pixels: 300
    surrogate: fhn-n800-svd
    lam: 0.1
  fhn_problem:
    truth: [0.7, 0.8]
    noise: 0.01
    pixels: 300
  heat_pictures:
    cells: 64
    times: [0.05, 0.15, 0.5]
  heat_posterior:
    surrogate: heat3-h64-n6-cross
    apart: [0.35, 0.33, 0.15, 0.62, 0.56, 0.13, 0.9, 0.45, 0.14]
    hidden: [0.35, 0.33, 0.15, 0.69, 0.52, 0.245, 0.81, 0.5, 0.105]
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
  tols: [0.01, 0.003, 0.001, 0.0003, 0.0001, 3.0e-05, 1.0e-05]
  tight_tol: 1.0e-06
  coupled_up_to: 32
