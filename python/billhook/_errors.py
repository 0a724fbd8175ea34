"""The ways in which a call ends without a result, and the doubts that come with one."""

from ._result import Result


class BillhookError(RuntimeError):
    """The solver failed. The message is its own."""


class InputError(BillhookError, ValueError):
    """The instance or an option was refused."""


class BillhookWarning(UserWarning):
    """A doubt about the input or the numerics. The result's `warnings` lists the same."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped the solver. `result` is what it had by then, if it had begun."""

    def __init__(self, result: Result | None) -> None:
        super().__init__()
        self.result = result
