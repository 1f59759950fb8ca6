"""What Mora raises, and what it warns with."""
from typing import Any


class Error(Exception):
    """The base of Mora's exceptions."""


class InputError(Error, ValueError):
    """Bad input, for which the program would end with status 2."""


class SolveError(Error, RuntimeError):
    """A computation that failed, for which the program would end with status 1.

    `result` is what the call had found by then, or None.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class MoraWarning(UserWarning):
    """A warning of the program's report."""
