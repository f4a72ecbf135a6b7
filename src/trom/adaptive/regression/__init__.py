"""A Gaussian process on scattered samples, and its tensor train.

`kernel` defines the covariance, and `process` is the regression for a given one. `tuning` chooses
the kernel, and `folds` does so under cross-validation. `fit` puts these together and estimates the
error, and `train` compresses the result. docs/algorithms/building.md describes the method.

"loo" stands for leave-one-out: the prediction of a sample from all the others.
"""
