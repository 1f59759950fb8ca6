"""Differential equations with delay, integral terms and layers, as they are typed in a paper.

>>> problem = mora.Problem(equation="u_t = a*u_xx + u_xx(t - 1)", domain=[0, "pi"],
...                        boundary={"all": "u = 0"}, initial="sin(x)", time=5, let={"a": 1.5})
>>> solution = problem.solve(tol=1e-8, a=2)
>>> solution(x=[1, 2], t=[0.5, 5])

All computing is done by the C library libmora. docs/python.md is the guide.
"""
from ._errors import Error, InputError, MoraWarning, SolveError
from ._library import VERSION
from ._problem import Problem, load, loads
from ._results import Critical, Result, Stability, Sweep, Table
from ._solution import Solution

__version__ = VERSION
__all__ = ["Critical", "Error", "InputError", "MoraWarning", "Problem", "Result", "Solution",
           "SolveError", "Stability", "Sweep", "Table", "load", "loads"]

for _name in __all__:  # tracebacks and pickles use the public names
    globals()[_name].__module__ = __name__
