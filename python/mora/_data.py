"""Arrays and Python functions as entries of `let`."""
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Optional

import numpy as np

from . import _text
from ._errors import InputError
from ._library import Array, address, c, check, copy, encode, ffi, session


def is_function(value: object) -> bool:
    return callable(value) and not hasattr(value, "free_symbols")


def _has_columns(value: object) -> bool:
    """Is it a data frame, or a structured array?"""
    return hasattr(value, "columns") or bool(getattr(getattr(value, "dtype", 0), "names", None))


def is_table(value: Any) -> bool:
    """A mapping whose values are all tables is none itself: it has a table for each unknown."""
    if isinstance(value, Mapping):
        return all(map(_text.is_list, value.values())) and not all(map(is_table, value.values()))
    return _has_columns(value) or _text.is_list(value) and any(map(_text.is_list, value[:1]))


def is_data(value: object) -> bool:
    return not isinstance(value, (float, int, str)) and (is_function(value) or is_table(value))


def _real(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biuf":
            return array.astype(float, copy=False)
    except ValueError:
        pass
    raise InputError(f"'{name}' must give an array of real numbers, not {values!r:.60}")


class Table:
    """A copy of the numbers, by rows."""

    def __init__(self, name: str, value: Any) -> None:
        self.headings: Optional[list[str]] = None
        if isinstance(value, Mapping) or _has_columns(value):
            keys = list(value.dtype.names if isinstance(value, np.ndarray) else value.keys())
            self.headings, value = list(map(str, keys)), tuple(value[key] for key in keys)
        if isinstance(value, tuple):
            self.rows = self._join(name, [_real(name, column) for column in value])
        else:
            rows = _real(name, value)
            self.rows = np.array(rows.T if len(rows) == 2 < rows.shape[-1] else rows, order="C")
        if self.rows.ndim != 2:
            raise InputError(f"the table '{name}' has {self.rows.ndim} axes; give each by name, as "
                             f"in {{'x': xs, 't': ts, '{name}': values}}")

    @staticmethod
    def _join(name: str, columns: list[Array]) -> Array:
        """Values with several axes lie on the grid of the other columns, in their order."""
        axes = [column for column in columns if column.ndim == 1]
        shape = tuple(map(len, axes))
        if len(axes) < len(columns) and all(a.ndim == 1 or a.shape == shape for a in columns):
            grid = iter(np.meshgrid(*axes, indexing="ij"))
            columns = [next(grid) if column.ndim == 1 else column for column in columns]
        if len({column.shape for column in columns}) > 1:
            raise InputError(f"the columns of the table '{name}' have the shapes "
                             f"{', '.join(str(column.shape) for column in columns)}; make them "
                             "equally long, or give the values an axis for each other column")
        return np.column_stack([column.ravel() for column in columns])

    def install(self, problem: Any, name: str, _alone: bool) -> Any:
        texts = [ffi.new("char[]", encode(heading)) for heading in self.headings or []]
        check(c.MoraProblemSetTable(problem, encode(name), *self.rows.shape, texts or ffi.NULL,
                                    address(self.rows)))


class Function:
    """Its arguments are those without a default. The names of a library's arguments, as of
    numpy.exp or of a spline, say nothing of this problem; `usual` then stands in for them."""

    def __init__(self, name: str, function: Callable[..., Any], usual: list[str]) -> None:
        self.function = function
        inner = getattr(function, "pyfunc", function)  # of numpy.vectorize
        named = inspect.isroutine(getattr(inner, "func", inner))  # of functools.partial
        if isinstance(inner, np.ufunc):
            names = [""] * inner.nin
        else:
            try:
                parameters = list(inspect.signature(inner).parameters.values())
            except (TypeError, ValueError):
                parameters = []
            names = [p.name for p in parameters if p.default is p.empty
                     and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
        if not names:
            raise InputError(f"the function '{name}' names no argument; write it as in "
                             "lambda x, t: ...")
        self.count = len(names)
        self.arguments = names if named else usual[:self.count]

    def install(self, problem: Any, name: str, alone: bool) -> Any:
        """Returns what must live as long as the problem. After an exception the values are NaN
        until the poll stops the work, since the ranks must stop together."""
        def evaluate(n: int, arguments: Any, values: Any, _context: Any) -> int:
            result = np.frombuffer(ffi.buffer(values, 8 * n))
            result.fill(np.nan)
            if session.pending is None or not alone:
                given = _real(name, self.function(*(copy(arguments[k], n)
                                                    for k in range(self.count))))
                if given.shape not in ((), (n,)):
                    raise InputError(f"'{name}' gave the shape {given.shape} for {n} points; "
                                     "return one value for each")
                result[:] = given
            return 0

        callback = session.callback("MoraCallback", evaluate, 0)
        bare = encode(", ".join(self.arguments)) if self.arguments else ffi.NULL
        check(c.MoraProblemSetFunction(problem, encode(name), self.count, bare, callback, ffi.NULL,
                                       ffi.NULL))
        return callback
