"""The paper's method, on arrays and callables. Read the files in this order.

Offline, from the model to the surrogate:

    box, grid        the parameters' domain and its grid        section 2.1, equation (1)
    compress         snapshots to a tensor train                sections 2.1.1 and 2.1.2
    surrogate        the train on its grid                      section 2.2.1, equation (11)
    interpolation    its values and its Jacobian                equations (8), (10) and (16)

Online, from data to an estimate:

    inversion        the whole way, in two functions            section 3, equation (12)
    reduction        the data in reduced coordinates            section 3.1, equation (14)
    objective        the misfit, and J^T J and J^T r            equation (15), section 3.3
    penalty          the Tikhonov term                          equation (12)
    gauss_newton     the solver                                 section 3, equation (13)
    initial_guess    the best point of the grid                 section 3.4, equation (20)
    objective_train    the objective in TT form                 equations (21) and (22)
    tt_search          its least entry, as the paper finds it
    grid_search        or without squaring the ranks
    discrepancy      the choice of lambda                       appendix A, equation (67)
    error_bound      how far the estimate may be off            section 4, lemma 4.1

The other files serve these. `region` maps the box to the unit cube, in which the solvers work.
Functions with a decorator from `_support.jit` are compiled by numba. They are written as loops
and are handed their memory, since numpy's overhead would be most of the time of a fit.
"""
