"""Posterior distributions on a surrogate.

    density      the posterior's energy: a fit's data term, and the `priors`
    mixture      the proposal, a mixture of Student's t densities
    sketch       a cheap stand-in for the energy
    moves        the Metropolis-Hastings step
    chains       the warm-up, which learns the proposal, and the run
    correction   the surrogate, mended by calls of the true model
    diagnostics  R-hat and effective sample sizes

`sample` is the front door, and `result` and `pictures` are what the user gets.
"""
