import numpy as np

import trom

BOX = trom.Box({"a": (1, 2)})


def plain(p):
    return p[0] * np.arange(3)


def with_box(p):
    return (p[0] - BOX.lower[0]) * np.arange(3)


def squared_with_box(p):
    return (p[0] - BOX.lower[0]) ** 2 * np.arange(3)


def cubed_with_box(p):
    return p[0] ** 3 * np.arange(3) + BOX.dim


def negative(p):
    return -p[0] * np.arange(3)
