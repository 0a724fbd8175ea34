"""Billhook, a distributed branch-and-cut solver.

`solve` takes files, NetworkX graphs and QUBO matrices. `milp` takes SciPy's arrays, and `Model` builds a MILP from
expressions. The modelling tools have `billhook.pulp`, `billhook.cvxpy` and `billhook.dimod`.
"""

from importlib import import_module

# The program starts through this package, and so does each of its workers. So nothing is imported until it is used.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._errors import BillhookError, BillhookWarning, InputError, Interrupted
    from ._expressions import Constraint, Expression, Variable, total
    from ._milp import milp
    from ._model import Model
    from ._model_results import Iis, ModelResult, Progress, Solution
    from ._parameters import Parameter, parameters
    from ._process import executable
    from ._result import Result, Status
    from ._solve import solve
else:
    _MODULES = {
        "_errors": ["BillhookError", "BillhookWarning", "InputError", "Interrupted"],
        "_expressions": ["Constraint", "Expression", "Variable", "total"],
        "_milp": ["milp"],
        "_model": ["Model"],
        "_model_results": ["Iis", "ModelResult", "Progress", "Solution"],
        "_parameters": ["Parameter", "parameters"],
        "_process": ["executable"],
        "_result": ["Result", "Status"],
        "_solve": ["solve"],
    }

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{module}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "BillhookError",
    "BillhookWarning",
    "Constraint",
    "Expression",
    "Iis",
    "InputError",
    "Interrupted",
    "Model",
    "ModelResult",
    "Parameter",
    "Progress",
    "Result",
    "Solution",
    "Status",
    "Variable",
    "executable",
    "milp",
    "parameters",
    "solve",
    "total",
]
