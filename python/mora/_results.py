"""What the commands give back, but for a solution."""
import json
import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray

from . import _command
from ._command import Columns, Outcome
from ._errors import InputError

MOST_ROWS, MOST_COLUMNS = 10, 8  # that a table prints


def _cell(value: object) -> str:
    return "" if value != value else f"{value:.6g}" if isinstance(value, float) else str(value)


class Table(Mapping[str, NDArray[Any]]):
    """A CSV file of the program, as NumPy arrays by heading. An empty cell is NaN, or "" among
    texts. pandas.DataFrame(dict(table)) makes a data frame of it."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns

    def __getitem__(self, heading: str) -> NDArray[Any]:
        if heading not in self._columns:
            raise KeyError(f"there is no column {heading!r}; choose among {', '.join(self)}")
        return self._columns[heading]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __repr__(self) -> str:
        cells = [[name, *map(_cell, column[:MOST_ROWS])] for name, column in self.items()]
        shown = [column for column in cells if any(column[1:])][:MOST_COLUMNS]
        rows = zip(*([cell.rjust(max(map(len, column))) for cell in column] for column in shown))
        size = f"[{max(map(len, self.values()), default=0)} rows, {len(self)} columns]"
        return "\n".join([*map("  ".join, rows), size])

    def plot(self, x: Optional[str] = None, y: Optional[str] = None, *, ax: Any = None) -> Any:
        """Draws column y against column x, by default all others against the first, and returns
        the figure. A sweep shows its errors, and a chart its growth rates or critical values."""
        from . import _plots
        if not self:
            raise InputError("the table is empty, so there is nothing to plot")
        return _plots.columns(self, x, y, ax)


class Result:
    """What a command has found."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The keys of summary.json."""
        return dict(json.loads(self._outcome.summary))

    @cached_property
    def tables(self) -> dict[str, Table]:
        """The CSV files, by their names without the ending."""
        return {name: Table(columns) for name, columns in self._outcome.tables.items()}

    @property
    def report(self) -> str:
        """What the program prints. Only the first rank has it."""
        lines = [text.strip(b"\n") if kind == _command.TABLE else label.ljust(10) + b" " + text
                 for kind, label, text in self._outcome.report
                 if kind in (_command.LINE, _command.TABLE)]
        return b"\n".join(lines).decode(errors="replace")

    def _number(self, key: str) -> float:
        value = self.summary.get(key)
        return math.nan if value is None else float(value)

    def __repr__(self) -> str:
        failure = [f"failed:    {self._outcome.failure}"] if self._outcome.failure else []
        return "\n".join([self.report or f"<mora.{type(self).__name__}>", *failure])


class Sweep(Table, Result):
    """The table of a sweep or of a stability chart, which also has a summary and a report."""

    def __init__(self, outcome: Outcome) -> None:
        Table.__init__(self, outcome.tables.get("table", {}))
        Result.__init__(self, outcome)

    def __repr__(self) -> str:
        laid_out = "".join(self._outcome.texts(_command.TABLE)).strip("\n")
        return laid_out or (Table.__repr__(self) if self else Result.__repr__(self))

    def plot(self, x: Optional[str] = None, y: Optional[str] = None, *, ax: Any = None) -> Any:
        from . import _plots
        if not self:
            raise InputError("the table is empty, so there is nothing to plot")
        draw = _plots.chart if self.summary["command"] == "stability" else _plots.errors
        return draw(self, x, y, ax)


class Stability(Result):
    """The stability of a steady state. `summary` has the remaining figures."""

    @property
    def verdict(self) -> str:
        """About the differential equation: stable, unstable, marginal or undecided."""
        return str(self.summary["verdict"])

    @property
    def reason(self) -> str:
        return str(self.summary.get("reason", ""))

    @property
    def roots(self) -> NDArray[np.complex128]:
        """The characteristic roots, rightmost first; of a conjugate pair, the upper one."""
        return np.array([complex(root["re"], root["im"]) for root in self.summary.get("roots", [])],
                        dtype=np.complex128)

    @property
    def growth_rate(self) -> float:
        """The supremum of the real parts."""
        return self._number("growth_rate")

    def plot(self, *, ax: Any = None) -> Any:
        """Draws the roots in the complex plane, and returns the figure."""
        from . import _plots
        return _plots.spectrum(self, ax)


class Critical(float):
    """A critical value. It is a float, which also tells how stability is lost there."""
    kind: str
    """root, high modes or steady state lost; or if it is NaN, none or always unstable."""
    frequency: float
    """The angular frequency of the root that crosses."""
    error: float
    """How far the mesh may have moved the value."""
    stability: Stability
    """The analysis at the problem's own values."""

    def __new__(cls, stability: Stability) -> "Critical":
        self = super().__new__(cls, stability._number("critical"))
        self.kind, self.stability = stability.summary["critical_kind"], stability
        self.frequency = stability._number("critical_frequency")
        self.error = stability._number("critical_error")
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Critical, (self.stability,)
