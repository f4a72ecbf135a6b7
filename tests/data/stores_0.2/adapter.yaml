model: models.py:negative
parameters: {a: [1, 2]}
surrogate: {nodes: 2, method: svd, max_calls: 3}
observations: {index: time, at: [0, 1, 2], columns: [A]}
