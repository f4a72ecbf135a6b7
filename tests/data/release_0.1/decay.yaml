title: Decay
model: {python: "decay.py:table"}
parameters: {a: {bounds: [1, 3], nodes: 2}, k: [0.2, 2, log]}
observations: {index: time, at: [0.5, 1, 2], columns: [A, B]}
surrogate: {nodes: 12, tol: 1e-6, method: svd, max_calls: 32}
