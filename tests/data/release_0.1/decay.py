import numpy as np

TIMES = np.array([0.5, 1.0, 2.0])


def table(p, times):
    return np.column_stack([p[0] * np.exp(-p[1] * times), p[0] * (1 - np.exp(-p[1] * times))])


def vector(p):
    return table(p, TIMES).ravel()
