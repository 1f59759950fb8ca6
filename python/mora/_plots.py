"""Figures with Matplotlib, in the symbols and colours of the program's -plot."""
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Optional

import matplotlib.pyplot as plt  # type: ignore[import]
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._library import Array, c, decode, encode, session

if TYPE_CHECKING:
    from ._results import Stability, Sweep
    from ._solution import Solution

Columns = Mapping[str, NDArray[Any]]

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999"]
PANEL = (3.6, 2.8)  # inches
MOST_QUANTITIES, PROFILES, MAPS_IN_ROW = 8, 6, 3
CURVE_POINTS, MAP_POINTS = 1000, 200
BESIDE = {"fontsize": "small", "handlelength": 1, "loc": "upper left", "bbox_to_anchor": (1, 1),
          "borderaxespad": 0.2, "frameon": False}  # a legend that covers no curve
BOTH_SIGNS = 0.1  # of the largest modulus, which both must reach for a scale that is centred on 0


def symbol(name: str) -> str:
    with session:
        text = decode(c.MoraNameInLaTeX(encode(name)))
    return f"${text}$" if text else name.replace("$", r"\$")


def _equals(name: str, value: object) -> str:
    text = value if isinstance(value, str) else re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.6g}")
    return f"{symbol(name)} = {symbol(text)}"


def _panels(ax: Any, nrows: int = 1, ncolumns: int = 1) -> Any:
    if ax is not None:
        return np.array([[ax]])
    scale = 1.4 if nrows == ncolumns == 1 else 1
    size = (scale * PANEL[0] * ncolumns, scale * PANEL[1] * nrows)
    return plt.subplots(nrows, ncolumns, figsize=size, squeeze=False, constrained_layout=True)[1]


def _colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def _scale(values: Array) -> dict[str, Any]:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 1)
    size = max(-low, high)
    if min(-low, high) >= BOTH_SIGNS * size > 0:
        return {"cmap": "RdBu_r", "vmin": -size, "vmax": size}
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def _follow(knots: Array, count: int) -> Array:
    """Points whose density is the mean of an even one and that of the knots."""
    share = np.linspace(0, 1, len(knots)) + (knots - knots[0]) / (np.ptp(knots) or 1)
    return np.interp(np.linspace(0, share[-1], count), share, knots)


class _Quantity(NamedTuple):
    name: str
    label: str
    part: Callable[[Any], Any]


def _quantities(s: "Solution", names: Sequence[str]) -> list[_Quantity]:
    if not s._layout.complex_valued:
        return [_Quantity(name, symbol(name), np.real) for name in names[:MOST_QUANTITIES]]
    parts: dict[str, Callable[[Any], Any]] = {"|{}|": np.abs, "Re {}": np.real, "Im {}": np.imag}
    return [_Quantity(name, form.format(symbol(name)), part) for name in names
            for form, part in parts.items()][:MOST_QUANTITIES]


class _Scene:
    """A solution, cut down to at most two coordinates."""

    def __init__(self, s: "Solution", where: dict[str, ArrayLike]) -> None:
        self.s = s
        self.times = None if s.steady or "t" not in where else np.ravel(where.pop("t"))
        if any(np.ndim(value) for value in where.values()):
            raise InputError("a coordinate takes one number here, at which the domain is cut")
        self.cut: dict[str, Any] = where
        self.free = [name for name in s.coordinates if name not in where]
        if len(self.free) == 3:
            knots = s.mesh[self.free[-1]]
            self.cut[self.free.pop()] = (knots[0] + knots[-1]) / 2
        self.title = ", ".join(_equals(name, value) for name, value in self.cut.items())

    def values(self, q: _Quantity, time: Any, places: dict[str, Any]) -> Any:
        when = {} if self.s.steady else {"t": time}
        return q.part(self.s.at(q.name, **when, **self.cut, **places))

    def curves(self, ax: Any, quantities: list[_Quantity]) -> None:
        t = _follow(self.s.times, max(CURVE_POINTS, 8 * len(self.s.times)))
        for k, q in enumerate(quantities):
            ax.plot(t, self.values(q, t, {}), color=_colour(k), label=q.label)
        ax.set(xlabel=symbol("t"), ylabel=", ".join(q.label for q in quantities), xlim=t[[0, -1]],
               title=self.title)
        if len(quantities) > 1:
            ax.legend(**BESIDE)

    def profiles(self, ax: Any, q: _Quantity) -> None:
        name, times = self.free[0], self.times
        if times is None:
            times = np.unique(np.linspace(self.s.times[0], self.s.times[-1], PROFILES))
        for k, t in enumerate(times):
            x = _follow(self.s.mesh_at(t)[name], CURVE_POINTS)
            ax.plot(x, self.values(q, t, {name: x}), color=_colour(k), label=_equals("t", t))
        ax.set(xlabel=symbol(name), ylabel=q.label, title=self.title)
        ax.margins(x=0.01)
        if not self.s.steady:
            ax.legend(**BESIDE)

    def history(self, ax: Any, q: _Quantity) -> None:
        """Over one coordinate, whose ends may move, and the time."""
        name, t = self.free[0], _follow(self.s.times, 2 * MAP_POINTS)
        meshes = [self.s.mesh_at(time)[name] for time in t]
        last = _follow(meshes[-1], 2 * MAP_POINTS)
        share = (last - last[0]) / (last[-1] - last[0])
        x = np.array([np.interp(share, [0, 1], knots[[0, -1]]) for knots in meshes])
        values = self.values(q, t[:, None], {name: x})
        image = ax.pcolormesh(x, np.broadcast_to(t[:, None], x.shape), values, shading="gouraud",
                              rasterized=True, **_scale(values))
        ax.set(xlabel=symbol(name), ylabel=symbol("t"), title=self.title)
        ax.figure.colorbar(image, ax=ax, label=q.label)

    def maps(self, axes: Sequence[Any], q: _Quantity, times: Array) -> None:
        """Over two coordinates at each time, with one scale."""
        frames = []
        for t in times:
            x, y = (_follow(self.s.mesh_at(t)[name], MAP_POINTS) for name in self.free)
            frames.append((x, y, self.values(q, t, dict(zip(self.free, (x, y[:, None]))))))
        scale = _scale(np.concatenate([values.ravel() for _, _, values in frames]))
        for ax, t, (x, y, values) in zip(axes, times, frames):
            image = ax.pcolormesh(x, y, values, shading="gouraud", rasterized=True, **scale)
            title = [] if self.s.steady else [_equals("t", t)]
            ax.set(xlabel=symbol(self.free[0]), ylabel=symbol(self.free[1]),
                   title=", ".join(filter(None, [*title, self.title])))
            if 1 / 3 <= np.ptp(x) / np.ptp(y) <= 3:
                ax.set_aspect("equal")
        for ax in axes[len(times):]:
            ax.set_axis_off()
        axes[0].figure.colorbar(image, ax=list(axes), label=q.label)


