"""Loads libmora, starts it at the first need, and turns its error codes into exceptions."""
import atexit
import importlib
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Optional

import cffi  # type: ignore[import]
import numpy as np
from numpy.typing import NDArray

from ._errors import Error, InputError, SolveError

Array = NDArray[np.float64]

_HERE = Path(__file__).resolve().parent
_FILE = "libmora.so.0"


def _find() -> str:
    """An installed package has the library beside it; the source tree has it in build/."""
    chosen = os.environ.get("MORA_LIBRARY")
    for path in [Path(chosen)] if chosen else [_HERE / _FILE, _HERE.parents[1] / "build" / _FILE]:
        if path.exists():
            return str(path)
    raise ImportError(f"{chosen or _FILE} is not found; run make, or set MORA_LIBRARY to its path")


ffi: Any = cffi.FFI()
ffi.cdef("void MoraGetBuild(const char **, int *, int *, int *);")
# PETSc calls into the library when it ends, which petsc4py leaves until the modules are gone.
c: Any = ffi.dlopen(_find(), os.RTLD_NOW | os.RTLD_NODELETE)


def _declare() -> str:
    """An MPI_Comm is a pointer or an int, and is passed as an integer of its size would be."""
    version, sizes = ffi.new("const char **"), ffi.new("int[3]")
    c.MoraGetBuild(version, sizes, sizes + 1, sizes + 2)
    types = [f"typedef int{8 * size}_t {name};"
             for size, name in zip(sizes, ("PetscInt", "MPI_Comm", "PetscBool"))]
    types += ["typedef int MoraStatus, MoraCommandKind, MoraReportKind;"]
    ffi.cdef("".join(types) + (_HERE / "api.h").read_text(encoding="utf-8"))
    return str(ffi.string(version[0]).decode())


VERSION = _declare()


def encode(text: str) -> bytes:
    if "\0" in text:
        raise InputError(f"{text!r} holds a null character; remove it")
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeError:
        raise InputError(f"{text!r} is not valid Unicode; retype it") from None


def decode(text: Any) -> str:
    return str(ffi.string(text).decode(errors="replace"))


def copy(numbers: Any, n: int) -> Array:
    return np.frombuffer(ffi.buffer(numbers, 8 * n)).copy() if n else np.empty(0)


def address(array: Optional[NDArray[Any]]) -> Any:
    """Of a contiguous array, which the result keeps alive."""
    return ffi.NULL if array is None else ffi.from_buffer("double[]", array)


class Team(NamedTuple):
    """A communicator, and this process's place in it."""
    comm: int
    rank: int
    size: int


class _Session:
    """Every use of the library stands under `with session`, which admits one thread at a time.

    C cannot pass an exception on. One that is raised in a callback, as KeyboardInterrupt is, waits
    in `pending` until the library has returned.
    """

    def __init__(self) -> None:
        self.pending: Optional[BaseException] = None
        self._lock = threading.RLock()
        self._started = self._ended = False
        self._size = 1
        self._garbage: list[tuple[Any, Any]] = []

    def _start(self) -> None:
        if "petsc4py" in sys.modules:  # it is to start PETSc in its own way, with its own arguments
            importlib.import_module("petsc4py.PETSc")
        if c.MoraInitialize():
            raise Error("PETSc cannot start; check PETSC_OPTIONS, and that MPI has not ended")
        self._started = True
        atexit.register(self._end)

    def _end(self) -> None:
        """A rank that dies of an exception must not wait for the others: mpirun then ends them."""
        if not self._lock.acquire(blocking=False):
            return
        crashed = hasattr(sys, "last_value") and not hasattr(sys, "ps1")
        self._ended = True
        if not (crashed and self._size > 1):
            c.MoraFinalize()
        self._lock.release()

    def __enter__(self) -> None:
        self._lock.acquire()
        try:
            first = not self._started
            if first:
                self._start()
            if self._ended or c.MoraEnter():
                raise Error("MPI or PETSc has ended, so Mora cannot be used any more")
            if first:
                self._size = self.team(None).size
        except BaseException:
            self._lock.release()
            raise

    def __exit__(self, *_: object) -> None:
        try:
            while self._garbage:
                destroy, handle = self._garbage.pop()
                destroy(handle)
        finally:
            c.MoraLeave()
            self._lock.release()

    def check(self, code: int) -> None:
        if self.pending is not None:
            try:
                raise self.pending
            finally:
                self.pending = None
        if code:
            bad_input = ffi.new("PetscBool *")
            message = decode(c.MoraErrorExplain(code, bad_input))
            raise InputError(message) if bad_input[0] else SolveError(message)

    def defer(self, _kind: object, error: BaseException, traceback: Any) -> None:
        if self.pending is None:
            self.pending = error.with_traceback(traceback)

    def callback(self, signature: str, function: Callable[..., Any], error: Any = None) -> Any:
        """`error` is what C gets if the function raises."""
        return ffi.callback(signature, function, error=error, onerror=self.defer)

    def own(self, handle: Any, destroy: Any) -> Any:
        """The object in `handle`, to be destroyed with its last reference. That may happen on any
        thread, so it waits if another is in the library. It is never collective."""
        def collect(_: object) -> None:
            if not self._lock.acquire(blocking=False):
                self._garbage.append((destroy, handle))
                return
            try:
                if not self._ended:
                    destroy(handle)
            finally:
                self._lock.release()
        return ffi.gc(handle[0], collect)

    def team(self, comm: Any) -> Team:
        """Of a communicator of mpi4py or petsc4py, or of all ranks."""
        comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
        if comm is not None and not hasattr(comm, "py2f"):
            raise InputError(f"comm takes a communicator of mpi4py or petsc4py, not {comm!r}")
        handle = ffi.NULL if comm is None else ffi.new("int *", comm.py2f())
        found, place = ffi.new("MPI_Comm *"), ffi.new("int[2]")
        self.check(c.MoraGetComm(handle, found, place, place + 1))
        return Team(found[0], place[0], place[1])


session = _Session()
check = session.check
