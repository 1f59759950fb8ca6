"""A problem, and the four things that can be asked of it."""
import math
import os
import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any, Optional, TypeVar, Union, overload

import numpy as np

from . import _command, _data, _text
from ._command import Outcome, Request
from ._errors import InputError, MoraWarning, SolveError
from ._library import c, check, decode, encode, ffi, session
from ._results import Critical, Result, Stability, Sweep
from ._solution import Solution

Scalar = Union[None, complex, str, "os.PathLike[str]"]
Entry = Union[str, _data.Table, _data.Function]
R = TypeVar("R", bound=Result)


def _entry(name: str, value: Any, usual: Optional[list[str]] = None) -> Entry:
    if not _data.is_data(value):
        if _text.is_list(value):
            raise InputError(f"'{name}' takes one value; give a list to sweep(), or a table as a "
                             "pair (places, values)")
        return _text.scalar(value)
    if _data.is_function(value):
        return _data.Function(name, value, usual or [])
    return _data.Table(name, value)


def _lift(name: str, value: Any, usual: list[str], entries: dict[str, Entry]) -> Any:
    """Moves the tables and functions that stand for formulas into `entries`, under new names."""
    if isinstance(value, Mapping) and not _data.is_table(value):
        return {key: _lift(f"{name}{key}".replace("_", "").replace("'", "t"), item, usual, entries)
                for key, item in value.items()}
    if not _data.is_data(value):
        return value
    name += "Function" if _data.is_function(value) else "Table"
    entries[name] = _entry(name, value, usual)
    return name


def _option(name: str, value: Any) -> Optional[str]:
    if value is True:
        return None
    if not _text.is_list(value):
        return _text.scalar(value)
    return {"elements": "x", "critical": ":"}.get(name, ",").join(map(_text.scalar, value))