def _count_columns(panels: int) -> int:
    """As few as fill the fewest rows."""
    return math.ceil(panels / math.ceil(panels / MAPS_IN_ROW))


def _draw_maps(scene: _Scene, quantities: list[_Quantity], ax: Any) -> Any:
    times = scene.s.times[-1:] if scene.times is None else scene.times[:1 if ax else None]
    if len(times) == 1:
        ncolumns = _count_columns(len(quantities))
        axes = _panels(ax, math.ceil(len(quantities) / ncolumns), ncolumns).reshape(-1, 1)
    else:
        ncolumns = _count_columns(len(times))
        axes = _panels(ax, len(quantities) * math.ceil(len(times) / ncolumns), ncolumns)
        axes = axes.reshape(len(quantities), -1)
    for group, q in zip(axes, quantities):
        scene.maps(group, q, times)
    for unused in axes[len(quantities):].flat:
        unused.set_axis_off()
    return axes[0, 0].figure


def solution(s: "Solution", quantity: Optional[str], where: dict[str, ArrayLike], ax: Any) -> Any:
    scene = _Scene(s, where)
    quantities = _quantities(s, s.unknowns if quantity is None else [quantity])
    is_scalar = re.sub("(_t+)$", "", quantity or "") in s.scalars
    if is_scalar or not scene.free:
        if s.steady:
            raise InputError("this is a single value, so there is nothing to plot")
        ax = _panels(ax)[0, 0]
        scene.curves(ax, quantities)
        return ax.figure
    if len(scene.free) == 2:
        return _draw_maps(scene, quantities, ax)
    evolves = scene.times is None and len(s.times) > 1
    scalars = _quantities(s, s.scalars if evolves and quantity is None and ax is None else [])
    axes = _panels(ax, len(quantities) + math.ceil(len(scalars) / 2), 1 + evolves)
    if ax is None and evolves:  # room for the legend and the scale
        axes[0, 0].figure.set_figwidth(2.4 * PANEL[0])
    for row, q in zip(axes, quantities):
        scene.profiles(row[0], q)
        if len(row) > 1:
            scene.history(row[1], q)
    for k, panel in enumerate(axes[len(quantities):].flat):
        if k < len(scalars):
            scene.curves(panel, [scalars[k]])
        else:
            panel.set_axis_off()
    return axes[0, 0].figure


def spectrum(stability: "Stability", ax: Any) -> Any:
    roots, summary = stability.roots, stability.summary
    if not roots.size:
        raise InputError("no roots were found, so there is nothing to plot")
    ax, roots = _panels(ax)[0, 0], np.concatenate([roots, roots[roots.imag > 0].conj()])
    ax.axvline(0, color="black", linewidth=0.8)
    ax.plot(roots.real, roots.imag, "o", color=_colour(0), label="roots")
    if summary.get("high_mode_limit") is not None:
        ax.axvline(summary["high_mode_limit"], color=_colour(1), linestyle="--",
                   label="limit of the high modes")
        ax.legend()
    title = stability.verdict
    if summary.get("critical") is not None:
        title += f"; critical {_equals(summary['critical_name'], summary['critical'])}"
    ax.set(xlabel=f"Re {symbol('s')}", ylabel=f"Im {symbol('s')}", title=title)
    return ax.figure


