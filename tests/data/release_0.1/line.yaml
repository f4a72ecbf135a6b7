model: {command: [sh, line.sh, "{a}"], timeout: 30}
parameters: {a: [0, 1]}
surrogate: {nodes: 9, max_calls: 12}
