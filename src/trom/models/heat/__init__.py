"""The paper's heat-transfer problem (section 5.1) and its solver.

`model` is what users call. `mesh`, `conductivity` and `stepping` state the discrete problem, and
`bulk` makes it smaller. `solver` joins them to a sparse Cholesky solver: `dissection` orders the
unknowns, `symbolic` and `traversal` lay out the factor, `cholesky` and `substitution` compute, and
`sweep` is the loop in time. docs/method.md says why this is fast.
"""
