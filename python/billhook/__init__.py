"""Billhook, a distributed branch-and-cut solver, for files, NetworkX graphs and QUBO matrices.

The solver class for PuLP is `billhook.pulp.Billhook`.
"""

from ._errors import BillhookError, BillhookWarning, InputError, Interrupted
from ._parameters import Parameter, parameters
from ._process import executable
from ._result import Result, Status
from ._solve import solve

__all__ = [
    "BillhookError",
    "BillhookWarning",
    "InputError",
    "Interrupted",
    "Parameter",
    "Result",
    "Status",
    "executable",
    "parameters",
    "solve",
]
