from .data import read_data as read_data
from .problem import Problem as Problem
from .problem import read_problem as read_problem
