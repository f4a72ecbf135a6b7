"""Posterior distributions on a surrogate. `trom.sample` is the front door.

density      the posterior's energy: the likelihood and the `priors`
chains       the warm-up, which learns the proposal, and the run
moves        the Metropolis-Hastings step
mixture      the proposal, a mixture of Student's t densities
quadratic    a cheap stand-in for the cost, on which most steps are taken
diagnostics  R-hat and effective sample sizes
summary      from draws to a result, with its warnings
result       the `Posterior` that the user gets, with its `prediction`, `export` and `pictures`
"""
