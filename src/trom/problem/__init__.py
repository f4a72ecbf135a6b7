"""Users' problem files and measured data. The names load on first use, as a worker needs only the model's modules."""

from typing import TYPE_CHECKING

from trom._support.lazy import lazy_names

if TYPE_CHECKING:
    from trom.data.read import read_data
    from trom.problem.problem import Problem, read_problem

__all__ = ["Problem", "read_data", "read_problem"]
_HOMES = {"Problem": "problem.problem", "read_data": "data.read", "read_problem": "problem.problem"}
__getattr__ = lazy_names(globals(), _HOMES)
