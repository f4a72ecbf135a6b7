"""Users' problem files and measured data."""

from trom.data.read import read_data
from trom.problem.problem import Problem, read_problem

__all__ = ["Problem", "read_data", "read_problem"]