def _label(heading: str) -> str:
    words = heading.removeprefix("let.")
    return symbol(words) if symbol(words).startswith("$") else words.replace("_", " ")


def _series(ax: Any, table: Columns, x: str, y: str, others: Sequence[str]) -> None:
    """A line for each combination of the other columns."""
    rows: dict[tuple[Any, ...], list[int]] = {}
    for k in range(len(table[x])):
        rows.setdefault(tuple(table[name][k] for name in others), []).append(k)
    for k, (values, picked) in enumerate(rows.items()):
        label = ", ".join(_equals(name.removeprefix("let."), value)
                          for name, value in zip(others, values))
        ax.plot(table[x][picked], table[y][picked], "o-", markersize=4, color=_colour(k),
                label=label)
    ax.set(xlabel=_label(x), ylabel=_label(y))
    if others:
        ax.legend(fontsize="small")


def _varying(table: Columns, swept: Sequence[str]) -> list[str]:
    """The headings of the swept names that have several values."""
    headings = [f"let.{name}" if f"let.{name}" in table else name for name in swept]
    return [name for name in headings if name in table and len(set(map(str, table[name]))) > 1]


def columns(table: Columns, x: Optional[str], y: Optional[str], ax: Any) -> Any:
    x = x or next(iter(table))
    names = [y] if y else [name for name in table if name != x][:MOST_QUANTITIES]
    axes = _panels(ax, max(len(names), 1))
    for panel, name in zip(axes.flat, names):
        panel.plot(table[x], table[name], color=_colour(0))
        panel.set(xlabel=_label(x), ylabel=_label(name))
        if panel is not axes[0, 0]:
            panel.sharex(axes[0, 0])
    return axes[0, 0].figure


def errors(table: "Sweep", x: Optional[str], y: Optional[str], ax: Any) -> Any:
    """Against the resolution, or at a single one against the last name. Where a tolerance chooses
    mesh and steps, they vary without being a resolution."""
    swept = table.summary["swept"]
    names, options = _varying(table, swept), ("elements", "steps", "ts_dt", "tol")
    refined = np.isfinite(table["order_max"]).any()
    counts = _varying(table, options if refined else [name for name in swept if name in options])
    x = x or (counts[:1] or names[-1:] or ["elements"])[0]
    y, ax = y or "error_max", _panels(ax)[0, 0]
    _series(ax, table, x, y, [name for name in names if name != x and name not in counts])
    if "error" in y and (table[y] > 0).any():
        ax.set_yscale("log")
    places = table[x]
    if places.dtype == float and places.min() > 0 and (x in counts or np.ptp(np.log10(places)) > 2):
        ax.set_xscale("log")
    if places.dtype == float and x in options[:2]:
        ax.set_xticks(np.unique(places), [f"{count:g}" for count in np.unique(places)])
        ax.set_xticks([], minor=True)
    return ax.figure


def _regions(ax: Any, table: Columns, x: str, y: str) -> None:
    """The growth rate over two names, and the curve on which it is 0."""
    (xs, column), (ys, row) = (np.unique(table[name], return_inverse=True) for name in (x, y))
    growth = np.full((len(ys), len(xs)), np.nan)
    growth[row, column] = table["growth_rate"]
    finite = growth[np.isfinite(growth)]
    size = np.abs(finite).max(initial=0) or 1
    image = ax.pcolormesh(xs, ys, growth, shading="nearest", cmap="RdBu_r", vmin=-size, vmax=size)
    ax.figure.colorbar(image, ax=ax, label="growth rate (unstable above 0)")
    if finite.min(initial=0) < 0 < finite.max(initial=0):
        ax.contour(xs, ys, growth, [0], colors="black")
    ax.set(xlabel=_label(x), ylabel=_label(y))


def chart(table: "Sweep", x: Optional[str], y: Optional[str], ax: Any) -> Any:
    names = _varying(table, table.summary["swept"]) or [next(iter(table))]
    ax = _panels(ax)[0, 0]
    critical = np.isfinite(table["critical"]).any()
    if len(names) == 2 and not (critical or x or y) and all(table[n].dtype == float for n in names):
        _regions(ax, table, *names)
        return ax.figure
    x, y = x or names[0], y or ("critical" if critical else "growth_rate")
    _series(ax, table, x, y, [name for name in names if name != x])
    if y == "growth_rate":
        ax.axhline(0, color="black", linewidth=0.8)
    if y == "critical":
        name = table.summary["options"].get("critical", "").partition(":")[0]
        ax.set_ylabel(f"critical {symbol(name)}")
    return ax.figure
