"""A solution, which can be evaluated at any places and times."""
import unicodedata
from functools import cached_property
from typing import Any, NamedTuple, Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._command import Outcome
from ._errors import InputError
from ._library import Array, address, c, check, copy, decode, encode, ffi, session
from ._results import Result, Table

MOST_POINTS = 1 << 30  # in one call, whose count may have 32 bits


class _Layout(NamedTuple):
    coordinates: tuple[str, ...]
    steady: bool
    fields: tuple[str, ...]
    scalars: tuple[str, ...]
    complex_valued: bool


class Solution(Result):
    """Call it with places and times, as in solution(x=xs, t=ts).

    It holds every step on the mesh that this was computed on, and needs the problem no longer.
    Under mpirun every rank holds all of it, so one rank alone may use it.
    """

    def __init__(self, outcome: Outcome, handle: Any) -> None:
        super().__init__(outcome)
        self._handle = handle

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a mora.Solution cannot be pickled; evaluate it, and pass on the values")

    @cached_property
    def _layout(self) -> _Layout:
        n, flag = ffi.new("PetscInt[3]"), ffi.new("PetscBool[2]")
        names = ffi.new("const char *const *[2]")
        with session:
            check(c.MoraSolutionGetCoordinates(self._handle, n, names, flag)
                  or c.MoraSolutionGetUnknowns(self._handle, n + 1, names + 1, n + 2, flag + 1))
        unknowns, nfields = tuple(map(decode, names[1][0:n[1]])), n[1] - n[2]
        return _Layout(tuple(map(decode, names[0][0:n[0]])), bool(flag[0]), unknowns[:nfields],
                       unknowns[nfields:], bool(flag[1]))

    @property
    def coordinates(self) -> tuple[str, ...]:
        return self._layout.coordinates

    @property
    def unknowns(self) -> tuple[str, ...]:
        """Those that a call without a name gives: all but the scalars."""
        return self._layout.fields

    @property
    def scalars(self) -> tuple[str, ...]:
        return self._layout.scalars

    @property
    def steady(self) -> bool:
        return self._layout.steady

    def _borrow_times(self) -> tuple[Any, int]:
        n, times = ffi.new("PetscInt *"), ffi.new("const double **")
        with session:
            check(c.MoraSolutionGetTimes(self._handle, n, times))
        return times[0], n[0]

    @cached_property
    def times(self) -> Array:
        """The start, and the end of each step."""
        array = copy(*self._borrow_times())
        array.flags.writeable = False
        return array

    @property
    def estimate(self) -> float:
        """Of the largest error; NaN if mesh and steps were fixed and no tolerance was given."""
        return self._number("error_estimate")

    @property
    def monitors(self) -> Table:
        """The times t, and the entries under `monitor` at each."""
        return self.tables.get("monitors", Table({}))

    @property
    def mesh(self) -> dict[str, Array]:
        """The knots along each coordinate, at the end."""
        return self.mesh_at(self.times[-1]) if self.coordinates else {}

    def mesh_at(self, t: float) -> dict[str, Array]:
        """The knots along each coordinate at a time. The first and the last are the ends."""
        n, knots, mesh = ffi.new("PetscInt *"), ffi.new("const double **"), {}
        with session:
            for axis, name in enumerate(self.coordinates):
                check(c.MoraSolutionGetKnots(self._handle, t, axis, n, knots))
                mesh[name] = copy(knots[0], n[0] + 1)
        return mesh

    def _sort(self, where: dict[str, ArrayLike]) -> tuple[Array, list[Array]]:
        """The times, and the places by axis: all of them or none."""
        names = [unicodedata.normalize("NFKC", name) for name in self.coordinates]
        known, given = names if self.steady else [*names, "t"], {}
        for name, value in where.items():
            name = unicodedata.normalize("NFKC", name)
            if name not in known:
                raise InputError(f"the solution depends on {', '.join(known) or 'nothing'}, and "
                                 f"not on {name}")
            try:
                given[name] = np.asarray(value).astype(float, casting="same_kind", copy=False)
            except (TypeError, ValueError):
                raise InputError(f"{name} takes real numbers, not {value!r:.60}") from None
        places = [given.pop(name) for name in names if name in given]
        if 0 < len(places) < len(names):
            raise InputError(f"give all the coordinates: {', '.join(names)}")
        return given["t"] if given else np.asarray(self.times[-1]), places

    def _evaluate(self, quantity: Optional[str], t: Array, places: list[Array]) -> Any:
        """At the points to which the arrays broadcast."""
        if quantity is None and len(self.unknowns) > 1:
            return np.stack([self._evaluate(name, t, places) for name in self.unknowns], axis=-1)
        if not isinstance(quantity, (str, type(None))):
            raise InputError("give places and times by name, as in solution(x=xs, t=ts)")
        try:
            shape = np.broadcast(t, *places).shape
        except ValueError as error:
            raise InputError(f"the places and times do not fit together: {error}") from None
        values: NDArray[Any] = np.empty(shape, complex if self._layout.complex_valued else float)
        if values.size > MOST_POINTS:
            raise InputError(f"these are {values.size} points; ask for {MOST_POINTS} at most")
        times, points = np.empty(shape), np.empty((*shape, len(places)))
        times[...] = t
        for axis, place in enumerate(places):
            points[..., axis] = place
        name = encode(self.unknowns[0] if quantity is None else quantity)
        with session:
            check(c.MoraSolutionEvaluate(self._handle, name, values.size, address(times),
                                         address(points if places else None), address(values)))
        return values[()]

    def _at_point(self, quantity: Optional[str], where: dict[str, Any]) -> Optional[np.float64]:
        """One real number at plain numbers, as a fit or a quadrature asks for it; or None if more
        is asked. NumPy's handling of shapes would cost several times the evaluation."""
        names, steady, fields, _, complex_valued = self._layout
        timed = "t" in where and not steady
        name = fields[0] if quantity is None and len(fields) == 1 else quantity
        point = [where.get(key) for key in ((*names, "t") if timed else names)]
        if (complex_valued or not isinstance(name, str) or len(point) != len(where)
                or not all(isinstance(number, (float, int)) for number in point)):
            return None
        with session:
            if not timed:
                times, n = self._borrow_times()
                if not n:
                    return None
                point.append(times[n - 1])
            numbers = ffi.new("double[]", [0, *point])
            check(c.MoraSolutionEvaluate(self._handle, encode(name), 1, numbers + len(point),
                                         numbers + 1 if names else ffi.NULL, numbers))
        return np.float64(numbers[0])

    def __call__(self, quantity: Optional[str] = None, /, **where: ArrayLike) -> Any:
        """The values at all the times t, by default the end, and on the grid of the coordinates.

        The axes are the time, the coordinates in their order, and in a system the unknown. A single
        number adds no axis. Coordinates with several axes, as from numpy.meshgrid, are the points
        themselves. `quantity` picks an unknown, a scalar or a derivative: "v", "u_x", "u_xt".
        """
        value = self._at_point(quantity, where)
        if value is not None:
            return value
        t, places = self._sort(where)
        if all(place.ndim <= 1 for place in places):
            later = 0
            for axis in reversed(range(len(places))):
                shape = places[axis].shape
                places[axis] = places[axis].reshape(shape + (1,) * later)
                later += len(shape)
        later = max((place.ndim for place in places), default=0)
        return self._evaluate(quantity, t.reshape(t.shape + (1,) * later), places)

    def at(self, quantity: Optional[str] = None, /, **where: ArrayLike) -> Any:
        """The values at scattered points: the times and the coordinates broadcast together."""
        return self._evaluate(quantity, *self._sort(where))

    def plot(self, quantity: Optional[str] = None, /, *, ax: Any = None, **where: ArrayLike) -> Any:
        """Draws with Matplotlib, and returns the figure.

        `t` chooses the times of profiles and maps, and a number for a coordinate cuts the domain
        there. With `ax`, only the first panel is drawn, into these axes.
        """
        from . import _plots
        return _plots.solution(self, quantity, where, ax)