class Problem:
    """A problem with the keys of a problem file, such as equation, domain, boundary and initial.

    A value of `let`, `initial`, `exact` or `outside` may also be a table of NumPy arrays or a
    vectorised function. `comm` is a communicator of mpi4py; by default all ranks work together.

    The methods take entries of `let` and options by name, for that call alone. Where an entry has
    the name of an option, the entry is meant, and the option goes in `options={...}`. `progress`
    is True, False, or a function of the share that is done, what is reached, and the goal.
    """

    def __init__(self, equation: Any = None, *, comm: Any = None, **keys: Any) -> None:
        keys, domain, let = {"equation": equation, **keys}, keys.get("domain"), keys.get("let")
        entries: dict[str, Entry] = {}
        if isinstance(let, Mapping):
            entries = {name: _entry(name, value) for name, value in let.items()
                       if _data.is_data(value) or _text.is_list(value)}
        usual = [*(domain if isinstance(domain, Mapping) else "" if domain is None else "x"), "t"]
        for key in keys.keys() & {"initial", "exact", "outside"}:
            keys[key] = _lift(key, keys[key], usual, entries)
        if entries and (let is None or isinstance(let, Mapping)):
            keys["let"] = {**(let or {}), **dict.fromkeys(sorted(entries), 0)}
        self._begin("problem", _text.document(keys), entries, comm)

    def _begin(self, name: str, text: Optional[str], entries: dict[str, Entry], comm: Any) -> None:
        """Without a text, the name is that of a file."""
        self._name, self._entries, self._comm = name, entries, comm
        with session:
            self._team = session.team(comm)
            handle = self._create(text)
            self._read_back(handle)
            self._handle, self._callbacks = handle, self._install(handle, entries)
            check(c.MoraProblemGetWarnings(handle, ffi.new("PetscInt *"),
                                           ffi.new("const char *const **")))
        if text is None:  # its tables are to be found from any working folder
            self._name = os.path.abspath(name)

    def _create(self, text: Optional[str]) -> Any:
        handle, name = ffi.new("MoraProblem *"), encode(self._name)
        check(c.MoraProblemCreateFromFile(self._team.comm, name, handle) if text is None
              else c.MoraProblemCreateFromText(name, encode(text), handle))
        return session.own(handle, c.MoraProblemDestroy)

    def _read_back(self, handle: Any) -> None:
        texts = ffi.new("char *[2]")
        check(c.MoraProblemGetText(handle, texts))
        self._text = decode(texts[0])
        self._let: dict[str, str] = {}
        while not c.MoraProblemGetParameter(handle, len(self._let), texts, texts + 1) and texts[0]:
            self._let[decode(texts[0])] = decode(texts[1])
        # Python normalises the names of keyword arguments, so that µ arrives as μ.
        self._names = {unicodedata.normalize("NFKC", name): name for name in self._let}
        self._names.update(zip(self._let, self._let))

    def _install(self, handle: Any, entries: dict[str, Entry]) -> list[Any]:
        callbacks = []
        for name, entry in entries.items():
            if isinstance(entry, str):
                check(c.MoraProblemSetParameter(handle, encode(name), encode(entry)))
            else:
                callbacks.append(entry.install(handle, name, self._team.size == 1))
        return callbacks

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._name, self._text, self._entries, self._comm)

    def __repr__(self) -> str:
        given = [f"\n# {name} is {'a table' if isinstance(entry, _data.Table) else 'a function'}"
                 for name, entry in self._entries.items()]
        return self._text.strip() + "".join(given)

    def _spread(self, settings: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The entries of `let`, and the rest."""
        let, rest = {}, {}
        for name, value in settings.items():
            if name in self._names:
                let[self._names[name]] = value
            else:
                rest[name] = value
        for key, target in (("let", let), ("options", rest)):
            more = rest.pop(key, None) or {}
            if not isinstance(more, Mapping):
                raise InputError(f"{key} takes a dict of names and values, not {more!r:.60}")
            target.update({str(name).lstrip("-"): value for name, value in more.items()})
        return let, rest

    def _run(self, kind: str, let: dict[str, Any], options: dict[str, Any],
             solution: Any = None) -> Outcome:
        """Within a session. A table or a function for this call takes a problem of its own."""
        request = Request(kind, [], {}, options.pop("progress", None))
        sweeps, changed = kind in ("sweep", "stability"), {}
        for name, value in let.items():
            if value is None:
                continue
            if _data.is_data(value):
                changed[name] = _entry(name, value)
                continue
            if name in self._entries:
                changed[name] = "0"
            listed = sweeps and _text.is_list(value)
            text = ",".join(map(_text.scalar, value)) if listed else _entry(name, value)
            request.assignments.append(f"{name}={text}")
        for name, value in options.items():
            listed = _text.is_list(value) and name != "critical" and not name.startswith("at_")
            if sweeps and (listed or name == "cases"):
                separator = ";" if name == "cases" else ","
                text = separator.join(map(_text.scalar, value if listed else [value]))
                request.assignments.append(f"{name}={text}")
            elif value is not None:
                request.options[name] = _option(name, value)
        handle, callbacks = self._handle, self._callbacks
        if changed:
            handle = self._create(self._text)
            callbacks = self._install(handle, {**self._entries, **changed})
        try:
            return _command.run(self._team, handle, request, solution)
        except InputError as error:
            if self._let and str(error).startswith("unknown option"):
                error.args = (f"{error}\nThe names under 'let' are {', '.join(self._let)}.",)
            raise
        finally:
            del callbacks

    @staticmethod
    def _conclude(outcome: Outcome, result: R) -> R:
        for text in outcome.texts(_command.WARNING):
            warnings.warn(text, MoraWarning, stacklevel=3)
        if outcome.failure:
            raise SolveError(outcome.failure, result)
        return result

    def solve(self, /, **settings: Any) -> Solution:
        """One solution, as by `mora solve`.

        It keeps all its steps, unless `keep` is False for the last one alone, or the time from
        which they are wanted. Beyond `memory` bytes, 2**30 by default, they go to temporary files.
        """
        let, options = self._spread(settings)
        keep, memory = options.pop("keep", True), options.pop("memory", None)
        if not all(isinstance(value, (int, float, np.number)) for value in (keep, memory or 0)):
            raise InputError("keep takes True, False or a time, and memory a number of bytes")
        with session:
            handle = ffi.new("MoraSolution *")
            check(c.MoraSolutionCreate(handle))
            solution = session.own(handle, c.MoraSolutionDestroy)
            if keep is not True:
                check(c.MoraSolutionSetStart(solution, math.inf if keep is False else keep))
            if memory is not None:
                check(c.MoraSolutionSetMemory(solution, memory))
            outcome = self._run("solve", let, options, solution)
        return self._conclude(outcome, Solution(outcome, solution))

    def check(self, /, **settings: Any) -> Result:
        """How the problem was understood. Raises SolveError if `exact` does not solve it."""
        with session:
            outcome = self._run("check", *self._spread(settings))
        return self._conclude(outcome, Result(outcome))

    def sweep(self, /, **settings: Any) -> Sweep:
        """The table of errors and orders over all combinations of the settings that are lists."""
        with session:
            outcome = self._run("sweep", *self._spread(settings))
        return self._conclude(outcome, Sweep(outcome))

    @overload
    def stability(self, /, **settings: Scalar) -> Stability: ...
    @overload
    def stability(self, /, **settings: Any) -> Union[Stability, Sweep]: ...

    def stability(self, /, **settings: Any) -> Union[Stability, Sweep]:
        """The verdict and the characteristic roots; or if a setting is a list, a table of them."""
        with session:
            outcome = self._run("stability", *self._spread(settings))
        if "swept" in Result(outcome).summary:
            return self._conclude(outcome, Sweep(outcome))
        return self._conclude(outcome, Stability(outcome))

    def critical(self, name: str, start: Union[float, str], end: Union[float, str], /,
                 **settings: Any) -> Critical:
        """The value at which stability is first lost as the entry `name` of `let` goes from
        `start` to `end`; NaN if there is none."""
        let, options = self._spread(settings)
        if any(_text.is_list(value) and not _data.is_data(value) for value in let.values()):
            raise InputError("critical() takes one value for each name; for a list, call "
                             f"stability(..., critical={(name, start, end)})")
        with session:
            outcome = self._run("stability", let, {**options, "critical": (name, start, end)})
        stability = self._conclude(outcome, Stability(outcome))
        if stability.summary.get("critical_kind", "undecided") == "undecided":
            raise SolveError(f"the critical value is undecided\n{stability.report}", stability)
        return Critical(stability)


def _restore(name: str, text: Optional[str], entries: dict[str, Entry], comm: Any) -> Problem:
    problem = Problem.__new__(Problem)
    problem._begin(name, text, entries, comm)
    return problem


def load(path: Union[str, "os.PathLike[str]"], *, comm: Any = None) -> Problem:
    """The problem in a problem file."""
    return _restore(os.fsdecode(path), None, {}, comm)


def loads(text: str, *, comm: Any = None) -> Problem:
    """The problem in the text of a problem file."""
    return _restore("problem", text, {}, comm)
