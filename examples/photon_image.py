"""Map lifetimes in a made-up image of photon counts, by least squares and by Poisson's law."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import trom

times = np.linspace(0, 10, 48)  # ns after the pulse


def mean_counts(parameters: NDArray[np.float64]) -> NDArray[np.float64]:
    peak, lifetime = parameters
    return peak * np.exp(-times / lifetime) + 0.2  # with a known dark count


surrogate = trom.build(mean_counts, {"peak": (1, 200, "log"), "lifetime": (0.3, 8, "log")})

# A disc with a longer lifetime, under a light that fades towards the left.
y, x = np.mgrid[-1:1:64j, -1:1:64j]
lifetime = np.where(np.hypot(x, y) < 0.55, 3.0, 2.0)
peak = 25 * 2.5**x
counts = np.random.default_rng(0).poisson(mean_counts(np.array([peak, lifetime])[..., None]))

squares = trom.invert_many(surrogate, counts, sigma=np.sqrt(np.maximum(counts, 1)))
poisson = trom.invert_many(surrogate, counts, likelihood="poisson")
maps = {"least squares, sigma = √count": squares.x[..., 1], "Poisson likelihood": poisson.x[..., 1]}
biases = {name: np.mean(estimate / lifetime) - 1 for name, estimate in maps.items()}

figure = Figure(figsize=(10, 3.7), layout="constrained")
panels = figure.subplots(1, 3, subplot_kw={"xticks": [], "yticks": []})
for panel, (name, values) in zip(panels, {"truth": lifetime, **maps}.items(), strict=True):
    picture = panel.imshow(values, vmin=1.2, vmax=3.6)
    panel.set_title(f"{name}\nmean error {biases[name]:+.1%}" if name in biases else name)
figure.colorbar(picture, ax=panels, label="lifetime (ns)")
figure.savefig("photon_image.png", dpi=120)

for name, bias in biases.items():
    print(f"{name}: the lifetimes are off by {bias:+.1%} on average")
