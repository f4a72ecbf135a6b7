"""What a fit returns, and how far to trust it.

fit, fits        `Fit` and `Fits`, which the user gets
assessment       standard errors, and the reasons for doubt
statistics       the linear algebra behind them
residual_tests   the tests for a misfit, outliers and patterns
profile          profile-likelihood intervals
wording          messages, warnings and the printed report
"""
