"""The paper's heat-transfer problem and its solver. docs/method.md explains the solver's parts."""
