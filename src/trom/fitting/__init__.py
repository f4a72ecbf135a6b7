"""From data to parameters, by one route for one data set or a million.

    observations, noise, losses      the data and their noise model
    starts                           where the searches begin
    levenberg                        the solver, which `on_surrogate` and `on_model` drive; `race` picks among runs
    statistics, assessment, wording  standard errors, the tests behind the warnings, and their words

`setup` holds all but the data, and `route` takes a block of data sets through these stages. `invert` and `many` are the
front doors. `paper` has the paper's own solver and grid search, and `posterior` the sampler.
"""
