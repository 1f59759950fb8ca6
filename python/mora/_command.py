"""Runs one MoraCommand, and copies out all that it found, so that it can be destroyed at once.
That is collective, and so must not be left to the garbage collector."""
import signal
from collections.abc import Callable
from typing import Any, NamedTuple, Optional, Union

import numpy as np
from numpy.typing import NDArray

from ._library import Team, c, check, copy, decode, encode, ffi, session
from ._progress import Bar

Columns = dict[str, NDArray[Any]]
Progress = Union[None, bool, Callable[[float, float, float], object]]

KINDS = {"solve": 0, "sweep": 1, "stability": 2, "check": 3}  # MoraCommandKind
LINE, TABLE, WARNING, FAILURE = range(4)  # MoraReportKind
POLL_INTERVAL = 0.05  # seconds; Python sees a signal only when the library calls back


class Request(NamedTuple):
    kind: str
    assignments: list[str]
    options: dict[str, Optional[str]]
    progress: Progress


class Outcome(NamedTuple):
    failure: str
    summary: bytes
    tables: dict[str, Columns]
    report: list[tuple[int, bytes, bytes]]  # on the first rank

    def texts(self, kind: int) -> list[str]:
        return [text.decode(errors="replace") for k, _, text in self.report if k == kind]


class _Listener(NamedTuple):
    report: list[tuple[int, bytes, bytes]]
    progress: Optional[Callable[[float, float, float], object]]
    bar: Optional[Bar]


_listeners: list[_Listener] = []


def _report(kind: int, label: Any, text: Any, _context: Any) -> None:
    _listeners[-1].report.append((kind, ffi.string(label), ffi.string(text)))


def _progress(share: float, reached: float, goal: float, _context: Any) -> None:
    if _listeners[-1].progress and session.pending is None:
        _listeners[-1].progress(share, reached, goal)


def _poll(_context: Any) -> int:
    if _listeners[-1].bar:
        _listeners[-1].bar.draw()
    return 0 if session.pending is None else signal.SIGINT


_REPORTER = session.callback("MoraReporter", _report)
_MONITOR = session.callback("MoraProgressMonitor", _progress)
_POLL = session.callback("MoraPoll", _poll, signal.SIGINT)


def _read_column(command: Any, table: Any, heading: Any, nrows: int) -> NDArray[Any]:
    numbers, texts = ffi.new("const double **"), ffi.new("const char *const **")
    check(c.MoraCommandGetColumn(command, table, heading, numbers, texts))
    column = copy(numbers[0], nrows)
    if not texts[0]:
        return column
    return np.array([decode(text) if text else "" if np.isnan(number) else number
                     for text, number in zip(texts[0][0:nrows], column)], dtype=object)


def _read_table(command: Any, table: Any) -> Columns:
    shape, headings = ffi.new("PetscInt[2]"), ffi.new("const char *const **")
    check(c.MoraCommandGetTable(command, table, shape, shape + 1, headings))
    return {decode(heading): _read_column(command, table, heading, shape[0])
            for heading in headings[0][0:shape[1]]}


def _read(command: Any, report: list[tuple[int, bytes, bytes]]) -> Outcome:
    texts, n, names = ffi.new("char *[2]"), ffi.new("PetscInt *"), ffi.new("const char *const **")
    check(c.MoraCommandGetStatus(command, ffi.NULL, texts)
          or c.MoraCommandGetSummary(command, texts + 1)
          or c.MoraCommandGetTables(command, n, names))
    tables = {decode(names[0][k]): _read_table(command, names[0][k]) for k in range(n[0])}
    return Outcome(decode(texts[0]), ffi.string(texts[1]), tables, report)


def _configure(command: Any, request: Request, solution: Any) -> None:
    for assignment in request.assignments:
        check(c.MoraCommandAssign(command, encode(assignment)))
    for name, value in request.options.items():
        check(c.MoraCommandSetOption(command, encode(f"-{name}"),
                                     ffi.NULL if value is None else encode(value)))
    check(c.MoraCommandSetReporter(command, _REPORTER, ffi.NULL)
          or c.MoraCommandSetProgressMonitor(command, _MONITOR, ffi.NULL)
          or c.MoraCommandSetPoll(command, _POLL, ffi.NULL)
          or c.MoraCommandSetPollInterval(command, POLL_INTERVAL))
    if solution:
        check(c.MoraCommandSetObserver(command, c.MoraSolutionObserve, solution)
              or c.MoraCommandSetDefaultSamples(command, False))


def run(team: Team, problem: Any, request: Request, solution: Any = None) -> Outcome:
    """Within a session."""
    shows = team.rank == 0 and (request.progress is None or request.progress is True)
    bar = Bar(request.kind, forced=bool(request.progress)) if shows else None
    listener = _Listener([], request.progress if callable(request.progress) else bar, bar)
    handle, depth = ffi.new("MoraCommand *"), len(_listeners)
    try:
        _listeners.append(listener)
        check(c.MoraCommandCreate(team.comm, problem, KINDS[request.kind], handle))
        _configure(handle[0], request, solution)
        check(c.MoraCommandRun(handle[0]))
        return _read(handle[0], listener.report)
    finally:
        del _listeners[depth:]
        c.MoraCommandDestroy(handle)
        if bar:
            bar.erase()
