model: {command: [sh, line.sh]}
parameters: {a: [1, 2]}
surrogate: {nodes: 2, method: svd, max_calls: 3}
