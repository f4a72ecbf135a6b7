"""The paper's method, on arrays and callables. Read the files in this order.

Offline, from the model to the surrogate:

    box, grid        the parameters' domain and its grid        section 2.1, equation (1)
    compress         snapshots to a tensor train                equations (2) to (5), by `trom.tt`
    surrogate        the train on its grid                      section 2.2.1, equation (11)
    interpolation    its values and its Jacobian                equations (6) to (10), (16), (17)
    accuracy         its error at test points, err_trom         section 6.2

Online, from data to an estimate:

    inversion        the whole way, in two functions            section 3, equation (12)
    reduction        the data in reduced coordinates            section 3.1, equation (14)
    objective        the misfit, and J^T J and J^T r            equation (15), section 3.3
    penalty          the Tikhonov term                          equation (12)
    gauss_newton     the solver                                 section 3, equation (13)
    initial_guess    the best point of the grid                 section 3.4, equation (20)
    objective_train    the objective in TT form                 equations (21) and (22)
    tt_search          its least entry, as the paper finds it
    grid_search        or without squaring the ranks, with `beam_search` for large grids
    discrepancy      the choice of lambda                       appendix A, equations (66), (67)
    error_bound      how far the estimate may be off            section 4, lemma 4.1

Two files serve these: `region` maps the box to the unit cube, in which the solvers work, and
`differences` takes a model's Jacobian. Skip `failed_region`, `output_form` and `sensitivity`. They
are not in the paper, and are here because a `Surrogate` holds or returns them.

docs/method.md lists the function for each equation.

Functions with a decorator from `_support.jit` are compiled by numba. They are written as loops
and are handed their memory, since numpy's overhead would be most of the time of a fit.
"""
